# SPDX-License-Identifier: GPL-2.0-or-later
"""./dev bench disjoint [FILE.gml]: how many paths are found, how soon, and how fast one is left.

With a file it runs only the simulation on that topology, unless --only asks for more.
"""

import statistics
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from bench import gml
from bench.disjoint_paths import Baselines, simulate
from bench.report import Report, run_cases
from lab.disjoint import Backbone, client_address, links_of, prefixes
from lab.net import Lab, LabError, wait_for
from lab.topology import Topology, abilene, scattered
from lab.traffic import Stream

MODES = ("link", "node")
DAEMONS_MAX = 100
CUTS = 6

# OSPF announces a router's links at most once in 5 s, so a sooner cut would be unfair to it.
REST = 6
OSPF_TUNED = " timers throttle spf 0 0 0\n timers throttle lsa all 0\n timers lsa min-arrival 0\n"


def share(count: int, most: int) -> str:
    return f"{count} of {most}, {count / most if most else 1:.2%}"


def paths(report: Report, topology: Topology, ids: list[int]) -> None:
    found: dict[str, dict[str, list[list[int]]]] = {"oneShot": {}, "augmented": {}}
    for mode in MODES:
        result = simulate(topology, mode, topology.size)
        pairs = result.pop("pairs")
        baselines = Baselines(topology, mode)
        most = greedy = faults = 0
        for a, b, *kinds in pairs:
            greedy += (here := baselines.dijkstra(a, b))
            most += here if here == baselines.ports(a, b) else baselines.max_flow(a, b)
            faults += sum(topology.faults(a, b, each, mode) for each in kinds)
        for place, kind in enumerate(found, 2):
            found[kind][mode] = [[ids[n - 1] for n in topology.walk(pair[0], path)]
                                 for pair in pairs for path in pair[place]]

        frames, title = result["frames"], f"Simulated, {mode}-disjoint"
        report.add(f"{title}: one shot", share(len(found["oneShot"][mode]), most), "95.5%",
                   f"repeated Dijkstra {share(greedy, most)}")
        report.add(f"{title}: augmented", share(len(found["augmented"][mode]), most), "100%",
                   f"max-flow {most}")
        report.add(f"{title}: not disjoint", str(faults), "0", "")
        report.add(f"{title}: frames",
                   f"{frames['explore'] + frames['select']} in {result['oneShotS']} s, all "
                   f"{sum(frames.values())} in {result['augmentedS']} s", "", "",
                   **{mode: result | {"maxFlow": most, "dijkstra": greedy, "notDisjoint": faults}})
        if result["tooLong"]:
            report.add(f"{title}: too long for a frame", str(result["tooLong"]), "0", "")
    report.figures.update(found)


def growth(report: Report) -> None:
    for routers, edges in [(100, 100), (1000, 100)]:
        topology = scattered(routers)
        began = time.monotonic()
        result = simulate(topology, "link", edges)
        took = time.monotonic() - began
        faults = sum(topology.faults(a, b, each, "link")
                     for a, b, *kinds in result.pop("pairs") for each in kinds)
        report.add(f"Simulated: {routers} routers, {edges} edges",
                   f"one shot {result['oneShotS']} s, augmented {result['augmentedS']} s; a router "
                   f"has {result['stateBytesPerRouter'] / 1e3:.0f} kB, sends "
                   f"{sum(result['frames'].values()) // routers} frames, computes "
                   f"{took / routers * 1e3:.0f} ms", "", "",
                   **{f"growth{routers}": result | {"computeS": round(took, 2),
                                                    "notDisjoint": faults}})


def wait_everywhere(backbone: Backbone, most: dict[tuple[int, int], int],
                    done: Callable[[Any, int], bool]) -> float:
    """Seconds from the links' coming up until each end of each pair that has paths is done."""
    def reached(a: int) -> bool:
        pairs = {pair["id"]: pair for pair in backbone.state(a).get("pairs", [])}
        return all(b in pairs and done(pairs[b], count) for b in backbone.routers
                   if (count := most.get((min(a, b), max(a, b)))))

    # Asking takes processor time from the routers, and a busy one is slow to answer. So only one
    # is polled, and when it is done the rest are asked together.
    waiting = list(backbone.routers)
    with ThreadPoolExecutor(len(waiting)) as pool:
        while waiting:
            wait_for(lambda: reached(waiting[0]), f"the paths of router {waiting[0]}", 120)
            waiting = [a for a, ready in zip(waiting[1:], pool.map(reached, waiting[1:]))
                       if not ready]
    return time.monotonic() - backbone.plugged_at


def forwards_on_all(pair: Any, most: int) -> bool:
    return [path["state"] for path in pair["paths"]] == ["up"] * most


