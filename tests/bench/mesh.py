# SPDX-License-Identifier: GPL-2.0-or-later
"""./dev bench mesh: how fast a site agrees and fails over. Real daemons, then a simulation."""

import json
import os
import random
import signal
import statistics
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

from bench.report import Report, run_cases
from lab.campus import EXAMPLE_BOXES, EXAMPLE_LINKS, KEYS, Campus
from lab.net import Lab, wait_for
from lab.site import SERVER, braid
from lab.traffic import Stream

ROUNDS = 3
LARGE = 50


def switch_on(campus: Campus) -> float:
    """Configure all routers. Returns the seconds until all are seen to agree."""
    began = time.monotonic()
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda n: campus.routers[n].load(campus.config(n)), campus.routers))
    campus.wait_agreed()
    return time.monotonic() - began


def cold_start(report: Report) -> None:
    times = []
    for _ in range(ROUNDS):
        with Lab() as lab:
            campus = Campus(lab, EXAMPLE_LINKS, EXAMPLE_BOXES)
            campus.boot()
            times.append(switch_on(campus))
    report.add("8 bridged routers agree",
               f"{statistics.median(times):.2f} s, worst {max(times):.2f}", "3 s", "",
               coldStartS=max(times))


def streams_from_all(campus: Campus) -> list[Stream]:
    for n in campus.routers:
        campus.wait_ways(n, *campus.boxes)
    streams = [Stream(campus.client(n), SERVER, 0.01, new_flows=True) for n in campus.routers]
    wait_recovered(streams, 0)
    return streams


def wait_recovered(streams: list[Stream], since: float) -> None:
    wait_for(lambda: all(stream.answered_in_a_row(since) > 200 for stream in streams), "traffic")


def outage(campus: Campus, streams: list[Stream], box: int) -> float:
    """Cut a box silently. Returns the seconds until the last flow that any router lost."""
    campus.boxes[box].cut()
    began = time.monotonic()
    wait_recovered(streams, began)
    last = max(datagram.sent for stream in streams for datagram in stream.lost(began))
    campus.boxes[box].mend()
    return last - began


def gateway_loss(report: Report) -> None:
    worst = 0.0
    for routed in (False, True):
        with Lab() as lab:
            campus = Campus(lab, EXAMPLE_LINKS, EXAMPLE_BOXES, routed)
            campus.start()
            streams = streams_from_all(campus)
            times = [outage(campus, streams, box) for box in (1, 3, 5)]
        worst = max(worst, *times)
        report.add(f"All 8 off a dead gateway, {'routed' if routed else 'bridged'}",
                   f"{statistics.median(times):.2f} s, worst {max(times):.2f}", "1 s", "",
                   gatewayLossS=worst)


def lone_router(report: Report) -> None:
    """The baseline: one router leaves a dead gateway, without a mesh."""
    with Lab() as lab:
        campus = Campus(lab, [(1, 2)], {1: [1], 2: [1], 3: [1]})
        campus.routers[1].start(KEYS + braid(*campus.gateway_blocks(1, {})))
        campus.wait_ways(1, 1, 2, 3)
        streams = [Stream(campus.client(1), SERVER, 0.01, new_flows=True)]
        wait_recovered(streams, 0)
        took = outage(campus, streams, 1)
    report.add("One router off a dead gateway", "", "", f"{took:.2f} s, with no mesh",
               loneGatewayLossS=took)


def master_loss(report: Report) -> None:
    lost = 0
    for routed in (False, True):
        with Lab() as lab:
            campus = Campus(lab, EXAMPLE_LINKS, EXAMPLE_BOXES, routed)
            campus.start()
            streams = streams_from_all(campus)
            began = time.monotonic()
            campus.routers[campus.wait_agreed()[0]].stop("braidd", signal.SIGKILL)
            time.sleep(15)
            wait_recovered(streams, began)
            here = sum(len(stream.lost(began)) for stream in streams)
            sent = sum(each.sent >= began for stream in streams for each in stream.datagrams)
        lost += here
        report.add(f"The master killed, {'routed' if routed else 'bridged'}",
                   f"{here} of {sent} packets lost", "0", "", masterLossPacketsLost=lost)


def many_routers(report: Report) -> None:
    dice = random.Random(1)
    links = [(n, dice.randint(max(1, n - 10), n - 1)) for n in range(2, LARGE + 1)]
    with Lab() as lab:
        campus = Campus(lab, links, {k: [10 * k] for k in range(1, 6)})
        campus.boot()
        for percent in (0, 10):
            if percent:
                for router in campus.routers.values():
                    router.vtysh("configure", "no router braid")
                campus.lose_control_messages(percent)
            took = switch_on(campus)
            campus.wait_states((), **{f"P{k}": "up" for k in campus.boxes})
            live = sum(campus.ways(n, 20) <= set(campus.boxes) for n in campus.routers)
            key = "routersLive" if percent else "routersLiveLossless"
            report.add(f"{LARGE} bridged routers, {percent}% of control messages lost",
                       f"{live} forward; agreed in {took:.1f} s", str(LARGE), "",
                       **{key: live, f"{key}S": took})


def simulation(report: Report) -> None:
    build = os.environ["BRAID_BUILD"]
    subprocess.run(["make", "-s", "-C", build, "tests/sim/mesh-sim"], check=True,
                   stdout=subprocess.DEVNULL)
    for routers in (10, 100, 1000):
        figures = json.loads(subprocess.check_output([f"{build}/tests/sim/mesh-sim", str(routers)]))
        phases = ", ".join(
            f"{phase} {figures[f'{phase}S']} s {figures[f'{phase}BytesPerRouter'] / 1e3:.0f} kB"
            for phase in ("start", "partition", "merge", "masterLoss"))
        report.add(f"Simulated: {routers} routers",
                   f"{phases}, idle {figures['idleBytesPerRouterS']} B/s", "", "",
                   **{f"simulated{routers}": figures})


def run(report: Report, arguments: list[str]) -> None:
    run_cases("mesh", {"cold-start": cold_start, "gateway-loss": gateway_loss, "lone": lone_router,
                       "master-loss": master_loss, "many": many_routers, "simulation": simulation},
              report, arguments)
