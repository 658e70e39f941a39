# SPDX-License-Identifier: GPL-2.0-or-later
"""Three small routers share a table, follow its traffic, and lose one of their number."""

import random

from lab.demo.screen import heading, say, type_in
from lab.fabric import Fabric, Traffic, layout
from lab.net import Lab
from lab.prefixes import Zipf, draw_exits, invent

ROUTES, BUDGET = 5000, 200


def show(fabric: Fabric) -> None:
    type_in(fabric.routers[1], "show braid shard routers")


def check(fabric: Fabric) -> None:
    fabric.wait_right()
    say(f"A packet to each end of every prefix: {len(fabric.wrong_packets())} of "
        f"{2 * len(fabric.routes)} were lost, or left by the wrong router.")


def run(lab: Lab) -> None:
    heading(f"{ROUTES} invented routes, over routers with room for {BUDGET} fast entries")
    say("                    ┌─ distribution 11 ─┐\n"
        "client ── core 1 ───┼─ distribution 12 ─┼─┬─ transit 21 ── upstream\n"
        "          (manager) └─ distribution 13 ─┘ └─ transit 22 ── upstream\n\n"
        "Each is a network namespace on this machine, and runs FRR. Each distribution router\n"
        "asks the transit routers for its own part alone.")
    fabric, dice = Fabric(lab, layout(1, 3, 2)), random.Random(1)
    fabric.start("dead-time 2", "hold-time 0", "load-window 3", "sample-one-in 1",
                 own=dict.fromkeys(fabric.distribution, ["part-only", f"fast-entries {BUDGET}"]))
    fabric.offer({prefix: draw_exits(dice, fabric.transits) for prefix in invent(ROUTES)})
    fabric.wait_map(lambda state: len(state["blocks"]) > 268)
    check(fabric)
    say(f"The core has {fabric.installed(1, 'core')} routes.")

    heading("Traffic comes, most of it for a few prefixes")
    zipf = Zipf(fabric.routes, dice)
    traffic = Traffic(fabric, lambda: zipf.texts(100))
    traffic.wait_sent(50_000)
    fabric.wait_map()
    show(fabric)

    heading("Router 13 is drained, under that traffic")
    fabric.drain(13)
    show(fabric)
    say(f"Packets lost since the traffic began: {traffic.finish()} of {traffic.sent}.")

    heading("It returns, each block gets a second owner, and router 11 is unplugged")
    fabric.routers[13].configure("shard", "no drain")
    fabric.routers[1].configure("shard", "owners 2")
    fabric.wait_map(lambda state: all(len(block["owner"]) == 2 for block in state["blocks"]))
    say(f"All traffic flows again after {fabric.takeover(11):.2f} s.")
    fabric.wait_map(lambda state: not any(11 in block["owner"] for block in state["blocks"]))
    show(fabric)
    check(fabric)
