# SPDX-License-Identifier: GPL-2.0-or-later
"""Asking a host's kernel for many routes at once, through its rules as a packet would go."""

import re
import socket
import struct
from collections.abc import Iterator, Sequence

from lab.net import Host
from lab.prefixes import IPV6, Prefix, packed, parse_prefix

BATCH = 100
RTM_NEWROUTE, RTM_GETROUTE, NLM_F_REQUEST = 24, 26, 1
RTM_F_FIB_MATCH = 0x2000
RTA_DST = 1

GATEWAYS = re.compile(rb"(?:\x08\0\x05\0.{3}|\x14\0\x05\0.{15})(.)", re.S)


def _request(family: int, size: int, flags: int) -> bytes:
    return struct.pack("=IHHII BB6xI HH", 32 + size, RTM_GETROUTE, NLM_F_REQUEST, 0, 0,
                       family, 8 * size, flags, 4 + size, RTA_DST)


# Asked for the matching IPv6 route, Linux may give any other that shares its next hop.
REQUESTS = (_request(socket.AF_INET, 4, RTM_F_FIB_MATCH), _request(socket.AF_INET6, 16, 0))


def look_up(host: Host, addresses: Sequence[int]) -> Iterator[frozenset[int]]:
    """For each address, the last bytes of its route's gateways, which are the routers' ids.

    IPv4 gives all gateways of the route, and IPv6 only the one that the kernel picks.
    """
    known: dict[bytes, frozenset[int]] = {}
    with host.inside():
        kernel = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
    with kernel:
        kernel.setsockopt(socket.SOL_SOCKET, 33, 1 << 22)  # SO_RCVBUFFORCE
        for start in range(0, len(addresses), BATCH):
            batch = addresses[start:start + BATCH]
            kernel.send(b"".join([REQUESTS[each >= IPV6] + packed(each) for each in batch]))
            for address in batch:
                answer = kernel.recv(4096)
                if answer[4] != RTM_NEWROUTE:
                    yield frozenset()
                    continue
                # The table comes first, and then the destination, unless the route is a default.
                rest = answer[36 + (20 if address >= IPV6 else 8) * bool(answer[17]):]
                if rest not in known:
                    known[rest] = frozenset(last[0] for last in GATEWAYS.findall(rest))
                yield known[rest]


def count_routes(host: Host, *selector: str) -> int:
    """How many routes of both families "ip route show SELECTOR" lists."""
    return sum(host.run("ip", family, "-o", "route", "show", *selector, check=False).count("\n")
               for family in ("-4", "-6"))


def prefixes_in(host: Host, table: int) -> list[Prefix]:
    """The prefixes of both families in a kernel table."""
    found = []
    for family, default, bits in (("-4", "0.0.0.0/0", 32), ("-6", "::/0", 128)):
        listing = host.run("ip", family, "-o", "route", "show", "table", str(table), check=False)
        for line in listing.splitlines():
            text = line.split()[0].replace("default", default)
            found.append(parse_prefix(text if "/" in text else f"{text}/{bits}"))
    return found
