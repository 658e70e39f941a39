# SPDX-License-Identifier: GPL-2.0-or-later
"""BGP routers joined by links with delays.

Router n has the loopbacks 10.255.0.n and 2001:db8:ff::n. Its link to router m is "to<m>", in
10.a.b.0/24 and 2001:db8:a:b::/64, where a is the lower of the two numbers.
"""

import json
import re
import select
import socket
import subprocess
from collections.abc import Iterable
from typing import Any

from lab.frr import Router
from lab.net import Host, Lab, LabError, link, wait_for
from lab.traffic import open_udp

EF = 46
FAMILIES = ("ipv4", "ipv6")
HOPS_MAX = 6
IP_RECVERR, IPV6_RECVERR = 11, 25
DAEMONS = ("zebra", "mgmtd", "bgpd", "braidd")

EXAMPLE_LINKS = {(1, 2): 6, (1, 3): 3, (2, 3): 2, (1, 4): 3}
REFLECTOR = 5


def loopback(number: int, family: str = "ipv4") -> str:
    return f"10.255.0.{number}" if family == "ipv4" else f"2001:db8:ff::{number}"


def link_address(number: int, other: int, family: str = "ipv4") -> str:
    a, b = sorted((number, other))
    return f"10.{a}.{b}.{number}" if family == "ipv4" else f"2001:db8:{a}:{b}::{number}"


def host_route(address: str) -> str:
    return f"{address}/{128 if ':' in address else 32}"


def number_of(address: str) -> int:
    """The number of the router that has this address."""
    return int(re.split("[.:]", address)[-1])


def paths(router: Router, prefix: str) -> list[Any]:
    """A prefix's paths in the performance family, as JSON."""
    family = "ipv6" if ":" in prefix else "ipv4"
    return list(router.show(f"bgp {family} performance {prefix}").get("paths", []))


def best_path(router: Router, prefix: str) -> Any:
    """The best of paths(); a placeholder with no metrics if there is none."""
    chosen = [path for path in paths(router, prefix) if path.get("bestpath", {}).get("overall")]
    return chosen[0] if chosen else {"performance": {}}


def kernel_routes(host: Host, family: str = "ipv4") -> dict[str, str]:
    """Braid's routes: for each destination, its gateway or its type."""
    routes = json.loads(host.run("ip", f"-{family[-1]}", "-j", "route", "show", "table", "all",
                                 "proto", "braid"))
    return {route["dst"]: route.get("gateway") or route.get("via", {}).get("host") or route["type"]
            for route in routes}


def bgp_config(number: int, asn: int, neighbours: dict[str, int], *lines: str,
               families: Iterable[str] = FAMILIES) -> str:
    """Unicast and performance on each session. The lines go into every family."""
    text = [f"router bgp {asn}", f" bgp router-id {loopback(number)}",
            " no bgp ebgp-requires-policy", " coalesce-time 0"]
    for address, their_asn in neighbours.items():
        text += [f" neighbor {address} remote-as {their_asn}",
                 f" neighbor {address} timers connect 1"]
        if address.startswith("10.255."):
            text.append(f" neighbor {address} update-source {loopback(number)}")
    for family in families:
        for safi in ("unicast", "performance"):
            text += [f" address-family {family} {safi}",
                     *(f"  neighbor {address} activate" for address in neighbours),
                     *(f"  {line}".replace("LOOPBACK", host_route(loopback(number, family)))
                       for line in lines), " exit-address-family"]
    return "\n".join(text) + "\nexit\n"


def latency_config(*lines: str) -> str:
    return "router braid\n latency\n" + "".join(f"  {line}\n" for line in lines) + " exit\nexit\n"


