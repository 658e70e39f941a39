# SPDX-License-Identifier: GPL-2.0-or-later
"""The latency benchmark's cases with big tables, which scripted peers send."""

import contextlib
import json
import socket
import statistics
import subprocess
import threading
import time

from bench.report import Report
from lab import speaker as bgp
from lab.backbone import DAEMONS, EF, Backbone, bgp_config, latency_config, link_address
from lab.frr import Router
from lab.net import Lab, LabError, link, wait_for
from lab.speaker import Speaker, attribute, basics, update

REPRICED = 100_000
FULL_TABLE = 901_899
PREFIXES_PER_PATH = 7
ROUNDS = 5
FAMILIES = ((1, bgp.UNICAST), (1, bgp.PERFORMANCE))
PEERS = {link_address(number, 1): number for number in (2, 3)}
FIRST = 11 << 16
END_MARKER = b"\xfe\xdc\xba\x98"  # a community on the table's last route


def nlri(first: int, count: int, label: bytes = b"") -> bytes:
    """Consecutive /24s from 11.0.0.0 on."""
    return b"".join(bytes([24 + 8 * len(label)]) + label + (FIRST + index).to_bytes(3)
                    for index in range(first, first + count))


def next_hop(address: str) -> bytes:
    return attribute(bgp.WELL_KNOWN, bgp.NEXT_HOP, socket.inet_aton(address))


