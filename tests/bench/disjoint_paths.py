# SPDX-License-Identifier: GPL-2.0-or-later
"""The simulation of disjoint paths, and what a router with the whole map could find."""

import json
import os
import subprocess
from typing import Any

import networkx  # type: ignore[import-untyped]
from networkx.algorithms import flow  # type: ignore[import-untyped]

from lab.topology import Topology

MICROSECONDS_PER_KM = 5


def simulate(topology: Topology, mode: str, edges: int) -> Any:
    """Run disjoint-sim, with routers 1 to edges as the edge routers, and return its JSON.

    Each of the result's pairs is the two routers, the paths of one shot, and the augmented paths.
    """
    build = os.environ["BRAID_BUILD"]
    subprocess.run(["make", "-s", "-C", build, "tests/sim/disjoint-sim"], check=True,
                   stdout=subprocess.DEVNULL)
    numbers = f"{topology.size} {edges}\n" + "".join(
        f"{a - 1} {b - 1} {max(round(km * MICROSECONDS_PER_KM), 1)}\n"
        for a, b, km in topology.links)
    result = json.loads(subprocess.check_output([f"{build}/tests/sim/disjoint-sim", mode],
                                                input=numbers, text=True))
    result["pairs"] = [(a + 1, b + 1, *paths) for a, b, *paths in result["pairs"]]
    return result


class Baselines:
    def __init__(self, topology: Topology, mode: str) -> None:
        self.nodes = mode == "node"
        self.graph = networkx.Graph()
        self.graph.add_nodes_from(topology.routers)
        for a, b, km in topology.links:
            lengths = self.graph.get_edge_data(a, b, {}).get("lengths", [])
            self.graph.add_edge(a, b, lengths=sorted([*lengths, km]), capacity=len(lengths) + 1)

        # Router N is entered at N and left at -N.
        self.split = networkx.DiGraph()
        self.split.add_edges_from(((n, -n) for n in self.graph),
                                  capacity=1 if self.nodes else len(topology.links))
        for a, b, capacity in self.graph.edges(data="capacity"):
            self.split.add_edges_from([(-a, b), (-b, a)], capacity=capacity)
        self.residual = flow.build_residual_network(self.split, "capacity")

    def ports(self, a: int, b: int) -> int:
        """An upper bound on a pair's paths: the links of the end that has fewer."""
        return int(min(self.graph.degree(n, "capacity") for n in (a, b)))

    def max_flow(self, a: int, b: int) -> int:
        """The most disjoint paths that exist between two routers."""
        return self.ports(a, b) and int(flow.edmonds_karp(
            self.split, -a, b, residual=self.residual, cutoff=self.ports(a, b)).graph["flow_value"])

    def dijkstra(self, a: int, b: int) -> int:
        """How many paths are found by taking the shortest, removing it, and repeating."""
        taken: dict[int, int] = {}
        closed: set[int] = set()

        def length(u: int, v: int, link: dict[str, Any]) -> float | None:
            used = taken.get(id(link), 0)
            if used == link["capacity"] or u in closed or v in closed:
                return None
            return float(link["lengths"][used])

        for count in range(self.ports(a, b)):
            try:
                path = networkx.bidirectional_dijkstra(self.graph, a, b, length)[1]
            except networkx.NetworkXNoPath:
                return count
            for u, v in zip(path, path[1:]):
                taken[id(self.graph[u][v])] = taken.get(id(self.graph[u][v]), 0) + 1
            closed.update(path[1:-1] if self.nodes else ())
        return self.ports(a, b)
