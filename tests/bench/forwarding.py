# SPDX-License-Identifier: GPL-2.0-or-later
"""What forwarding costs, and whether it waits for anything, beside a plain weighted route."""

import os
import random
import signal
import statistics
import threading
import time
from collections.abc import Callable

from bench.baselines import plain_route
from bench.report import Report, run_cases
from lab.blast import BATCH, Blaster
from lab.frr import Router
from lab.net import Lab, wait_for
from lab.site import SERVER, Site, block, way_of
from lab.traffic import Connection, Stream, broken

TRIALS = 5
ROUNDS = 300
FRESH_ROUNDS = 40
CONNECTIONS = 250_000
ROUTES = {"ipv4": 900_000, "ipv6": 200_000}
LINKS = 500


def policies(*extra: str) -> list[str]:
    """50 policies of 16 prefixes and 16 ports each, which the measured traffic is in none of."""
    return [block(f"policy p{p}", f"sequence {p + 1}", "match protocol udp", "use gw1", "use gw2",
                  *(f"match destination 100.{70 + p}.{2 * n}.0/24" for n in range(16)),
                  *(f"match destination-port {2000 + 2 * n}" for n in range(16)), *extra)
            for p in range(50)]


def compare_costs(parts: list[str], rounds: int,
                  send: Callable[[Blaster, int], float]) -> tuple[float, float]:
    """Microseconds for a frame, with braid and without. Batches take turns, and the lower quartile
    leaves out those that another process interrupted."""
    with Lab() as one, Lab() as other:
        with_braid, plain = Site(one), Site(other)
        with_braid.start(*parts, every=("masquerade",))
        plain.router.forward()
        plain_route(plain, 1, 1, masquerade=True)
        blasters = [Blaster(with_braid), Blaster(plain)]
        times = [[send(blaster, n) for blaster in blasters] for n in range(rounds)]
        for site in (with_braid, plain):
            left = sum(site.router.interface_bytes(f"eth{n}")[1] for n in site.boxes)
            assert left > 0.95 * 64 * BATCH * rounds, "the frames were not forwarded"
    ours, theirs = (1e6 * statistics.quantiles(column)[0] for column in zip(*times))
    return ours, theirs


def packet(report: Report) -> None:
    ours, theirs = compare_costs([], ROUNDS, lambda blaster, _: blaster.send(0, 64))
    report.add("CPU added to a 64-byte packet", f"{ours - theirs:.2f} µs, {theirs / ours:.0%}",
               "0.4 µs, or 92%", f"plain route {theirs:.2f} µs", addedUsPerPacket=ours - theirs,
               plainUsPerPacket=theirs)


def first_packet(report: Report) -> None:
    ours, theirs = compare_costs(policies(), FRESH_ROUNDS,
                                 lambda blaster, n: blaster.send(n * BATCH, BATCH))
    report.add("First packet, 50 policies of 256 combinations", f"{ours:.1f} µs",
               f"{2 * theirs:.1f} µs", f"plain route {theirs:.1f} µs", firstPacketUs=ours,
               plainFirstPacketUs=theirs)


def failover(site: Site) -> tuple[float, float]:
    """The outage of new flows, and of an open one, after a silent cut of the first line."""
    streams = [Stream(site.client, SERVER, 0.005, new_flows=True)]
    while len(streams) < 2:
        call = Stream(site.client, SERVER, 0.005)
        if way_of(wait_for(call.latest, "the call to begin")) == 1:
            streams.append(call)
        else:
            call.stop()
    time.sleep(1 + random.random())
    began = time.monotonic()
    site.boxes[1].cut()
    time.sleep(0.5)
    wait_for(lambda: all(each.answered_in_a_row(began) > 100 for each in streams), "a recovery", 60)
    for stream in streams:
        stream.stop()
    return streams[0].outage(began), streams[1].outage(began)


def failovers(parts: list[str], stop_zebra: bool = False) -> tuple[float, float]:
    times = []
    for _ in range(TRIALS):
        with Lab() as lab:
            site = Site(lab)
            site.start(*parts, every=("masquerade",))
            if stop_zebra:
                os.kill(site.router.pid("zebra"), signal.SIGSTOP)
            times.append(failover(site))
    new, old = map(statistics.median, zip(*times))
    return new, old


def hindered_failover(report: Report) -> None:
    usual = failovers([])
    for case, key, (new, old) in [
            ("Failover with zebra stopped", "zebraStopped", failovers([], stop_zebra=True)),
            ("Failover with those policies sticky", "stickyPolicies",
             failovers(policies("sticky 600")))]:
        report.add(case, f"new flows {new:.2f} s, open {old:.2f} s", "as without",
                   f"without: {usual[0]:.2f} s, {usual[1]:.2f} s",
                   **{f"{key}NewS": new, f"{key}OpenS": old}, usualNewS=usual[0],
                   usualOpenS=usual[1])