def performance_routes(peer: Speaker, count: int) -> bytes:
    return b"".join(update(bgp.reach(peer.address, nlri(first, 100, b"\0\0\x31")) +
                           basics(peer.asn) +
                           attribute(bgp.OPTIONAL, bgp.AIGP, bgp.metric_tlv(1000 + first // 100)))
                    for first in range(0, count, 100))


def connect(net: Backbone, number: int) -> tuple[Speaker, threading.Event]:
    """A peer that discards what it hears, and an event that is set when it hears END_MARKER."""
    peer = Speaker(net.hosts[number], link_address(number, 1), link_address(1, number), number,
                   FAMILIES, listen=False)
    heard = threading.Event()

    def drain() -> None:
        tail = b""
        with contextlib.suppress(OSError):
            while data := peer.socket.recv(1 << 20):
                if END_MARKER in tail + data:
                    heard.set()
                tail = data[-len(END_MARKER):]

    threading.Thread(target=drain, daemon=True).start()
    return peer, heard


def wait_all_by(router: Router, via: str, dscp: int) -> float:
    """Wait until all routes have this next hop, and return the time.

    Listing them is slow, so that begins only once the last prefix has moved.
    """
    last = socket.inet_ntoa(((FIRST + REPRICED - 1) << 8).to_bytes(4))
    which = ["table", "all", "proto", "braid"] if dscp else ["proto", "bgp"]

    def complete() -> float:
        answer = router.run("ip", "-j", "route", "get", last, "tos", hex(dscp << 2), check=False)
        if not answer or json.loads(answer)[0].get("gateway") != via:
            return 0
        listed = router.run("ip", "-4", "route", "show", *which)
        return time.monotonic() if listed.count(f" via {via} ") >= REPRICED else 0

    return wait_for(complete, f"the routes to go by {via}", 120)


def wait_idle(router: Router) -> None:
    def idle() -> bool:
        before = router.cpu_seconds("bgpd") + router.cpu_seconds("zebra")
        time.sleep(0.5)
        return router.cpu_seconds("bgpd") + router.cpu_seconds("zebra") - before < 0.02

    wait_for(idle, "bgpd and zebra to rest", 120)


def reprice(report: Report) -> None:
    with Lab() as lab:
        net = Backbone(lab)
        router = net.add_router(1)
        for number, rtt_ms in ((2, 4), (3, 20)):
            net.add_host(number)
            net.connect(1, number, rtt_ms)
        net.start({1: bgp_config(1, 1, PEERS, families=["ipv4"]) + latency_config()})
        (near, _), (far, _) = connect(net, 2), connect(net, 3)
        for peer in (near, far):
            peer.send(performance_routes(peer, REPRICED))
        wait_all_by(router, near.address, EF)
        wait_idle(router)
        began = time.monotonic()
        net.set_rtt(1, 2, 54)
        took = wait_all_by(router, far.address, EF) - began

        # The same move in unicast, where there is nothing to detect.
        router.configure("no latency")
        net.set_rtt(1, 2, 4)
        for peer in (near, far):
            path = basics(*[peer.asn] * peer.asn) + next_hop(peer.address)
            peer.send(b"".join(update(path, nlri(first, 100)) for first in range(0, REPRICED, 100)))
        wait_all_by(router, near.address, 0)
        wait_idle(router)
        began = time.monotonic()
        near.close()
        baseline = wait_all_by(router, far.address, 0) - began
    report.add(f"{REPRICED:,} routes moved in the kernel, from the link's change",
               f"{took:.2f} s", "5 s", f"unicast, from a session's end: {baseline:.2f} s",
               repriceS=took, unicastMoveS=baseline)


def full_table() -> bytes:
    hop = next_hop(link_address(2, 1))
    marker = attribute(bgp.OPTIONAL | bgp.WELL_KNOWN, 8, END_MARKER)
    return b"".join(update(basics(2, 1000 + first % 997, 100_000 + first) + hop,
                           nlri(first, min(PREFIXES_PER_PATH, FULL_TABLE - 1 - first)))
                    for first in range(0, FULL_TABLE - 1, PREFIXES_PER_PATH)) + \
        update(basics(2) + hop + marker, nlri(FULL_TABLE - 1, 1))


def load_table(table: bytes, stock: str) -> tuple[float, float]:
    """The time, and bgpd's processor time, until a second peer has been sent the last route."""
    with Lab() as lab:
        net = Backbone(lab, netem=True)
        router = net.add_router(1)
        for number in PEERS.values():
            link(router, f"to{number}", net.add_host(number), "to1")
            router.address(f"to{number}", f"{link_address(1, number)}/24")
            net.hosts[number].address("to1", f"{link_address(number, 1)}/24")
        # Without the kernel's and zebra's share, any cost in bgpd shows the more.
        router.options["bgpd"] = ["--no_kernel"]
        if stock:
            router.wrappers["bgpd"] = [
                "env", f"LD_LIBRARY_PATH={stock}/lib/.libs", "sh", "-c",
                f'shift; exec {stock}/bgpd/.libs/bgpd "$@"', "stock"]
            router.start(bgp_config(1, 1, PEERS, families=[]), *DAEMONS[:-1])
        else:
            router.start(bgp_config(1, 1, PEERS, families=["ipv4"]) + latency_config(), *DAEMONS)
        if ("braid's part" in router.vtysh("show modules")) == bool(stock):
            raise LabError("the wrong bgpd is running")
        (sender, _), (_, heard) = connect(net, 2), connect(net, 3)
        if not stock:
            sender.send(performance_routes(sender, 1000))
            wait_for(lambda: router.show("braid latency")["inUse"] >= 1000, "the other family")
        wait_idle(router)
        began, cpu = time.monotonic(), router.cpu_seconds("bgpd")
        sender.send(table)
        # Once its input queue has been full, bgpd reads what it holds only when more comes.
        while not heard.wait(0.02):
            sender.send(bgp.message(bgp.KEEPALIVE))
            if time.monotonic() > began + 300:
                raise LabError("bgpd did not pass the table on")
        return time.monotonic() - began, router.cpu_seconds("bgpd") - cpu


def unicast(report: Report) -> None:
    stock = subprocess.check_output(["tools/dev/stock_bgpd.sh"], text=True).strip()
    table = full_table()
    rounds = [(load_table(table, ""), load_table(table, stock)) for _ in range(ROUNDS)]
    ours, theirs = (statistics.median(each[side][0] for each in rounds) for side in (0, 1))
    our_cpu, their_cpu = (statistics.median(each[side][1] for each in rounds) for side in (0, 1))
    times = [each[1][0] for each in rounds]
    report.add(f"Loading {FULL_TABLE:,} unicast routes (median of {ROUNDS})",
               f"{ours:.2f} s: {ours / theirs:.3f} times", "1.03",
               f"stock bgpd: {theirs:.2f} s ({min(times):.2f} to {max(times):.2f})",
               unicastSlowdown=ours / theirs, unicastCpuSlowdown=our_cpu / their_cpu)
