# SPDX-License-Identifier: GPL-2.0-or-later
"""A scripted BGP peer, which sends whatever bytes a test gives it and records what it hears."""

import contextlib
import ipaddress
import socket
import struct
import threading
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from lab.net import Host, wait_for

OPEN, UPDATE, NOTIFICATION, KEEPALIVE, REFRESH = range(1, 6)
ORIGIN, AS_PATH, NEXT_HOP, MED, LOCAL_PREF = range(1, 6)
MP_REACH, MP_UNREACH, EXTENDED_COMMUNITIES, AIGP = 14, 15, 16, 26
WELL_KNOWN, OPTIONAL, LONG = 0x40, 0x80, 0x10
UNICAST, PERFORMANCE = 1, 241
IMPLICIT_NULL = 3
METRIC_TYPE = 241


def message(kind: int, body: bytes = b"") -> bytes:
    return b"\xff" * 16 + struct.pack("!HB", 19 + len(body), kind) + body


def attribute(flags: int, code: int, value: bytes) -> bytes:
    """A path attribute, always with a two-byte length."""
    return struct.pack("!BBH", flags | LONG, code, len(value)) + value


def update(attributes: bytes, nlri: bytes = b"") -> bytes:
    """An UPDATE with these attributes and IPv4 NLRI, and no withdrawn routes."""
    return message(UPDATE, struct.pack("!HH", 0, len(attributes)) + attributes + nlri)


def basics(*path: int) -> bytes:
    """The ORIGIN attribute, and an AS_PATH with these numbers."""
    segment = struct.pack(f"!BB{len(path)}I", 2, len(path), *path) if path else b""
    return attribute(WELL_KNOWN, ORIGIN, b"\0") + attribute(WELL_KNOWN, AS_PATH, segment)


def metric_tlv(metric: int, kind: int = METRIC_TYPE) -> bytes:
    return struct.pack("!BHI", kind, 7, metric)


