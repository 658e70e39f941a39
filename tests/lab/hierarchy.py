# SPDX-License-Identifier: GPL-2.0-or-later
"""Six networks in a hierarchy of providers, each a router and a host, in both families."""

import json
import subprocess
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from lab.frr import Router
from lab.net import Host, Lab, link, wait_for
from lab.traffic import sample

PICTURE = """\
          AS4
         ╱   ╲
      AS2     AS3          AS1's addresses are part of AS3's.
     ╱   ╲   ╱   ╲         The link from AS1 to AS2 has no main session.
  AS6     AS1     AS5"""

PROVIDER = {1: 3, 5: 3, 6: 2, 2: 4, 3: 4}
LINKS = [*PROVIDER.items(), (1, 2)]
AGGREGATES = {
    1: ("10.3.1.0/24", "2001:db8:301::/48"), 2: ("10.2.0.0/16", "2001:db8:200::/40"),
    3: ("10.3.0.0/16", "2001:db8:300::/40"), 4: ("10.4.0.0/16", "2001:db8:400::/40"),
    5: ("10.3.5.0/24", "2001:db8:305::/48"), 6: ("10.2.6.0/24", "2001:db8:206::/48"),
}
FAMILIES = (0, 1)
PORT = 1790
DAEMONS = ("zebra", "mgmtd", "bfdd", "bgpd", "braidd")
COUNTERS = """table inet lab {
 set cut { type ifname; }
 counter backup { }
 counter transit { }
 counter looped { }
 chain in { type filter hook prerouting priority -400; iifname @cut drop; }
 chain out { type filter hook postrouting priority 400; oifname @cut drop; }
 chain through {
  type filter hook forward priority 0;
  iifname "as2" counter name backup
  oifname "as2" counter name backup
  iifname "as*" oifname "as*" counter name transit
  ip ttl < 56 counter name looped
  ip6 hoplimit < 56 counter name looped
 }
}"""


def asn(n: int) -> int:
    return 65000 + n


def in_lan(n: int, family: int, last: int) -> str:
    base = AGGREGATES[n][family].split("/")[0]
    return f"{base}{last}" if family else f"{base[:-1]}{last}"


def host_address(n: int, family: int) -> str:
    return in_lan(n, family, 10)


def link_address(n: int, other: int, family: int = 1) -> str:
    pair = f"{min(n, other)}{max(n, other)}"
    return f"fd00:{pair}::{n}" if family else f"172.16.{pair}.{n}"


def key_chain(a: int, b: int) -> str:
    name = f"as{min(a, b)}{max(a, b)}"
    return f"key chain {name}\n key 1\n  key-string the-secret-of-{name}\n exit\nexit\n"


def view(n: int, *lines: str, name: str = "side", port: int = PORT) -> str:
    """The BGP view for a network's side sessions, with these extra lines."""
    return (f"router bgp {asn(n)} view {name}\n bgp router-id 192.0.2.{n}\n"
            f" bgp listen port {port}\n" + "".join(f" {line}\n" for line in lines) + "exit\n")


def backup(*lines: str, name: str = "side") -> str:
    """A backup RIB's block, inside "router braid"."""
    return (f"router braid\n backup {name}\n" + "".join(f"  {line}\n" for line in lines) +
            " exit\nexit\n")


def provider(n: int, other: int, family: int = 1) -> str:
    """The line with which network n names the other as its provider."""
    return (f"provider {link_address(other, n, family)} remote-as {asn(other)} "
            f"key-chain as{min(n, other)}{max(n, other)}")


def customer(n: int, other: int, *lines: str) -> str:
    """The block with which network n accepts the other as its customer."""
    return "\n   ".join([f"customer {asn(other)}", f"key-chain as{min(n, other)}{max(n, other)}",
                         *lines]) + "\n  exit"