def restart(report: Report) -> None:
    def losses(site: Site) -> tuple[int, int, int]:
        connections = [Connection(site.client, SERVER) for _ in range(40)]
        streams = [Stream(site.client, SERVER, 0.002, new_flows) for new_flows in (False, True)]
        site.router.service("restart")
        time.sleep(5)
        for stream in streams:
            stream.stop()
        return (sum(len(stream.lost()) for stream in streams),
                sum(len(stream.datagrams) for stream in streams), broken(connections))

    with Lab() as lab:
        site = Site(lab)
        site.router.start_service("ip forwarding\n" + site.config(every=("masquerade",)), "braidd")
        site.wait_all_up()
        lost, sent, ended = losses(site)
    with Lab() as lab:
        site = Site(lab)
        plain_route(site, 1, 1, masquerade=True)
        site.router.ip("route del default")
        site.router.start_service("ip forwarding\nip route 0.0.0.0/0 10.1.0.1\n"
                                  "ip route 0.0.0.0/0 10.2.0.1\n")
        wait_for(lambda: site.ways(20, timeout=0.2) == {1, 2}, "the static routes")
        base = losses(site)
    report.add("Restart of all FRR", f"{lost} of {sent} packets lost, {ended} of 40 TCP broken",
               "0", f"FRR's static routes: {base[0]} of {base[1]}, {base[2]} of 40",
               restartLost=lost, restartBroken=ended, staticRestartLost=base[0])


def longest_handler(router: Router) -> tuple[float, float]:
    """The most CPU time and the most wall time of one of braidd's events, in ms."""
    shown = router.try_vtysh("-d", "braidd", "-c", "show event cpu").stdout.split("Total Event")[0]
    rows = [row for row in map(str.split, shown.splitlines()) if len(row) > 9 and row[0].isdigit()]
    return max(int(row[4]) for row in rows) / 1000, max(int(row[6]) for row in rows) / 1000


def load_tables(router: Router) -> None:
    """As protocol "bgp", which zebra takes for its own and keeps no copy of."""
    router.ip(*(f"route add {16 + (n >> 16)}.{n >> 8 & 255}.{n & 255}.0/24 via 10.2.0.1 proto bgp"
                for n in range(ROUTES["ipv4"])))
    router.ip(*(f"route add 2a00:{n >> 16:x}:{n & 0xffff:x}::/48 via 2001:db8:2::1 proto bgp"
                for n in range(ROUTES["ipv6"])))


def churn(router: Router, stop: threading.Event) -> None:
    while not stop.is_set():
        router.ip(*(command for n in range(LINKS // 2) for command in (
            f"link add a{n} group 7 up type veth peer name b{n}", f"link set b{n} up",
            f"address add 172.16.{n}.1/24 dev a{n}")))
        router.ip("link del group 7")
        stop.wait(1)


def stall(report: Report) -> None:
    with Lab() as lab:
        site = Site(lab)
        router, stop = site.router, threading.Event()
        router.options["zebra"] = ["-s", "1000000000"]  # or the loading overruns its socket
        site.start(every=("masquerade",))
        load_tables(router)
        router.sysctl("netfilter/nf_conntrack_udp_timeout", 600)
        blaster = Blaster(site)
        for first in range(0, CONNECTIONS, BATCH):
            blaster.send(first, BATCH)
        router.sysctl("netfilter/nf_conntrack_udp_timeout", 30)
        tracked = int(router.sysctl("netfilter/nf_conntrack_count"))

        churning = threading.Thread(target=churn, args=(router, stop))
        churning.start()
        try:
            router.stop("braidd", signal.SIGKILL)
            router.start(None, "braidd")
            router.wait_states("", 120, gw1="up", gw2="up")
            time.sleep(5)
            new, old = failover(site)
            time.sleep(5)
            cpu, wall = longest_handler(router)
        finally:
            stop.set()
            churning.join()
    report.add(f"Longest stall: {tracked} connections, full tables, {LINKS} links changing",
               f"{cpu:.0f} ms of CPU, {wall:.0f} ms in all", "50 ms", "none: it has no daemon",
               longestStallCpuMs=cpu, longestStallMs=wall)
    report.add("Failover meanwhile", f"new flows {new:.2f} s, open {old:.2f} s", "", "",
               loadedNewS=new, loadedOpenS=old)


def run(report: Report, arguments: list[str]) -> None:
    run_cases("forwarding", {"packet": packet, "first-packet": first_packet,
                             "failover": hindered_failover, "restart": restart, "stall": stall},
              report, arguments)
