# SPDX-License-Identifier: GPL-2.0-or-later
"""The main job: how fast braid fails over, how well it shares, and what it costs."""

import json
import math
import random
import statistics
import subprocess
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from bench.baselines import BASELINES, baseline_keys, by_baseline, plain_route
from bench.false_failures import false_failures
from bench.report import Report, run_cases
from lab.net import Lab, LabError, wait_for
from lab.site import SERVER, Site, spread, way_of
from lab.traffic import Connection, Stream, broken

TRIALS = 7
BASELINE_TRIALS = 3
FLOW_PERIOD = 0.002
RATE_PAIRS = 9
PAUSE_SECONDS = 3
LOSS_PATIENCE = 120

type Step = Callable[[Site], None]


def outage(site: Site, fault: Callable[[], None]) -> float:
    """How long new flows fail after a fault, at a random phase of the probes."""
    stream = Stream(site.client, SERVER, FLOW_PERIOD, new_flows=True)
    time.sleep(1 + random.random())
    if "eth1" not in site.router.ip("route get fibmatch 192.0.2.1"):
        raise LabError("the first gateway was left before the fault")
    began = time.monotonic()
    fault()
    time.sleep(0.5)
    wait_for(lambda: stream.answered_in_a_row(began) > 200, "new flows to work again", 60)
    stream.stop()
    return stream.outage(began)


