# SPDX-License-Identifier: GPL-2.0-or-later
"""./dev bench backup: six networks with real daemons, and BFD at 100 ms."""

import statistics
import time

from bench.report import Report, run_cases
from lab.hierarchy import AGGREGATES, FAMILIES, FAULTS, Hierarchy, asn, host_address
from lab.net import Lab, wait_for
from lab.traffic import Connection, Stream, broken, sample

BFD_MS = 100
PREFIXES = 10000
PERIOD = 0.005


def outage(nets: Hierarchy, cut: tuple[int, ...], ways: list[tuple[int, str]]) -> float:
    """The longest gap in streams from these networks to these addresses, at a silent cut."""
    streams = [Stream(nets.hosts[n], address, PERIOD) for n, address in ways]
    wait_for(lambda: all(stream.answered_in_a_row(0) > 50 for stream in streams), "traffic")
    began = time.monotonic()
    nets.cut(*cut)
    time.sleep(3)
    wait_for(lambda: all(stream.answered_in_a_row(began) > 100 for stream in streams), "traffic",
             detail=lambda: f"{nets.unreachable(n for n, _ in ways)}\n" +
             "".join(map(nets.report, nets.routers)))
    for stream in streams:
        stream.stop()
    return max(stream.outage(began) for stream in streams)


def healthy(report: Report) -> None:
    with Lab() as lab:
        nets = Hierarchy(lab)
        nets.start(bfd_ms=BFD_MS)
        nets.count(1, "backup")
        sent = sum(bool(seen) for n in nets.routers for family in FAMILIES for a, b in
                   ((1, n), (n, 1)) if n != 1
                   for seen in sample(nets.hosts[a], host_address(b, family), 100))
        packets = nets.count(1, "backup")
        leaks = sum(prefix in nets.routers[n].vtysh("show bgp ipv4", "show bgp ipv6",
                                                    "show ip route", "show ipv6 route")
                    for n in (2, 4, 5, 6) for prefix in AGGREGATES[1])
    report.add("Packets on AS1–AS2 while healthy", f"{packets}, in {sent} exchanges", "0", "",
               backupPacketsWhenHealthy=packets)
    report.add("AS1's prefixes in main tables beyond AS3", str(leaks), "0", "",
               mainTableLeaks=leaks)


def faults(report: Report) -> None:
    times, pairs, lost, loops, transit = [], 0, 0, 0, 0
    with Lab() as lab:
        nets = Hierarchy(lab)
        nets.start(bfd_ms=BFD_MS)
        for cut, others in FAULTS.values():
            connections = [Connection(nets.hosts[n], host_address(1, family)) for n in others
                           for family in FAMILIES]
            times.append(outage(nets, cut, [(n, host_address(1, n % 2)) for n in others]))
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
    run_cases("backup", {"healthy": healthy, "faults": faults, "scale": scale}, report, arguments)