def daemons(report: Report, topology: Topology) -> None:
    """Time real routers from when their links come up: without prefixes, and then with them."""
    if topology.size > DAEMONS_MAX:
        raise LabError(f"real daemons are limited to {DAEMONS_MAX} routers")
    baselines = Baselines(topology, "link")
    most = {pair: baselines.max_flow(*pair) for pair in topology.pairs()}
    for carry in (False, True):
        with Lab() as lab:
            backbone = Backbone(lab, topology, plugged=False)
            backbone.start({n: prefixes(n) if carry else ["edge"] for n in topology.routers})
            time.sleep(2)
            before = sum(router.cpu_seconds() for router in backbone.routers.values())
            backbone.plug_all()
            first = wait_everywhere(backbone, most, lambda pair, count: pair["oneShot"])
            whole = wait_everywhere(backbone, most, forwards_on_all) if carry else first
            shown = [(a, pair["id"], [links_of(path) for path in pair["paths"]])
                     for a in topology.routers for pair in backbone.state(a)["pairs"]
                     if a < pair["id"]]
            cpu = sum(router.cpu_seconds() for router in backbone.routers.values()) - before
            memory = max(router.resident_mb() for router in backbone.routers.values())
        count = sum(len(found) for _, _, found in shown)
        faults = sum(topology.faults(a, b, found, "link") for a, b, found in shown)
        report.add(f"{topology.size} daemons, {'with' if carry else 'no'} prefixes",
                   f"all pairs in {first:.2f} s{f', in the kernels in {whole:.2f} s' * carry}; "
                   f"{share(count, sum(most.values()))}; {faults} not disjoint", "5 s", "",
                   **{"daemonsForwarding" if carry else "daemonsOneShot": {
                       "allPairsS": round(first, 2), "finalS": round(whole, 2), "paths": count,
                       "maxFlow": sum(most.values()), "notDisjoint": faults,
                       "processorS": round(cpu, 2), "residentMb": round(memory, 1)}})


def time_cuts(backbone: Backbone, link_in_use: Callable[[], int], rest: float) -> list[float]:
    stream = Stream(backbone.client(1), client_address(11), 0.001)
    outages = []
    for _ in range(CUTS):
        time.sleep(rest)
        k = link_in_use()
        wait_for(lambda: stream.answered_in_a_row(0) > 100, "traffic")
        began = time.monotonic()
        backbone.cable(k, False)
        cut = time.monotonic()
        wait_for(lambda: stream.answered_in_a_row(cut) > 500, "traffic")
        outages.append(stream.outage(began) * 1000)
        backbone.cable(k, True)
    return outages


def ospf_link(backbone: Backbone) -> int:
    """The third link of the route from Seattle to New York."""
    n = 1
    for _ in range(3):
        route = wait_for(lambda: backbone.routers[n].run("ip", "route", "get", client_address(11),
                                                         check=False), "OSPF", 60).split()
        k = int(route[route.index("dev") + 1][1:])
        n = backbone.topology.walk(n, [k])[1]
    return k


def ospf_cuts(timers: str, rest: float) -> list[float]:
    with Lab() as lab:
        backbone = Backbone(lab, abilene())
        for n in (1, 11):
            backbone.client(n)
        for n, router in backbone.routers.items():
            # As part of the area: OSPF would recompute a redistributed LAN only after a second.
            lan = "interface lan\n ip ospf area 0\n ip ospf passive\nexit\n"
            router.start(lan + "".join(
                f"interface {port}\n ip ospf area 0\n ip ospf network point-to-point\n"
                " ip ospf hello-interval 1\n ip ospf dead-interval 4\nexit\n"
                for port in backbone.ports[n]
            ) + f"router ospf\n ospf router-id 0.0.0.{n}\n{timers}exit\n",
                "zebra", "mgmtd", "ospfd")
        time.sleep(REST)
        return time_cuts(backbone, lambda: ospf_link(backbone), rest)


def failover(report: Report) -> None:
    with Lab() as lab:
        backbone = Backbone(lab, abilene())
        backbone.start_edges((1, 11), "policy standby")
        ours = time_cuts(backbone, lambda: links_of(backbone.wait_paths(1, 11, 2)[0])[2], REST)
    plain, tuned = ospf_cuts("", 2 * REST), ospf_cuts(OSPF_TUNED, REST)

    def words(times: list[float]) -> str:
        return f"{statistics.median(times):.0f} ms, worst {max(times):.0f}"

    report.add("Carrier loss in mid-path", words(ours), "50 ms",
               f"OSPF {words(plain)}; with its timers at 0, {words(tuned)}",
               carrierLossMs=max(ours), ospfCarrierLossMs=max(plain),
               tunedOspfCarrierLossMs=max(tuned))


def run(report: Report, arguments: list[str]) -> None:
    if arguments and not arguments[0].startswith("-"):
        topology, ids = gml.read(arguments[0])
        arguments = ["--only", "paths", *arguments[1:]]
    else:
        topology, ids = scattered(50), list(range(1, 51))
    run_cases("disjoint", {"paths": lambda report: paths(report, topology, ids), "growth": growth,
                           "daemons": lambda report: daemons(report, topology),
                           "failover": failover}, report, arguments)
