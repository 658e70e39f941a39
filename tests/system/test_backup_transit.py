# SPDX-License-Identifier: GPL-2.0-or-later
"""Backup restores both directions in the networks that operators have."""

import signal

from lab.hierarchy import FAMILIES, asn, backup, host_address, in_lan, view
from lab.net import wait_for
from lab.servers import ECHO_PORT
from lab.transit import (GRACEFUL, REQUESTS, SUPPRESS_FIB, DefaultFree, SeveralRouters, Transit,
                         Tunnelled, reaches)

BOTH = ["ipv4", "ipv6"]


def fail_over(nets):
    nets.cut(3, 1)
    nets.wait(1, lambda rib: rib["mainPathLost"] == BOTH, "lost its main path")
    nets.wait_reachable((2, 4))


def ribs_to(router, n):
    return {router.show(f"braid lookup {host_address(n, family)}")["rib"] for family in FAMILIES}


def test_customers_keep_their_default_and_a_dead_one_loses_with_suppress_fib_pending(lab):
    nets = Transit(lab, SUPPRESS_FIB)
    nets.start(redundant=False)
    one, behind = nets.routers[1], nets.add_downstream()
    assert ribs_to(one, 2) == {"main-default"}
    fail_over(nets)
    assert reaches(behind, 4) and reaches(behind, 2)

    nets.add_dead_default()
    assert not nets.unreachable((2, 4))
    assert ribs_to(one, 2) == {"way-out-default side"}
    assert {(route["inUse"], route["reason"]) for route in nets.rib(1)["routes"]} == {
        (True, "the main path is lost")}

    one.ip(*(f"route del {default} metric 5" for default in ("0.0.0.0/0", "::/0")))
    nets.mend(3)
    nets.wait_healthy(redundant=False)
    assert ribs_to(one, 2) == {"main-default"} and reaches(behind, 4)
    updates = [line for line in behind.log("bgpd").splitlines() if "/0 " in line]
    assert updates and not [line for line in updates if "withdrawn" in line]

    # With neither path, the customers must learn that there is no way out.
    nets.cut(1, 2, 3)
    wait_for(lambda: "/0" not in behind.vtysh("show bgp ipv4", "show bgp ipv6"), "no default", 60)


def test_probes_find_a_provider_that_has_routes_and_forwards_nothing(lab):
    nets = Transit(lab)
    nets.start(redundant=False)
    one, behind = nets.routers[1], nets.add_downstream()
    behind.ip("address add 10.9.0.1/32 dev lo")
    behind.vtysh("configure", f"router bgp {asn(7)}", "network 10.9.0.1/32")
    nets.route_main_link()
    ping, tcp = f"ping {host_address(4, 0)}", f"tcp {host_address(4, 1)} port {ECHO_PORT}"
    lines = [f"watch {ping}", "watch ping 10.4.0.99", f"watch {tcp}", "watch interval 700",
             f"watch source {in_lan(1, 1, 1)}"]
    one.load(backup(*lines))
    assert all(f"  {line}\n" in one.braid_config() for line in lines)
    assert "unicast address" in one.try_vtysh(
        "-c", "configure", "-c", "router braid", "-c", "backup side", "-c",
        "watch ping fe80::1").stdout
    nets.wait(1, lambda rib: rib["notAnswering"] == ["ping 10.4.0.99"] and not rib["mainPathLost"],
              "one silent target, which is no failure")
    assert ribs_to(one, 4) == {"main"}

    recoveries = one.log("bgpd").count("path is back")
    nets.swallow()
    nets.wait(1, lambda rib: rib["mainPathLost"] == BOTH and len(rib["notAnswering"]) == 3,
              "lost its main path")
    nets.wait_reachable((2, 4))
    assert ribs_to(one, 4) == {"stand-in"} and reaches(behind, 4)
    assert one.show("braid lookup 10.9.0.1")["interface"] == "behind"

    # The probes keep to the main path, and a new braidd leaves the verdict as it is.
    one.stop("braidd", signal.SIGKILL)
    one.start(None, "braidd")
    nets.wait(1, lambda rib: len(rib["notAnswering"]) == 3, "its verdict again")
    assert one.log("bgpd").count("path is back") == recoveries
    assert not nets.unreachable((2, 4))

    nets.stop_swallowing()
    nets.wait_healthy(redundant=False)
    assert ribs_to(one, 4) == {"main"} and not nets.kernel_routes(1, "6872")
    assert one.stop("bgpd") == 0
    assert "Braid" not in one.log("bgpd").partition("memstats")[2]


