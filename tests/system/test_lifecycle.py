# SPDX-License-Identifier: GPL-2.0-or-later
"""Restarts, crashes, interference, and removal."""

import os
import signal

import pytest

from helpers import kernel_state, pinned_connections, wait_datagrams, wait_stream
from lab.frr import DAEMONS, Router
from lab.net import LabError, link, wait_for
from lab.site import SERVER, braid
from lab.traffic import Connection, Stream, broken


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_forwarding_goes_on_through_a_restart_of_braidd(site3, how):
    router = site3.router
    # Added in another order than they are listed in, so that fresh ids would differ.
    router.start(braid(site3.boxes[3].stanza("masquerade"), site3.boxes[2].stanza("masquerade")))
    router.configure("no gateway gw3")
    router.load(site3.config(every=("masquerade",)))
    site3.boxes[3].cut()
    earlier = router.wait_states(gw1="up", gw2="up", gw3="down")
    connections = [Connection(site3.client, SERVER) for _ in range(40)]
    before = kernel_state(router)
    stream = Stream(site3.client, SERVER, 0.005, new_flows=True)

    router.stop("braidd", how)
    wait_datagrams(stream, 200)
    assert kernel_state(router) == before
    router.start(None, "braidd")
    seen = router.wait_states(gw1="up", gw2="up", gw3="down")
    wait_datagrams(stream, 200)

    assert stream.lost() == [] and broken(connections) == 0
    assert all(change in earlier[name]["changes"]
               for name, entry in seen.items() for change in entry["changes"])
    assert kernel_state(router) == before
    site3.boxes[1].cut()
    router.wait_states(gw1="down")
    assert site3.ways() == {2}


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_routes_return_after_a_restart_of_zebra(site, how):
    site.start()
    site.router.stop("zebra", how)
    site.boxes[1].carrier(False)
    site.router.start(None, "zebra")
    site.router.wait_states(gw1="down", gw2="up")
    assert site.ways() == {2}
    site.boxes[1].carrier(True)
    site.wait_all_up()
    assert site.ways() == {1, 2}


@pytest.mark.parametrize("command", [
    "nft flush ruleset", "nft flush table inet braid", "nft flush chain inet braid source_nat",
    "ip rule flush protocol braid", "ip route del default table 6600", "ip nexthop flush",
    "ip route replace default via 10.2.0.1 table 6601"])
def test_what_others_remove_is_restored(site, command):
    def state():
        return {key: value for key, value in kernel_state(site.router).items() if key != "routes"}

    site.start(every=("masquerade",))
    before = state()
    site.router.run(*command.split())
    wait_for(lambda: sorted(str(state())) == sorted(str(before)), "the state to return",
             detail=state)
    site.wait_all_up()
    assert site.ways() == {1, 2}


def test_no_router_braid_leaves_nothing(site):
    router = site.router
    router.start()
    before = kernel_state(router)
    router.load(site.config(" policy p\n  sticky 60\n exit\n", every=("masquerade",)))
    site.wait_all_up()
    assert site.ways() <= {1, 2} and kernel_state(router) != before
    assert pinned_connections(router)

    router.vtysh("configure", "no router braid")
    wait_for(lambda: kernel_state(router) == before, "a clean kernel",
             detail=lambda: kernel_state(router))
    wait_for(lambda: not pinned_connections(router), "the pins to go")
    assert router.gateways() == {} and router.show("braid rib") == {}
    assert router.braid_config() == "" and not list(router.run_dir.glob("braidd-*.state"))

    router.load(site.config())
    site.wait_all_up()


def test_a_configuration_removed_while_braidd_was_dead_is_cleaned_up(site):
    router = site.router
    router.start()
    before = kernel_state(router)
    router.load(site.config())
    site.wait_all_up()
    router.stop("braidd", signal.SIGKILL)
    router.vtysh("configure", "no router braid")
    router.start(None, "braidd")
    wait_for(lambda: kernel_state(router) == before, "a clean kernel", 60,
             lambda: kernel_state(router))


@pytest.mark.parametrize("stopped", ["braidd", "braidd zebra"])
def test_purge_cleans_up_after_braidd_has_stopped(site, stopped):
    router = site.router
    purge = (str(DAEMONS / "braidd"), "-N", router.namespace, "--purge")
    before = kernel_state(router)
    site.start()
    with pytest.raises(LabError, match="braidd is running"):
        router.run(*purge)
    for daemon in stopped.split():
        router.stop(daemon)

    def zebra_has_routes():
        return "0.0.0.0/0" in router.try_vtysh("-c", "show ip route table all braid").stdout

    assert zebra_has_routes() == (stopped == "braidd")
    router.run(*purge)
    wait_for(lambda: not zebra_has_routes(), "zebra to forget the routes")
    assert kernel_state(router) == before


