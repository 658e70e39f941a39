# SPDX-License-Identifier: GPL-2.0-or-later
"""Many routers that share their providers' boxes, on one bridged subnet or routed by OSPF.

Router N is "rN" and has mesh id N. Its port towards router M is "toM", and towards box K "boxK".
Box K is gateway "PK". Its client, made when first asked for, is 192.168.N.10.
"""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from lab.frr import Router
from lab.net import Host, Lab, link, wait_for
from lab.site import TARGETS, Box, Internet, attach_client, block, braid, gateway_block, spread

EXAMPLE_LINKS = [(5, 4), (4, 6), (6, 1), (1, 2), (2, 3), (6, 7), (6, 8)]
EXAMPLE_BOXES = {1: [1], 2: [2], 3: [3], 4: [3], 5: [8, 7]}

MESH_PACKETS = "udp dport 6603"


def key_chain(*keys: tuple[int, str]) -> str:
    """The configuration of the key chain "site", from pairs of an id and a secret."""
    return "key chain site\n" + "".join(
        f" key {number}\n  key-string {secret}\n exit\n" for number, secret in keys) + "exit\n"


KEYS = key_chain((1, "the-site-secret"))


class Campus:
    def __init__(self, lab: Lab, links: Sequence[tuple[int, int]],
                 boxes: Mapping[int, Sequence[int]], routed: bool = False) -> None:
        """The links of a bridged campus must form a tree. boxes names each one's routers."""
        self.lab = lab
        self.routed = routed
        self.adjacent = boxes
        self.internet = Internet(lab)
        numbers = sorted({number for pair in links for number in pair})
        self.routers = {n: Router(lab, f"r{n}") for n in numbers}
        self.boxes = {k: Box(self.internet, k) for k in boxes}
        self.clients: dict[int, Host] = {}
        self.ports: dict[int, list[str]] = {n: [] for n in numbers}

        for n, router in self.routers.items():
            router.nft("table inet lab { chain input { type filter hook input priority 0; }; }")
            if not routed:
                router.ip("link add br0 type bridge")
                router.address("br0", f"10.0.0.{n}/16")
        for index, (a, b) in enumerate(links):
            link(self.routers[a], f"to{b}", self.routers[b], f"to{a}")
            self._join(a, f"to{b}", f"172.16.{index}.1/30")
            self._join(b, f"to{a}", f"172.16.{index}.2/30")
            self.ports[a].append(f"to{b}")
            self.ports[b].append(f"to{a}")
        for k in boxes:
            self._plug(k)

    def _join(self, n: int, port: str, routed_address: str) -> None:
        if self.routed:
            self.routers[n].address(port, routed_address)
        else:
            self.routers[n].ip(f"link set {port} master br0")

    def box_address(self, k: int) -> str:
        return f"10.{k}.0.254" if self.routed else f"10.0.1.{k}"

    def _plug(self, k: int) -> None:
        """On a bridged subnet a second cable would make a loop, so it is blocked, as by STP."""
        box = self.boxes[k]
        box.ip("link add lan type bridge")
        box.address("lan", f"{self.box_address(k)}/{24 if self.routed else 16}")
        for n in self.adjacent[k]:
            link(self.routers[n], f"box{k}", box, f"r{n}")
            self._join(n, f"box{k}", f"10.{k}.0.{n}/24")
            if self.routed or n == self.adjacent[k][0]:
                box.ip(f"link set r{n} master lan")
            else:
                box.sysctl(f"ipv4/conf/r{n}/arp_ignore", 1)

    def client(self, n: int) -> Host:
        if n not in self.clients:
            self.clients[n] = attach_client(self.routers[n], f"client{n}", n)
        return self.clients[n]

    def interior(self, n: int) -> str:
        """A router's OSPF configuration, with sub-second timers; nothing on a bridged subnet."""
        if not self.routed:
            return ""
        return "".join(
            f"interface {port}\n ip ospf area 0\n ip ospf network point-to-point\n"
            " ip ospf dead-interval minimal hello-multiplier 3\nexit\n"
            for port in self.ports[n]
        ) + (f"router ospf\n ospf router-id 0.0.0.{n}\n redistribute connected\n"
             " timers throttle lsa all 100\n timers lsa min-arrival 50\nexit\n")

    def mesh_block(self, n: int, authentication: str = "key-chain site") -> str:
        interfaces = self.ports[n] if self.routed else ["br0"]
        return block("mesh", f"id {n}", *(f"interface {name}" for name in interfaces),
                     *([f"authentication {authentication}"] if authentication else []))

    def gateway_blocks(self, n: int, extra: Mapping[str, Sequence[str]]) -> list[str]:
        return [gateway_block(f"P{k}", f"interface {f'box{k}' if self.routed else 'br0'}",
                              f"address {self.box_address(k)}", f"dns-server {box.dns}",
                              f"ping-target {TARGETS[0]}", "masquerade", *extra.get(f"P{k}", ()))
                for k, box in self.boxes.items() if n in self.adjacent[k]]

    def config(self, n: int, **extra: Sequence[str]) -> str:
        """A router's own gateways, with extra lines by their names, and the mesh."""
        return KEYS + braid(*self.gateway_blocks(n, extra), self.mesh_block(n))

    def boot(self) -> None:
        """Start every router's daemons and its interior routing, with nothing of braid."""
        daemons = ["zebra", "mgmtd", "braidd"] + ["ospfd"] * self.routed
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda n: self.routers[n].start(self.interior(n) or None, *daemons),
                          self.routers))

    def start(self, **extra: Sequence[str]) -> None:
        """Boot and configure all routers, and wait until they agree and all gateways are up."""
        self.boot()
        for n, router in self.routers.items():
            router.load(self.config(n, **extra))
        self.wait_agreed()
        self.wait_states((), **{f"P{k}": "up" for k in self.boxes})
        if self.routed:
            self.wait_interior()

    def wait_interior(self) -> None:
        """Wait until OSPF has given every router the subnets of all links."""
        subnets = sum(map(len, self.ports.values())) // 2
        for router in self.routers.values():
            wait_for(lambda: len(router.ip("route show root 172.16.0.0/16").splitlines())
                     >= subnets, "OSPF", 60)

    def mesh(self, n: int) -> Any:
        """The JSON of a router's "show braid mesh"."""
        return self.routers[n].show("braid mesh")

    def agreement(self, among: Iterable[int]) -> tuple[int, dict[str, int]] | None:
        """The master and the scanners, if these routers know just each other and agree."""
        group, seen = list(among), []
        names = {f"P{k}" for k, routers in self.adjacent.items() if set(routers) & set(group)}
        for n in group:
            mesh = self.mesh(n)
            scanners = {each["name"]: each["scanner"] for each in mesh.get("gateways", [])
                        if each.get("acknowledged")}
            if mesh.get("master") not in group or mesh["routers"] != len(group) or \
                    set(scanners) != names:
                return None
            seen.append((mesh["master"], scanners))
        return seen[0] if seen.count(seen[0]) == len(seen) else None

    def wait_agreed(self, among: Iterable[int] = ()) -> tuple[int, dict[str, int]]:
        """Wait for agreement() among these routers, or all, and return it."""
        group = list(among) or list(self.routers)
        found = wait_for(lambda: self.agreement(group), f"routers {group} to agree", 40,
                         lambda: [self.mesh(n) for n in group[:8]])
        assert found
        return found

    def wait_states(self, among: Iterable[int] = (), **states: str) -> None:
        for n in list(among) or self.routers:
            self.routers[n].wait_states("", 60, **states)

    def ways(self, n: int, count: int = 100) -> set[int]:
        """The boxes that new flows from a router's client go by; 0 for flows that fail."""
        return set(spread(self.client(n), count))

    def wait_ways(self, n: int, *boxes: int) -> None:
        wait_for(lambda: self.ways(n) == set(boxes), f"router {n} to use boxes {boxes}", 30,
                 lambda: f"{self.ways(n)}\n{self.routers[n].report()}")

    def cable(self, a: int, b: int, plugged: bool) -> None:
        """Shut or restore router a's end of its link to router b."""
        self.routers[a].ip(f"link set to{b} {'up' if plugged else 'down'}")

    def lose_control_messages(self, percent: int) -> None:
        """Drop this share of the mesh's datagrams and LLDP frames that reach each router."""
        drop = f"numgen random mod 100 < {percent} drop"
        for n, router in self.routers.items():
            router.nft(f"add rule inet lab input {MESH_PACKETS} {drop}\n" + "".join(
                f"table netdev lab {{ chain {port} {{ type filter hook ingress device {port} "
                f"priority 0; ether type 0x88cc {drop}; }}; }}\n" for port in self.ports[n]))
