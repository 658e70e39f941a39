# SPDX-License-Identifier: GPL-2.0-or-later
"""The main job: how fast braid fails over, how well it shares, and what it costs."""

import json
import random
import statistics
import subprocess
import time
from collections.abc import Callable

from bench.baselines import plain_route, start_foolsm
from bench.report import Report, run_cases
from lab.net import Lab, wait_for
from lab.site import SERVER, Site, spread
from lab.traffic import Bulk, Connection, Stream, broken

TRIALS = 7
FLOW_PERIOD = 0.002
SATURATED_SECONDS = 600
RATE_PAIRS = 9


def outage(site: Site, fault: Callable[[], None]) -> float:
    """How long new flows fail after a fault, at a random phase of the probes."""
    stream = Stream(site.client, SERVER, FLOW_PERIOD, new_flows=True)
    time.sleep(1 + random.random())
    began = time.monotonic()
    fault()
    time.sleep(0.5)
    wait_for(lambda: stream.answered_in_a_row(began) > 200, "new flows to work again", 60)
    stream.stop()
    return stream.outage(began)


def braid_outages(fault: Callable[[Site], None], *settings: str) -> list[float]:
    times = []
    for _ in range(TRIALS):
        with Lab() as lab:
            site = Site(lab)
            site.start(every=settings)
            times.append(outage(site, lambda: fault(site)))
    return times


def foolsm_outage(fault: Callable[[Site], None]) -> float:
    times = []
    for _ in range(3):
        with Lab() as lab:
            site = Site(lab)
            start_foolsm(site)
            times.append(outage(site, lambda: fault(site)))
    return statistics.median(times)


def spell(times: list[float]) -> str:
    return f"{statistics.median(times):.3f} s, at worst {max(times):.3f}"


def silent_loss(report: Report) -> None:
    def cut(site: Site) -> None:
        site.boxes[1].cut()

    baseline = foolsm_outage(cut)
    times = braid_outages(cut)
    report.add("Silent loss under traffic", spell(times), "0.7 s", f"foolsm {baseline:.1f} s",
               silentLossS=statistics.median(times), silentLossWorstS=max(times), foolsmS=baseline)
    times = braid_outages(cut, "detect-time 120")
    report.add("The same, detect-time 120", spell(times), "0.15 s", "",
               tunedS=statistics.median(times), tunedWorstS=max(times))


def carrier_loss(report: Report) -> None:
    def unplug(site: Site) -> None:
        site.boxes[1].carrier(False)

    baseline = foolsm_outage(unplug)
    times = braid_outages(unplug)
    report.add("Carrier loss", spell(times), "0.05 s", f"foolsm {baseline:.1f} s",
               carrierLossS=statistics.median(times), carrierLossWorstS=max(times),
               foolsmCarrierLossS=baseline)


def idle_time(site: Site, fault: Callable[[], None]) -> float:
    """From a fault until the kernel's route has lost the first gateway, with no traffic."""
    time.sleep(1 + random.random())
    began = time.monotonic()
    fault()
    wait_for(lambda: "eth1" not in site.router.ip("route get fibmatch 192.0.2.1"), "a new route")
    return time.monotonic() - began


def idle(report: Report) -> None:
    faults: dict[str, Callable[[Site], None]] = {
        "idleLossS": lambda site: site.boxes[1].cut(),
        "deadDnsS": lambda site: site.internet.tell(site.boxes[1].dns, "silent"),
    }
    with Lab() as lab:
        site = Site(lab)
        start_foolsm(site)
        baseline = idle_time(site, site.boxes[1].cut)
    for key, fault in faults.items():
        times = []
        for _ in range(3):
            with Lab() as lab:
                site = Site(lab)
                site.start()
                times.append(idle_time(site, lambda: fault(site)))
        dns = key == "deadDnsS"
        report.add("Dead DNS" if dns else "Silent loss while idle", spell(times), "10 s",
                   "foolsm does not check DNS" if dns else f"foolsm {baseline:.1f} s",
                   **{key: max(times)})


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


def saturated(report: Report) -> None:
    with Lab() as lab:
        site = Site(lab)
        box = site.boxes[1]
        box.shape("lan", 10, queue_ms=300)
        box.shape("wan", 2, queue_ms=500)
        box.lose(2)
        site.start(gw1=("bandwidth down 10 up 2",), gw2=("tier 2",))
        loads = [Bulk(site.client, SERVER, upload) for upload in [True] * 8 + [False] * 24]
        time.sleep(SATURATED_SECONDS)
        changes = site.router.log().count("gateway gw1 (IPv4) is") - 1
        up, down = (sum(load.bytes for load in loads if load.upload == upload) * 8e-6 /
                    SATURATED_SECONDS for upload in (True, False))
    report.add(f"{SATURATED_SECONDS} s saturated, 2% loss", f"{changes} changes of state", "0",
               f"carried {down:.1f} of 10 and {up:.1f} of 2 Mbit/s", falseFailures=changes)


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
                           "sharing": sharing, "rate": forwarding_rate, "footprint": footprint,
                           "saturated": saturated}, report, arguments)
