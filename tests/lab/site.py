# SPDX-License-Identifier: GPL-2.0-or-later
"""The usual network: a client, a router, some providers' boxes, and the Internet.

    client --lan-- router --ethN-- box N --wan-- internet

Box N is 10.N.0.1, and fe80::1 and 2001:db8:N::1. It translates what it forwards to 100.64.N.2 or
2001:db8:ffN::2, so the address that a server sees names the way that a flow took.
"""

import collections
import subprocess

from lab import traffic
from lab.frr import Router
from lab.net import Host, Lab, link, tunnel

SERVER, SERVER6 = "203.0.113.80", "2001:db8:ffff::80"
TARGETS = ["203.0.113.1", "203.0.113.2", "203.0.113.3"]
TARGET6 = "2001:db8:ffff::1"
DNS_SERVERS = [f"198.51.100.{last}" for last in range(53, 62)]
DNS6 = "2001:db8:ffff::53"
CLIENT, CLIENT6 = "192.168.1.10", "fd00:1::10"


class Internet(Host):
    """One host that has the addresses of all servers and probe targets."""

    def __init__(self, lab: Lab) -> None:
        super().__init__(lab, "internet")
        addresses = [SERVER, SERVER6, TARGET6, DNS6, *TARGETS, *DNS_SERVERS]
        self.address("lo", *addresses)
        self.servers = self.spawn_module("lab.servers", *addresses, stdin=subprocess.PIPE)
        self.nft("table inet lab { chain input { type filter hook input priority 0; }; }")

    def tell(self, subject: str, value: str) -> None:
        """Change the servers' behaviour.

        The subject is a DNS server's address, with the value answer, nxdomain, servfail, refused or
        silent. Or it is "tls", with the path of a certificate, which starts HTTPS.
        """
        assert self.servers.stdin and self.servers.stdout
        print(subject, value, file=self.servers.stdin, flush=True)
        self.servers.stdout.readline()

    def ignore(self, match: str) -> None:
        """Drop the incoming packets that an nftables expression matches."""
        self.nft(f"add rule inet lab input {match} drop")

    def heed_all(self) -> None:
        """Undo every ignore()."""
        self.nft("flush chain inet lab input")


class Box(Host):
    """A provider's router, which knows nothing of braid."""

    def __init__(self, internet: Internet, number: int, delay_ms: int = 0) -> None:
        super().__init__(internet.lab, f"box{number}")
        self.number = number
        self.internet = internet
        self.name_in_config = f"gw{number}"
        self.dns = DNS_SERVERS[(number - 1) % len(DNS_SERVERS)]
        self.public, self.public6 = f"100.64.{number}.2", f"2001:db8:ff{number:02}::2"
        self.forward()
        if delay_ms:
            tunnel(self, "wan", internet, f"isp{number}", delay_ms)
        else:
            link(self, "wan", internet, f"isp{number}")
        far, far6 = f"100.64.{number}.1", f"2001:db8:ff{number:02}::1"
        internet.address(f"isp{number}", f"{far}/24", f"{far6}/64")
        self.address("wan", f"{self.public}/24", f"{self.public6}/64")
        self.ip(f"route add default via {far}", f"route add ::/0 via {far6}")
        self.nft("""table inet lab {
            chain faults { type filter hook forward priority 0; }
            chain filter { type filter hook forward priority 1; }
            chain input { type filter hook input priority 0; }
            chain inbound { type nat hook prerouting priority dstnat; }
            chain outbound { type nat hook postrouting priority srcnat; oifname wan masquerade; }
        }""")

    def plug(self, router: Host, interface: str) -> None:
        """Cable the box to a router, and give both their addresses."""
        n = self.number
        link(router, interface, self, "lan")
        router.address(interface, f"10.{n}.0.2/24", f"2001:db8:{n}::2/64")
        self.address("lan", f"10.{n}.0.1/24", f"2001:db8:{n}::1/64", "fe80::1/64")
        self.route_back()

    def route_back(self) -> None:
        """Give the box its routes to the router's LANs."""
        self.ip(f"route replace 192.168.0.0/16 via 10.{self.number}.0.2",
                f"route replace fd00::/16 via 2001:db8:{self.number}::2")

    def fault(self, *rules: str) -> None:
        """Replace the nftables rules for what the box forwards. With none, it has no fault."""
        self.nft("flush chain inet lab faults\n" +
                 "\n".join(f"add rule inet lab faults {rule}" for rule in rules))

    def cut(self) -> None:
        """Drop all that the box would forward, with the carrier on and no ICMP errors."""
        self.fault("drop")

    def lose(self, percent: int, match: str = "") -> None:
        """Drop this share of the forwarded packets that match, at random."""
        self.fault(f"{match} numgen random mod 100 < {percent} drop")

    def mend(self) -> None:
        """Undo cut(), lose() and fault()."""
        self.fault()

    def carrier(self, on: bool) -> None:
        """Take the box's end of the router's uplink down, or bring it up."""
        self.sysctl("ipv6/conf/lan/keep_addr_on_down", 1)
        self.ip(f"link set lan {'up' if on else 'down'}")
        if on:
            self.ip("address replace fe80::1/64 dev lan")
            self.route_back()

    def stanza(self, *extra: str) -> str:
        """The usual configuration for this box."""
        return gateway_block(self.name_in_config, f"interface eth{self.number}",
                             f"address 10.{self.number}.0.1", f"dns-server {self.dns}",
                             f"ping-target {TARGETS[0]}", *extra)


