# SPDX-License-Identifier: GPL-2.0-or-later
"""Shares of new flows, and connections that keep their gateway."""

import pytest

from helpers import changes, client_beside_box, wait_datagrams, wait_stream
from lab.net import Lab, link, wait_for
from lab.site import CLIENT, SERVER, Box, Site, braid, gateway_block, spread, way_of
from lab.traffic import Bulk, Connection, Stream, broken


def test_shares_follow_bandwidth(site):
    site.start(gw1=("bandwidth down 30 up 30",), gw2=("bandwidth down 10 up 10",))
    assert [entry["share"] for entry in site.router.gateways().values()] == [75, 25]
    flows = spread(site.client, 900) + spread(site.client, 900) + spread(site.client, 900)
    assert flows[0] == 0 and 0.70 < flows[1] / 2700 < 0.80


def test_precision_holds_at_400_gbit(site):
    site.start(gw1=("bandwidth down 400000 up 400000",), gw2=("bandwidth down 100000 up 100000",))
    assert [entry["share"] for entry in site.router.gateways().values()] == [80, 20]


def test_maximum_paths_takes_the_best(site3):
    site3.start("maximum-paths 2", gw1=("weight 2",), gw2=("weight 1",), gw3=("weight 3",))
    assert site3.ways() == {1, 3}
    assert "maximum-paths" in site3.router.gateway("gw2")["reason"]
    site3.boxes[3].carrier(False)
    site3.router.wait_states(gw3="down")
    assert site3.ways() == {1, 2}


def test_zebra_with_one_path_installs_the_best(site3):
    site3.router.options["zebra"] = ["-e", "1"]
    site3.start(gw2=("bandwidth down 900 up 900",))
    assert site3.ways() == {2}


@pytest.mark.parametrize("options", [(), ("masquerade",)])
def test_open_connections_survive_reweighting_and_another_gateways_death(site3, options):
    site3.start(every=options, gw1=("weight 6",), gw2=("weight 2",), gw3=("weight 2",))
    connections = [Connection(host, SERVER) for host in [site3.client] * 120 + [site3.router] * 30]
    site3.router.configure("gateway gw1", "weight 1")
    site3.router.wait_routes()
    assert broken(connections) == 0

    site3.boxes[3].cut()
    site3.router.wait_states(gw3="down")
    survivors = [connection for connection in connections if way_of(connection.seen_as) != 3]
    assert 0 < len(survivors) < len(connections)
    assert broken(survivors) == 0

    def tracked():
        return site3.router.run("conntrack", "-L", "-p", "tcp").count("ESTABLISHED")
    wait_for(lambda: tracked() == len(survivors), "only the dead gateway's entries to go")


@pytest.mark.parametrize("rp_filter", [0, 1, 2])
@pytest.mark.parametrize("options", [(), ("masquerade",)])
def test_reverse_path_filters_and_inbound_connections(site, rp_filter, options):
    router = site.router
    router.sysctl("ipv4/conf/all/rp_filter", rp_filter)
    site.start(every=options, gw2=("tier 2",))
    assert site.ways() == {1} and set(spread(router)) == {1}

    # Box 2 has no share, so only the pin can send the answers back through it.
    for host in (site.client, router):
        host.spawn_module("lab.servers", stdin=-1)
    site.boxes[2].nft("add rule inet lab inbound iifname wan tcp dport 1 dnat ip to 10.2.0.2:7000\n"
                      "add rule inet lab inbound iifname wan tcp dport 2 dnat ip to 10.2.0.2:2")
    router.nft("table ip mine { chain in { type nat hook prerouting priority dstnat; "
               f"tcp dport 2 dnat to {CLIENT}:7000; }}; }}")
    assert broken([Connection(site.internet, site.boxes[2].public, port) for port in (1, 2)]) == 0


def test_masquerade_hides_the_lan(site):
    for box in site.boxes.values():
        box.ip("route del 192.168.0.0/16")
    site.start(gw1=("masquerade",))
    assert site.ways(timeout=0.5) == {0, 1}
    site.router.configure("gateway gw2", "masquerade")
    assert site.ways() == {1, 2}


def test_the_routers_own_traffic(site):
    site.start()
    assert set(spread(site.router, 200)) == {1, 2}
    assert set(spread(site.router, source="10.2.0.2")) == {2}
    site.router.configure("gateway gw2", "tier 2")
    site.router.wait_routes()
    assert set(spread(site.router)) == {1}
    assert set(spread(site.router, device="eth2")) == {2}
    site.boxes[1].cut()
    site.router.wait_states(gw1="down")
    assert set(spread(site.router)) == {2}


def test_braid_wins_over_a_dhcp_clients_default_and_not_over_other_routes(site):
    site.router.ip("route add default via 10.1.0.1 proto dhcp",
                   "route add 203.0.113.3 via 10.1.0.1")
    site.start(gw1=("tier 2",))
    assert site.ways() == {2}
    assert site.ways(server="203.0.113.3") == {1}


def test_all_gateways_fail_and_one_returns(site):
    site.start(every=("masquerade",))
    site.internet.ignore("icmp type echo-request")
    site.internet.ignore("udp dport 53")
    seen = site.router.wait_states(gw1="down", gw2="down")
    assert "last resort" in seen["gw1"]["reason"]
    assert site.ways() == {1, 2}

    for box in site.boxes.values():
        box.cut()
    site.internet.heed_all()
    stream = Stream(site.client, SERVER)
    site.boxes[2].mend()
    wait_for(lambda: site.router.gateway("gw2")["state"] == "up", "gw2 to return")
    wait_stream(stream, 2)


