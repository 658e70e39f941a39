# SPDX-License-Identifier: GPL-2.0-or-later
"""What braid is measured beside: a plain weighted route, foolsm, and a static route with BFD."""

import os
import subprocess
from collections.abc import Callable
from functools import partial

from lab.frr import Router
from lab.net import link, wait_for
from lab.site import TARGETS, Site

# foolsm sends no faster than this, and decides only once a second. It counts probes in flight as
# lost, so with fewer than its default of 7 it fails a line that is 100 ms away.
FASTEST = ("interval_ms=20", "timeout_ms=150")

BFD_PEER = "203.0.113.130"
LEAVE_FIRST = "ip route replace default via 10.2.0.1"


def plain_route(site: Site, *weights: int, masquerade: bool = False) -> None:
    """Give the router a weighted default route over its boxes, without braid."""
    site.router.sysctl("ipv4/fib_multipath_hash_policy", 1)
    site.router.ip("route replace default " + " ".join(
        f"nexthop via 10.{n}.0.1 weight {weight}" for n, weight in enumerate(weights, 1)))
    if masquerade:
        site.router.nft("table inet plain { chain out { type nat hook postrouting priority srcnat; "
                        "oifname { eth1, eth2 } masquerade; }; }")


def run_foolsm(router: Router, source: str, target: str, on_failure: str,
               settings: tuple[str, ...]) -> None:
    """Have foolsm ping a target by eth1, and run a command whenever it declares a failure."""
    name = f"foolsm-{target}"
    script = router.write(f"{name}.sh", f'#!/bin/sh\n[ "$1" != down ] || {on_failure}\n')
    os.chmod(script, 0o755)
    lines = ["name=one", f"checkip={target}", f"sourceip={source}", "device=eth1", "status=1",
             f"eventscript={script}", "notifyscript=/bin/true", *settings]
    config = router.write(f"{name}.conf",
                          "connection {\n" + "".join(f"  {line}\n" for line in lines) + "}\n")
    sent = router.interface_bytes("eth1")[1]
    router.spawn("foolsm", "--no-fork", "--config", str(config), "--pidfile",
                 str(router.run_dir / f"{name}.pid"), stderr=subprocess.DEVNULL)
    wait_for(lambda: router.interface_bytes("eth1")[1] > sent + 300, "foolsm's first probes")


def run_bfd(site: Site, router: Router, subnet: str, routes: str = "") -> None:
    """Give a router a default route that BFD watches, at FRR's default timers.

    BFD needs a partner. It is an FRR router beyond the first box, which a provider would have to
    run, and the box does not translate its packets. The router is subnet.2, and the box subnet.1.
    """
    peer = Router(site.lab, "bfd")
    link(peer, "eth0", site.internet, "bfd")
    peer.address("eth0", f"{BFD_PEER}/30")
    site.internet.address("bfd", "203.0.113.129/30")
    site.internet.forward()
    site.internet.ip(f"route add {subnet}.0/24 via {site.boxes[1].public}")
    peer.ip("route add default via 203.0.113.129")
    site.boxes[1].nft("insert rule inet lab outbound udp dport 4784 accept")

    profile = "bfd\n profile far\n  minimum-ttl 250\n exit\n"
    peer.start(f"{profile} peer {subnet}.2 multihop local-address {BFD_PEER}\n"
               "  profile far\n exit\nexit\n", "mgmtd", "zebra", "bfdd")
    router.start(f"{profile}exit\nip route {BFD_PEER}/32 {subnet}.1\n{routes}"
                 f"ip route 0.0.0.0/0 {BFD_PEER} bfd multi-hop source {subnet}.2 profile far\n",
                 "mgmtd", "zebra", "staticd", "bfdd")
    wait_for(lambda: "eth1" in router.ip("route show default"), "BFD to come up", 60,
             lambda: router.vtysh("show bfd peers"))


def start_foolsm(site: Site, settings: tuple[str, ...] = ()) -> None:
    """Share a plain route between two gateways, and let foolsm take the first one out."""
    plain_route(site, 1, 1)
    site.router.ip("route add default via 10.1.0.1 table 1", "rule add from 10.1.0.2 table 1")
    run_foolsm(site.router, "10.1.0.2", TARGETS[0], LEAVE_FIRST, settings)


def start_bfd(site: Site) -> None:
    """Share FRR's static default between two gateways, and let BFD take the first one out."""
    site.router.sysctl("ipv4/fib_multipath_hash_policy", 1)
    run_bfd(site, site.router, "10.1.0", "ip route 0.0.0.0/0 10.2.0.1\n")


# By the names that the reports give them.
BASELINES: dict[str, Callable[[Site], None]] = {
    "foolsm": start_foolsm,
    "foolsm tuned": partial(start_foolsm, settings=FASTEST),
    "BFD": start_bfd,
}


def by_baseline(figures: dict[str, float], form: str) -> str:
    """One figure of each baseline, as a cell of the report."""
    return ", ".join(f"{name} {form.format(figure)}" for name, figure in figures.items())


def baseline_keys(key: str, figures: dict[str, float]) -> dict[str, float]:
    """The same, as keys of the report's JSON, such as foolsmTunedIdleLossS."""
    prefixes = {"foolsm": "foolsm", "foolsm tuned": "foolsmTuned", "BFD": "bfd"}
    return {prefixes[name] + key[0].upper() + key[1:]: figure for name, figure in figures.items()}
