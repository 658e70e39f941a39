# SPDX-License-Identifier: GPL-2.0-or-later
"""Gateways with IPv6: verdicts, delegated prefixes, translation, and connections from outside."""

import subprocess

import pytest

from helpers import client_beside_box, count_packets, dnsmasq
from lab.net import tunnel, wait_for
from lab.site import (CLIENT6, DNS6, SERVER, SERVER6, TARGET6, Box, Site, braid, gateway_block,
                      spread)
from lab.traffic import Connection, Stream, broken, sample

DUAL = ("address fe80::1", f"ping-target {TARGET6}", f"dns-server {DNS6}")


def test_each_family_has_its_own_verdict(site):
    site.start(every=DUAL)
    site.router.wait_states("ipv6", gw1="up", gw2="up")
    assert site.ways(server=SERVER6) == {1, 2}
    assert set(spread(site.router, 100, SERVER6)) <= {1, 2}
    connections = [Connection(site.client, SERVER6) for _ in range(30)]
    connections += [Connection(site.client, SERVER) for _ in range(30)]
    site.router.configure("gateway gw1", "weight 1")
    site.router.wait_routes()
    assert broken(connections) == 0

    site.router.configure("gateway gw1", "no weight")
    site.boxes[1].fault("meta nfproto ipv6 drop")
    assert site.router.wait_states("ipv6", gw1="down")["gw1"]["ipv4"]["state"] == "up"
    assert site.ways(server=SERVER6) == {2} and site.ways() == {1, 2}
    assert broken(connections[30:]) == 0


@pytest.mark.parametrize("order", [1, -1], ids=["default first", "longer first"])
def test_a_default_and_a_longer_route_by_one_next_hop_stay_apart(site, order):
    """The kernel confuses the lengths of IPv6 routes that share a next hop object."""
    site.router.start(f"ipv6 route ::/0 2001:db8:2::1\nipv6 route {DNS6}/128 2001:db8:2::1\n",
                      "zebra", "mgmtd", "staticd")
    wait_for(lambda: site.router.run("ip", "-6", "route").count("via") == 2, "the static routes")
    site.router.ip("route add ::/0 via 2001:db8:1::1 table 7")
    for rule in ("priority 1 table main suppress_prefixlength 0", "priority 2 table 7"):
        site.router.run("ip", "-6", "rule", "add", *rule.split())
    for server, way in [(SERVER6, 1), (DNS6, 2)][::order]:
        assert site.ways(server=server) == {way}


def test_a_gateway_from_router_advertisements(site):
    router = site.router
    router.sysctl("ipv6/conf/eth1/accept_ra", 2)
    router.start(braid(gateway_block("gw1", "interface eth1", f"ping-target {TARGET6}")))
    router.wait_states(gw1="down")
    dnsmasq(site.boxes[1], "--enable-ra", "--dhcp-range=2001:db8:1::,ra-only", "--ra-param=lan,4")
    assert router.wait_states(gw1="up")["gw1"]["ipv6"]["nextHop"].startswith("fe80:")
    assert site.ways(server=SERVER6) == {1}


def delegate(site, n, prefix):
    """Make box N a provider that routes this prefix, translates nothing and drops other sources."""
    box = site.boxes[n]
    box.nft("flush chain inet lab outbound\nflush chain inet lab filter\n"
            "add rule inet lab outbound meta nfproto ipv4 oifname wan masquerade\n"
            f"add rule inet lab filter iifname lan "
            f"ip6 saddr != {{ {prefix}, 2001:db8:{n}::/64 }} drop")
    box.ip(f"route replace {prefix} via 2001:db8:{n}::2")
    site.internet.ip(*(f"route replace {each} via {box.public6}"
                       for each in (prefix, f"2001:db8:{n}::/64")))


def number_lan(site, stem):
    site.router.address("lan", f"{stem}::1/64")
    site.client.address("eth0", f"{stem}::10/64")
    return f"{stem}::10"


def seen(site, source):
    return set(sample(site.client, SERVER6, 30, options={"source": source}))


def test_packets_leave_by_the_gateway_that_owns_their_source(site):
    delegate(site, 1, "2001:db8:a00::/56")
    delegate(site, 2, "2001:db8:b00::/56")
    a, b = number_lan(site, "2001:db8:a00:1"), number_lan(site, "2001:db8:b00:1")
    probes = count_packets(site.boxes[2], f"ip6 saddr 2001:db8:2::2 ip6 daddr {TARGET6}")
    site.start(every=DUAL, gw1=("source-prefix 2001:db8:a00::/56",),
               gw2=("source-prefix 2001:db8:b00::/56", "tier 2"))

    # The standby is probed through its own link with its own source, or it would not be up.
    site.router.wait_states("ipv6", gw1="up", gw2="up")
    assert probes()[0] > 0
    assert seen(site, a) == {a} and seen(site, b) == {b}

    site.boxes[1].cut()
    site.router.wait_states("ipv6", gw1="down")
    assert site.router.show(f"braid lookup {SERVER6} from {a}")["reachable"] is False
    assert seen(site, b) == {b}

    site.router.configure("gateway gw2", "translate-prefix")
    site.router.wait_routes()
    assert seen(site, a) == {b}


