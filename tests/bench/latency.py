# SPDX-License-Identifier: GPL-2.0-or-later
"""./dev bench latency [FILE]: how good the paths are, and how fast and how often they change."""

import functools
import itertools
import json
import math
import os
import statistics
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

from bench import rtt
from bench.latency_exits import exits
from bench.latency_scale import reprice, unicast
from bench.latency_steady import steady
from bench.report import Report, run_cases
from lab.backbone import (EF, Backbone, bgp_config, example, kernel_routes, latency_config,
                          link_address, loopback)
from lab.net import Host, Lab, LabError, wait_for

REAL_SITES = 8
SLOWER_MS = 50
TRIALS = 3
QUIET_S = 3


def start_sites(lab: Lab, matrix: rtt.Matrix) -> Backbone:
    net = Backbone(lab)
    numbers = range(1, len(matrix) + 1)
    for number in numbers:
        net.add_router(number)
    for a, b in itertools.combinations(numbers, 2):
        if matrix[a - 1][b - 1]:
            net.connect(a, b, matrix[a - 1][b - 1])
    net.start({a: bgp_config(a, a, {link_address(b, a): b for b in numbers if matrix[a - 1][b - 1]},
                             "network LOOPBACK", families=["ipv4"]) + latency_config()
               for a in numbers})
    wait_quiet(net)
    return net


def wait_quiet(net: Backbone) -> None:
    """Until every router has a route to every other, and none changes for a while."""
    def tables() -> list[dict[str, str]]:
        return [kernel_routes(router) for router in net.routers.values()]

    def quiet() -> bool:
        before = tables()
        time.sleep(QUIET_S)
        return before == tables() and all(
            sum(loopback(number) in table for number in net.routers) >= len(net.routers) - 1
            for table in before)

    wait_for(quiet, "the routes to settle", 120, net.report)


def way_out(host: Host, target: int) -> str:
    answer = host.run("ip", "-j", "route", "get", loopback(target), "tos", hex(EF << 2))
    return str(json.loads(answer)[0]["dev"])


def time_reaction(net: Backbone, source: int, target: int, link: tuple[int, int],
                  rtt_ms: float) -> float:
    host = net.hosts[source]
    before, began = way_out(host, target), time.monotonic()
    net.set_rtt(*link, rtt_ms + SLOWER_MS)
    wait_for(lambda: way_out(host, target) != before, "traffic to move", 30, net.report)
    took = time.monotonic() - began
    net.set_rtt(*link, rtt_ms)
    return took


def links_worth_leaving(net: Backbone, matrix: rtt.Matrix) -> list[tuple[int, int]]:
    """Links in use that a relay would clearly beat once they are slower."""
    def gain(a: int, b: int) -> float:
        relayed = min((there + back for there, back in zip(matrix[a - 1], matrix[b - 1])
                       if there and back), default=math.inf)
        return relayed / (matrix[a - 1][b - 1] + SLOWER_MS)

    return [(a, b) for a, b in itertools.combinations(net.routers, 2)
            if gain(a, b) < 0.9 and way_out(net.hosts[a], b) == f"to{b}"]


def real(matrix: rtt.Matrix, report: Report) -> None:
    matrix = rtt.spread(matrix, REAL_SITES)
    least = rtt.best(matrix)
    if any(math.inf in row for row in least):
        raise LabError("the chosen sites are not all connected")
    with Lab() as lab, ThreadPoolExecutor(7) as pool:
        net = start_sites(lab, matrix)
        pairs = list(itertools.combinations(net.routers, 2))

        def stretch(dscp: int) -> list[float]:
            return list(pool.map(lambda pair: net.ping_ms(pair[0], pair[1], dscp, 10) /
                                 least[pair[0] - 1][pair[1] - 1], pairs))

        marked, plain = stretch(EF), stretch(0)
        mean, plain_mean = statistics.mean(marked), statistics.mean(plain)
        report.add(f"{len(matrix)} real routers: delay over the best possible",
                   f"{mean:.3f} (worst {max(marked):.2f})", "1.05",
                   f"plain BGP: {plain_mean:.3f} (worst {max(plain):.2f})",
                   meanStretch=mean, worstStretch=max(marked), plainStretch=plain_mean)
        times = []
        for a, b in links_worth_leaving(net, matrix)[:TRIALS]:
            times.append(time_reaction(net, a, b, (a, b), matrix[a - 1][b - 1]))
            wait_quiet(net)
    if not times:
        with Lab() as lab:
            net, configs = example(lab)
            net.start(configs)
            net.wait_trace(1, loopback(2), EF, [3, 2])
            times.append(time_reaction(net, 1, 2, (2, 3), 2))
    report.add(f"Off a link that became {SLOWER_MS} ms slower (worst of {len(times)})",
               f"{max(times):.2f} s", "3 s", "plain BGP does not measure", reactS=max(times))


