# SPDX-License-Identifier: GPL-2.0-or-later
"""A backbone carries a call from coast to coast, and loses links under it."""

import time

from lab.demo.screen import heading, say, type_in
from lab.disjoint import Backbone, client_address, links_of
from lab.net import Lab, wait_for
from lab.topology import ABILENE_CITIES, abilene
from lab.traffic import Stream

WEST, EAST = 1, 11

# Column and row of each city.
PLACES = [(6, 0), (6, 6), (10, 12), (26, 6), (44, 6), (44, 12), (64, 6), (64, 0), (64, 12),
          (84, 6), (84, 0)]


def draw(backbone: Backbone, cut: set[int]) -> None:
    canvas = [[" "] * 94 for _ in range(13)]
    paths = backbone.paths(WEST, EAST)
    signs = {k: "#" if path["primary"] else "o" for path in paths for k in links_of(path)}
    for k, (a, b, _) in enumerate(backbone.topology.links):
        (x, y), (far_x, far_y) = PLACES[a - 1], PLACES[b - 1]
        steps = abs(far_y - y) or abs(far_x - x)
        for step in range(1, steps):
            canvas[y + (far_y - y) * step // steps][x + (far_x - x) * step // steps] = \
                "X" if k in cut and step == steps // 2 else signs.get(k, ".")
    for n, (name, (x, y)) in enumerate(zip(ABILENE_CITIES, PLACES), 1):
        label = f" {n} {name} "
        canvas[y][x - len(label) // 2:x - len(label) // 2 + len(label)] = label
    say("\n".join(map("".join, canvas)) + "\n\n# primary   o standby   . unused   X cut")


def wait_flowing(stream: Stream, since: float) -> None:
    wait_for(lambda: stream.answered_in_a_row(since) > 300, "traffic")


def cut_primary(backbone: Backbone, stream: Stream, cut: set[int], hop: int) -> None:
    k = links_of(next(path for path in backbone.paths(WEST, EAST) if path["primary"]))[hop]
    a, b = (list(ABILENE_CITIES)[n - 1] for n in backbone.topology.links[k][:2])
    heading(f"The link from {a} to {b} is cut")
    began = time.monotonic()
    backbone.cable(k, False)
    cut.add(k)
    wait_flowing(stream, began)
    say(f"The call, a packet each 2 ms, lost {len(stream.lost(began))}; "
        f"it paused for {stream.outage(began) * 1000:.0f} ms.")


def run(lab: Lab) -> None:
    heading("Abilene, with edge routers in Seattle and New York")
    say("Each city is a network namespace on this machine, and runs FRR. No routing protocol\n"
        "runs, and no router knows the map.")
    backbone = Backbone(lab, abilene())
    backbone.start_edges((WEST, EAST), "mode node", "policy standby")
    backbone.wait_paths(WEST, EAST, 2)
    say(f"All that Seattle is told:\n\n{backbone.routers[WEST].braid_config()}")
    type_in(backbone.routers[WEST], "show braid disjoint")
    cut: set[int] = set()
    draw(backbone, cut)

    stream = Stream(backbone.client(WEST), client_address(EAST), 0.002)
    wait_flowing(stream, 0)
    cut_primary(backbone, stream, cut, 2)
    draw(backbone, cut)

    heading("It is mended, and a new round replaces the paths")
    began = time.monotonic()
    backbone.cable(cut.pop(), True)
    backbone.wait_paths(WEST, EAST, 2)
    wait_flowing(stream, time.monotonic())
    say(f"The call lost {len(stream.lost(began))} packets.")
    draw(backbone, cut)

    cut_primary(backbone, stream, cut, -2)
    draw(backbone, cut)
    type_in(backbone.routers[WEST], "show braid disjoint dot")