def block(header: str, *lines: str) -> str:
    """A block of configuration, indented for a place inside "router braid"."""
    return f" {header}\n" + "".join(f"  {line}\n" for line in lines) + " exit\n"


def gateway_block(name: str, *lines: str) -> str:
    return block(f"gateway {name}", *lines)


def braid(*parts: str) -> str:
    """A "router braid" block of blocks and single lines."""
    body = "".join(part if part.endswith("\n") else f" {part}\n" for part in parts)
    return f"router braid\n{body}exit\n"


def way_of(seen_as: str | None) -> int:
    """The number of the box that translated to this address; 0 for a flow that failed."""
    if seen_as is None:
        return 0
    return int(seen_as.split(":")[2][2:]) if ":" in seen_as else int(seen_as.split(".")[2])


def spread(host: Host, count: int = 60, server: str = SERVER, timeout: float = 2,
           **options: str | int) -> collections.Counter[int]:
    """How many of some new flows go by each box."""
    return collections.Counter(map(way_of, traffic.sample(host, server, count, timeout, options)))


def attach_client(router: Host, name: str = "client", subnet: int = 1) -> Host:
    """Add a client on the router's interface "lan", at 192.168.SUBNET.10 and fd00:SUBNET::10."""
    client = router.lab.host(name)
    link(router, "lan", client, "eth0")
    router.address("lan", f"192.168.{subnet}.1/24", f"fd00:{subnet}::1/64")
    client.address("eth0", f"192.168.{subnet}.10/24", f"fd00:{subnet}::10/64")
    client.ip(f"route add default via 192.168.{subnet}.1", f"route add ::/0 via fd00:{subnet}::1")
    return client


class Site:
    def __init__(self, lab: Lab, boxes: int = 2, delays: dict[int, int] | None = None) -> None:
        self.lab = lab
        self.internet = Internet(lab)
        self.router = Router(lab, "router")
        self.client = attach_client(self.router)
        self.boxes = {n: Box(self.internet, n, (delays or {}).get(n, 0))
                      for n in range(1, boxes + 1)}
        for n, box in self.boxes.items():
            box.plug(self.router, f"eth{n}")

    def config(self, *parts: str, every: tuple[str, ...] = (), **extra: tuple[str, ...]) -> str:
        """All boxes as usual, with extra lines for every gateway or by its name; then parts."""
        return braid(*(box.stanza(*every, *extra.get(box.name_in_config, ()))
                       for box in self.boxes.values()), *parts)

    def start(self, *parts: str, every: tuple[str, ...] = (), **extra: tuple[str, ...]) -> None:
        """Start the router with config(), and wait until all gateways are up."""
        self.router.start(self.config(*parts, every=every, **extra))
        self.wait_all_up()

    def wait_all_up(self) -> None:
        self.router.wait_states("", 30, **{box.name_in_config: "up" for box in self.boxes.values()})

    def ways(self, count: int = 60, server: str = SERVER, timeout: float = 2,
             **options: str | int) -> set[int]:
        """The boxes that the client's new flows go by."""
        return set(spread(self.client, count, server, timeout, **options))