class Hierarchy:
    """The networks of PICTURE, or only those in among. A family is 0 for IPv4 and 1 for IPv6."""

    def __init__(self, lab: Lab, among: Iterable[int] = AGGREGATES) -> None:
        self.routers = {n: Router(lab, f"as{n}") for n in among}
        self.hosts: dict[int, Host] = {}
        self.links = [(a, b) for a, b in LINKS if a in self.routers and b in self.routers]
        for a, b in self.links:
            link(self.routers[a], f"as{b}", self.routers[b], f"as{a}")
            for n, other in ((a, b), (b, a)):
                self.routers[n].address(f"as{other}", f"{link_address(n, other, 0)}/24",
                                        f"{link_address(n, other)}/64")
        for n, router in self.routers.items():
            self.hosts[n] = host = lab.host(f"h{n}")
            link(router, "lan", host, "eth0")
            router.address("lan", f"{in_lan(n, 0, 1)}/25", f"{in_lan(n, 1, 1)}/64")
            router.ip(*(f"route add blackhole {prefix}" for prefix in AGGREGATES[n]))
            router.nft(COUNTERS)
            host.address("eth0", f"{host_address(n, 0)}/25", f"{host_address(n, 1)}/64")
            host.ip(*(f"route add default via {in_lan(n, family, 1)}" for family in FAMILIES))
            host.spawn_module("lab.servers", *(host_address(n, family) for family in FAMILIES),
                              stdin=subprocess.PIPE)

    def neighbours(self, n: int) -> list[int]:
        return [a + b - n for a, b in self.links if n in (a, b)]

    def main_neighbours(self, n: int) -> list[int]:
        return [other for other in self.neighbours(n) if {n, other} != {1, 2}]

    def main_config(self, n: int, bfd_ms: int) -> str:
        """A network's main BGP. It sends its aggregate up, and that and the default down."""
        peers = {link_address(other, n): other for other in self.main_neighbours(n)}
        lines = ["bfd", " profile lab", f"  transmit-interval {bfd_ms}",
                 f"  receive-interval {bfd_ms}", " exit", "exit"]
        for ip, own, default in zip(("ip", "ipv6"), AGGREGATES[n], ("0.0.0.0/0", "::/0")):
            lines += [f"{ip} prefix-list up seq 1 permit {own}",
                      f"{ip} prefix-list down seq 1 permit {own}",
                      f"{ip} prefix-list down seq 2 permit {default}"]
        lines += [f"ip prefix-list as1 seq 1 permit {AGGREGATES[1][0]} le 32",
                  f"ipv6 prefix-list as1 seq 1 permit {AGGREGATES[1][1]} le 64",
                  f"router bgp {asn(n)}", f" bgp router-id 192.0.2.{n}",
                  " no bgp ebgp-requires-policy", " no bgp network import-check"]
        for address, other in peers.items():
            lines += [f" neighbor {address} {words}" for words in
                      (f"remote-as {asn(other)}", "bfd profile lab", "timers connect 1")]
        for name, own, default in zip(("ipv4", "ipv6"), AGGREGATES[n], ("0.0.0.0/0", "::/0")):
            lines += [f" address-family {name} unicast", f"  network {own}"]
            lines += [f"  network {default}"] * (n == 4)
            for address, other in peers.items():
                way = "up" if (n, other) in LINKS else "down"
                lines += [f"  neighbor {address} activate",
                          f"  neighbor {address} prefix-list {way} out"]
            lines += [" exit-address-family"]
        return "\n".join(lines) + "\nexit\n" + "".join(
            key_chain(n, other) for other in self.neighbours(n))

    def side_config(self, n: int, redundant: bool) -> str:
        """AS1 asks AS2, which asks AS4; with redundant, the same by way of AS3."""
        requests = [f"request {AGGREGATES[1][0]}", f"request {AGGREGATES[1][1]} le 64"]
        policy = ("prefix-list as1", f"origin-as {asn(1)}")
        lines = {
            1: ["restore-delay 1", *requests, provider(1, 2), *[provider(1, 3)] * redundant],
            2: [provider(2, 4, 0), customer(2, 1, *policy)],
            3: [provider(3, 4), customer(3, 1, *policy)] * redundant,
            4: [customer(4, 2, *policy), *[customer(4, 3, *policy)] * redundant],
        }.get(n)
        if not lines:
            return ""
        return (view(n, "neighbor side peer-group", "neighbor side bfd profile lab") +
                backup("peer-group side", *lines))

    def boot(self, bfd_ms: int = 1000) -> None:
        """Start the daemons and the main sessions."""
        with ThreadPoolExecutor(3) as pool:
            list(pool.map(lambda n: self.routers[n].start(self.main_config(n, bfd_ms), *DAEMONS),
                          self.routers))

    def start(self, redundant: bool = True, bfd_ms: int = 1000) -> None:
        """Boot, add the side sessions, and wait until all is healthy."""
        self.boot(bfd_ms)
        for n, router in self.routers.items():
            router.load(self.side_config(n, redundant))
        self.wait_healthy(redundant)

    def wait_healthy(self, redundant: bool = True) -> None:
        """Wait until the side sessions and BFD are up, no route stands in, and AS1 reaches all."""
        for n, count in {1: 1 + redundant, 2: 2, 3: 2 * redundant, 4: 1 + redundant}.items():
            if count:
                self.wait(n, lambda rib: self.established(n) == count and not rib["mainPathLost"]
                          and rib["routeCount"] >= 2, "its side sessions")
        self.wait_bfd()
        for n in self.routers:
            wait_for(lambda: not self.stand_ins(n), f"AS{n} to have no stand-ins", 60,
                     lambda: self.report(n))
        self.wait_reachable(self.routers)

    def wait_bfd(self) -> None:
        for n, router in self.routers.items():
            wait_for(lambda: all(peer["status"] == "up" for peer in router.show("bfd peers")),
                     f"AS{n} to have BFD", 60, lambda: self.report(n))

    def rib(self, n: int, name: str = "side") -> Any:
        """A backup RIB's JSON; None until bgpd has reported its sessions."""
        ribs = self.routers[n].show("braid backup").get("ribs", [])
        return next((rib for rib in ribs if rib["name"] == name and "sessions" in rib), None)

    def wait(self, n: int, condition: Any, what: str, name: str = "side") -> Any:
        """Wait until a condition holds of what a router shows of a backup RIB."""
        return wait_for(lambda: (rib := self.rib(n, name)) and condition(rib) and rib,
                        f"AS{n} to have {what}", 60, lambda: self.report(n))

    def report(self, n: int) -> str:
        return self.routers[n].try_vtysh("-c", "show braid backup", "-c", "show bfd peers brief",
                                         "-c", "show bgp view all summary").stdout

    def established(self, n: int, name: str = "side") -> int:
        """How many of a backup RIB's sessions are established."""
        rib = self.rib(n, name) or {"sessions": []}
        return sum(session["state"] == "Established" for session in rib["sessions"])

    def kernel_routes(self, n: int, table: str = "all") -> list[Any]:
        """Braid's routes in one table of a router's kernel, or in all."""
        return [route for family in ("-4", "-6") for route in json.loads(self.routers[n].run(
            "ip", family, "-j", "route", "show", "table", "all", "proto", "braid"))
            if table in ("all", route.get("table"))]

    def stand_ins(self, n: int) -> list[Any]:
        """The routes of a router's stand-in table, without its throw routes."""
        return [route for route in self.kernel_routes(n, "6872") if route.get("type") != "throw"]

    def unreachable(self, others: Iterable[int]) -> list[tuple[int, int, int]]:
        """From, to and family, for each way between AS1 and the others that fails."""
        ways = [(*pair, family) for n in others if n != 1 for pair in ((1, n), (n, 1))
                for family in FAMILIES]
        with ThreadPoolExecutor(len(ways)) as pool:
            answers = pool.map(lambda way: sample(self.hosts[way[0]], host_address(*way[1:]), 3, 1),
                               ways)
            return [way for way, seen in zip(ways, answers) if not all(seen)]

    def wait_reachable(self, others: Iterable[int]) -> None:
        wait_for(lambda: not self.unreachable(others), "AS1 to reach the others", 60,
                 lambda: f"{self.unreachable(others)}\n" + "".join(map(self.report, self.routers)))

    def count(self, n: int, counter: str) -> int:
        """Return and zero a count of forwarded packets.

        "backup" counts those on the link to AS2, "transit" those between two other networks, and
        "looped" those whose TTL shows a loop.
        """
        return self.routers[n].reset_counter(counter)

    def looped(self) -> int:
        return sum(self.count(n, "looped") for n in self.routers)

    def cut(self, n: int, *others: int) -> None:
        """Drop all packets between network n and the others, with the carrier on."""
        names = ", ".join(f'"as{other}"' for other in others)
        self.routers[n].nft(f"add element inet lab cut {{ {names} }}")

    def mend(self, n: int) -> None:
        """Undo every cut() at network n."""
        self.routers[n].nft("flush set inet lab cut")


# What is lost: where to cut, and who can still be reached.
FAULTS = {
    "AS1–AS3": ((3, 1), (2, 3, 4, 5, 6)),
    "AS3–AS4": ((3, 4), (2, 3, 4, 5, 6)),
    "AS3's router": ((3, 1, 4, 5), (2, 4, 6)),
}
