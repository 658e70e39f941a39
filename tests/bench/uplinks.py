# SPDX-License-Identifier: GPL-2.0-or-later
"""Metered and measured links: quota overshoot, the cost of probes, bandwidth accuracy."""

import time

from bench.report import Report, run_cases
from lab.net import Lab, wait_for
from lab.site import DNS6, SERVER, TARGET6, Site
from lab.traffic import Bulk, Flood

MONTH_SECONDS = 31 * 86400
IDLE_SECONDS = 720


def overshoot(report: Report) -> None:
    with Lab() as lab:
        site = Site(lab)
        site.boxes[1].shape("lan", 100)
        site.start(gw1=("quota 1 GB monthly", "masquerade"), gw2=("tier 2",))
        Bulk(site.client, SERVER)
        site.router.wait_states(timeout=180, gw1="over-quota")
        time.sleep(2)
        carried = sum(site.router.interface_bytes("eth1"))
    percent = (carried / 1e9 - 1) * 100
    report.add("Overshoot of 1 GB at 100 Mbit/s", f"{percent:.2f}%", "1%",
               "by the interface's own counters", overshootPercent=percent)


def probe_cost(report: Report) -> None:
    dual = ("address fe80::1", f"ping-target {TARGET6}", f"dns-server {DNS6}")
    with Lab() as lab:
        site = Site(lab, 3)
        site.start(gw1=("quota 30 GB monthly",), gw2=("quota 30 GB monthly", *dual))
        time.sleep(5)
        before = [sum(box.interface_bytes("wan")) for box in site.boxes.values()]
        time.sleep(IDLE_SECONDS)
        single, both, unmetered = (
            (sum(box.interface_bytes("wan")) - start) / IDLE_SECONDS * MONTH_SECONDS / 1e6
            for box, start in zip(site.boxes.values(), before))
    report.add("Probes of an idle metered gateway", f"{single:.1f} MB a month", "30 MB",
               f"unmetered {unmetered:.0f} MB", probeMbPerMonth=single)
    report.add("The same, IPv4 and IPv6", f"{both:.1f} MB a month", "30 MB", "",
               dualStackProbeMbPerMonth=both)


def measure(mbit: float, loaded: bool) -> tuple[float, float]:
    """The errors of a test in each direction, as percentages of the shaper's rate."""
    with Lab() as lab:
        site = Site(lab)
        site.boxes[1].shape("lan", mbit)
        site.boxes[1].shape("wan", mbit)
        site.start(gw1=(f"bandwidth-test download-url http://{SERVER}/file",
                        f"bandwidth-test upload-url http://{SERVER}/upload",
                        "bandwidth-test interval 0"), gw2=("tier 2",))
        if loaded:
            site.internet.ignore("udp dport 9")
            Bulk(site.client, SERVER)
            Flood(site.client, SERVER, mbit / 4)
        site.router.vtysh("braid gateway gw1 test-bandwidth")
        time.sleep(12)
        wait_for(lambda: not site.router.gateway("gw1")["bandwidth"]["testing"], "the test", 60)
        found = site.router.gateway("gw1")["bandwidth"]
    return (found["downMbps"] / mbit - 1) * 100, (found["upMbps"] / mbit - 1) * 100


def accuracy(report: Report) -> None:
    worst = 0.0
    for mbit, loaded in [(2, False), (10, False), (100, False), (500, False), (20, True)]:
        down, up = measure(mbit, loaded)
        worst = max(worst, abs(down), abs(up))
        report.add(f"Measuring {mbit} Mbit/s" + " under load" * loaded,
                   f"{down:+.1f}% down, {up:+.1f}% up", "± 10%", "the tbf rate",
                   bandwidthErrorPercent=worst)


def run(report: Report, arguments: list[str]) -> None:
    run_cases("uplinks", {"accuracy": accuracy, "overshoot": overshoot, "probes": probe_cost},
              report, arguments)