def test_providers_without_a_default_offer_a_way_out_while_they_have_one(lab):
    nets = DefaultFree(lab)
    nets.start(redundant=False)
    fail_over(nets)
    nets.cut(2, 4)
    nets.wait(1, lambda rib: not rib["routeCount"], "no default from a provider that is cut off")

    # A static default is a way out too.
    nets.routers[2].ip("route add default via 10.2.0.10", "route add default via 2001:db8:200::10")
    nets.wait(1, lambda rib: rib["routeCount"] == 2, "the defaults")
    nets.routers[2].ip("route del default via 10.2.0.10")
    nets.wait(1, lambda rib: [route["prefix"] for route in rib["routes"]] == ["::/0"], "one")


def test_a_request_passes_through_three_routers_of_one_provider(lab):
    nets = SeveralRouters(lab)
    nets.start()
    fail_over(nets)
    assert nets.count(1, "backup") > 0
    nets.mend(3)
    nets.wait_healthy(redundant=False)

    nets.middle.configure("backup side", f"no customer {asn(2)}")
    nets.wait(1, lambda rib: all(each["state"] == "refused" for each in rib["requests"]),
              "the refusal")
    nets.edge.configure("backup side", "no provider 172.17.1.2",
                        f"provider 172.17.1.9 remote-as {asn(2)} key-chain as22")
    wait_for(lambda: f'needs "customer {asn(2)}"' in nets.edge.vtysh("show braid backup"),
             "the cause")


def test_a_graceful_restart_keeps_the_backup_routes_and_sweeps_the_stale(lab):
    nets = Transit(lab, GRACEFUL)
    nets.start(redundant=False)
    fail_over(nets)
    two, config = nets.routers[2], nets.saved_bgpd(2)
    wait_for(lambda: len(nets.stand_ins(2)) == 2, "stand-ins")
    streams = nets.streams()
    two.stop("bgpd", signal.SIGKILL)
    nets.wait(1, lambda rib: not nets.established(1), "seen the session end")
    assert not nets.unreachable((2, 4)) and len(nets.stand_ins(2)) == 2
    two.start(config, "bgpd")
    nets.wait_restarted(2)
    assert not nets.unreachable((2, 4))
    assert [len(stream.lost()) for stream in streams] == [0, 0]

    two.stop("bgpd", signal.SIGKILL)
    nets.mend(3)
    nets.wait(1, lambda rib: not rib["mainPathLost"], "its main path")
    assert len(nets.stand_ins(2)) == 2
    two.start(config, "bgpd")
    nets.wait_healthy(redundant=False)


def test_a_tunnel_needs_braid_only_at_its_ends_and_may_be_unnumbered(lab):
    nets = Tunnelled(lab)
    nets.start()
    fail_over(nets)
    assert nets.routers[4].show(f"braid lookup {host_address(1, 0)}")["interface"] == "side0"

    # The interface that the hand-written sessions name does not exist yet.
    for n in (1, 4):
        nets.routers[n].ip("link del side0")
        nets.routers[n].configure("no backup side")
        families = [line for name in BOTH for line in (
            f"address-family {name} unicast", "neighbor side0 activate",
            *["neighbor side0 default-originate"] * (n == 4), "exit-address-family")]
        nets.routers[n].load(
            view(n, "no bgp ebgp-requires-policy", "neighbor side0 interface remote-as external",
                 "neighbor side0 timers connect 1", *families) + backup(*REQUESTS * (n == 1)))
    nets.wait(1, lambda rib: not nets.established(1), "no session")
    nets.dig(numbered=False)
    nets.wait_reachable((2, 4))

    for n in (1, 4):
        nets.routers[n].ip("link set side0 down")
    nets.wait(1, lambda rib: not nets.established(1), "no session")
    for n in (1, 4):
        nets.routers[n].ip("link set side0 up")
    nets.wait_reachable((2, 4))
