# SPDX-License-Identifier: GPL-2.0-or-later
"""The main job: three uplinks share the traffic, one is cut, and another loses its DNS."""

import time

from lab.demo.screen import bars, heading, say, type_in
from lab.net import Lab, wait_for
from lab.site import CLIENT, SERVER, Site, spread, way_of
from lab.traffic import Connection, Stream, broken

UPLINKS = {1: ("fibre", 300, 100), 2: ("cable", 150, 50), 3: ("dsl", 75, 25)}

PICTURE = """\
                     ┌── fibre  300/100 Mbit/s ──┐
client ──── router ──┼── cable  150/50  Mbit/s ──┼── Internet
       (FRR, braidd) └── dsl     75/25  Mbit/s ──┘

Each is a network namespace on this machine. No packet leaves it."""


def show(site: Site) -> None:
    type_in(site.router, "show braid gateway")
    flows = spread(site.client, 800)
    counts = {name: flows[number] for number, (name, _, _) in UPLINKS.items()}
    bars("Where traffic goes", counts | ({"lost": flows[0]} if flows[0] else {}))


def survivors(connections: list[Connection], *ways: int) -> str:
    open_there = [each for each in connections if way_of(each.seen_as) in ways]
    return f"{len(open_there) - broken(open_there)} of {len(open_there)}"


def run(lab: Lab) -> None:
    heading("Three uplinks")
    say(PICTURE)
    site = Site(lab, len(UPLINKS))
    router = site.router
    for number, (name, _, _) in UPLINKS.items():
        site.boxes[number].name_in_config = name
    site.start(**{name: (f"bandwidth down {down} up {up}", "masquerade")
                  for name, down, up in UPLINKS.values()})
    say(router.braid_config())
    show(site)
    type_in(router, f"show braid lookup {SERVER} from {CLIENT}")
    connections = [Connection(site.client, SERVER) for _ in range(100)]

    heading("The fibre is cut beyond the provider's box, which still answers")
    stream = Stream(site.client, SERVER, 0.005, new_flows=True)
    wait_for(lambda: stream.answered_in_a_row(0) > 100, "traffic")
    began = time.monotonic()
    site.boxes[1].cut()
    router.wait_states(fibre="down")
    wait_for(lambda: stream.answered_in_a_row(began) > 100, "traffic to recover")
    stream.stop()
    say(f"Failover time: new flows worked again after {stream.outage(began):.2f} s.\n"
        f"Open connections on the other uplinks: {survivors(connections, 2, 3)} still work.")
    show(site)

    heading("The cable provider's DNS server dies")
    began = time.monotonic()
    site.internet.tell(site.boxes[2].dns, "silent")
    router.wait_states(cable="down")
    say(f"After {time.monotonic() - began:.1f} s it gets no new flows. "
        f"Its open connections stay: {survivors(connections, 2)} still work.")
    show(site)

    heading("Both are repaired")
    site.boxes[1].mend()
    site.internet.tell(site.boxes[2].dns, "answer")
    site.wait_all_up()
    show(site)
    type_in(router, "show braid gateway fibre")