def test_another_default_goes_before_the_best_guess(site3):
    site3.router.ip("route add default via 10.3.0.1")
    site3.router.start(braid(site3.boxes[1].stanza(), site3.boxes[2].stanza()))
    site3.router.wait_states(gw1="up", gw2="up")
    assert site3.ways() == {1, 2}
    site3.boxes[1].cut()
    site3.boxes[2].cut()
    assert site3.router.wait_states(gw1="down", gw2="down")["gw1"]["share"] == 0
    wait_for(lambda: site3.ways() == {3}, "the main table's default")


@pytest.mark.parametrize("failback", [False, True])
@pytest.mark.parametrize("options", [(), ("masquerade",)])
def test_a_long_call_through_failover_and_recovery(site, failback, options):
    site.start(*["failback"] * failback, every=options, gw2=("tier 2",))
    call = Stream(site.client, SERVER)
    wait_stream(call, 1)
    site.boxes[1].cut()
    wait_stream(call, 2)
    site.boxes[1].mend()
    site.router.wait_states(gw1="up")
    assert site.ways() == {1}
    wait_datagrams(call, 25)
    wait_stream(call, 1 if failback else 2)


def test_drain(site):
    site.start(every=("masquerade",))
    connections = [Connection(site.client, SERVER) for _ in range(30)]
    site.router.configure("gateway gw1", "drain")
    site.router.wait_states(gw1="drained")
    assert site.ways() == {2} and broken(connections) == 0
    site.router.configure("gateway gw1", "no drain")
    site.router.wait_states(gw1="up")
    assert site.ways() == {1, 2}


def one_subnet(lab: Lab):
    """Two boxes on a switch, behind one interface of the router."""
    site = Site(lab, 0)
    switch = lab.host("switch")
    switch.ip("link add br0 type bridge", "link set br0 up")
    link(site.router, "eth1", switch, "p0")
    site.router.address("eth1", "10.1.0.2/24")
    for n in (1, 2):
        box = site.boxes[n] = Box(site.internet, n)
        link(box, "lan", switch, f"p{n}")
        box.address("lan", f"10.1.0.1{n}/24")
        box.ip("route add 192.168.0.0/16 via 10.1.0.2")
    switch.ip(*(f"link set p{n} master br0" for n in range(3)))
    site.router.sysctl("ipv4/conf/all/rp_filter", 1)
    site.router.start(braid(*(gateway_block(
        f"gw{n}", "interface eth1", f"address 10.1.0.1{n}", "ping-target 203.0.113.1")
        for n in (1, 2))))
    site.wait_all_up()
    return site


def test_two_gateways_on_one_subnet_and_interface(lab):
    site = one_subnet(lab)
    assert site.ways() == {1, 2}
    connections = [Connection(site.client, SERVER) for _ in range(30)]
    site.router.configure("gateway gw1", "tier 2")
    site.router.wait_routes()
    assert broken(connections) == 0

    site.client.spawn_module("lab.servers", stdin=-1)
    site.boxes[1].nft(f"add rule inet lab inbound iifname wan tcp dport 7000 dnat ip to {CLIENT}")
    assert broken([Connection(site.internet, site.boxes[1].public)]) == 0

    Bulk(site.client, SERVER, limit=5e6).thread.join()
    received = [entry["traffic"]["receivedBytes"] for entry in site.router.gateways().values()]
    assert received[0] < 1e5 and received[1] > 5e6

    site.boxes[2].cut()
    site.router.wait_states(gw1="up", gw2="down")
    assert site.ways() == {1} and changes(site.router, "gw1") == []


def test_two_boxes_with_the_same_address(lab):
    site = Site(lab, 0)
    for n in (1, 2):
        box = site.boxes[n] = Box(site.internet, n)
        link(site.router, f"eth{n}", box, "lan")
        box.address("lan", "10.1.0.1/24")
        site.router.address(f"eth{n}", f"10.1.0.1{n}/24")
    site.router.start(braid(*(gateway_block(
        f"gw{n}", f"interface eth{n}", "address 10.1.0.1", "ping-target 203.0.113.1", "masquerade")
        for n in (1, 2))))
    site.wait_all_up()
    assert site.ways() == {1, 2}


def test_another_programs_marks_and_table(site):
    router = site.router
    router.ip("route add default via 10.1.0.1 table 51",
              "rule add pref 100 fwmark 0x51/0xff table 51")
    router.nft("""table inet other {
        counter intact { }
        chain early { type filter hook prerouting priority -190;
            ct state new ct mark set 0xabcd; meta mark set 0x1200
            ip dscp 8 meta mark set 0x51; }
        chain late { type filter hook postrouting priority 200;
            udp dport 7000 meta mark & 0xffffff == 0x1200 ct mark & 0xffffff == 0xabcd \
                counter name intact; }
    }""")
    theirs = router.run("nft", "-s", "list", "table", "inet", "other")
    site.start(gw1=("tier 2",))
    assert site.ways(40) == {2} and site.ways(dscp=8) == {1}
    assert "packets 40 " in router.run("nft", "list", "counter", "inet", "other", "intact")

    connections = [Connection(site.client, SERVER) for _ in range(10)]
    router.configure("gateway gw1", "no tier", "gateway gw2", "tier 2")
    router.wait_routes()
    assert broken(connections) == 0

    router.vtysh("configure", "no router braid")
    wait_for(lambda: router.run("conntrack", "-L", "-p", "tcp").count("mark=43981") == 10,
             "only their marks to be left")
    assert router.run("nft", "-s", "list", "ruleset") == theirs
    assert "lookup 51" in router.run("ip", "rule")


def test_a_lan_on_the_gateways_own_interface(site):
    """One-armed: a client that shares a segment with one box must still use the other."""
    client = client_beside_box(site)
    site.start(gw1=("tier 2",))
    assert set(spread(client)) == {2}