def test_prefix_translation_both_ways(site):
    delegate(site, 1, "2001:db8:a00::/56")
    delegate(site, 2, "2001:db8:b00::/56")
    site.start(every=(*DUAL, "translate-prefix inside fd00:1::/56"),
               gw1=("source-prefix 2001:db8:a00::/56",), gw2=("source-prefix 2001:db8:b00::/56",))
    site.router.wait_states("ipv6", gw1="up", gw2="up")
    assert seen(site, "fd00:1::10") == {"2001:db8:a00::10", "2001:db8:b00::10"}
    site.client.spawn_module("lab.servers", stdin=subprocess.PIPE)
    site.internet.ip(f"route replace 2001:db8:b00::/56 via {site.boxes[2].public6} src {SERVER6}")
    assert broken([Connection(site.internet, "2001:db8:b00::10") for _ in range(10)]) == 0


def test_traffic_follows_a_changed_delegation(site):
    """Box 1's client shows its prefix as a source route, box 2's as a route that rejects it."""
    router = site.router
    site.start(every=(*DUAL, "translate-prefix"), gw2=("source-prefix 2001:db8:b000::/36",))
    call = None
    for digit in "12":
        first, second = f"2001:db8:a{digit}00::/56", f"2001:db8:b{digit}00::/56"
        delegate(site, 1, first)
        delegate(site, 2, second)
        router.ip(f"route add default from {first} via fe80::1 dev eth1",
                  f"route add unreachable {second} proto dhcp")
        if digit == "2":
            router.ip("route del default from 2001:db8:a100::/56", "route del 2001:db8:b100::/56")
        a, b = (number_lan(site, f"2001:db8:{letter}{digit}00:1") for letter in "ab")
        wait_for(lambda: [entry["ipv6"].get("delegatedPrefix")
                          for entry in router.gateways().values()] == [first, second], "both")
        router.wait_states("ipv6", gw1="up", gw2="up")
        assert seen(site, a) == {a} and seen(site, b) == {b}

        call = call or Stream(site.client, SERVER6, source="fd00:1::10")
        wait_for(lambda: call.latest() in (f"2001:db8:{letter}{digit}00::10" for letter in "ab"),
                 "the call to be translated to a current prefix")


def test_an_uplink_with_only_a_link_local_address(site):
    site.router.ip("address del 2001:db8:1::2/64 dev eth1", "address add fe80::2/64 dev eth1")
    delegate(site, 1, "2001:db8:a00::/56")
    site.boxes[1].ip("route replace 2001:db8:a00::/56 via fe80::2 dev lan")
    source = number_lan(site, "2001:db8:a00:1")
    site.router.start(braid(gateway_block("gw1", "interface eth1", *DUAL,
                                          "source-prefix 2001:db8:a00::/56")))
    assert site.router.wait_states(gw1="up")["gw1"]["ipv6"]["source"] == "2001:db8:a00:1::1"
    assert seen(site, source) == {source}


@pytest.mark.parametrize("ethernet", [True, False], ids=["Ethernet", "point-to-point"])
def test_a_connection_from_outside_is_answered_by_its_gateway(lab, ethernet):
    """Box 2 has no share, so only the pin can send the answers back through it."""
    site = Site(lab, 1)
    box = Box(site.internet, 2)
    if ethernet:
        box.plug(site.router, "uplink")
    else:
        tunnel(site.router, "uplink", box, "lan")
        site.router.address("uplink", "2001:db8:2::2/64")
        box.address("lan", "2001:db8:2::1/64")
        box.ip("route add fd00::/16 dev lan")
    site.router.start(braid(site.boxes[1].stanza(*DUAL), gateway_block(
        "gw2", "interface uplink", "address 2001:db8:2::1", f"ping-target {TARGET6}", "tier 2")))
    site.router.wait_states("ipv6", gw1="up", gw2="up")
    assert site.ways(server=SERVER6) == {1}

    site.client.spawn_module("lab.servers", stdin=subprocess.PIPE)
    box.nft(f"add rule inet lab inbound iifname wan tcp dport 7000 dnat ip6 to {CLIENT6}")
    assert broken([Connection(site.internet, box.public6)]) == 0


def test_a_lan_on_the_gateways_own_interface(site):
    client = client_beside_box(site)
    site.start(every=DUAL, gw1=("tier 2",))
    site.router.wait_states("ipv6", gw1="up", gw2="up")
    assert set(spread(client, server=SERVER6, timeout=10)) == {2}
