# SPDX-License-Identifier: GPL-2.0-or-later
"""./dev bench backup: six networks with real daemons, and BFD at 100 ms."""

import signal
import statistics
import time
from collections.abc import Callable

from bench.report import Report, run_cases
from lab.hierarchy import (AGGREGATES, FAMILIES, FAULTS, Hierarchy, asn, backup, host_address,
                           in_lan)
from lab.net import Lab, wait_for
from lab.traffic import Connection, Stream, broken, sample
from lab.transit import (GRACEFUL, SUPPRESS_FIB, DefaultFree, Multihomed, SeveralRouters, Transit,
                         Tunnelled)

BFD_MS = 100
PREFIXES = 10000
PERIOD = 0.005


def gap(nets: Hierarchy, streams: list[Stream], fault: Callable[[], object]) -> float:
    """The longest gap that a fault makes in the streams. A datagram counts when it is echoed."""
    wait_for(lambda: all(stream.answered_in_a_row(0) > 50 for stream in streams), "traffic")
    began = time.monotonic()
    fault()
    time.sleep(3)
    wait_for(lambda: all(stream.answered_in_a_row(began) > 100 for stream in streams), "traffic",
             detail=lambda: "".join(map(nets.report, nets.routers)))
    for stream in streams:
        stream.stop()
    return max(stream.outage(began) for stream in streams)


def outage(nets: Hierarchy, cut: tuple[int, ...], others: tuple[int, ...]) -> float:
    """The longest gap in streams from these networks to AS1, at a silent cut."""
    return gap(nets, [Stream(nets.hosts[n], host_address(1, n % 2), PERIOD) for n in others],
               lambda: nets.cut(*cut))


def leaks(nets: Hierarchy) -> int:
    """How many of AS1's prefixes are in the main tables of the networks other than AS3."""
    return sum(prefix in nets.routers[n].vtysh("show bgp ipv4", "show bgp ipv6",
                                               "show ip route", "show ipv6 route")
               for n in (2, 4, 5, 6) for prefix in AGGREGATES[1])


def healthy(report: Report) -> None:
    with Lab() as lab:
        nets = Hierarchy(lab)
        nets.start(bfd_ms=BFD_MS)
        nets.count(1, "backup")
        sent = sum(bool(seen) for n in nets.routers for family in FAMILIES for a, b in
                   ((1, n), (n, 1)) if n != 1
                   for seen in sample(nets.hosts[a], host_address(b, family), 100))
        packets = nets.count(1, "backup")
        leaked = leaks(nets)
    report.add("Packets on AS1–AS2 while healthy", f"{packets}, in {sent} exchanges", "0", "",
               backupPacketsWhenHealthy=packets)
    report.add("AS1's prefixes in main tables beyond AS3", str(leaked), "0", "",
               mainTableLeaks=leaked)


def faults(report: Report) -> None:
    times, pairs, lost, loops, transit = [], 0, 0, 0, 0
    with Lab() as lab:
        nets = Hierarchy(lab)
        nets.start(bfd_ms=BFD_MS)
        for cut, others in FAULTS.values():
            connections = [Connection(nets.hosts[n], host_address(1, family)) for n in others
                           for family in FAMILIES]
            times.append(outage(nets, cut, others))
            pairs += len(nets.unreachable(others))
            broken(connections)
            watcher = Stream(nets.hosts[6], host_address(1, 1), PERIOD)
            nets.mend(cut[0])
            nets.wait_healthy()
            watcher.stop()
            lost += broken(connections)
            loops += nets.looped()
            transit += nets.count(1, "transit")

    with Lab() as lab:
        plain = Hierarchy(lab)
        plain.boot(BFD_MS)
        plain.wait_reachable(plain.routers)
        baseline = 0
        for cut, others in FAULTS.values():
            plain.cut(*cut)
            time.sleep(3)
            baseline += len(plain.unreachable(others))
            plain.mend(cut[0])
            plain.wait_reachable(plain.routers)
    report.add("Unreachable, over three faults", f"{pairs}; {loops} looped, {transit} in transit",
               "0", f"{baseline} single-homed", unreachablePairs=pairs, loopedPackets=loops,
               transitPackets=transit, plainUnreachablePairs=baseline)
    report.add("Silent failure", f"{statistics.median(times):.2f} s, worst {max(times):.2f}", "1 s",
               f"BFD alone takes up to {3 * BFD_MS / 1000} s", failoverS=max(times))
    report.add("TCP connections broken, there and back", str(lost), "0", "", brokenConnections=lost)


