# SPDX-License-Identifier: GPL-2.0-or-later
"""Routing tables as numbers, and longest match on them: the reference that shard is held to."""

import bisect
import itertools
import random
import socket
from collections.abc import Iterable, Iterator, Mapping

# An address is a number, and IPv6 lies above this. A prefix is its first and its last address.
IPV6 = 1 << 128
type Prefix = tuple[int, int]

# The transit routers that a packet may leave by; none, where there is no route.
type Exits = frozenset[int]
NOWHERE: Exits = frozenset()


def parse_address(text: str) -> int:
    if ":" in text:
        return IPV6 + int.from_bytes(socket.inet_pton(socket.AF_INET6, text))
    return int.from_bytes(socket.inet_pton(socket.AF_INET, text))


def packed(address: int) -> bytes:
    return (address - IPV6).to_bytes(16) if address >= IPV6 else address.to_bytes(4)


def address_text(address: int) -> str:
    return socket.inet_ntop(socket.AF_INET6 if address >= IPV6 else socket.AF_INET, packed(address))


def parse_prefix(text: str) -> Prefix:
    """Read ADDRESS/LENGTH. Bad text raises ValueError, with the cause."""
    address, _, length = text.partition("/")
    try:
        first = parse_address(address)
    except (OSError, ValueError):
        raise ValueError("it has no valid address") from None
    bits = 128 if first >= IPV6 else 32
    if not length.isdecimal() or int(length) > bits:
        raise ValueError(f"it needs a length from /0 to /{bits}")
    size = 1 << bits - int(length)
    if first % size:
        raise ValueError("it has bits set beyond its length")
    return first, first + size - 1


def prefix_text(prefix: Prefix) -> str:
    first, last = prefix
    return f"{address_text(first)}/{(128 if first >= IPV6 else 32) - (last - first).bit_length()}"


def ends(prefixes: Iterable[Prefix]) -> list[int]:
    """The first and the last address of each prefix."""
    return [address for prefix in prefixes for address in prefix]


class Matcher:
    """The prefixes, cut into stretches that each have one longest match."""

    def __init__(self, prefixes: Iterable[Prefix]) -> None:
        self.starts = [0]
        self.matches: list[Prefix | None] = [None]
        self.parents: dict[Prefix, Prefix] = {}
        around: list[Prefix] = []
        for prefix in sorted(prefixes, key=lambda prefix: (prefix[0], -prefix[1])):
            self._close(around, prefix[0])
            if around:
                self.parents[prefix] = around[-1]
            around.append(prefix)
            self.starts.append(prefix[0])
            self.matches.append(prefix)
        self._close(around, 2 * IPV6)

    def _close(self, around: list[Prefix], address: int) -> None:
        while around and around[-1][1] < address:
            self.starts.append(around.pop()[1] + 1)
            self.matches.append(around[-1] if around else None)

    def longest(self, address: int) -> Prefix | None:
        return self.matches[bisect.bisect_right(self.starts, address) - 1]

    def covering(self, address: int) -> Iterator[Prefix]:
        """The prefixes that hold the address, longest first."""
        prefix = self.longest(address)
        while prefix:
            yield prefix
            prefix = self.parents.get(prefix)

    def exits(self, routes: Mapping[Prefix, Exits], address: int) -> Exits:
        """The exits of the longest match in routes, whose keys are some of the prefixes."""
        prefix = self.longest(address)
        while prefix and prefix not in routes:
            prefix = self.parents.get(prefix)
        return routes[prefix] if prefix else NOWHERE


def invent(count: int, seed: int = 1) -> list[Prefix]:
    """A lopsided table, a fifth of it IPv6, with nested prefixes and some that span blocks."""
    dice = random.Random(seed)
    found = dict.fromkeys(map(parse_prefix, ("16.0.0.0/6", "20.0.0.0/7", "2400::/12")))
    while len(found) < count:
        if dice.random() < 0.2:
            first = IPV6 + (dice.choice((0x2001, 0x2401, 0x2a02)) << 112)
            first += dice.randrange(1 << 12, 1 << 13) << 96 | dice.getrandbits(16) << 80
            size = 1 << 128 - dice.choice((29, 32, 40, 48, 48, 48, 64))
        else:
            first = (16 + int(24 * dice.random() ** 2) << 24) + dice.getrandbits(24)
            size = 1 << 32 - dice.choice((12, 16, 19, 20, 22, 22, 23, 24, 24, 24, 24, 24, 32))
        found[first - first % size, first - first % size + size - 1] = None
    return list(found)


def draw_exits(dice: random.Random, transits: list[int]) -> Exits:
    """A random transit router, or for a tenth of the prefixes two that are equally good."""
    return frozenset(dice.sample(transits, min(1 + (dice.random() < 0.1), len(transits))))


class Zipf:
    """Traffic: the prefixes are ranked at random, and the nth gets 1/n as much as the first.

    Each packet goes to a fresh address anywhere in its prefix, so some take longer prefixes.
    """

    def __init__(self, prefixes: Iterable[Prefix], dice: random.Random) -> None:
        self.dice, self.ranked = dice, list(prefixes)
        dice.shuffle(self.ranked)
        self.sums = list(itertools.accumulate(1 / n for n in range(1, len(self.ranked) + 1)))

    def draw(self, count: int) -> list[int]:
        return [first + self.dice.getrandbits((last - first).bit_length()) for first, last in
                self.dice.choices(self.ranked, cum_weights=self.sums, k=count)]

    def texts(self, count: int) -> list[str]:
        return [address_text(each) for each in self.draw(count)]
