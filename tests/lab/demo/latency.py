# SPDX-License-Identifier: GPL-2.0-or-later
"""Marked packets take the faster way round, in a full mesh and behind a route reflector."""

import time

from lab.backbone import (EF, REFLECTOR, Backbone, best_path, example, host_route, latency_config,
                          loopback)
from lab.demo.screen import heading, say, type_in
from lab.net import Lab, wait_for

QUICK = "probe-interval 50"
SETTLE_S = 2

PICTURE = """\
 AS 200 │           AS 100
        │
   r4 ──┼─ 3 ── r1 ───── 6 ───── r2     Round trips in milliseconds.
        │         ╲             ╱       Each router is a network namespace on this machine,
        │          3 ── r3 ── 2         and a relay delays each link, adding 0.1 ms or so."""


def show(net: Backbone, ways: dict[int, list[int]]) -> None:
    target = loopback(2)
    for number, way in ways.items():
        net.wait_trace(number, target, EF, way)
    time.sleep(SETTLE_S)  # the least delay takes some probes to find

    def totals() -> dict[int, int]:
        r1, r4 = (best_path(net.routers[n], host_route(target))["performance"] for n in (1, 4))
        agreed = "total" in r1 and "total" in r4 and abs(r4["received"] / r1["total"] - 1) < 0.04
        return {1: r1["total"], 4: r4["total"]} if agreed else {}

    lines = []
    for number, total in wait_for(totals, "r4 to have r1's metric", 60, net.report).items():
        for name, dscp in (("EF", EF), ("unmarked", 0)):
            passed = " → ".join(f"r{n}" for n in [number, *net.trace(number, target, dscp)])
            note = f"BGP's total, there and back: {total / 500:.1f} ms" if dscp else ""
            lines.append(f"{name:<9} {passed:<20} {note}")
    say("\n".join(lines))


def show_pings(net: Backbone) -> None:
    say(f"ping from r1 to r2: {net.ping_ms(1, 2, EF):.1f} ms with EF, "
        f"{net.ping_ms(1, 2, 0):.1f} ms unmarked")


def full_mesh(lab: Lab) -> None:
    heading("Three routers in a full mesh, and one in the next AS")
    say(PICTURE)
    net, configs = example(lab, QUICK)
    net.start(configs)
    net.wait_trace(2, loopback(1), EF, [3, 1])
    show(net, {1: [3, 2], 4: [1, 3, 2]})
    show_pings(net)
    type_in(net.routers[1], "show braid latency")
    type_in(net.routers[1], "show bgp ipv4 performance")

    heading("The link from r3 to r2 becomes 50 ms slower")
    net.set_rtt(2, 3, 52)
    net.wait_trace(2, loopback(1), EF, [1])
    show(net, {1: [2], 4: [1, 2]})


def reflected(lab: Lab) -> None:
    heading("The first network again, with r5 as route reflector")
    net, configs = example(lab, QUICK, reflector=True)
    configs[REFLECTOR] = configs[REFLECTOR].removesuffix(latency_config())
    net.start(configs)
    net.wait_trace(2, loopback(1), EF, [3, 1])
    show(net, {1: [3, 2], 4: [1, 3, 2]})
    show_pings(net)
    say("r1 has found r2 and r3 by their extended community, and does not measure r5:")
    type_in(net.routers[1], "show braid latency")


def run(lab: Lab) -> None:
    with Lab() as first:
        full_mesh(first)
    reflected(lab)
