# SPDX-License-Identifier: GPL-2.0-or-later
"""64-byte UDP frames from a site's client, a thousand for each system call.

Over veth the kernel forwards a frame in its sender's thread, so the time of a call is the cost of
the whole way. The boxes drop the frames as they come in.
"""

import ctypes
import json
import socket
import struct
import time

from lab.net import LabError
from lab.site import CLIENT, Site

BATCH = 1024
PORT = 9
FRAME_SIZE = 64
_libc = ctypes.CDLL(None, use_errno=True)


def checksum(header: bytes) -> int:
    total: int = sum(struct.unpack(f"!{len(header) // 2}H", header))
    total = (total & 0xffff) + (total >> 16)
    return ~(total + (total >> 16)) & 0xffff


class Blaster:
    def __init__(self, site: Site) -> None:
        for box in site.boxes.values():
            box.nft("table netdev sink { chain in { type filter hook ingress device lan priority 0;"
                    f" udp dport {PORT} drop; }}; }}")
        lan = json.loads(site.router.run("ip", "-j", "link", "show", "lan"))[0]["address"]
        self.ethernet = bytes.fromhex(lan.replace(":", "")) + b"\2\0\0\0\0\1\x08\0"
        with site.client.inside():
            self.socket = site.lab.cleanup.enter_context(
                socket.socket(socket.AF_PACKET, socket.SOCK_RAW))
            self.socket.bind(("eth0", 0))

    def frame(self, flow: int) -> bytes:
        """Flows differ in their source port, and after 50,000 in their destination too."""
        size = FRAME_SIZE - len(self.ethernet)
        header = struct.pack("!BBHHHBBH4s4s", 0x45, 0, size, 0, 0, 64, socket.IPPROTO_UDP, 0,
                             socket.inet_aton(CLIENT), bytes([203, 0, 113, 128 + flow // 50000]))
        return (self.ethernet + header[:10] + struct.pack("!H", checksum(header)) + header[12:] +
                struct.pack("!HHHH", 10000 + flow % 50000, PORT, size - 20, 0) + bytes(size - 28))

    def send(self, first: int, flows: int) -> float:
        """Send one batch, spread over some flows. Returns the seconds for each frame."""
        frames = ctypes.create_string_buffer(
            b"".join(self.frame(first + n % flows) for n in range(BATCH)))
        vectors = ctypes.create_string_buffer(b"".join(
            struct.pack("PN", ctypes.addressof(frames) + n * FRAME_SIZE, FRAME_SIZE)
            for n in range(BATCH)))
        messages = ctypes.create_string_buffer(b"".join(
            struct.pack("PIPNPNi0PI0P", 0, 0, ctypes.addressof(vectors) + n * struct.calcsize("PN"),
                        1, 0, 0, 0, 0) for n in range(BATCH)))
        began = time.perf_counter()
        sent: int = _libc.sendmmsg(self.socket.fileno(), messages, BATCH, 0)
        spent = time.perf_counter() - began
        if sent != BATCH:
            raise LabError(f"only {sent} of {BATCH} frames were sent")
        return spent / BATCH
