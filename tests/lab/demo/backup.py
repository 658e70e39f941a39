# SPDX-License-Identifier: GPL-2.0-or-later
"""A network gets a second provider without renumbering, and then loses its first."""

import time

from lab.demo.screen import heading, say, type_in
from lab.hierarchy import AGGREGATES, FAULTS, PICTURE, Hierarchy, asn, host_address
from lab.net import Lab, wait_for
from lab.traffic import Connection, Stream, broken


def authorise(nets: Hierarchy) -> None:
    heading("AS1 asks for backup service. AS2 and AS3 agree by policy; AS4 asks its operator")
    for n, router in reversed(nets.routers.items()):
        router.load(nets.side_config(n, True).replace("origin-as", "manual-approval\n   origin-as"
                                                      if n == 4 else "origin-as"))
    say(f"All that AS1 is told:\n\n{nets.routers[1].braid_config()}")
    nets.wait(1, lambda rib: sum("held" in each["reason"] for each in rib["requests"]) == 4,
              "its answers")
    type_in(nets.routers[1], "show braid backup")
    for n in (2, 3):
        type_in(nets.routers[4], f"braid backup approve customer {asn(n)}")
    nets.wait_healthy()
    type_in(nets.routers[2], "show braid backup")

    nets.count(1, "backup")
    failed = nets.unreachable(nets.routers)
    leaked = [n for n in (2, 4, 6) if AGGREGATES[1][1] in nets.routers[n].vtysh("show bgp ipv6")]
    say(f"Ways between AS1 and the others that fail: {len(failed)}. "
        f"Packets on the backup link: {nets.count(1, 'backup')}.\n"
        f"Main tables beyond AS3 with AS1's prefix: {len(leaked)}.")


def lose(nets: Hierarchy, fault: str) -> None:
    cut, others = FAULTS[fault]
    heading(f"{fault} fails silently")
    connection = Connection(nets.hosts[6], host_address(1, 1))
    stream = Stream(nets.hosts[6], host_address(1, 1), 0.005)
    wait_for(lambda: stream.answered_in_a_row(0) > 20, "traffic")
    began = time.monotonic()
    nets.cut(*cut)
    wait_for(lambda: stream.lost(began) and stream.answered_in_a_row(began) > 100, "the failover")
    stream.stop()
    nets.wait_reachable(others)
    if fault == next(iter(FAULTS)):
        type_in(nets.routers[4], "show braid backup")
    say(f"AS6 reached AS1 again after {stream.outage(began):.2f} s. AS1 reaches "
        f"{', '.join(f'AS{n}' for n in others)}.\n"
        f"Looped packets: {nets.looped()}. Transit through AS1: {nets.count(1, 'transit')}.")
    alive = not broken([connection])
    nets.mend(cut[0])
    nets.wait_healthy()
    alive = alive and not broken([connection])
    say(f"Mended. The open TCP connection {'survived' if alive else 'broke'}.")


def run(lab: Lab) -> None:
    heading("Six networks, each a router and a host in namespaces on this machine")
    say(PICTURE)
    nets = Hierarchy(lab)
    nets.boot(bfd_ms=100)
    authorise(nets)
    for fault in FAULTS:
        lose(nets, fault)
