# SPDX-License-Identifier: GPL-2.0-or-later
"""A class of traffic, and the ways in which other products write addresses, ports and protocols.

The functions raise Unsupported for a value that braid cannot match exactly.
"""

import math
import re
import socket
from dataclasses import dataclass, field
from ipaddress import (IPv4Network, IPv6Network, ip_address, ip_network,
                       summarize_address_range)

from .source import Unsupported

COMBINATIONS_LIMIT = 256
LAST_PORT = 65535
PROTOCOLS = {6: "tcp", 17: "udp", 132: "sctp", 1: "icmp", 58: "icmpv6", 47: "gre", 50: "esp"}
WITH_PORTS = {"tcp", "udp", "sctp"}

Network = IPv4Network | IPv6Network
Ports = tuple[int, int]

EVERYTHING: dict[int, Network] = {4: IPv4Network("0.0.0.0/0"), 6: IPv6Network("::/0")}


@dataclass
class Match:
    """A packet must meet one value of each list that is not empty."""

    sources: list[Network] = field(default_factory=list)
    destinations: list[Network] = field(default_factory=list)
    protocols: list[str] = field(default_factory=list)
    source_ports: list[Ports] = field(default_factory=list)
    destination_ports: list[Ports] = field(default_factory=list)
    interfaces: list[str] = field(default_factory=list)

    def versions(self) -> set[int]:
        """The IP versions that the addresses allow."""
        return set.intersection({4, 6}, *({network.version for network in side}
                                          for side in (self.sources, self.destinations) if side))

    def is_general(self) -> bool:
        """Whether it takes all traffic of its IP versions and interfaces."""
        return not (self.protocols or self.source_ports or self.destination_ports
                    or any(network.prefixlen for network in self.sources + self.destinations))

    def check(self) -> None:
        """Raise Unsupported if braid would refuse this class."""
        has_ports = bool(self.source_ports or self.destination_ports)
        if has_ports and not WITH_PORTS.issuperset(self.protocols):
            raise Unsupported("only tcp, udp and sctp have ports")
        if not self.versions():
            raise Unsupported("its source and destination are of different IP versions")
        counts = [len(self.sources), len(self.destinations), len(self.protocols) or 2 * has_ports,
                  len(self.source_ports), len(self.destination_ports), len(self.interfaces)]
        if (combinations := math.prod(count or 1 for count in counts)) > COMBINATIONS_LIMIT:
            raise Unsupported(f"it has {combinations} combinations, and braid allows "
                              f"{COMBINATIONS_LIMIT}: mark its packets, and use 'match mark'")

    def lines(self) -> list[str]:
        """The "match" commands."""
        def ranges(ports: list[Ports]) -> list[str]:
            return [f"{first} to {last}" if last > first else str(first) for first, last in ports]

        kinds = {"source": list(map(str, self.sources)),
                 "destination": list(map(str, self.destinations)), "protocol": self.protocols,
                 "source-port": ranges(self.source_ports),
                 "destination-port": ranges(self.destination_ports),
                 "input-interface": self.interfaces}
        return [f"match {kind} {value}" for kind, values in kinds.items()
                for value in dict.fromkeys(values)]


def items(text: str) -> tuple[bool, list[str]]:
    """Whether a list begins with "!", and its items."""
    found = re.findall(r"[^,\s]+", text.removeprefix("!"))
    if not found:
        raise Unsupported("it is empty")
    return text.startswith("!"), found


def gaps(spans: list[tuple[int, int]], least: int, most: int) -> list[tuple[int, int]]:
    """The ranges from least to most that are in none of the spans."""
    result = []
    for first, last in [*sorted(spans), (most + 1, most + 1)]:
        if first > least:
            result.append((least, first - 1))
        least = max(least, last + 1)
    if not result:
        raise Unsupported("it matches nothing")
    return result


def networks(text: str) -> list[Network]:
    """The prefixes for a list of addresses, prefixes and ranges, or after "!" for all others."""
    negated, words = items(text)
    found: list[Network] = []
    for word in words:
        first, dash, last = word.partition("-")
        try:
            if "%" in word:
                raise ValueError
            found += (summarize_address_range(ip_address(first), ip_address(last)) if dash
                      else [ip_network(word, strict=False)])
        except (ValueError, TypeError):
            raise Unsupported(f"{word} is not an address, a prefix or a range") from None
    if not negated:
        return found
    if len({network.version for network in found}) > 1:
        raise Unsupported("it mixes IP versions")
    everything = EVERYTHING[found[0].version]
    spans = [(int(network[0]), int(network[-1])) for network in found]
    return [network for first, last in gaps(spans, 0, int(everything[-1]))
            for network in summarize_address_range(everything[first], everything[last])]


def port(word: str) -> int:
    if re.fullmatch(r"[0-9]{1,5}", word) and int(word) <= LAST_PORT:
        return int(word)
    try:
        return socket.getservbyname(word.lower())
    except (OSError, UnicodeError):
        raise Unsupported(f"{word} is not a port, nor a name in /etc/services") from None


def ports(text: str) -> list[Ports]:
    """The ranges for a list of ports, services and ranges, or after "!" for all others."""
    negated, words = items(text)
    found = []
    for word in words:
        if bounds := re.fullmatch(r"([0-9]*)[-:]([0-9]*)", word):
            first, last = port(bounds[1] or "1"), port(bounds[2] or str(LAST_PORT))
        else:
            first = last = port(word)
        if max(first, 1) > last:
            raise Unsupported(f"{word} holds no port")
        found.append((max(first, 1), last))
    found = gaps(found, 1, LAST_PORT) if negated else found
    if any(first == LAST_PORT for first, _ in found):
        raise Unsupported(f"the kernel cannot match port {LAST_PORT}")
    return found


def protocols(text: str) -> list[str]:
    """braid's names for a list of protocols. For "all", there are none."""
    negated, words = items(re.sub("tcp_?udp", "tcp udp", text.lower()))
    if negated:
        raise Unsupported("braid cannot match all protocols but one")
    if {"all", "any", "ip", "0"} & set(words):
        return []
    found = []
    for word in words:
        try:
            number = int(word) if word.isdecimal() else socket.getprotobyname(
                word.replace("icmpv6", "ipv6-icmp"))
        except (OSError, ValueError):
            number = 0
        if not 0 < number < 255:
            raise Unsupported(f"{word} is not a protocol")
        found.append(PROTOCOLS.get(number, str(number)))
    return found
