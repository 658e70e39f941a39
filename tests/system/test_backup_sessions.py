# SPDX-License-Identifier: GPL-2.0-or-later
"""Side sessions as BGP: beside a main one, by hand, with BIRD, and with bgpd's own features."""

import json
import socket
import subprocess

import pytest

from lab.hierarchy import (AGGREGATES, PORT, Hierarchy, asn, backup, customer, host_address,
                           link_address, provider, view)
from lab.net import wait_for
from lab.traffic import sample

V4, V6 = AGGREGATES[1]
ONE, THREE = link_address(1, 3), link_address(3, 1)


@pytest.fixture
def pair(lab):
    """AS1 and AS3, with a main session that has a password and BFD."""
    nets = Hierarchy(lab, (1, 3))
    nets.boot()
    for n, other in ((1, THREE), (3, ONE)):
        nets.routers[n].vtysh("configure", f"router bgp {asn(n)}",
                              f"neighbor {other} password main")
    wait_for(lambda: main_session(nets)[0] == "Established" and
             nets.routers[3].show("bfd peers")[0]["status"] == "up", "the main session", 60)
    return nets


def main_session(nets):
    seen = nets.routers[3].show(f"bgp neighbors {ONE}")[ONE]
    return seen["bgpState"], seen["connectionsDropped"]


def ask(nets, *group):
    lines = ["neighbor side peer-group", "neighbor side bfd profile lab",
             "neighbor side password side"]
    nets.routers[3].load(view(3, *lines, *group) +
                         backup("peer-group side", customer(3, 1, "prefix-list as1")))
    nets.routers[1].load(view(1, *lines) +
                         backup("peer-group side", f"request {V4} le 32", provider(1, 3)))
    nets.wait(3, lambda rib: rib["routeCount"] == 1, "AS1's route")


def test_a_side_session_and_a_main_one_do_not_disturb_each_other(pair):
    before = main_session(pair)
    ask(pair)
    assert len(pair.routers[3].run("ss", "-Htn", "state", "established").splitlines()) == 2
    pair.routers[3].vtysh("clear bgp view side *")
    pair.wait(3, lambda rib: rib["routeCount"] == 1 and pair.established(3), "the session again")
    assert main_session(pair) == before

    def side_drops():
        return json.loads(pair.routers[3].vtysh("show bgp view side neighbors json"))[
            ONE]["connectionsDropped"]

    drops = side_drops()
    pair.routers[3].vtysh(f"clear bgp {ONE}")
    wait_for(lambda: (now := main_session(pair))[0] == "Established" and now != before, "main")
    assert side_drops() == drops

    # The view's end takes neither the shared BFD session, nor the main listener, nor its key.
    before = main_session(pair)
    for n in (3, 1):
        pair.routers[n].vtysh("configure", f"no router bgp {asn(n)} view side")
    pair.routers[3].vtysh("show bfd peers")
    wait_for(lambda: "there is no" in pair.routers[3].vtysh("show braid backup") and
             not pair.kernel_routes(3), "the view to go")
    assert [peer["status"] for peer in pair.routers[3].show("bfd peers")] == ["up"]
    assert main_session(pair) == before
    pair.routers[3].vtysh("configure", f"router bgp {asn(3)}", f"neighbor {ONE} passive")
    wait_for(lambda: (now := main_session(pair))[0] == "Established" and now != before,
             "a connection to port 179")


def test_the_peer_group_gives_route_maps_a_prefix_limit_and_a_password(pair):
    pair.routers[3].load("ip prefix-list half seq 1 permit 10.3.1.128/25\n"
                         "route-map in deny 1\n match ip address prefix-list half\nexit\n"
                         "route-map in permit 2\nexit\n")
    ask(pair, "address-family ipv4 unicast", "neighbor side route-map in in",
        "neighbor side maximum-prefix 2", "exit-address-family")

    def announce(*prefixes):
        pair.routers[1].load(view(1, "address-family ipv4 unicast",
                                  *(f"network {prefix}" for prefix in prefixes), "exit"))

    announce("10.3.1.128/25", "10.3.1.192/26")
    pair.wait(3, lambda rib: [route["prefix"] for route in rib["routes"]] == [V4, "10.3.1.192/26"],
              "all but the route that the map denies")
    assert "md5keys" in pair.routers[3].run("ss", "-Htni", f"( sport = {PORT} or dport = {PORT} )")
    announce("10.3.1.64/26")
    pair.wait(3, lambda rib: not rib["routeCount"] and not pair.established(3), "shut the session")
    assert "not allowed" in pair.routers[3].try_vtysh(
        "-c", "configure", "-c", f"router bgp {asn(3)} view side", "-c",
        f"neighbor {ONE} shutdown").stdout


