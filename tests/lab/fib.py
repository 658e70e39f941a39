# SPDX-License-Identifier: GPL-2.0-or-later
"""Asking a host's kernel for many routes at once, through its rules as a packet would go."""

import re
import socket
import struct
from collections.abc import Iterator, Sequence

from lab.net import Host
from lab.prefixes import IPV6, packed

BATCH = 100
RTM_NEWROUTE, RTM_GETROUTE, NLM_F_REQUEST = 24, 26, 1
RTM_F_LOOKUP_TABLE, RTM_F_FIB_MATCH = 0x1000, 0x2000
RTA_DST = 1

# The table is an answer's first attribute, and the destination its second.
TABLE = slice(32, 36)
GATEWAYS = re.compile(rb"(?:\x08\0\x05\0.{3}|\x14\0\x05\0.{15})(.)", re.S)


def _request(family: int, size: int, flags: int) -> bytes:
    return struct.pack("=IHHII BB6xI HH", 32 + size, RTM_GETROUTE, NLM_F_REQUEST, 0, 0,
                       family, 8 * size, flags, 4 + size, RTA_DST)


REQUESTS = (_request(socket.AF_INET, 4, RTM_F_FIB_MATCH | RTM_F_LOOKUP_TABLE),
            _request(socket.AF_INET6, 16, RTM_F_FIB_MATCH))


def look_up(host: Host, addresses: Sequence[int]) -> Iterator[tuple[int, frozenset[int]]]:
    """For each, the table that answers and the last bytes of its gateways; or 0 and none."""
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
                    yield 0, frozenset()
                    continue
                # A default route has no destination.
                rest = answer[36 + (20 if address >= IPV6 else 8) * bool(answer[17]):]
                if rest not in known:
                    known[rest] = frozenset(last[0] for last in GATEWAYS.findall(rest))
                yield int.from_bytes(answer[TABLE], "little"), known[rest]


def count_routes(host: Host, *selector: str) -> int:
    return sum(host.run("ip", family, "-o", "route", "show", *selector, check=False).count("\n")
               for family in ("-4", "-6"))
