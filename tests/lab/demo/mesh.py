# SPDX-License-Identifier: GPL-2.0-or-later
"""Eight routers on one bridged subnet share five gateways, of which three then fail."""

import signal

from lab.campus import EXAMPLE_BOXES, EXAMPLE_LINKS, Campus
from lab.demo.screen import bars, heading, say, type_in
from lab.net import Lab, wait_for
from lab.site import SERVER, spread
from lab.traffic import Stream

PICTURE = """\
                   P1    P2   P3 P4
                   │     │     ╲ ╱
r5 ── r4 ── r6 ─── r1 ── r2 ─── r3
           ╱  ╲
          r7  r8       Each router is told only of the gateways next to it.
           ╲  ╱        Each is a network namespace on this machine.
            P5"""


def show(campus: Campus) -> None:
    type_in(campus.routers[4], "show braid mesh")
    flows = spread(campus.client(4), 800)
    counts = {f"P{k}": flows[k] for k in campus.boxes}
    bars("Where r4's traffic goes", counts | ({"lost": flows[0]} if flows[0] else {}))


def run(lab: Lab) -> None:
    heading("A site with eight routers")
    say(PICTURE)
    campus = Campus(lab, EXAMPLE_LINKS, EXAMPLE_BOXES)
    campus.client(4)
    campus.start(P3=("bandwidth down 90 up 90",), P4=("bandwidth down 30 up 30",),
                 P5=("quota 1 GB monthly",))
    say(f"All that r4 is told:\n\n{campus.routers[4].braid_config()}")
    show(campus)

    heading("P1's DNS dies, P2 falls silent, and P5 runs out of quota")
    campus.internet.tell(campus.boxes[1].dns, "silent")
    campus.boxes[2].cut()
    campus.routers[8].vtysh("braid gateway P5 quota-used 1 GB")
    campus.wait_states(P1="down", P2="down", P5="over-quota")
    show(campus)

    master = campus.wait_agreed()[0]
    heading(f"The braidd of r{master}, the master, is killed")
    stream = Stream(campus.client(4), SERVER, 0.005, new_flows=True)
    campus.routers[master].stop("braidd", signal.SIGKILL)
    successor = campus.wait_agreed(set(campus.routers) - {master})[0]
    wait_for(lambda: len(stream.datagrams) > 600, "traffic")
    stream.stop()
    say(f"r{successor} took over. r4 lost {len(stream.lost())} of {len(stream.datagrams)} packets.")
    show(campus)