def multihomed(report: Report) -> None:
    """The same faults with ordinary multihoming, which AS1 gets by announcing its prefix to all."""
    times, pairs = [], 0
    with Lab() as lab:
        nets = Multihomed(lab)
        nets.boot(BFD_MS)
        for cut, others in FAULTS.values():
            nets.wait_bfd()
            for n in (2, 3):
                wait_for(lambda: nets.routers[4].vtysh(f"show bgp ipv6 {AGGREGATES[1][1]}").count(
                    f"{asn(n)} {asn(1)}"), "AS4 to have both paths", 60)
            nets.wait_reachable(nets.routers)
            leaked = leaks(nets)
            times.append(outage(nets, cut, others))
            pairs += len(nets.unreachable(others))
            nets.mend(cut[0])
    report.add("Ordinary multihoming, over the same faults", "", "",
               f"{pairs} unreachable; worst gap {max(times):.2f} s; {leaked} in main tables",
               multihomedUnreachablePairs=pairs, multihomedFailoverS=max(times),
               multihomedMainTableLeaks=leaked)


def main_link_fails(nets: Transit) -> float:
    return gap(nets, nets.streams(), lambda: nets.cut(3, 1))


def dead_default(nets: Transit) -> float:
    nets.add_dead_default()
    return main_link_fails(nets)


def downstream(nets: Transit) -> float:
    behind = nets.add_downstream()
    return gap(nets, [Stream(behind, host_address(4, family), PERIOD) for family in FAMILIES],
               lambda: nets.cut(3, 1))


def probes(nets: Transit) -> float:
    nets.routers[1].load(backup("watch interval 100", *(
        line for family in FAMILIES for line in
        (f"watch ping {host_address(4, family)}", f"watch source {in_lan(1, family, 1)}"))))
    time.sleep(1)
    return gap(nets, nets.streams(), nets.swallow)


def graceful(nets: Transit) -> float:
    def restart() -> None:
        config = nets.saved_bgpd(2)
        nets.routers[2].stop("bgpd", signal.SIGKILL)
        nets.routers[2].start(config, "bgpd")
        nets.wait_restarted(2)

    main_link_fails(nets)
    return gap(nets, nets.streams(), restart)


def operators(report: Report) -> None:
    """The gap in both directions and both families, in each set-up of lab.transit."""
    set_ups: list[tuple[str, str, type[Transit], str, Callable[[Transit], float]]] = [
        ("A main default that stays", "deadDefaultS", Transit, "", dead_default),
        ("No default anywhere", "defaultFreeS", DefaultFree, "", main_link_fails),
        ("From a BGP customer of AS1", "downstreamS", Transit, "", downstream),
        ("AS2 has three routers", "severalRoutersS", SeveralRouters, "", main_link_fails),
        ("suppress-fib-pending", "suppressFibS", Transit, SUPPRESS_FIB, main_link_fails),
        ("A tunnel to AS4", "tunnelS", Tunnelled, "", main_link_fails),
        ("AS3 forwards nothing; probes every 100 ms", "probesS", Transit, "", probes),
        ("AS2's bgpd is killed, with graceful restart", "gracefulS", Transit, GRACEFUL, graceful)]
    for case, key, kind, top, measure in set_ups:
        with Lab() as lab:
            nets = kind(lab, top)
            nets.start(False, BFD_MS)
            seconds = measure(nets)
        report.add(case, f"{seconds:.2f} s", "1 s after detection", "", **{key: seconds})


def scale(report: Report) -> None:
    """Fail over many prefixes. zebra may install them in any order, so all are counted."""
    prefixes = [f"2001:db8:301:{n:x}::/64" for n in range(1, PREFIXES + 1)]
    with Lab() as lab:
        nets = Hierarchy(lab)
        nets.start(bfd_ms=BFD_MS)
        nets.routers[1].load(f"router bgp {asn(1)} view side\n address-family ipv6 unicast\n" +
                             "".join(f"  network {prefix}\n" for prefix in prefixes))
        for n in (2, 3, 4):
            wait_for(lambda: len(nets.kernel_routes(n)) >= PREFIXES, "the backup routes", 120)
        time.sleep(3)

        def installed(n: int) -> int:
            return int(nets.routers[n].run("cat", "/proc/net/rt6_stats").split()[3], 16)

        before = {n: installed(n) for n in (2, 3, 4)}
        stream = Stream(nets.hosts[5], host_address(1, 1), PERIOD)
        wait_for(lambda: stream.answered_in_a_row(0) > 50, "traffic")
        began = time.monotonic()
        nets.cut(3, 1)
        for n in (2, 4, 3):
            wait_for(lambda: installed(n) - before[n] >= PREFIXES - 10, "the stand-ins", 60,
                     lambda: nets.report(n))
        took = time.monotonic() - began
        wait_for(lambda: stream.answered_in_a_row(began) > 100, "traffic")
        for n in (2, 3, 4):
            wait_for(lambda: len(nets.stand_ins(n)) == PREFIXES + 2, "every stand-in")
        gap = stream.outage(began)
    report.add(f"Silent failure with {PREFIXES} prefixes",
               f"all in three kernels after {took:.2f} s; traffic after {gap:.2f} s", "2 s", "",
               scaleFailoverS=max(took, gap))


def run(report: Report, arguments: list[str]) -> None:
    run_cases("backup", {"healthy": healthy, "faults": faults, "multihomed": multihomed,
                         "operators": operators, "scale": scale}, report, arguments)