def test_a_busy_port_is_an_error_message(pair):
    three = pair.routers[3]
    with three.inside():
        squatter = socket.create_server(("0.0.0.0", PORT))
    with squatter:
        three.load(backup(customer(3, 1)))
        for commands, cause in [
                ([f"router bgp {asn(3)} view side", f"bgp listen port {PORT}"], "already in use"),
                ([f"router bgp {asn(3)} view side", "bgp listen port 179"], "another instance"),
                ([f"router bgp {asn(3)} view two", f"bgp listen port {PORT}"], "another instance"),
                ([f"router bgp {asn(3)}", "bgp listen port 1791"], "Only a view")]:
            assert cause in three.try_vtysh(*(word for command in ["configure", *commands]
                                              for word in ("-c", command))).stdout
        pair.wait(3, lambda rib: "already in use" in rib.get("problem", ""), "the problem")
        assert main_session(pair)[0] == "Established"
    pair.wait(3, lambda rib: "problem" not in rib, "its port")
    assert f"bgp listen port {PORT}" in three.vtysh("show running-config")


def test_bird_feeds_two_ribs_by_hand_in_order_of_priority(lab, tmp_path):
    nets = Hierarchy(lab, (1, 2, 3))
    one = nets.routers[1]
    one.start(nets.main_config(1, 1000), "zebra", "mgmtd", "bgpd", "braidd", "bfdd")
    birds = {}
    for n, name, port in ((2, "first", 1790), (3, "second", 1791)):
        near, far = link_address(1, n, 0), link_address(n, 1, 0)
        nets.routers[n].ip(f"route replace {V4} via {near}")
        config = tmp_path / f"{name}.conf"
        config.write_text(f"""router id {far}; protocol device {{}}
            protocol static {{ ipv4; route 0.0.0.0/0 blackhole; route 10.{n}.0.0/16 blackhole; }}
            protocol bgp {{ local {far} port {port} as {asn(n)};
                neighbor {near} port {port} as 65001;
                password "{name}"; connect delay time 1; passive {'on' if n == 2 else 'off'};
                ipv4 {{ import all; export all; }}; }}""")
        birds[n] = nets.routers[n].spawn("bird", "-f", "-c", str(config), "-s",
                                         str(tmp_path / name), stderr=subprocess.DEVNULL)
        one.load(view(1, "no bgp ebgp-requires-policy", f"neighbor {far} remote-as {asn(n)}",
                      f"neighbor {far} password {name}", f"neighbor {far} timers connect 1",
                      *[f"neighbor {far} passive"] * (n == 3), name=name, port=port) +
                 backup(f"priority {n}", f"request {V4}", name=name))

    def rib_for(address):
        return one.show(f"braid lookup {address}").get("rib")

    wait_for(lambda: rib_for(host_address(3, 0)) == "way-out second" and
             rib_for("192.0.2.99") == "way-out-default first", "both RIBs", 60,
             lambda: nets.report(1))
    for n in (2, 3):
        assert all(sample(nets.hosts[1], host_address(n, 0), 3))
    assert "10.2.0.0" not in one.vtysh("show bgp ipv4", "show ip route")
    wait_for(lambda: "(65534,6603)" in nets.routers[2].run(
        "birdc", "-s", str(tmp_path / "first"), "show", "route", "all"), "BIRD to see the mark")

    one.configure("backup second", "priority 1")
    wait_for(lambda: rib_for("192.0.2.99") == "way-out-default second" and
             one.show("braid lookup 192.0.2.99")["interface"] == "as3", "the new order")
    birds[3].terminate()
    wait_for(lambda: rib_for(host_address(3, 0)) == "way-out-default first", "the other RIB")

    # Once nothing says that the main path is lost, main wins, even with a shorter prefix.
    one.ip(f"route add default via {link_address(3, 1, 0)}")
    assert rib_for(host_address(2, 0)) == "way-out first"
    one.configure("backup first", f"watch {V4}", "restore-delay 0")
    wait_for(lambda: rib_for(host_address(2, 0)) == "main-default", "the main default")
    one.ip("route del default")
    assert rib_for(host_address(2, 0)) == "backup first"


def test_a_longer_main_route_wins_over_a_stand_in(pair):
    ask(pair)
    three = pair.routers[3]
    pair.routers[1].load(view(1, "address-family ipv4 unicast", "network 10.3.1.192/27", "exit"))
    three.ip("address add 10.3.1.254/25 dev lan", "route add 10.3.1.192/28 dev lan")
    three.vtysh("configure", f"router bgp {asn(3)}", "address-family ipv4 unicast",
                "network 10.3.1.192/28")

    def ways():
        return [three.show(f"braid lookup 10.3.1.{last}")["interface"]
                for last in (1, 129, 193, 209)]

    # AS3 has no default to give, so AS1 marks both its /24 and its /27.
    wait_for(lambda: ways() == ["as1", "lan", "lan", "as1"], "the longest match", 30, ways)
    pair.routers[1].configure("backup side", f"watch {AGGREGATES[3][0]}", "restore-delay 0")
    wait_for(lambda: ways() == ["as1", "lan", "lan", "lan"], "the main routes alone", 30, ways)
    wait_for(lambda: not pair.kernel_routes(3, "6872"), "the throw routes to go")
