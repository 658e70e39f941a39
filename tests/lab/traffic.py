# SPDX-License-Identifier: GPL-2.0-or-later
"""Clients for lab.servers. Every loop is bounded by a count, or ends with its lab."""

import contextlib
import errno
import itertools
import select
import socket
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass

from lab.net import Host, LabError
from lab.servers import BLOCK, ECHO_PORT, SINK_PORT, SOURCE_PORT

BATCH = 50
LONGEST_RUN = 3600

# The kernel picks ports at random. One that comes up again while a router still tracks its last
# flow does not make a new flow: it goes the old one's way.
PORTS = range(10000, 65536)
next_ports = itertools.cycle(PORTS)


def bind_afresh(flow: socket.socket, source: str) -> None:
    """Bind a socket to the next free port in turn, so that it starts a new flow."""
    for port in itertools.islice(next_ports, len(PORTS)):
        try:
            return flow.bind((source, port))
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise
    raise LabError("no UDP port is free")


def open_udp(host: Host, server: str, options: Mapping[str, str | int]) -> socket.socket:
    """A non-blocking UDP socket of the server's family, bound but not connected.

    The options are source, source_port, dscp and device.
    """
    flow = host.socket(server, socket.SOCK_DGRAM)
    flow.setblocking(False)
    if "device" in options:
        flow.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, str(options["device"]).encode())
    if "dscp" in options:
        level, name = ((socket.IPPROTO_IPV6, socket.IPV6_TCLASS) if ":" in server
                       else (socket.IPPROTO_IP, socket.IP_TOS))
        flow.setsockopt(level, name, int(options["dscp"]) << 2)
    source = str(options.get("source", ""))
    if "source_port" in options:
        flow.bind((source, int(options["source_port"])))
    else:
        bind_afresh(flow, source)
    return flow


def seen_as(reply: bytes) -> str:
    """The client's address as the echo server saw it, from the server's reply."""
    return reply.split(b" ")[0].decode()


def sample(host: Host, server: str, count: int, timeout: float = 2,
           options: Mapping[str, str | int] = {}) -> list[str | None]:
    """Open new UDP flows. For each, the address that the server saw, or None if it failed."""
    results: list[str | None] = []
    with contextlib.ExitStack() as stack:
        for done in range(0, count, BATCH):
            waiting = {}
            poll = select.poll()
            for _ in range(min(BATCH, count - done)):
                flow = stack.enter_context(open_udp(host, server, options))
                with contextlib.suppress(OSError):
                    flow.connect((server, ECHO_PORT))
                    flow.send(b"?")
                    waiting[flow.fileno()] = flow
                    poll.register(flow, select.POLLIN)
            while waiting and (ready := poll.poll(timeout * 1000)):
                for fd, _ in ready:
                    poll.unregister(fd)
                    with contextlib.suppress(OSError):
                        results.append(seen_as(waiting.pop(fd).recv(128)))
    return results + [None] * (count - len(results))


class Connection:
    """An open TCP connection to an echo server."""

    def __init__(self, host: Host, server: str, port: int = ECHO_PORT) -> None:
        self.socket = host.lab.cleanup.enter_context(host.socket(server))
        self.socket.settimeout(10)
        self.socket.connect((server, port))
        self.seen_as = self.socket.recv(128).decode().strip()


def broken(connections: list[Connection], timeout: float = 10) -> int:
    """How many of the connections no longer carry a byte there and back."""
    alive, deadline = 0, time.monotonic() + timeout
    for connection in connections:
        with contextlib.suppress(OSError):
            connection.socket.send(b"!")
    for connection in connections:
        connection.socket.settimeout(max(deadline - time.monotonic(), 0.001))
        with contextlib.suppress(OSError):
            alive += connection.socket.recv(16).startswith(b"!")
    return len(connections) - alive


class Background:
    """Traffic that runs in a thread until it is stopped, or its lab ends."""

    def __init__(self, host: Host) -> None:
        self.stopping = threading.Event()
        self.deadline = time.monotonic() + LONGEST_RUN
        self.thread = threading.Thread(target=self.run, daemon=True)
        host.lab.cleanup.callback(self.stop)
        self.thread.start()

    @property
    def running(self) -> bool:
        return not self.stopping.is_set() and time.monotonic() < self.deadline

    def run(self) -> None:
        raise NotImplementedError

    def stop(self) -> None:
        self.stopping.set()
        self.thread.join()