class Backbone:
    def __init__(self, lab: Lab, netem: bool = False) -> None:
        self.lab = lab
        self.hosts: dict[int, Host] = {}
        self.routers: dict[int, Router] = {}
        self.relay = None if netem else lab.host("relay").spawn_module("lab.relay",
                                                                       stdin=subprocess.PIPE)

    def add_host(self, number: int, host: Host | None = None) -> Host:
        host = self.hosts[number] = host or self.lab.host(f"h{number}")
        host.address("lo", *(host_route(loopback(number, family)) for family in FAMILIES))
        host.sysctl("ipv4/icmp_ratelimit", 0)
        host.sysctl("ipv6/icmp/ratelimit", 0)
        return host

    def add_router(self, number: int) -> Router:
        router = self.routers[number] = Router(self.lab, f"r{number}")
        self.add_host(number, router)
        return router

    def set_rtt(self, a: int, b: int, rtt_ms: float, jitter_ms: float = 0, loss: float = 0) -> None:
        """Set a link's round trip, half of it in each direction.

        On a relayed link, up to jitter_ms are added at random, and this fraction is lost.
        """
        a, b = sorted((a, b))
        if self.relay and self.relay.stdin and self.relay.stdout:
            print(self.hosts[a].namespace, f"to{b}", self.hosts[b].namespace, f"to{a}", rtt_ms / 2,
                  jitter_ms, loss, file=self.relay.stdin, flush=True)
            if not self.relay.stdout.readline():
                raise LabError("the relay has ended: the kernel needs CONFIG_TUN")
            return
        for near, far in ((a, b), (b, a)):
            self.hosts[near].run("tc", "qdisc", "replace", "dev", f"to{far}", "root", "netem",
                                 "delay", f"{rtt_ms / 2}ms")

    def connect(self, a: int, b: int, rtt_ms: float) -> None:
        """Join two routers or hosts by a link with this round trip, and give it addresses."""
        if not self.relay:
            link(self.hosts[a], f"to{b}", self.hosts[b], f"to{a}")
        self.set_rtt(a, b, rtt_ms)
        for near, far in ((a, b), (b, a)):
            self.hosts[near].address(f"to{far}", f"{link_address(near, far)}/24",
                                     f"{link_address(near, far, 'ipv6')}/64")

    def route(self, number: int, target: int, through: int) -> None:
        """Add kernel routes to a router's loopbacks through a neighbour, in place of an IGP."""
        self.hosts[number].ip(*(f"route replace {loopback(target, family)} via "
                                f"{link_address(through, number, family)}" for family in FAMILIES))

    def start(self, configs: dict[int, str]) -> None:
        for number, config in configs.items():
            self.routers[number].start(config, *DAEMONS)

    def trace(self, number: int, target: str, dscp: int = 0) -> list[int]:
        """The routers that a packet from a loopback passes, found as traceroute does."""
        six = ":" in target
        level, ttl, errors = ((socket.IPPROTO_IPV6, socket.IPV6_UNICAST_HOPS, IPV6_RECVERR) if six
                              else (socket.IPPROTO_IP, socket.IP_TTL, IP_RECVERR))
        options: dict[str, str | int] = {"source": loopback(number, FAMILIES[six]), "dscp": dscp}
        passed: list[int] = []
        while len(passed) < HOPS_MAX:
            with open_udp(self.hosts[number], target, options) as flow:
                flow.setsockopt(level, errors, 1)
                flow.setsockopt(level, ttl, len(passed) + 1)
                try:
                    flow.sendto(b"?", (target, 33434))
                except OSError:
                    break
                if not select.select([flow], [], [], 2)[0]:
                    break
                error = flow.recvmsg(64, 256, socket.MSG_ERRQUEUE)[1][0][2]
            sender = socket.inet_ntop(flow.family, error[24:40] if six else error[20:24])
            passed.append(number_of(sender))
            if sender == target:
                break
        return passed

    def wait_trace(self, number: int, target: str, dscp: int, expected: list[int]) -> None:
        wait_for(lambda: self.trace(number, target, dscp) == expected,
                 f"r{number}'s packets with DSCP {dscp} to {target} to pass {expected}", 60,
                 lambda: f"{self.trace(number, target, dscp)}\n{self.report()}")

    def ping_ms(self, number: int, target: int, dscp: int, count: int = 20) -> float:
        """The least round trip between two loopbacks."""
        output = self.hosts[number].run("ping", "-q", "-c", str(count), "-i", "0.02", "-Q",
                                        str(dscp << 2), "-I", loopback(number), loopback(target))
        return float(output.split(" = ")[1].split("/")[0])

    def report(self) -> str:
        commands = ("show braid latency", "show bgp ipv4 performance", "show bgp ipv6 performance")
        return "".join(f"--- r{number}\n" + "".join(router.try_vtysh("-c", command).stdout[-3000:]
                                                    for command in commands) +
                       router.log("bgpd")[-1500:] for number, router in self.routers.items())


def example(lab: Lab, *lines: str, reflector: bool = False, netem: bool = False,
            scale: int = 1) -> tuple[Backbone, dict[int, str]]:
    """R1, R2 and R3 in AS 100, and R4 in AS 200, with their configurations."""
    net = Backbone(lab, netem)
    inside = (1, 2, 3)
    links = EXAMPLE_LINKS | ({(number, REFLECTOR): 1 for number in inside} if reflector else {})
    for number in sorted({number for ends in links for number in ends}):
        net.add_router(number)
    for (a, b), rtt in links.items():
        net.connect(a, b, rtt * scale)
        if b != 4:
            net.route(a, b, b)
            net.route(b, a, a)

    configs = {}
    for number in inside:
        peers = [loopback(n) for n in ([REFLECTOR] if reflector else inside) if n != number]
        outside = {link_address(4, 1): 200} if number == 1 else {}
        configs[number] = bgp_config(number, 100, dict.fromkeys(peers, 100) | outside,
                                     *(f"neighbor {peer} next-hop-self" for peer in peers))
    configs[1] += "router bgp 100\n" + "".join(
        f" address-family {family} unicast\n  redistribute kernel\n exit-address-family\n"
        for family in FAMILIES) + "exit\n"
    configs[4] = bgp_config(4, 200, {link_address(1, 4): 100}, "network LOOPBACK")
    if reflector:
        clients = [loopback(number) for number in inside]
        configs[REFLECTOR] = bgp_config(
            REFLECTOR, 100, dict.fromkeys(clients, 100),
            *(f"neighbor {client} {word}" for client in clients
              for word in ("route-reflector-client", "addpath-tx-all-paths")))
    return net, {number: config + latency_config(*lines) for number, config in configs.items()}
