# SPDX-License-Identifier: GPL-2.0-or-later
"""A hierarchy that shares a table.

    client ── lan ── cores ── upper ── distribution ── lower ── transit ── up ── upstreams

The first three links are switches. Router n has the id n, and n is the last byte of its addresses.
Each transit router has an upstream of its own, which stands for the Internet: it offers the
routes for which it is best, and takes packets for any address.
"""

import collections
import contextlib
import itertools
import select
import socket
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from lab import fib
from lab import speaker as bgp
from lab.campus import KEYS
from lab.frr import Router
from lab.net import Host, Lab, link, wait_for
from lab.prefixes import (IPV6, NOWHERE, Exits, Matcher, Prefix, address_text, ends, parse_address,
                          parse_prefix, prefix_text)
from lab.site import block, braid
from lab.speaker import Speaker
from lab.traffic import Background

LAN, UPPER, LOWER, UP = range(1, 5)
NAMES = {LAN: "lan", UPPER: "upper", LOWER: "lower"}
CLIENT, UPSTREAM = 200, 250
OUR_AS = 64512
PROBE_PORT, BULK_PORT = 7000, 9
FAMILIES = ("ipv4", "ipv6")

SINK = f"""table inet lab {{
 counter bulk {{ }}
 chain in {{ type filter hook prerouting priority -400;
            udp dport {BULK_PORT} counter name bulk drop; }}
}}"""


def address(segment: int, number: int, family: str = "ipv4") -> str:
    return f"198.18.{segment}.{number}" if family == "ipv4" else f"2001:2:0:{segment}::{number:x}"


def layout(cores: int, distribution: int, transit: int) -> dict[int, str]:
    """The roles of routers from 1, from 11 and from 21 on. The cores are the managers too."""
    return {**dict.fromkeys(range(1, 1 + cores), "core manager"),
            **dict.fromkeys(range(11, 11 + distribution), "distribution"),
            **dict.fromkeys(range(21, 21 + transit), "transit")}


def bgp_config(number: int, neighbours: Mapping[str, int], *lines: str, rib: bool = False) -> str:
    """BGP with both families on each session. The lines are options for internal neighbours."""
    text = ["bgp no-rib"] * (not rib) + [
        f"router bgp {OUR_AS}", f" bgp router-id {address(LOWER, number)}",
        " no bgp ebgp-requires-policy", " bgp bestpath as-path multipath-relax", " coalesce-time 0"]
    for neighbour, asn in neighbours.items():
        text += [f" neighbor {neighbour} {line}"
                 for line in (f"remote-as {asn}", "timers connect 1")]
    for family in FAMILIES:
        text.append(f" address-family {family} unicast")
        for neighbour, asn in neighbours.items():
            text += [f"  neighbor {neighbour} {line}"
                     for line in ("activate", *(lines if asn == OUR_AS else ()))]
        text.append(" exit-address-family")
    return "\n".join(text) + "\nexit\n"


def owners_of(state: Any, destination: str) -> list[int]:
    """The owners of an address's block, by the JSON of "show braid shard"."""
    wanted = parse_address(destination)
    return next(sorted(each["owner"]) for each in state["blocks"]
                if wanted <= parse_prefix(each["prefix"])[1])


def is_right(destination: int, answers: Sequence[Exits], exits: Exits) -> bool:
    """Whether the owners' kernels give these exits; see fib.look_up()."""
    return all(answer == exits or (destination >= IPV6 and NOWHERE < answer < exits)
               for answer in answers or [NOWHERE])


