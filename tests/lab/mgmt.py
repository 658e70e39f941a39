# SPDX-License-Identifier: GPL-2.0-or-later
"""A listener for mgmtd's YANG notifications, which vtysh cannot show."""

import json
import socket
import struct
from typing import Any

from lab.frr import Router

NATIVE_MARKER = 0x23232301
NOTIFY, NOTIFY_SELECT, SESSION_REQUEST = 4, 9, 10
HEADER = struct.Struct("=HHIQQ8x")


class Notifications:
    def __init__(self, router: Router) -> None:
        self.socket = router.lab.cleanup.enter_context(socket.socket(socket.AF_UNIX))
        self.socket.settimeout(30)
        self.socket.connect(str(router.run_dir / "mgmtd_fe.sock"))
        self.reader = router.lab.cleanup.enter_context(self.socket.makefile("rb"))
        self._send(SESSION_REQUEST, 0, b"lab\0")
        self._send(NOTIFY_SELECT, HEADER.unpack_from(self._receive())[3], b"/frr-braid:\0")

    def _send(self, code: int, session: int, payload: bytes) -> None:
        message = HEADER.pack(code, 0, 0, session, 1) + payload
        self.socket.sendall(struct.pack("=II", NATIVE_MARKER, 8 + len(message)) + message)

    def _receive(self) -> bytes:
        _, length = struct.unpack("=II", self.reader.read(8))
        return self.reader.read(length - 8)

    def next(self, name: str) -> Any:
        """The content of the next notification with this name."""
        while True:
            message = self._receive()
            code, _, xpath_length, _, _ = HEADER.unpack_from(message)
            if code == NOTIFY:
                tree = json.loads(message[HEADER.size + xpath_length:].rstrip(b"\0"))
                if f"frr-braid:{name}" in tree:
                    return tree[f"frr-braid:{name}"]
