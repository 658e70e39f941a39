# SPDX-License-Identifier: GPL-2.0-or-later
"""Routers that find disjoint paths, in the shape of a topology.

Router N is "rN" and has the id N. Its port on the link at place K of the topology is "eK", with the
index 1000 N + K. Its prefixes are 10.N.0.0/16 and fd00:N::/32, and its client has the addresses
that end in 10.
"""

import json
import socket
import subprocess
import time
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from lab.campus import KEYS
from lab.frr import DIRECT, Router
from lab.net import Host, Lab, LabError, link, wait_for
from lab.site import block, braid
from lab.topology import Topology


def ask(router: Router, command: str) -> Any:
    """A show command's JSON, straight from braidd: vtysh takes too long to start for polling."""
    with socket.socket(socket.AF_UNIX) as vty:
        vty.settimeout(60)
        vty.connect(str(router.run_dir / "braidd.vty"))
        vty.sendall(f"show {command} json\0".encode())
        answer = b""
        while answer[-4:-1] != b"\0\0\0" and (more := vty.recv(1 << 16)):
            answer += more
    return json.loads(answer[:-4])


def client_address(n: int, family: int = 4) -> str:
    return f"10.{n}.0.10" if family == 4 else f"fd00:{n}::10"


def prefixes(n: int) -> list[str]:
    return [f"prefix 10.{n}.0.0/16", f"prefix fd00:{n}::/32"]


def links_of(path: Any) -> list[int]:
    """The links of a path in the JSON, by their indexes in the topology."""
    return [hop["out"] % 1000 for hop in path["hops"][:-1]]


def routers_of(path: Any) -> list[int]:
    return [hop["router"] for hop in path["hops"]]


class Backbone:
    def __init__(self, lab: Lab, topology: Topology, numbered: bool = True,
                 plugged: bool = True) -> None:
        self.lab, self.topology = lab, topology
        self.routers = {n: Router(lab, f"r{n}") for n in topology.routers}
        self.ports: dict[int, list[str]] = {n: [] for n in self.routers}
        self.clients: dict[int, Host] = {}
        for k, (a, b, _) in enumerate(topology.links):
            self.routers[a].ip(f"link add name e{k} index {1000 * a + k} type veth peer name e{k} "
                               f"index {1000 * b + k} netns {self.routers[b].namespace}")
            for n in (a, b):
                self.ports[n].append(f"e{k}")
                if numbered:
                    self.routers[n].ip(f"address add {self.address(n, k)}/30 dev e{k}")
        if plugged:
            self.plug_all()

    def address(self, n: int, k: int) -> str:
        return f"172.{16 + k // 256}.{k % 256}.{1 if n == self.topology.links[k].a else 2}"

    def plug_all(self) -> None:
        """Bring all links up together: every ip process is started before any gets its input."""
        shells = {n: router.spawn("ip", "-batch", "-", stdin=subprocess.PIPE)
                  for n, router in self.routers.items()}
        self.plugged_at = time.monotonic()
        for n, shell in shells.items():
            assert shell.stdin
            shell.stdin.writelines(f"link set {port} up\n" for port in self.ports[n])
            shell.stdin.close()
        if any(shell.wait(120) for shell in shells.values()):
            raise LabError("a link did not come up")

    def cable(self, k: int, plugged: bool) -> None:
        self.routers[self.topology.links[k].a].ip(f"link set e{k} {'up' if plugged else 'down'}")

    def client(self, n: int) -> Host:
        """A router's client, which is made when first asked for, and runs the lab's servers."""
        if n not in self.clients:
            client = self.clients[n] = self.lab.host(f"client{n}")
            addresses = [client_address(n, family) for family in (4, 6)]
            link(self.routers[n], "lan", client, "eth0")
            self.routers[n].address("lan", f"10.{n}.0.1/24", f"fd00:{n}::1/64")
            client.address("eth0", f"{addresses[0]}/24", f"{addresses[1]}/64 nodad")
            client.ip(f"route add default via 10.{n}.0.1", f"route add ::/0 via fd00:{n}::1")
            client.spawn_module("lab.servers", *addresses, stdin=subprocess.PIPE)
        return self.clients[n]

    def config(self, n: int, *lines: str) -> str:
        return KEYS + braid(block("disjoint", f"id {n}", "authentication key-chain site",
                                  *(f"interface {port}" for port in self.ports[n]), *lines))

    def start(self, lines: Mapping[int, Sequence[str]], *common: str) -> None:
        """Start all routers, each with its own lines and the common ones in its block."""
        with ThreadPoolExecutor(3) as pool:
            list(pool.map(lambda n: self.routers[n].start(
                self.config(n, *common, *lines.get(n, ()))), self.routers))

    def start_edges(self, edges: Iterable[int], *common: str) -> None:
        """Start all routers, and give these ones prefixes and clients."""
        self.start({n: prefixes(n) for n in edges if self.client(n)}, *common)

    def state(self, n: int) -> Any:
        return ask(self.routers[n], "braid disjoint")

    def pair(self, a: int, b: int) -> Any:
        return (ask(self.routers[a], f"braid disjoint {b}").get("pairs") or [{"paths": []}])[0]

    def paths(self, a: int, b: int, state: str = "up") -> list[Any]:
        """Router a's paths to router b that are in this state."""
        return [path for path in self.pair(a, b)["paths"] if path["state"] == state]

    def wait_paths(self, a: int, b: int, count: int) -> list[Any]:
        """Wait until both ends have the same paths, and the kernels have routes for the links."""
        def agreed() -> bool:
            there = [links_of(path) for path in self.paths(a, b)]
            return len(there) == count and there == [links_of(path)[::-1]
                                                     for path in self.paths(b, a)]

        wait_for(agreed, f"{count} paths between {a} and {b}", 60,
                 lambda: [self.routers[n].vtysh("show braid disjoint") for n in (a, b)])
        for router in self.routers.values():
            wait_for(lambda: self.has_routes(router), "routes", detail=router.report)
        return self.paths(a, b)

    @staticmethod
    def has_routes(router: Router) -> bool:
        """Whether the kernel has a route in the table of each RIB that has next hops."""
        if "braidd" not in router.daemons:
            return True
        tables = {family: router.run("ip", f"-{family[-1]}", "route", "show", "table", "all",
                                     "proto", DIRECT) for family in ("ipv4", "ipv6")}
        return all(f"table {rib['table']} " in tables[rib["family"]]
                   for rib in ask(router, "braid rib").get("ribs", []) if rib["nextHops"])