def trials(count: int, start: Step, measure: Callable[[Site], float], rtt_ms: int = 0,
           together: bool = False) -> list[float]:
    """Measure in so many fresh labs. Those that mostly wait can run together."""
    def trial(_: int) -> float:
        with Lab() as lab:
            site = Site(lab, delays={1: rtt_ms // 2})
            start(site)
            return measure(site)

    with ThreadPoolExecutor(count if together else 1) as pool:
        return list(pool.map(trial, range(count)))


def baselines(measure: Callable[[Site], float], rtt_ms: int = 0,
              together: bool = False) -> dict[str, float]:
    """The median of each baseline."""
    return {name: statistics.median(trials(BASELINE_TRIALS, start, measure, rtt_ms, together))
            for name, start in BASELINES.items()}


def add_times(report: Report, case: str, key: str, times: list[float], goal: str,
              others: dict[str, float]) -> None:
    """Report a median and a worst time, beside the baselines' medians."""
    cell = by_baseline(others, "{:.2f} s").replace("inf s", f"over {LOSS_PATIENCE} s")
    figures = {f"{key}S": statistics.median(times), f"{key}WorstS": max(times),
               **baseline_keys(f"{key}S", others)}
    report.add(case, f"{statistics.median(times):.3f} s, at worst {max(times):.3f}", goal, cell,
               **{name: value if math.isfinite(value) else None for name, value in figures.items()})


def silent_loss(report: Report) -> None:
    def measure(site: Site) -> float:
        return outage(site, site.boxes[1].cut)

    for rtt in (0, 20, 100):
        others = baselines(measure, rtt)
        add_times(report, "Silent loss under traffic" + (f", {rtt} ms away" if rtt else ""),
                  f"silentLoss{rtt}Ms" if rtt else "silentLoss",
                  trials(TRIALS, Site.start, measure, rtt), "0.25 s", others)
        report.figures.setdefault("foolsmS", round(others["foolsm"], 4))
    times = trials(TRIALS, lambda site: site.start(every=("detect-time 120",)), measure)
    add_times(report, "Silent loss, detect-time 120", "tuned", times, "0.15 s", {})


def carrier_loss(report: Report) -> None:
    def measure(site: Site) -> float:
        return outage(site, lambda: site.boxes[1].carrier(False))

    add_times(report, "Carrier loss", "carrierLoss", trials(TRIALS, Site.start, measure), "0.05 s",
              baselines(measure))


def time_to_leave(site: Site, fault: Callable[[], None], patience: float = 30) -> float:
    """From a fault until the first gateway is left: by braid's verdict, or by a baseline's route.

    Braid's route changes earlier, on suspicion, but may change back.
    """
    def has_left() -> bool:
        if "braidd" in site.router.daemons:
            return site.router.log().count("gateway gw1 (IPv4) is") > 1
        return "eth1" not in site.router.ip("route get fibmatch 192.0.2.1")

    time.sleep(3 + random.random())
    began = time.monotonic()
    fault()
    try:
        wait_for(has_left, "the first gateway to be left", patience)
    except LabError:
        return math.inf
    return time.monotonic() - began


def idle(report: Report) -> None:
    def cut(site: Site) -> float:
        return time_to_leave(site, site.boxes[1].cut)

    def silence_dns(site: Site) -> float:
        return time_to_leave(site, lambda: site.internet.tell(site.boxes[1].dns, "silent"))

    add_times(report, "Silent loss while idle", "idleLoss", trials(TRIALS, Site.start, cut), "3 s",
              baselines(cut, together=True))
    add_times(report, "Dead DNS", "deadDns", trials(TRIALS, Site.start, silence_dns), "3 s", {})


def call_by_first(site: Site) -> Stream:
    """Start a call of 50 packets a second that the first gateway carries."""
    while True:
        call = Stream(site.client, SERVER)
        if way_of(wait_for(call.latest, "the call's first reply")) == 1:
            return call
        call.stop()


def loss(report: Report) -> None:
    def lose(percent: int) -> Callable[[Site], float]:
        def measure(site: Site) -> float:
            call_by_first(site)
            return time_to_leave(site, lambda: site.boxes[1].lose(percent, "iifname lan"),
                                 LOSS_PATIENCE)
        return measure

    add_times(report, "20% loss", "loss20", trials(TRIALS, Site.start, lose(20)), "5 s",
              baselines(lose(20), together=True))
    times = trials(TRIALS, lambda site: site.start(gw1=("quota 30 GB monthly",)), lose(40))
    add_times(report, "40% loss on a metered line", "meteredLoss40", times, "10 s", {})


def pause(report: Report) -> None:
    def measure(site: Site) -> float:
        connections = [Connection(site.client, SERVER) for _ in range(60)]
        ours = [each for each in connections if way_of(each.seen_as) == 1]
        site.boxes[1].cut()
        began = time.monotonic()
        while time.monotonic() - began < PAUSE_SECONDS:
            broken(ours, 0)
            time.sleep(0.1)
        site.boxes[1].mend()
        return broken(ours) / len(ours) * 100

    worst = max(trials(BASELINE_TRIALS, Site.start, measure, together=True))
    others = baselines(measure, together=True)
    report.add(f"TCP connections broken by a pause of {PAUSE_SECONDS} s", f"{worst:.0f}%", "0",
               by_baseline(others, "{:.0f}%"), pauseBrokenPercent=worst,
               **baseline_keys("pauseBrokenPercent", others))


def sharing(report: Report) -> None:
    shares, breaks = [], []
    for with_braid in (True, False):
        with Lab() as lab:
            site = Site(lab)
            if with_braid:
                site.start(gw1=("bandwidth down 30 up 30",), gw2=("bandwidth down 10 up 10",))
            else:
                plain_route(site, 3, 1)
            shares.append(sum(spread(site.client, 500)[1] for _ in range(20)) / 100)
            connections = [Connection(site.client, SERVER) for _ in range(400)]
            if with_braid:
                site.router.configure("gateway gw1", "bandwidth down 10 up 10")
                site.router.wait_routes()
            else:
                plain_route(site, 1, 1)
            breaks.append(broken(connections))
    report.add("Flows on 30 of 30 + 10 Mbit/s", f"{shares[0]:.1f}%", "75 ± 3%",
               f"plain route {shares[1]:.1f}%", sharePercent=shares[0])
    report.add("Broken of 400 by reweighting", str(breaks[0]), "0", f"plain route {breaks[1]}",
               brokenConnections=breaks[0], plainBrokenConnections=breaks[1])


def iperf(site: Site, *options: str) -> float:
    """Both ends share one core with the forwarding, so every cycle that it takes shows."""
    result = json.loads(site.client.run("iperf3", "--json", "-c", SERVER, "-t", "2", "-A", "0,0",
                                        *options))
    return float(result["end"]["sum_received"]["bits_per_second"])


def forwarding_rate(report: Report) -> None:
    with Lab() as one, Lab() as other:
        with_braid, plain = Site(one), Site(other)
        with_braid.start(every=("masquerade",))
        plain_route(plain, 1, 1, masquerade=True)
        for site in (with_braid, plain):
            site.internet.spawn("iperf3", "--server", "--bind", SERVER, stdout=subprocess.DEVNULL)
            wait_for(lambda: "5201" in site.internet.run("ss", "-ltn"), "iperf3")

        for case, key, options in [
                ("TCP", "forwardingRatio", ()),
                ("64-byte UDP", "smallPacketRatio", ("-u", "-b", "0", "-l", "64", "-w", "4M"))]:
            pairs = [(iperf(with_braid, *options), iperf(plain, *options))
                     for _ in range(RATE_PAIRS)]
            ratio = statistics.median(ours / theirs for ours, theirs in pairs)
            base = statistics.median(theirs for _, theirs in pairs)
            rate = f"{base / 512e3:.0f} kpacket/s" if options else f"{base / 1e9:.1f} Gbit/s"
            report.add(f"Forwarding rate, {case}", f"{ratio:.1%}", "95%", f"plain route {rate}",
                       **{key: ratio})


def footprint(report: Report) -> None:
    seconds = 30
    with Lab() as lab:
        site = Site(lab, 8)
        site.start()
        before = site.router.cpu_seconds()
        time.sleep(seconds)
        percent = (site.router.cpu_seconds() - before) / seconds * 100
        resident, zebra = site.router.resident_mb(), site.router.resident_mb("zebra")
    report.add("Idle with 8 gateways", f"{percent:.2f}% of a core", "1%", "", cpuPercent=percent)
    report.add("Resident with 8 gateways", f"{resident:.1f} MB", "20 MB", f"zebra {zebra:.1f} MB",
               residentMb=resident)


def run(report: Report, arguments: list[str]) -> None:
    run_cases("failover", {"silent": silent_loss, "carrier": carrier_loss, "idle": idle,
                           "loss": loss, "pause": pause,
                           "sharing": sharing, "rate": forwarding_rate, "footprint": footprint,
                           "saturated": false_failures}, report, arguments)
