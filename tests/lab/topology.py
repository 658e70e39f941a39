# SPDX-License-Identifier: GPL-2.0-or-later
"""The shapes of networks: routers numbered from 1, and links with lengths."""

import itertools
import math
import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from lab.net import LabError


class Link(NamedTuple):
    a: int
    b: int
    km: float = 1


@dataclass
class Topology:
    size: int
    links: list[Link]

    @property
    def routers(self) -> range:
        return range(1, self.size + 1)

    def pairs(self) -> Iterable[tuple[int, int]]:
        return itertools.combinations(self.routers, 2)

    def walk(self, start: int, path: Sequence[int]) -> list[int]:
        """The routers along a path, which is given as the indexes of its links."""
        routers = [start]
        for a, b, _ in (self.links[place] for place in path):
            if routers[-1] not in (a, b):
                raise LabError(f"the links {path} do not form a path from router {start}")
            routers.append(a + b - routers[-1])
        return routers

    def faults(self, a: int, b: int, paths: Sequence[Sequence[int]], mode: str) -> int:
        """How many of a pair's paths miss their end, loop, or meet an earlier one."""
        links: set[int] = set()
        inner: set[int] = set()
        count = 0
        for path in paths:
            routers = self.walk(a, path)
            count += bool(routers[-1] != b or len(set(routers)) < len(routers) or
                          links & set(path) or (mode == "node" and inner & set(routers)))
            links |= set(path)
            inner |= set(routers[1:-1])
        return count


def drawn(links: str) -> Topology:
    """A topology from pairs of digits, such as "12 23", each of which is a link."""
    return Topology(int(max(links)), [Link(int(a), int(b)) for a, b in map(tuple, links.split())])


# The research backbone of the United States until 2007: latitude and longitude of each city.
ABILENE_CITIES = {
    "Seattle": (47.6, -122.3), "Sunnyvale": (37.4, -122.0), "Los Angeles": (34.1, -118.2),
    "Denver": (39.7, -105.0), "Kansas City": (39.1, -94.6), "Houston": (29.8, -95.4),
    "Indianapolis": (39.8, -86.2), "Chicago": (41.9, -87.6), "Atlanta": (33.7, -84.4),
    "Washington": (38.9, -77.0), "New York": (40.7, -74.0),
}


def abilene() -> Topology:
    places = [(111 * north, 87 * east) for north, east in ABILENE_CITIES.values()]
    return Topology(len(places), [
        Link(a, b, math.dist(places[a - 1], places[b - 1]))
        for a, b in [(1, 2), (1, 4), (2, 3), (2, 4), (3, 6), (4, 5), (5, 6), (5, 7), (6, 9),
                     (7, 8), (7, 9), (8, 11), (9, 10), (10, 11)]])


def scattered(size: int) -> Topology:
    """Cities at random in a square of 3000 km, each joined to the nearest two before it."""
    dice = random.Random(size)
    places = {n: (dice.uniform(0, 3000), dice.uniform(0, 3000)) for n in range(1, size + 1)}
    return Topology(size, [
        Link(other, n, km) for n in places for km, other in
        sorted((math.dist(places[n], places[other]), other) for other in range(1, n))[:2]])
