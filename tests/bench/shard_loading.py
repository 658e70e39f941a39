# SPDX-License-Identifier: GPL-2.0-or-later
"""The time and memory that one distribution router needs for its part, and plain FRR for all."""

import random
import re
import time
from pathlib import Path
from typing import Any

from bench.report import Report
from bench.shard_table import Bird, Table
from lab.fabric import OUR_AS, UP, UPSTREAM, Fabric, address, bgp_config, layout
from lab.frr import Router
from lab.net import Lab, LabError, wait_for
from lab.prefixes import draw_exits

PATIENCE = 600
SIZES = (100_000, 250_000, 500_000, 1_000_000)
SHUT = f"router bgp {OUR_AS}\n bgp shutdown\nexit\n"


def wait_still(fabric: Fabric, routes: int, seconds: float) -> Any:
    """The manager's state, once the table is in and the map has not changed for so long."""
    first_seen: dict[int, float] = {}

    def still(state: Any) -> bool:
        time.sleep(0.5)
        if sum(router.get("routes", 0) for router in state["routers"]) < routes:
            return False
        now = time.monotonic()
        return now - first_seen.setdefault(state["version"], now) > seconds

    return fabric.wait_map(still, "the map to settle", timeout=PATIENCE)


def kernel_routes(router: Router) -> int:
    """The routes in all tables, from the kernel's statistics, which are cheaper than a listing."""
    with router.inside():
        four, six = (Path("/proc/thread-self/net", name).read_text()
                     for name in ("fib_triestat", "rt6_stats"))
    return sum(map(int, re.findall(r"Prefixes:\s+(\d+)", four))) + int(six.split()[3], 16)


def has_session(router: Router) -> bool:
    with router.inside():
        sockets = Path("/proc/thread-self/net/tcp").read_text()
    return bool(re.search(r":00B3 (\S+ )?01 ", sockets))


def time_load(router: Router, routes: int) -> tuple[float, float]:
    """Let BGP connect, and wait until the kernel has the routes.

    Returns the seconds since the first connection, and the resident MB of all daemons.
    """
    goal = kernel_routes(router) + routes
    router.vtysh("configure", f"router bgp {OUR_AS}", "no bgp shutdown")
    wait_for(lambda: has_session(router), "a BGP session", PATIENCE)
    began = time.monotonic()
    while (missing := goal - kernel_routes(router)) > 0:
        if time.monotonic() > began + PATIENCE:
            raise LabError(f"{router.name} never got {missing} of its {routes} routes")
        time.sleep(max(missing / 400_000, 0.02))
    return time.monotonic() - began, sum(map(router.resident_mb, router.daemons))


def load_part(table: Table) -> tuple[float, float]:
    """The router with the largest of four parts starts afresh, while the map stands still."""
    with Lab() as lab:
        fabric, dice = Fabric(lab, layout(1, 4, 3)), random.Random(1)
        exits = {prefix: draw_exits(dice, fabric.transits) for prefix in table}
        for n in fabric.transits:
            Bird(fabric, n, {"all": {each: table[each] for each in table if n in exits[each]}})
        fabric.start("hold-time 1", own=dict.fromkeys(fabric.distribution, ["part-only"]))
        wait_still(fabric, len(table), 8)
        fabric.routers[1].stop("braidd")

        routes, n = max((fabric.installed(n, "slow"), n) for n in fabric.distribution)
        router = fabric.routers[n]
        router.stop("bgpd")
        fabric.wait(lambda: not fabric.installed(n, "slow"), "the table to empty", PATIENCE)
        router.stop("zebra")
        router.start(None, "zebra", "bgpd")
        router.load(SHUT + fabric.config(n, "part-only"))
        fabric.wait(lambda: "no BGP session" in fabric.state(n).get("problem", ""), "bgpd")
        return time_load(router, routes)


def load_whole(table: Table) -> tuple[float, float]:
    """Plain FRR, without braidd, loads the whole table straight from one BIRD."""
    with Lab() as lab:
        fabric, n = Fabric(lab, layout(0, 0, 1)), 21
        fabric.routers[n].start(SHUT + bgp_config(n, {address(UP + n, UPSTREAM): OUR_AS + n},
                                                  rib=True), "zebra", "mgmtd", "bgpd")
        Bird(fabric, n, {"all": table}).wait_started()
        return time_load(fabric.routers[n], len(table))


def loading(report: Report, table: Table) -> None:
    (part_s, part_mb), (whole_s, whole_mb) = load_part(table), load_whole(table)
    report.add("One distribution router loads, with ORF", f"{part_s:.1f} s: {part_s / whole_s:.2f}",
               "0.5", f"plain FRR, the whole table: {whole_s:.1f} s",
               loadTimeRatio=part_s / whole_s, loadS=part_s, stockLoadS=whole_s)
    report.add("Its memory", f"{part_mb:.0f} MB: {part_mb / whole_mb:.2f}", "0.4",
               f"{whole_mb:.0f} MB", loadMemoryRatio=part_mb / whole_mb, loadMb=part_mb,
               stockLoadMb=whole_mb)


def scaling(report: Report, table: Table) -> None:
    rows: list[dict[str, float]] = []
    for size in (size for size in SIZES if size <= len(table)):
        some = dict(random.Random(1).sample(list(table.items()), size))
        (part_s, part_mb), (whole_s, whole_mb) = load_part(some), load_whole(some)
        rows.append({"prefixes": size, "loadS": round(part_s, 2), "loadMb": round(part_mb),
                     "stockLoadS": round(whole_s, 2), "stockLoadMb": round(whole_mb)})
        report.add(f"The same, with {size:,} prefixes", f"{part_s:.1f} s, {part_mb:.0f} MB",
                   "linear", f"{whole_s:.1f} s, {whole_mb:.0f} MB", scaling=rows)