@dataclass
class Datagram:
    sent: float
    seen_as: str | None = None


class Stream(Background):
    """Numbered UDP datagrams at a steady pace: one long call, or with new_flows a flow each."""

    KEPT_OPEN = 500

    def __init__(self, host: Host, server: str, period: float = 0.02, new_flows: bool = False,
                 **options: str | int) -> None:
        self.host, self.server, self.period = host, server, period
        self.new_flows, self.options = new_flows, options
        self.datagrams: list[Datagram] = []
        super().__init__(host)

    def run(self) -> None:
        flows: dict[int, socket.socket] = {}
        poll = select.poll()
        while self.running:
            if self.new_flows or not flows:
                flow = open_udp(self.host, self.server, self.options)
                flows[flow.fileno()] = flow
                poll.register(flow, select.POLLIN)
            if len(flows) > self.KEPT_OPEN:
                oldest = flows.pop(next(iter(flows)))
                poll.unregister(oldest)
                oldest.close()
            self.datagrams.append(Datagram(time.monotonic()))
            with contextlib.suppress(OSError):
                flow.sendto(b"%d" % (len(self.datagrams) - 1), (self.server, ECHO_PORT))
            while (wait := self.datagrams[-1].sent + self.period - time.monotonic()) > 0:
                for fd, _ in poll.poll(wait * 1000):
                    with contextlib.suppress(OSError):
                        reply = flows[fd].recv(128)
                        self.datagrams[int(reply.split()[1])].seen_as = seen_as(reply)
        for flow in flows.values():
            flow.close()

    def latest(self, since: float = 0) -> str | None:
        """The source that the server saw in the latest answered datagram, of those sent since."""
        for datagram in reversed(self.datagrams):
            if datagram.seen_as and datagram.sent >= since:
                return datagram.seen_as
        return None

    def answered_in_a_row(self, since: float) -> int:
        """The length of the run of answers that ends with the latest one."""
        run = 0
        for datagram in reversed(self.datagrams):
            if datagram.sent < since or (run and not datagram.seen_as):
                break
            run += bool(datagram.seen_as)
        return run

    def lost(self, since: float = 0) -> list[Datagram]:
        """The datagrams without an answer, of those before the latest that had one."""
        recent = [datagram for datagram in self.datagrams if datagram.sent >= since]
        while recent and not recent[-1].seen_as:
            recent.pop()
        return [datagram for datagram in recent if not datagram.seen_as]

    def outage(self, since: float) -> float:
        """Seconds from the datagram before the first loss to the one after the last loss."""
        lost = self.lost(since)
        if not lost:
            return 0
        times = [datagram.sent for datagram in self.datagrams]
        return times[times.index(lost[-1].sent) + 1] - times[max(times.index(lost[0].sent) - 1, 0)]


class Bulk(Background):
    """One TCP connection that moves as much as it can, up to a limit."""

    def __init__(self, host: Host, server: str, upload: bool = False,
                 limit: float = float("inf")) -> None:
        self.socket = host.socket(server)
        self.socket.settimeout(10)
        self.socket.connect((server, SINK_PORT if upload else SOURCE_PORT))
        self.socket.settimeout(0.2)
        self.upload, self.limit, self.bytes = upload, limit, 0
        super().__init__(host)

    def run(self) -> None:
        with self.socket, contextlib.suppress(OSError):
            while self.running and self.bytes < self.limit:
                size = int(min(len(BLOCK), self.limit - self.bytes))
                with contextlib.suppress(TimeoutError):
                    moved = (self.socket.send(BLOCK[:size]) if self.upload
                             else len(self.socket.recv(size)))
                    if not moved:
                        return
                    self.bytes += moved


class Flood(Background):
    """UDP at a fixed rate to a port that never replies."""

    SIZE = 1250

    def __init__(self, host: Host, server: str, mbit: float) -> None:
        self.socket = open_udp(host, server, {})
        self.server, self.rate, self.count = server, mbit * 1e6 / 8 / self.SIZE, 0
        super().__init__(host)

    def run(self) -> None:
        began = time.monotonic()
        with self.socket:
            while self.running:
                while self.count < (time.monotonic() - began) * self.rate:
                    self.count += 1
                    with contextlib.suppress(OSError):
                        self.socket.sendto(BLOCK[:self.SIZE], (self.server, 9))
                self.stopping.wait(0.005)
