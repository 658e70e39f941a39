# SPDX-License-Identifier: GPL-2.0-or-later
"""The servers of the make-believe Internet: echo, bulk, HTTP and DNS, on the addresses given.

A line "ADDRESS MODE" on standard input changes how the DNS server at that address behaves.
"""

import contextlib
import http.server
import select
import socket
import ssl
import struct
import sys
import threading
from collections.abc import Callable
from typing import Any

ECHO_PORT = 7000
SINK_PORT = 7001
SOURCE_PORT = 7002
WEB_NAME = "www.lab.test"
DNS_CODES = {"answer": 0, "servfail": 2, "nxdomain": 3, "refused": 5}
BLOCK = bytes(1 << 18)
FILE_BLOCKS = 400

dns_modes: dict[str, str] = {}
web_addresses: list[str] = []


def family(address: str) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in address else socket.AF_INET


def dns_reply(server: str, query: bytes) -> bytes | None:
    mode = dns_modes.get(server, "answer")
    if mode == "silent":
        return None
    question = query[12:query.index(0, 12) + 5]
    record = b""
    for address in web_addresses:
        packed = socket.inet_pton(family(address), address)
        kind = struct.pack("!HH", 1 if len(packed) == 4 else 28, 1)
        if mode == "answer" and question == b"\3www\3lab\4test\0" + kind:
            record = b"\xc0\x0c" + kind + struct.pack("!IH", 60, len(packed)) + packed
    header = struct.pack("!HHHHH", 0x8180 | DNS_CODES[mode], 1, bool(record), 0, 0)
    return query[:2] + header + question + record


def serve_udp(addresses: list[str]) -> None:
    sockets = []
    for address in addresses:
        for port in (53, ECHO_PORT):
            sockets.append(socket.socket(family(address), socket.SOCK_DGRAM))
            sockets[-1].bind((address, port))

    def loop() -> None:
        while True:
            for ready in select.select(sockets, [], [])[0]:
                data, peer = ready.recvfrom(2048)
                address, port = ready.getsockname()[:2]
                reply = dns_reply(address, data) if port == 53 else f"{peer[0]} ".encode() + data
                with contextlib.suppress(OSError):
                    if reply:
                        ready.sendto(reply, peer)

    threading.Thread(target=loop, daemon=True).start()


def echo(connection: socket.socket, peer: Any) -> None:
    """Tell the client its address as seen from here, then send back what it sends."""
    connection.sendall(f"{peer[0].removeprefix('::ffff:')}\n".encode())
    while data := connection.recv(65536):
        connection.sendall(data)


def sink(connection: socket.socket, peer: Any) -> None:
    while connection.recv(len(BLOCK)):
        pass


def source(connection: socket.socket, peer: Any) -> None:
    while True:
        connection.sendall(BLOCK)


class Web(http.server.BaseHTTPRequestHandler):
    """/file is large, /portal redirects, /missing is missing, and a POST is thrown away."""

    def do_GET(self) -> None:
        blocks = FILE_BLOCKS if self.path == "/file" else 0
        self.send_response({"/portal": 302, "/missing": 404}.get(self.path, 200))
        self.send_header("Content-Length", str(blocks * len(BLOCK)))
        self.end_headers()
        for _ in range(blocks):
            self.wfile.write(BLOCK)

    def do_POST(self) -> None:
        left = int(self.headers["Content-Length"])
        while left and (data := self.rfile.read(min(left, len(BLOCK)))):
            left -= len(data)
        self.send_response(204)
        self.end_headers()

    def log_message(self, format: str, *args: Any) -> None:
        pass


def web(connection: socket.socket, peer: Any) -> None:
    Web(connection, peer, None)  # type: ignore[arg-type]


def serve_tcp(port: int, handler: Callable[[socket.socket, Any], None]) -> None:
    listener = socket.create_server(("::", port), family=socket.AF_INET6, dualstack_ipv6=True,
                                    backlog=1024)

    def converse(connection: socket.socket, peer: Any) -> None:
        with connection, contextlib.suppress(OSError):
            handler(connection, peer)

    def loop() -> None:
        while True:
            threading.Thread(target=converse, args=listener.accept(), daemon=True).start()

    threading.Thread(target=loop, daemon=True).start()


def serve_tls(certificate: str) -> None:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate)
    serve_tcp(443, lambda plain, peer: web(context.wrap_socket(plain, server_side=True), peer))


def main() -> None:
    web_addresses.extend(address for address in sys.argv[1:] if address.endswith("80"))
    serve_udp(sys.argv[1:])
    for port, handler in {ECHO_PORT: echo, SINK_PORT: sink, SOURCE_PORT: source, 80: web}.items():
        serve_tcp(port, handler)
    print("ready", flush=True)
    for line in sys.stdin:
        subject, value = line.split()
        if subject == "tls":
            serve_tls(value)
        else:
            dns_modes[subject] = value
        print("done", flush=True)


if __name__ == "__main__":
    main()