def noisy(report: Report) -> None:
    """A way of 16 ms turns bad, beside one of 60 ms. Each trial has fresh routers."""
    def trial(rtt_ms: float, jitter_ms: float, loss: float) -> float:
        with Lab() as lab:
            net = start_sites(lab, [[0, 8, 60], [8, 0, 8], [60, 8, 0]])
            wait_for(lambda: way_out(net.hosts[1], 3) == "to2", "the faster way", 60, net.report)
            began = time.monotonic()
            net.set_rtt(2, 3, rtt_ms, jitter_ms, loss)
            wait_for(lambda: way_out(net.hosts[1], 3) == "to3", "traffic to move", 90, net.report)
            return time.monotonic() - began

    rise = max(trial(62, 60, 0) for _ in range(TRIALS))
    report.add(f"Off a way that went from 16 ms to 70-130 ms (worst of {TRIALS})", f"{rise:.2f} s",
               "5 s", "plain BGP does not measure", noisyReactS=rise)
    lossy = max(trial(8, 0, 0.2) for _ in range(TRIALS))
    report.add(f"Off a way that began to lose 20% (worst of {TRIALS})", f"{lossy:.2f} s", "",
               "plain BGP does not measure", lossyReactS=lossy)


def simulate(matrix: rtt.Matrix, hold: int) -> dict[str, float]:
    build = os.environ["BRAID_BUILD"]
    subprocess.run(["make", "-s", "-C", build, "tests/sim/latency-sim"], check=True,
                   stdout=subprocess.DEVNULL)
    text = " ".join(map(str, [len(matrix), *(round(ms * 1000) for row in matrix for ms in row)]))
    return dict(json.loads(subprocess.check_output([f"{build}/tests/sim/latency-sim", str(hold)],
                                                   input=text.encode())))


def simulated(matrix: rtt.Matrix, report: Report) -> None:
    quick, slow = simulate(matrix, 1), simulate(matrix, 5)
    report.add(f"Simulated, {len(matrix)} sites: delay over the best possible",
               f"{quick['stretch']:.3f}", "1.05", f"direct links: {quick['direct']:.3f}",
               simulatedStretch=quick["stretch"], simulatedPlainStretch=quick["direct"])
    report.add("Simulated: changes per prefix in 10 minutes, ±10% on each probe",
               f"{quick['changes']:.4f} (worst {quick['most']})", "1", "",
               changesPerPrefix=quick["changes"], worstChangesPerPrefix=quick["most"])
    report.add("Simulated: the same, each deviation lasting 1 s",
               f"{slow['changes']:.4f} (worst {slow['most']})", "", "",
               changesPerPrefixSlowJitter=slow["changes"])


def run(report: Report, arguments: list[str]) -> None:
    if arguments and not arguments[0].startswith("-"):
        matrix, arguments = rtt.read(arguments[0]), arguments[1:]
    else:
        matrix = rtt.invent(64)
    run_cases("latency", {"real": functools.partial(real, matrix),
                          "simulated": functools.partial(simulated, matrix),
                          "noisy": noisy, "steady": steady,
                          "exits": functools.partial(exits, matrix),
                          "reprice": reprice, "unicast": unicast}, report, arguments)