def plain(prefix: str) -> bytes:
    """A prefix as NLRI."""
    network = ipaddress.ip_network(prefix)
    return bytes([network.prefixlen]) + network.network_address.packed[:-(-network.prefixlen // 8)]


def labelled(prefix: str, label: int = IMPLICIT_NULL) -> bytes:
    """A prefix as NLRI with one label."""
    nlri = plain(prefix)
    return bytes([nlri[0] + 24]) + (label << 4 | 1).to_bytes(3) + nlri[1:]


def reach(next_hop: str, nlri: bytes, safi: int = PERFORMANCE) -> bytes:
    """An MP_REACH_NLRI attribute, in the family of the next hop."""
    address = ipaddress.ip_address(next_hop).packed
    header = struct.pack("!HBB", 1 if len(address) == 4 else 2, safi, len(address))
    return attribute(OPTIONAL, MP_REACH, header + address + b"\0" + nlri)


def split_attributes(data: bytes) -> Iterator[tuple[int, bytes]]:
    """The type code and value of each path attribute."""
    while data:
        start = 4 if data[0] & LONG else 3
        end = start + int.from_bytes(data[2:start])
        yield data[1], data[start:end]
        data = data[end:]


def split_nlri(data: bytes, afi: int, label_size: int) -> Iterator[tuple[str, bytes]]:
    """Each prefix as text, with the bytes of its label."""
    while data:
        end = 1 + -(-data[0] // 8)
        address = data[1 + label_size:end].ljust(4 if afi == 1 else 16, b"\0")
        yield f"{ipaddress.ip_address(address)}/{data[0] - 8 * label_size}", data[1:1 + label_size]
        data = data[end:]


@dataclass
class Heard:
    next_hop: str
    label: bytes
    attributes: dict[int, bytes]


class Speaker:
    def __init__(self, host: Host, address: str, peer: str, asn: int,
                 families: Iterable[tuple[int, int]] = ((1, PERFORMANCE), (2, PERFORMANCE)),
                 listen: bool = True) -> None:
        """Opens a session. Without listen, the caller reads what follows from self.socket."""
        self.address, self.asn = address, asn
        self.routes: dict[tuple[int, str], Heard] = {}
        self.updates = 0
        self.notification = b""
        self.ended = False
        capabilities = b"".join(struct.pack("!BBHxB", 1, 4, *family) for family in families)
        capabilities += struct.pack("!BBIBB", 65, 4, asn, 2, 0)
        hello = struct.pack("!BHH4sBBB", 4, asn, 0, socket.inet_aton(address),
                            len(capabilities) + 2, 2, len(capabilities)) + capabilities
        wait_for(lambda: self._open(host, peer, hello), f"a session with {peer}", 60)
        self.socket.settimeout(None)
        if listen:
            threading.Thread(target=self._listen, daemon=True).start()

    def _open(self, host: Host, peer: str, hello: bytes) -> bool:
        self.socket = host.lab.cleanup.enter_context(host.socket(peer))
        self.socket.settimeout(10)
        with contextlib.suppress(OSError):
            self.socket.bind((self.address, 0))
            self.socket.connect((peer, 179))
            self.send(message(OPEN, hello) + message(KEEPALIVE))
            if self._read()[0] == OPEN and self._read()[0] == KEEPALIVE:
                return True
        self.socket.close()
        return False

    def _take(self, size: int) -> bytes:
        data = b""
        while len(data) < size:
            if not (piece := self.socket.recv(size - len(data))):
                raise ConnectionResetError
            data += piece
        return data

    def _read(self) -> tuple[int, bytes]:
        length, kind = struct.unpack("!16xHB", self._take(19))
        return kind, self._take(length - 19)

    def _listen(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                kind, body = self._read()
                if kind == UPDATE:
                    self._hear(body)
                elif kind == NOTIFICATION:
                    self.notification = body
        self.ended = True

    def _hear(self, body: bytes) -> None:
        start = 4 + int.from_bytes(body[:2])
        end = start + int.from_bytes(body[start - 2:start])
        found = dict(split_attributes(body[start:end]))
        for prefix, _ in split_nlri(body[2:start - 2], 1, 0):
            self.routes.pop((UNICAST, prefix), None)
        for prefix, _ in split_nlri(body[end:], 1, 0):
            self.routes[UNICAST, prefix] = Heard(socket.inet_ntoa(found[NEXT_HOP]), b"", found)
        if gone := found.get(MP_UNREACH):
            for prefix, _ in split_nlri(gone[3:], gone[1], 3 * (gone[2] != UNICAST)):
                self.routes.pop((gone[2], prefix), None)
        if new := found.get(MP_REACH):
            next_hop = str(ipaddress.ip_address(new[4:4 + min(new[3], 16)]))
            for prefix, label in split_nlri(new[5 + new[3]:], new[1], 3 * (new[2] != UNICAST)):
                self.routes[new[2], prefix] = Heard(next_hop, label, found)
        self.updates += 1

    def send(self, data: bytes) -> None:
        self.socket.sendall(data)

    def announce(self, prefix: str, metric: int, label: int = IMPLICIT_NULL, next_hop: str = "",
                 path: Iterable[int] | None = None, more: bytes = b"") -> None:
        """Announce a route of the performance family. more holds further attributes."""
        self.send(update(reach(next_hop or self.address, labelled(prefix, label)) +
                         basics(*([self.asn] if path is None else path)) + more +
                         attribute(OPTIONAL, AIGP, metric_tlv(metric))))

    def withdraw(self, prefix: str) -> None:
        header = struct.pack("!HB", 2 if ":" in prefix else 1, PERFORMANCE)
        self.send(update(attribute(OPTIONAL, MP_UNREACH, header + labelled(prefix, 0x80000))))

    def metric(self, prefix: str) -> int | None:
        """The metric that the peer has announced for a prefix; None if there is none."""
        heard = self.routes.get((PERFORMANCE, prefix))
        tlv = heard.attributes.get(AIGP, b"") if heard else b""
        return int.from_bytes(tlv[3:]) if tlv[:3] == metric_tlv(0)[:3] else None

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self.socket.shutdown(socket.SHUT_RDWR)
        self.socket.close()
