# SPDX-License-Identifier: GPL-2.0-or-later
"""Six networks: where the packets go, before and after each fault."""

import signal

import pytest

from lab.hierarchy import AGGREGATES, FAULTS, Hierarchy, host_address
from lab.net import wait_for
from lab.traffic import Connection, broken


@pytest.fixture
def nets(lab):
    nets = Hierarchy(lab)
    nets.start()
    return nets


def route_of(nets, n, prefix):
    return next(route for route in nets.rib(n)["routes"] if route["prefix"] == prefix)


def test_while_main_works_the_backup_carries_nothing_and_leaks_nothing(nets):
    nets.count(1, "backup")
    assert not nets.unreachable(nets.routers)
    assert nets.count(1, "backup") == 0
    for n in (2, 4, 5, 6):
        tables = nets.routers[n].vtysh("show bgp ipv4", "show bgp ipv6",
                                       "show ip route", "show ipv6 route")
        assert AGGREGATES[4][0] in tables or n > 4
        assert not any(prefix in tables for prefix in AGGREGATES[1]), tables
    route = route_of(nets, 2, AGGREGATES[1][1])
    assert (route["inUse"], route["reason"]) == (False, "main-default comes first, with ::/0")
    assert "main comes first" in route_of(nets, 4, AGGREGATES[1][0])["reason"]
    saved = nets.routers[2].vtysh("show running-config bgpd")
    assert "remote-as" not in saved.split("view side")[1]


@pytest.mark.parametrize("fault", FAULTS, ids=["as1-as3", "as3-as4", "as3"])
def test_all_who_have_a_physical_path_reach_as1(nets, fault):
    cut, others = FAULTS[fault]
    connections = [Connection(nets.hosts[n], host_address(1, n % 2)) for n in others]
    nets.cut(*cut)
    nets.wait(1, lambda rib: rib["mainPathLost"] == ["ipv4", "ipv6"], "lost its main path")
    nets.wait_reachable(others)
    nets.looped()  # the routers do not switch in the same instant; the benchmark counts those too
    assert broken(connections, 30) == 0
    assert nets.count(1, "backup") > 0
    nets.wait(4, lambda rib: all(route["inUse"] and route["marked"] for route in rib["routes"]),
              "stand-ins")
    assert nets.routers[4].show(f"braid lookup {host_address(1, 1)}")["rib"] == "stand-in"

    # Those cut off from each other must not find a way through AS1.
    nets.hosts[5].run("ping", "-c", "3", "-i", "0.1", "-W", "1", host_address(6, 0), check=False)
    nets.hosts[6].run("ping", "-c", "3", "-i", "0.1", "-W", "1", host_address(5, 1), check=False)
    nets.mend(cut[0])
    nets.wait_healthy()
    assert broken(connections, 30) == 0
    assert (nets.looped(), nets.count(1, "transit")) == (0, 0)
    nets.count(1, "backup")
    assert not nets.unreachable(nets.routers) and nets.count(1, "backup") == 0


def test_a_longer_route_of_main_wins_over_a_stand_in(nets):
    router, address = nets.routers[4], host_address(1, 0)

    def way():
        return router.ip(f"route get {address}").split(" dev ")[1].split()[0]

    nets.cut(*FAULTS["AS1–AS3"][0])
    wait_for(lambda: way() == "as2", "the stand-in")
    router.ip(f"route add {address}/32 via 172.16.34.3")
    wait_for(lambda: way() == "as3", "the longer route to win")
    router.ip(f"route del {address}/32")
    wait_for(lambda: way() == "as2", "the stand-in again")

    router.ip("address add 10.3.1.200/24 dev lan")
    wait_for(lambda: way() == "lan", "a connected subnet as long to win")
    router.ip("address del 10.3.1.200/24 dev lan")
    wait_for(lambda: way() == "as2", "the stand-in to return")


def test_carrier_loss_and_no_braidd_and_no_redundant_sessions(lab):
    nets = Hierarchy(lab)
    nets.start(redundant=False)
    for n in (1, 2, 4):
        nets.routers[n].stop("braidd", signal.SIGKILL)
    nets.routers[3].ip("link set as1 down")
    nets.wait_reachable((2, 4, 6))


def test_restarts_leave_no_stale_route(nets):
    nets.cut(3, 1)
    nets.wait_reachable(nets.routers)
    wait_for(lambda: len(nets.stand_ins(4)) == 2, "stand-ins")

    nets.routers[4].stop("braidd", signal.SIGKILL)
    assert not nets.unreachable(nets.routers)
    nets.routers[4].start(None, "braidd")
    nets.wait(4, lambda rib: len(rib["requests"]) == 4, "its requests")
    assert not nets.unreachable(nets.routers)

    nets.routers[4].stop("zebra")
    nets.routers[4].start(None, "zebra")
    nets.wait_reachable(nets.routers)

    # The mark goes while bgpd is away.
    config = nets.routers[4].vtysh("show running-config bgpd").partition("\n!\n")[2]
    nets.routers[4].stop("bgpd", signal.SIGKILL)
    wait_for(lambda: not nets.kernel_routes(4), "bgpd's routes to go")
    nets.mend(3)
    nets.routers[4].start(config, "bgpd")
    nets.wait_healthy()

    # It goes while zebra is away.
    nets.cut(3, 1)
    wait_for(lambda: len(nets.stand_ins(4)) == 2, "stand-ins")
    nets.routers[4].stop("zebra", signal.SIGKILL)
    nets.mend(3)
    wait_for(lambda: "6603" not in nets.routers[4].vtysh("show bgp view side all detail-routes"),
             "the mark to go", 60)
    nets.routers[4].start(None, "zebra")
    nets.wait_healthy()

    nets.routers[2].vtysh("configure", "no router braid")
    wait_for(lambda: not nets.kernel_routes(2) and "braid" not in nets.routers[2].ip("rule") and
             "65001" not in nets.routers[2].vtysh("show bgp view side summary"), "all to go")
    nets.wait(4, lambda rib: len(rib["requests"]) == 2, "only AS3's requests")
    assert nets.routers[2].stop("bgpd") == 0
    assert "Braid" not in nets.routers[2].log("bgpd").partition("memstats")[2]


def test_a_failure_that_the_origin_does_not_see_makes_no_loop(lab):
    nets = Hierarchy(lab)
    nets.start(redundant=False)
    nets.routers[3].load(f"ip prefix-list up seq 1 deny {AGGREGATES[3][0]}\n")
    wait_for(lambda: AGGREGATES[3][0] not in nets.routers[4].ip("route"), "the aggregate to go")
    nets.wait_reachable((2, 4, 6))
    assert not nets.rib(1)["mainPathLost"]
    assert nets.count(1, "backup") > 0 and nets.looped() == 0
