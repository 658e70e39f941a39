# SPDX-License-Identifier: GPL-2.0-or-later
"""./dev bench shard [FILE]: a whole table, on 2 core, 4 distribution and 3 transit routers."""

import bisect
import collections
import heapq
import random
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from bench.report import Report, run_cases
from bench.shard_loading import PATIENCE, kernel_routes, loading, scaling, wait_still
from bench.shard_table import Bird, Table, read_table
from lab.fabric import BULK_PORT, Fabric, Traffic, is_right, layout
from lab.net import Lab
from lab.prefixes import (NOWHERE, Exits, Matcher, Prefix, Zipf, draw_exits, ends, invent,
                          parse_prefix)

BUDGET = 16384
PACKETS_PER_PREFIX = 8  # for the fast tables to learn from
JUDGED = 500_000  # the fresh packets that the hit rate is measured on
PROBES = 20_000

COUNTER = f"""table inet lab {{
 counter bulk {{ }}
 chain through {{ type filter hook forward priority 0; udp dport {BULK_PORT} counter name bulk; }}
}}"""


class Hierarchy:
    """Routers 11 and 12 ask for their parts alone; 13 and 14 keep the whole table in bgpd."""

    def __init__(self, lab: Lab, table: Table, owners: int = 1) -> None:
        self.fabric = fabric = Fabric(lab, layout(2, 4, 3))
        self.dice = dice = random.Random(1)
        self.whole = fabric.routes = {prefix: draw_exits(dice, fabric.transits) for prefix in table}
        self.matcher, self.zipf = Matcher(table), Zipf(table, dice)
        self.wrong = self.looked_up = self.probed = 0

        # A twentieth of the table will be withdrawn or change its exits, and half of the hottest.
        self.changes = {prefix: dice.choice((NOWHERE, draw_exits(dice, fabric.transits)))
                        for prefix in self.zipf.ranked[:len(table) // 100:2] +
                        dice.sample(self.zipf.ranked, len(table) // 20)}
        self.birds = [Bird(fabric, n, self.route_sets(n, table)) for n in fabric.transits]
        fabric.start("hold-time 2", f"fast-entries {BUDGET}", f"owners {owners}", own={
            **dict.fromkeys(fabric.cores, ["sample-one-in 4"]),
            **{n: ["sample-one-in 1"] + ["part-only"] * (n <= 12) for n in fabric.distribution}})
        wait_still(fabric, owners * len(table), 5)

    def route_sets(self, n: int, table: Table) -> dict[str, Table]:
        sets: dict[str, Table] = {"steady": {}, "leaving": {}, "spare": {}}
        for prefix, exits in self.whole.items():
            later = self.changes.get(prefix, exits)
            if n in exits | later:
                name = "spare" if n not in exits else "steady" if n in later else "leaving"
                sets[name][prefix] = table[prefix]
        return sets

    def traffic(self, gap: float = 0) -> Traffic:
        return Traffic(self.fabric, lambda: self.zipf.texts(200), gap)

    def answers(self, addresses: Sequence[int]) -> list[tuple[int, list[Exits]]]:
        """The kernels' exits for each address. Each of two cores is asked for half of them."""
        cores = self.dice.sample(self.fabric.cores, 2)
        self.looked_up += len(addresses)
        return [pair for start, core in enumerate(cores) for pair in
                zip(addresses[start::2], self.fabric.kernel_exits(addresses[start::2], core))]

    def count_wrong(self, addresses: Sequence[int]) -> int:
        return sum(not is_right(each, answers, self.matcher.exits(self.fabric.routes, each))
                   for each, answers in self.answers(addresses))

    def check_all(self) -> None:
        routes = self.fabric.routes
        self.wrong += self.count_wrong(ends(self.whole))
        sample = ends(self.dice.choices(list(routes), k=PROBES // 2))
        self.wrong += sum(n not in self.matcher.exits(routes, each)
                          for each, n in zip(sample, self.fabric.probe(sample)))
        self.probed += len(sample)

    def may_be(self, destination: int, answer: Exits) -> bool:
        """While BGP converges, a changing route may be absent, or have old and new exits."""
        for prefix in self.matcher.covering(destination):
            if prefix not in self.changes:
                return is_right(destination, [answer], self.whole[prefix])
            if NOWHERE < answer <= self.whole[prefix] | self.changes[prefix]:
                return True
        return not answer

    def churn(self, forwards: bool) -> None:
        """Make or undo the changes, and check the routes at and just inside them meanwhile."""
        watched = ends(each for each in self.whole
                       if each in self.changes or self.matcher.parents.get(each) in self.changes)
        self.dice.shuffle(watched)
        routes = self.whole | self.changes if forwards else self.whole
        self.fabric.routes = routes = {prefix: exits for prefix, exits in routes.items() if exits}
        for bird in self.birds:
            bird.switch("spare", forwards)
            bird.switch("leaving", not forwards)

        def converged() -> bool:
            found = self.answers(watched)
            self.wrong += sum(not self.may_be(each, answer) for each, answers in found
                              for answer in answers or [NOWHERE])
            return all(is_right(each, answers, self.matcher.exits(routes, each))
                       for each, answers in found)

        self.fabric.wait(converged, "the kernels to follow BGP", PATIENCE)

    def shares(self) -> dict[Prefix, float]:
        """The exact share of the traffic for which each prefix is the longest match."""
        density = {(first, last): 1 / rank / (last - first + 1) / self.zipf.sums[-1]
                   for rank, (first, last) in enumerate(self.zipf.ranked, 1)}
        shares: dict[Prefix, float] = collections.defaultdict(float)
        for start, end in zip(self.matcher.starts, self.matcher.starts[1:]):
            if covering := list(self.matcher.covering(start)) if start < end else []:
                shares[covering[0]] += (end - start) * sum(map(density.__getitem__, covering))
        return shares

    def hit_rates(self, state: Any) -> tuple[float, float]:
        """The share of fresh packets that hit the fast tables, and that the best tables would."""
        starts = [parse_prefix(block["prefix"])[0] for block in state["blocks"]]

        def owner(destination: int) -> int:
            return int(state["blocks"][bisect.bisect_right(starts, destination) - 1]["owner"][0])

        packets, shares, hits, best_hits = self.zipf.draw(JUDGED), self.shares(), 0, 0
        for n in self.fabric.distribution:
            own = [each for each in packets if owner(each) == n]
            best = set(heapq.nlargest(BUDGET, (each for each in shares if owner(each[0]) == n),
                                      key=shares.__getitem__))
            hits += self.fabric.hits(n, own)
            best_hits += sum(self.matcher.longest(each) in best for each in own)
        return hits / JUDGED, best_hits / JUDGED


def follow_traffic(report: Report, net: Hierarchy) -> int:
    """Send traffic, and report the tables. Returns the packets lost while blocks moved."""
    fabric, size = net.fabric, len(net.whole)
    owners = [fabric.routers[n] for n in fabric.distribution]
    traffic = net.traffic()
    wait_still(fabric, size, 10)
    for router in owners:
        router.nft(COUNTER)
    traffic.wait_sent(max(PACKETS_PER_PREFIX * size, JUDGED), 3 * PATIENCE)
    lost, state = traffic.finish(), fabric.wait_map(timeout=PATIENCE)

    routes = max(fabric.installed(n, "core") for n in fabric.cores)
    report.add("Routes of a core", str(routes), "1024", f"{size:,} prefixes", prefixes=size,
               coreRoutes=routes, blocks=len(state["blocks"]))
    share = max(fabric.installed(n, "slow") for n in fabric.distribution) / size
    report.add("The largest part of the table", f"{share:.1%}", "30%", "", maxTableShare=share)
    loads = [router.read_counter("lab", "bulk")[0] for router in owners]
    imbalance = max(loads) * len(loads) / sum(loads)
    report.add("The busiest router, over the mean", f"{imbalance:.3f}", "1.10", "",
               loadImbalance=imbalance)
    hit, best = net.hit_rates(state)
    report.add(f"Hits in the fast tables, after {traffic.sent:,} packets", f"{hit:.2%}",
               "1 point under the best", f"the best {BUDGET:,} prefixes: {best:.2%}", hitRate=hit,
               bestHitRate=best,
               maxFastEntries=max(fabric.installed(n, "fast") for n in fabric.distribution))
    return lost


def check_next_hops(report: Report, net: Hierarchy) -> None:
    net.check_all()
    for forwards in (True, False):
        traffic = net.traffic(0.01)
        net.churn(forwards)
        traffic.wait_sent(50_000)
        traffic.stop()
        net.check_all()
    report.add(f"Wrong next hops, with {len(net.changes):,} routes changing and changing back",
               f"{net.wrong} of {net.looked_up:,} lookups and {net.probed:,} packets", "0", "",
               wrongNexthops=net.wrong)


def drain(report: Report, net: Hierarchy, lost_before: int) -> None:
    fabric, traffic = net.fabric, net.traffic(0.01)
    fabric.drain(12, PATIENCE)
    lost = traffic.finish() + lost_before
    report.add("Packets lost in all that balancing, and while a router is drained", str(lost), "0",
               f"{traffic.sent:,} sent during the drain", movePacketsLost=lost)


def hierarchy(report: Report, table: Table) -> None:
    with Lab() as lab:
        net = Hierarchy(lab, table)
        lost = follow_traffic(report, net)
        check_next_hops(report, net)
        drain(report, net, lost)


def takeover(report: Report, table: Table) -> None:
    """Cut each owner off in turn. The manager is told to wait, so each keeps its blocks."""
    with Lab() as lab:
        fabric, silent, unplugged, missing = Hierarchy(lab, table, owners=2).fabric, [], [], 0

        def states(n: int) -> set[str]:
            return {router["state"] for core in fabric.cores
                    for router in fabric.state(core)["routers"] if router["id"] == n}

        def lasting_routes(n: int) -> int:
            return kernel_routes(fabric.routers[n]) - fabric.installed(n, "fast")

        for n in fabric.managers:
            fabric.routers[n].configure("shard", "hold-time 3600", "dead-time 600")
        for n in fabric.distribution:
            fabric.wait(lambda: all(states(each) == {"up"} for each in fabric.distribution),
                        "all routers to be up", PATIENCE)
            silent.append(fabric.takeover(n, silently=True))
            fabric.isolate(n, False)
            fabric.wait(lambda: states(n) == {"up"}, "it to be heard again", PATIENCE)
        for n in fabric.distribution:
            routes = lasting_routes(n)
            unplugged.append(fabric.takeover(n))
            fabric.wait(lambda: "up" not in states(n), "both cores to miss it")
            fabric.cable(n, True)
            fabric.wait(lambda: states(n) == {"up"}, "it to be back", PATIENCE)
            missing = max(missing, routes - lasting_routes(n))
    report.add(f"Takeover from a silent owner, worst of {len(silent)}", f"{max(silent):.2f} s",
               "1 s", "", takeoverS=max(silent))
    report.add("From an unplugged one, which flushes its routes in the same kernel",
               ", ".join(f"{each:.2f} s" for each in unplugged), "", "",
               takeoverUnpluggedS=max(unplugged))
    report.add("Routes that a router lacks when cores use it again", str(missing), "0", "",
               routesMissingOnReturn=missing)


def run(report: Report, arguments: list[str]) -> None:
    if arguments and not arguments[0].startswith("-"):
        table = read_table(Path(arguments.pop(0)))
    else:
        table = dict.fromkeys(invent(100_000), 0)
    print(f"bench: {len(table):,} prefixes; the next hops and the Zipf traffic are synthetic",
          file=sys.stderr)
    run_cases("shard [FILE]", {case.__name__: partial(case, table=table)
                               for case in (hierarchy, takeover, loading, scaling)},
              report, arguments)