def test_the_layout_can_move(site):
    router = site.router
    site.start()
    router.configure("forwarding nftables-table braid2", "forwarding mark-shift 8",
                     "forwarding first-table 9000", "forwarding first-rule-priority 100")
    site.wait_all_up()
    state = kernel_state(router)
    assert router.run("nft", "list", "tables") == "table inet braid2\n"
    assert "0xff00 " in state["rules"] and "0xff000000" not in state["rules"]
    wait_for(lambda: "table 66" not in str(kernel_state(router)), "the old tables to empty")
    assert site.ways() == {1, 2}
    site.boxes[1].cut()
    router.wait_states(gw1="down", gw2="up")


def test_frrs_init_script_watchfrr_and_write_memory(site):
    router = site.router
    router.start_service(site.config(), "braidd")
    site.wait_all_up()
    status = open(f"/proc/{router.pid('braidd')}/status").read()
    assert "Uid:\t0" not in status and "CapPrm:\t0000000000003000" in status

    first = router.pid("braidd")
    os.kill(first, signal.SIGKILL)
    wait_for(lambda: router.gateways() and router.pid("braidd") != first, "watchfrr", 90)
    router.wait_service()
    site.wait_all_up()

    router.configure("gateway gw2", "tier 2")
    router.vtysh("write memory")
    assert router.braid_config() in (router.etc / "frr.conf").read_text()
    router.service("restart")
    site.wait_all_up()
    assert site.ways() == {1}


ADVERTISERS = {
    "ospfd": ("""route-map working permit 10
 match tag 6603
exit
interface peer
 ip ospf area 0
 ip ospf network point-to-point
 ip ospf hello-interval 1
exit
router ospf
 ospf router-id 10.99.0.{me}
 {extra}
exit
""", "default-information originate route-map working"),
    "bgpd": ("""router bgp 6500{me}
 bgp router-id 10.99.0.{me}
 no bgp ebgp-requires-policy
 neighbor 10.99.0.{peer} remote-as external
 neighbor 10.99.0.{peer} timers connect 1
 address-family ipv4 unicast
  {extra}
 exit-address-family
exit
""", "redistribute braid"),
}


@pytest.mark.parametrize("daemon", ADVERTISERS)
@pytest.mark.parametrize("dhcp_default", [False, True])
def test_a_default_is_advertised_exactly_while_a_gateway_works(site, daemon, dhcp_default):
    template, command = ADVERTISERS[daemon]
    inner = Router(site.lab, "inner")
    link(site.router, "peer", inner, "peer")
    site.router.address("peer", "10.99.0.1/30")
    inner.address("peer", "10.99.0.2/30")
    if dhcp_default:
        site.router.ip("route add default via 10.1.0.1 proto dhcp")
    inner.start(template.format(me=2, peer=1, extra=""), "zebra", "mgmtd", daemon)
    site.router.start(template.format(me=1, peer=2, extra=command) + site.config(),
                      "zebra", "mgmtd", "braidd", daemon)

    def wait_default(present):
        wait_for(lambda: bool(inner.ip("route show default")) == present,
                 f"the default to be {'there' if present else 'gone'}", 60, site.router.report)

    wait_default(True)
    site.boxes[1].cut()
    site.router.wait_states(gw1="down")
    assert inner.ip("route show default")
    site.boxes[2].cut()
    wait_default(False)
    site.boxes[2].mend()
    wait_default(True)


def test_failover_does_not_wait_for_zebra(site):
    site.start(gw2=("tier 2",))
    call = Stream(site.client, SERVER)
    wait_stream(call, 1)
    os.kill(site.router.pid("zebra"), signal.SIGSTOP)
    try:
        site.boxes[1].cut()
        wait_stream(call, 2)
        assert site.ways() == {2}
    finally:
        os.kill(site.router.pid("zebra"), signal.SIGCONT)


def test_a_restart_of_all_frr_loses_no_packet(site):
    router = site.router
    router.start_service(site.config(every=("masquerade",)), "braidd")
    site.wait_all_up()
    connections = [Connection(site.client, SERVER) for _ in range(20)]
    streams = [Stream(site.client, SERVER, 0.01, new_flows) for new_flows in (False, True)]
    router.service("restart")
    site.wait_all_up()
    wait_datagrams(streams[0], 100)
    assert [stream.lost() for stream in streams] == [[], []] and broken(connections) == 0