class Fabric:
    def __init__(self, lab: Lab, roles: Mapping[int, str]) -> None:
        self.lab, self.roles = lab, roles
        self.switch = lab.host("switch")
        self.switch.ip(*(f"link add name {name} up type bridge mcast_snooping 0"
                         for name in NAMES.values()))
        self.client = lab.host("client")
        self.routers = {n: Router(lab, f"r{n}") for n in roles}
        self.cores, self.distribution, self.transits, self.managers = (
            [n for n in roles if role in roles[n]]
            for role in ("core", "distribution", "transit", "manager"))
        self.plug(self.client, CLIENT, LAN)
        for n, router in self.routers.items():
            for segment in [LAN] * (n in self.cores) + [UPPER, LOWER]:
                self.plug(router, n, segment)
        self.client.ip(*("route add default " + " ".join(f"nexthop via {address(LAN, n, family)}"
                                                         for n in self.cores)
                         for family in FAMILIES if self.cores))
        self.upstreams = {n: self._add_upstream(n) for n in self.transits}
        self.speakers: dict[int, Speaker] = {}
        self.routes: dict[Prefix, Exits] = {}

    def plug(self, host: Host, number: int, segment: int) -> None:
        """Join a host to a segment's switch, with the addresses that end in number."""
        name = NAMES[segment]
        host.ip(f"link add name {name} address 02:00:00:00:{segment:02x}:{number:02x} type veth "
                f"peer name {name}{number} netns {self.switch.namespace}")
        self.switch.ip(f"link set {name}{number} master {name} up")
        host.address(name, f"{address(segment, number)}/24",
                     f"{address(segment, number, 'ipv6')}/64")

    def cable(self, n: int, plugged: bool, links: Sequence[str] = ("upper", "lower")) -> None:
        """Pull out, or put back, a router's links to the other routers."""
        self.switch.ip(*(f"link set {name}{n} {'up' if plugged else 'down'}" for name in links))

    def _add_upstream(self, n: int) -> Host:
        upstream = self.lab.host(f"u{n}")
        link(self.routers[n], "out", upstream, "in")
        for host, name, number in ((self.routers[n], "out", n), (upstream, "in", UPSTREAM)):
            host.address(name, f"{address(UP + n, number)}/24",
                         f"{address(UP + n, number, 'ipv6')}/64")
        for family in ("-4", "-6"):
            upstream.run("ip", family, "rule", "add", "iif", "in", "table", "9")
            upstream.run("ip", family, *"route add local default dev lo table 9".split())
        upstream.nft(SINK)
        return upstream

    def shard_config(self, n: int, *lines: str) -> str:
        own = [f"id {n}", *(f"role {role}" for role in self.roles[n].split()),
               *(f"manager {address(UPPER, other)}" for other in self.managers if other != n),
               "authentication key-chain site"]
        for family in FAMILIES:
            own += [f"address {address(UPPER, n, family)}"] * (n in self.distribution)
            own += [f"upstream {address(UP + n, UPSTREAM, family)}"] * (n in self.transits)
        own += [f"start-with {len(self.distribution) or 1}"] * (n in self.managers)
        own += ["fabric-interface upper", "fabric-interface lower"] * (n in self.cores)
        return KEYS + braid(block("shard", *own, *lines))

    def config(self, n: int, *lines: str, orf: bool = True) -> str:
        """A router's whole configuration, with the lines in its shard block."""
        peers = self.transits * (n in self.distribution) + self.distribution * (n in self.transits)
        neighbours = {address(LOWER, other): OUR_AS for other in peers if other != n}
        options = ["capability orf prefix-list send"] * (orf and "part-only" in lines)
        if n in self.transits:
            neighbours[address(UP + n, UPSTREAM)] = OUR_AS + n
            options = ["next-hop-self", "capability orf prefix-list receive"]
        return self.shard_config(n, *lines) + (bgp_config(n, neighbours, *options) if peers else "")

    def daemons(self, n: int) -> list[str]:
        return ["zebra", "mgmtd", "braidd"] + ["bgpd"] * (n in self.distribution + self.transits)

    def start(self, *lines: str, own: Mapping[int, Sequence[str]] = {}) -> None:
        """Start all routers. The lines are for every shard block, and own has those for one."""
        for n, router in self.routers.items():
            router.start(self.config(n, *lines, *own.get(n, ())), *self.daemons(n))

    def _speaker(self, n: int) -> Speaker:
        if n not in self.speakers:
            self.speakers[n] = Speaker(self.upstreams[n], address(UP + n, UPSTREAM),
                                       address(UP + n, n), OUR_AS + n,
                                       ((1, bgp.UNICAST), (2, bgp.UNICAST)))
        return self.speakers[n]

    def offer(self, changes: Mapping[Prefix, Exits]) -> None:
        """Have scripted upstreams announce routes, or withdraw those that go nowhere."""
        def update(n: int, prefix: Prefix, wanted: bool) -> bytes:
            six, nlri = prefix[0] >= IPV6, bgp.plain(prefix_text(prefix))
            hop, path = address(UP + n, UPSTREAM, FAMILIES[six]), bgp.basics(OUR_AS + n)
            if wanted and six:
                return bgp.update(bgp.reach(hop, nlri, bgp.UNICAST) + path)
            if wanted:
                return bgp.update(path + bgp.attribute(bgp.WELL_KNOWN, bgp.NEXT_HOP,
                                                       socket.inet_aton(hop)), nlri)
            return bgp.update(bgp.attribute(bgp.OPTIONAL, bgp.MP_UNREACH,
                                            bytes([0, 1 + six, bgp.UNICAST]) + nlri))

        for n in self.transits:
            self._speaker(n).send(b"".join(
                update(n, prefix, n in exits) for prefix, exits in changes.items()
                if (n in exits) != (n in self.routes.get(prefix, NOWHERE))))
        self.routes = {prefix: exits for prefix, exits in {**self.routes, **changes}.items()
                       if exits}

    def state(self, n: int) -> Any:
        return self.routers[n].show("braid shard")

    def figures(self, n: int) -> Any:
        """A router's own entry in its "show braid shard routers"."""
        routers = self.routers[n].show("braid shard routers")["routers"]
        return next(router for router in routers if router["id"] == n)

    def table(self, n: int, name: str) -> int:
        """The id of a router's transit, core, fast or slow table."""
        ribs = self.routers[n].show("braid rib")["ribs"]
        return next(int(rib["table"]) for rib in ribs if rib["name"] == f"shard {name}")

    def installed(self, n: int, name: str) -> int:
        """The routes that the kernel has in the transit, core, fast or slow table."""
        return fib.count_routes(self.routers[n], "table", str(self.table(n, name)))

    def hits(self, n: int, addresses: Iterable[int]) -> int:
        """How many of the addresses the kernel's fast table has an entry for."""
        entries = Matcher(fib.prefixes_in(self.routers[n], self.table(n, "fast")))
        return sum(1 for each in addresses if entries.longest(each))

    def wait[T](self, condition: Callable[[], T], what: str, timeout: float = 30) -> T:
        return wait_for(condition, what, timeout, self.report)

    def wait_map(self, condition: Callable[[Any], object] = bool, what: str = "a map",
                 manager: int = 0, timeout: float = 30) -> Any:
        """The manager's state, once no block is moving and the condition holds of it."""
        def settled() -> Any:
            state = self.state(manager or self.managers[0])
            still = state.get("blocks") and not state["moving"]
            return state if still and condition(state) else None

        return self.wait(settled, what, timeout)

    def drain(self, n: int, timeout: float = 30) -> None:
        """Drain a router, and wait until it owns no block and says that it holds no route."""
        self.routers[n].configure("shard", "drain")
        self.wait_map(lambda state: not any(n in block["owner"] for block in state["blocks"]),
                      f"router {n} to be drained", timeout=timeout)
        self.wait(lambda: not self.figures(n).get("routes", 1), f"router {n} to let go", timeout)

    def kernel_exits(self, addresses: Sequence[int], core: int) -> list[list[Exits]]:
        """For each address, the answer of each router that the core's kernel may send it to."""
        sent_to = collections.defaultdict(list)
        for index, owners in enumerate(fib.look_up(self.routers[core], addresses)):
            for owner in owners:
                sent_to[owner].append(index)
        answers: list[list[Exits]] = [[] for _ in addresses]
        for owner, indexes in sent_to.items():
            found = fib.look_up(self.routers[owner], [addresses[index] for index in indexes])
            for index, exits in zip(indexes, found):
                answers[index].append(exits)
        return answers

    def wrong_in_kernels(self, addresses: Sequence[int] = ()) -> list[str]:
        """Where the kernels differ from longest match; by default, at the ends of every route."""
        matcher, addresses = Matcher(self.routes), addresses or ends(self.routes)
        return [f"{address_text(each)} from r{core}: {answers}" for core in self.cores
                for each, answers in zip(addresses, self.kernel_exits(addresses, core))
                if not is_right(each, answers, matcher.exits(self.routes, each))]

    def probe(self, addresses: Sequence[int], patience: float = 10) -> list[int]:
        """Send a packet to each. The transit router that it left by, or 0 if it was lost."""
        left_by = [0] * len(addresses)
        with contextlib.ExitStack() as stack:
            sender = stack.enter_context(Sender(self.client))
            sinks = {stack.enter_context(listen(host)): n for n, host in self.upstreams.items()}
            for start in range(0, len(addresses), 100):
                waiting = set(range(start, min(start + 100, len(addresses))))
                for index in waiting:
                    sender.send(address_text(addresses[index]), PROBE_PORT, b"%d" % index)
                while waiting and (ready := select.select(sinks, [], [], patience)[0]):
                    for sink in ready:
                        index = int(sink.recv(32))
                        left_by[index] = sinks[sink]
                        waiting.discard(index)
                if waiting:
                    patience = min(patience, 0.1)
        return left_by

    def wrong_packets(self, addresses: Sequence[int] = (), patience: float = 10) -> list[str]:
        """Those of the addresses, all of which have routes, whose packets go astray."""
        matcher, addresses = Matcher(self.routes), addresses or ends(self.routes)
        return [f"{address_text(each)} left by {n}"
                for each, n in zip(addresses, self.probe(addresses, patience))
                if n not in matcher.exits(self.routes, each)]

    def wait_right(self, addresses: Sequence[int] = ()) -> None:
        """Wait until wrong_in_kernels() finds nothing."""
        wait_for(lambda: not self.wrong_in_kernels(addresses), "the kernels to have the table", 30,
                 lambda: f"{self.wrong_in_kernels(addresses)[:10]}\n{self.report()}")

    def isolate(self, n: int, isolated: bool) -> None:
        """The switch passes none of a router's frames, but its links keep their carrier."""
        for name in ("upper", "lower"):
            self.switch.run("bridge", "link", "set", "dev", f"{name}{n}", "state",
                            "disabled" if isolated else "forwarding")

    def takeover(self, n: int, silently: bool = False) -> float:
        """Cut a router off. Returns the seconds until packets reach all parts of the table."""
        sample = ends(itertools.islice(self.routes, 0, None, len(self.routes) // 25 + 1))
        began = time.monotonic()
        if silently:
            self.isolate(n, True)
        else:
            self.cable(n, False)
        wait_for(lambda: all(self.probe(sample, 0.01)), f"the others to take over from {n}",
                 detail=lambda: f"exits: {self.probe(sample, 0.01)}\n{self.report()}")
        return time.monotonic() - began

    def delivered(self) -> int:
        """The bulk packets that have reached the upstreams."""
        return sum(host.read_counter("lab", "bulk")[0] for host in self.upstreams.values())

    def report(self) -> str:
        return "".join(f"--- r{n}\n" + router.try_vtysh("-c", "show braid shard routers").stdout
                       for n, router in self.routers.items())


def listen(upstream: Host) -> socket.socket:
    sink = upstream.socket("::", socket.SOCK_DGRAM)
    sink.bind(("::", PROBE_PORT))
    return sink


class Sender(contextlib.ExitStack):
    def __init__(self, client: Host) -> None:
        super().__init__()
        self.sockets = [self.enter_context(client.socket(peer, socket.SOCK_DGRAM))
                        for peer in ("0.0.0.0", "::")]

    def send(self, destination: str, port: int, payload: bytes = b"") -> None:
        self.sockets[":" in destination].sendto(payload, (destination, port))


class Traffic(Background):
    """Bulk packets, to the destinations that a function draws, a burst at a time."""

    def __init__(self, fabric: Fabric, draw: Callable[[], Iterable[str]],
                 gap: float = 0.01) -> None:
        self.fabric, self.draw, self.gap = fabric, draw, gap
        self.sent, self.before = 0, fabric.delivered()
        super().__init__(fabric.client)

    def run(self) -> None:
        with Sender(self.fabric.client) as sender:
            while self.running:
                for destination in self.draw():
                    sender.send(destination, BULK_PORT)
                    self.sent += 1
                self.stopping.wait(self.gap)

    def wait_sent(self, count: int, timeout: float = 120) -> None:
        goal = self.sent + count
        wait_for(lambda: self.sent >= goal, f"{count} more packets", timeout)

    def finish(self) -> int:
        """Stop, and return how many packets were lost."""
        self.stop()
        for _ in range(20):
            if not (lost := self.sent - (self.fabric.delivered() - self.before)):
                break
            select.select([], [], [], 0.1)
        return lost
