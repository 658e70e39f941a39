# SPDX-License-Identifier: GPL-2.0-or-later
"""The latency benchmark's case of a steady, imperfect link: how much do peers hear of it?"""

import collections
import socket
import time

from bench.latency_scale import FAMILIES, PEERS, next_hop, nlri, performance_routes
from bench.report import Report
from lab import speaker as bgp
from lab.backbone import Backbone, bgp_config, latency_config, link_address
from lab.net import Lab, wait_for
from lab.speaker import Heard, Speaker, basics, update

PREFIXES = 500
RTT_MS, JITTER_MS, LOSS = 20, 4, 0.01
SETTLE_S, WATCH_S = 60, 600


class CountedRoutes(dict[tuple[int, str], Heard]):
    """A speaker's routes, with how often each has been announced."""

    def __init__(self) -> None:
        super().__init__()
        self.announced: collections.Counter[tuple[int, str]] = collections.Counter()

    def __setitem__(self, key: tuple[int, str], heard: Heard) -> None:
        super().__setitem__(key, heard)
        self.announced[key] += 1

    def most(self, safi: int) -> int:
        return max((count for key, count in self.announced.copy().items() if key[0] == safi),
                   default=0)


def steady(report: Report) -> None:
    with Lab() as lab:
        net = Backbone(lab)
        net.add_router(1)
        for number in PEERS.values():
            net.add_host(number)
            net.connect(1, number, RTT_MS)
        net.set_rtt(1, 2, RTT_MS, JITTER_MS, LOSS)
        net.start({1: bgp_config(1, 1, PEERS, families=["ipv4"]) +
                   latency_config("unicast-metric med")})
        source, listener = (Speaker(net.hosts[number], address, link_address(1, number), number,
                                    FAMILIES) for address, number in PEERS.items())
        routes = listener.routes = CountedRoutes()
        source.send(performance_routes(source, PREFIXES) +
                    update(basics(source.asn) + next_hop(source.address), nlri(0, PREFIXES)))
        first = f"{socket.inet_ntoa(nlri(0, 1)[1:] + bytes(1))}/24"
        wait_for(lambda: (listener.metric(first) or 2**32) < 2**31, "a metric", 60, net.report)
        time.sleep(SETTLE_S)
        routes.announced.clear()
        time.sleep(WATCH_S)
        family, unicast = routes.most(bgp.PERFORMANCE), routes.most(bgp.UNICAST)
    report.add(f"UPDATEs per prefix in 10 minutes, with {LOSS:.0%} loss and jitter (worst)",
               f"{family}; as unicast MED: {unicast}", "1", "",
               updatesPerPrefix=family, unicastUpdatesPerPrefix=unicast)
