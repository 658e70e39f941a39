# SPDX-License-Identifier: GPL-2.0-or-later
"""Variants of lab.hierarchy with what operators' networks have. Most need only AS1 to AS4."""

import re
from collections.abc import Iterable

from lab.frr import Router
from lab.hierarchy import (AGGREGATES, DAEMONS, FAMILIES, Hierarchy, asn, backup, customer,
                           host_address, key_chain, link_address, view)
from lab.net import Lab, link, wait_for
from lab.traffic import Stream, sample

CORE = (1, 2, 3, 4)
GROUP = ("neighbor side peer-group", "neighbor side bfd profile lab")
REQUESTS = [f"request {prefix}" for prefix in AGGREGATES[1]]
SUPPRESS_FIB = "bgp suppress-fib-pending\n"
GRACEFUL = "bgp graceful-restart\nbgp graceful-restart preserve-fw-state\n"
LISTS = ("ip prefix-list", "ipv6 prefix-list")


def permit(name: str, seq: int, n: int) -> str:
    """Entries of both families' prefix lists for a network's aggregates."""
    return "".join(f"{kind} {name} seq {seq} permit {prefix}\n"
                   for kind, prefix in zip(LISTS, AGGREGATES[n]))


class Transit(Hierarchy):
    """Every router's configuration begins with top. AS3 also passes AS4's aggregate down."""

    def __init__(self, lab: Lab, top: str = "", among: Iterable[int] = CORE) -> None:
        super().__init__(lab, among)
        self.lab, self.top = lab, top

    def main_config(self, n: int, bfd_ms: int) -> str:
        return self.top + permit("down", 3, 4) * (n == 3) + super().main_config(n, bfd_ms)

    def add_dead_default(self) -> None:
        """Give AS1 a default to AS3 that no failure takes away."""
        self.routers[1].ip(*(f"route add default via {link_address(3, 1, family)} metric 5"
                             for family in FAMILIES))

    def route_main_link(self) -> None:
        """Let AS4 reach AS1's IPv4 address on the main link, which probes come from."""
        self.routers[4].ip(f"route add {link_address(1, 3, 0)} via {link_address(3, 4, 0)}")

    def swallow(self) -> None:
        """Make AS3 forward nothing, while its sessions and BFD stay up."""
        self.routers[3].nft("table inet hole { chain through {"
                            " type filter hook forward priority 0; policy drop; }; }")

    def stop_swallowing(self) -> None:
        self.routers[3].nft("delete table inet hole")

    def add_downstream(self) -> Router:
        """A plain BGP customer of AS1, with addresses of AS1's, that takes its default from it."""
        one, behind = self.routers[1], Router(self.lab, "behind")
        link(one, "behind", behind, "as1")
        one.address("behind", "10.3.1.129/30", "2001:db8:301:7::1/64")
        behind.address("as1", "10.3.1.130/30", "2001:db8:301:7::2/64")

        def session(own: int, address: str, other: int, *lines: str) -> str:
            return (f"router bgp {asn(own)}\n bgp router-id 192.0.2.{own}\n"
                    f" no bgp ebgp-requires-policy\n neighbor {address} remote-as {asn(other)}\n"
                    f" neighbor {address} timers connect 1\n" + "".join(
                        f" address-family {name} unicast\n  neighbor {address} activate\n" +
                        "".join(f"  neighbor {address} {line}\n" for line in lines) +
                        " exit-address-family\n" for name in ("ipv4", "ipv6")) + "exit\n")

        one.load(session(1, "2001:db8:301:7::2", 7, "prefix-list down out"))
        behind.start("debug bgp updates in\n" + session(7, "2001:db8:301:7::1", 1),
                     "zebra", "mgmtd", "bgpd")
        wait_for(lambda: reaches(behind, 4), "the network behind AS1 to reach AS4", 60)
        return behind

    def saved_bgpd(self, n: int) -> str:
        """The configuration with which to start a network's bgpd again."""
        return self.routers[n].vtysh("show running-config bgpd").partition("\n!\n")[2]

    def wait_restarted(self, n: int) -> None:
        """Wait until a new bgpd has ended its graceful restart."""
        wait_for(lambda: "learnt again" in self.routers[n].log("bgpd").rpartition("starting")[2],
                 "the end of the restart", 60, lambda: self.report(n))

    def streams(self) -> list[Stream]:
        """Start a stream from AS4 to AS1 in each family, and wait until both are answered."""
        streams = [Stream(self.hosts[4], host_address(1, family), 0.01) for family in FAMILIES]
        wait_for(lambda: all(each.answered_in_a_row(0) > 10 for each in streams), "traffic")
        return streams


def reaches(router: Router, n: int) -> bool:
    """Whether a router gets answers from a network's host, in both families."""
    return all(all(sample(router, host_address(n, family), 2, 1)) for family in FAMILIES)


class DefaultFree(Transit):
    """No router has a default. Providers pass every route down, and AS1 watches AS4's."""

    def main_config(self, n: int, bfd_ms: int) -> str:
        return re.sub(r"  network (0\.0\.0\.0|::)/0\n|  neighbor \S+ prefix-list down out\n", "",
                      super().main_config(n, bfd_ms))

    def side_config(self, n: int, redundant: bool) -> str:
        return (super().side_config(n, redundant) +
                backup(*(f"watch {prefix}" for prefix in AGGREGATES[4])) * (n == 1))


class Multihomed(Hierarchy):
    """Ordinary multihoming: AS1 has main sessions with AS2 and AS3, and its prefix goes to all."""

    def main_neighbours(self, n: int) -> list[int]:
        return self.neighbours(n)

    def main_config(self, n: int, bfd_ms: int) -> str:
        return ((permit("up", 3, 1) * (n in (2, 3)) + permit("down", 3, 1) * (n == 4)) +
                super().main_config(n, bfd_ms))


class SeveralRouters(Transit):
    """AS2 has two more routers between its own and AS1, with static defaults: edge and middle."""

    def start(self, redundant: bool = False, bfd_ms: int = 1000) -> None:
        one, two = self.routers[1], self.routers[2]
        self.edge, self.middle = Router(self.lab, "edge"), Router(self.lab, "middle")
        one.ip("link del as2")
        chain = [one, self.edge, self.middle, two]
        for k, (lower, upper) in enumerate(zip(chain, chain[1:])):
            name = "upper" if k else "as2"
            link(lower, name, upper, "lower")
            lower.address(name, f"172.17.{k}.1/24", f"fd01:{k + 1}::1/64")
            upper.address("lower", f"172.17.{k}.2/24", f"fd01:{k + 1}::2/64")
            if k:
                lower.ip(f"route add default via 172.17.{k}.2",
                         f"route add default via fd01:{k + 1}::2")
        self.boot(bfd_ms)
        shared = (super().main_config(2, bfd_ms).partition("router bgp")[0] + key_chain(1, 2) +
                  key_chain(2, 2))
        inner = customer(2, 2, "prefix-list as1", f"origin-as {asn(1)}")
        for k, (router, lines) in enumerate([
                (self.edge, [customer(2, 1, "prefix-list as1"),
                             f"provider 172.17.1.2 remote-as {asn(2)} key-chain as22"]),
                (self.middle, [inner, f"provider fd01:3::2 remote-as {asn(2)} key-chain as22"])]):
            router.start(shared + view(2, *GROUP).replace("192.0.2.2", f"192.0.2.2{k}") +
                         backup("peer-group side", *lines), *DAEMONS)
        two.load(key_chain(2, 2) + view(2, *GROUP) + backup(
            "peer-group side", inner,
            f"provider {link_address(4, 2)} remote-as {asn(4)} key-chain as24"))
        self.routers[4].load(self.side_config(4, False))
        one.load(view(1, *GROUP) + backup("peer-group side", "restore-delay 1", *REQUESTS,
                                          f"provider fd01:1::2 remote-as {asn(2)} key-chain as12"))
        self.wait_healthy(False)


class Tunnelled(Transit):
    """AS2 is any access provider: it has no side session, and drops sources that are not its own.

    AS1 asks AS4 directly, through a VXLAN tunnel whose near end is an address of AS2's.
    """

    NEAR, FAR = "10.2.200.2", link_address(4, 2, 0)

    def dig(self, numbered: bool = True) -> None:
        for n, local, remote in ((1, self.NEAR, self.FAR), (4, self.FAR, self.NEAR)):
            self.routers[n].ip(
                f"link add side0 type vxlan id 1 local {local} remote {remote} dstport 4789",
                "link set side0 mtu 1450 up")
            if numbered:
                self.routers[n].address("side0", f"172.16.14.{n}/24", f"fd00:14::{n}/64")

    def start(self, redundant: bool = False, bfd_ms: int = 1000) -> None:
        one, two = self.routers[1], self.routers[2]
        two.address("as1", "10.2.200.1/30")
        two.nft('table inet sources { chain through { type filter hook forward priority 0;'
                f' iifname "as1" ip saddr {self.NEAR} accept; iifname "as1" drop; }}; }}')
        one.address("as2", f"{self.NEAR}/30")
        one.ip(f"route add {self.FAR} via 10.2.200.1")
        self.dig()
        self.boot(bfd_ms)
        self.routers[4].load(key_chain(1, 4) + view(4, *GROUP) +
                             backup("peer-group side", customer(4, 1, "prefix-list as1")))
        one.load(key_chain(1, 4) + view(1, *GROUP) + backup(
            "peer-group side", "restore-delay 1", *REQUESTS,
            f"provider fd00:14::4 remote-as {asn(4)} key-chain as14"))
        self.wait_healthy()

    def wait_healthy(self, redundant: bool = False) -> None:
        for n in (1, 4):
            self.wait(n, lambda rib: rib["routeCount"] == 2 and not rib["mainPathLost"] and
                      not self.stand_ins(n), "the tunnel's routes")
        self.wait_bfd()
        self.wait_reachable(self.routers)
