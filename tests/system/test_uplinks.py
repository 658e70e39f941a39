# SPDX-License-Identifier: GPL-2.0-or-later
"""Uplinks that come, change and go: DHCP, point-to-point links, IPv6."""

import os
import signal
import subprocess

import pytest

from helpers import changes, count_packets, wait_probes, wait_stream
from lab.net import end_process, link, tunnel, wait_for
from lab.site import (DNS6, SERVER, SERVER6, TARGET6, Box, Site, braid, gateway_block, spread)
from lab.traffic import Connection, Stream, broken, sample

CHECKS = ("dns-server 198.51.100.54", "ping-target 203.0.113.1", "masquerade")
DHCP_SCRIPT = """#!/bin/sh
case $1 in
deconfig) ip -4 address flush dev "$interface" ;;
bound | renew)
    ip -4 address show dev "$interface" | grep -q " $ip/" && exit
    ip -4 address flush dev "$interface"
    ip address add "$ip/$mask" dev "$interface"
    ip route add default via "$router" dev "$interface" proto dhcp metric 1024 ;;
esac
"""


def dnsmasq(box, *options):
    return box.spawn("dnsmasq", "--no-daemon", "--conf-file=", "--port=0", "--leasefile-ro",
                     "--no-ping", "--interface=lan", "--dhcp-authoritative", *options,
                     stderr=subprocess.DEVNULL)


def serve_dhcp(box, third):
    box.ip("address flush dev lan", f"address add 10.2.{third}.1/24 dev lan")
    box.run("ethtool", "-K", "lan", "tx", "off")
    return dnsmasq(box, f"--dhcp-range=10.2.{third}.100,10.2.{third}.200,1h")


def test_a_late_dhcp_uplink_is_adopted_and_followed_when_renumbered(lab):
    site = Site(lab, 1)
    router = site.router
    router.start(braid(site.boxes[1].stanza("tier 2"),
                       gateway_block("lte", "interface wwan0", *CHECKS)))
    assert "wwan0 does not exist" in router.wait_states(gw1="up", lte="down")["lte"]["reason"]
    wait_probes(site.boxes[1], 3)

    box = Box(site.internet, 2)
    link(router, "wwan0", box, "lan")
    wait_for(lambda: "no IPv4 address" in router.gateway("lte")["reason"], "the next reason")
    server = serve_dhcp(box, 0)
    os.chmod(script := router.write("dhcp-script", DHCP_SCRIPT), 0o755)
    client = router.spawn("udhcpc", "-f", "-i", "wwan0", "-s", str(script), "-T", "1", "-A", "1",
                          stderr=subprocess.DEVNULL)
    assert router.wait_states(lte="up")["lte"]["ipv4"]["nextHop"] == "10.2.0.1"
    call = Stream(site.client, SERVER)
    wait_stream(call, 2)

    router.configure("no gateway gw1")
    end_process(server)
    serve_dhcp(box, 5)
    new_source = count_packets(box, "ip saddr 10.2.5.0/24 udp dport 7000")
    client.send_signal(signal.SIGUSR2)
    wait_for(lambda: "wwan0" not in router.ip("route show default proto dhcp"), "the release")
    client.send_signal(signal.SIGUSR1)
    wait_for(lambda: router.gateway("lte")["ipv4"].get("nextHop") == "10.2.5.1", "the new lease")
    wait_stream(call, 2)
    assert new_source()[0] > 0

    router.ip("link del wwan0")
    assert "does not exist" in router.wait_states(lte="down")["lte"]["reason"]


def test_a_flow_that_began_while_the_uplink_had_no_address_recovers(site):
    """The kernel gives it another interface's address, and it is quiet until all is well."""
    router, box = site.router, site.boxes[2]
    lease = "route add default via 10.2.0.1 metric 1024"
    router.ip(lease)
    router.start(braid(gateway_block("gw2", "interface eth2", *CHECKS)))
    router.wait_states(gw2="up")
    box.ip("route del 192.168.0.0/16")
    router.ip("address del 10.2.0.2/24 dev eth2")
    router.wait_states(gw2="down")

    # Stands for braid's own route, in the moment before zebra takes it away.
    router.ip(f"route add {SERVER} via 10.2.0.1 dev eth2 onlink")
    misaddressed = count_packets(box, "ip saddr != 10.2.0.0/24 udp dport 7000")
    assert site.ways(1, timeout=0.1, source_port=5060) == {0}
    wait_for(lambda: misaddressed()[0], "the packet to leave")

    router.ip(f"route del {SERVER}", "address add 10.2.0.2/24 dev eth2", lease)
    router.wait_states(gw2="up")
    wait_for(lambda: site.ways(1, source_port=5060) == {2}, "the flow to work")


def test_a_flow_that_began_before_translation_recovers_and_one_that_works_stays(site):
    router, box = site.router, site.boxes[2]
    router.ip("route add default via 10.2.0.1 metric 1024")
    router.nft("table inet firewall { chain c { type filter hook forward priority 0; "
               "ct state invalid drop; }; }")
    working = Connection(site.client, SERVER)
    box.fault("ip saddr 192.168.0.0/16 udp dport 7000 drop")
    dropped = count_packets(box, "ip saddr 192.168.0.0/16 udp dport 7000")
    call = Stream(site.client, SERVER)
    wait_for(lambda: dropped()[0], "the call to begin")

    router.start(braid(gateway_block("gw2", "interface eth2", *CHECKS)))
    router.wait_states(gw2="up")
    assert broken([working]) == 0
    wait_stream(call, 2)
    assert broken([working]) == 0


def test_the_new_source_is_used_when_only_the_address_changes(site):
    site.start(gw1=("masquerade",), gw2=("tier 2",))
    call = Stream(site.client, SERVER)
    wait_stream(call, 1)
    site.router.sysctl("ipv4/conf/eth1/promote_secondaries", 1)
    new_source = count_packets(site.boxes[1], "ip saddr 10.1.0.9 udp dport 7000")
    site.router.ip("address add 10.1.0.9/24 dev eth1", "address del 10.1.0.2/24 dev eth1")
    wait_for(lambda: new_source()[0] > 5, "the call to use the new address")
    wait_stream(call, 1)


def test_a_learned_gateway_outlasts_its_route(site):
    """Some DHCP clients remove the other uplinks' default routes."""
    site.router.ip("route add default via 10.2.0.1")
    site.router.start(braid(gateway_block("gw2", "interface eth2", *CHECKS)))
    site.router.wait_states(gw2="up")
    site.router.ip("route del default via 10.2.0.1 metric 0")
    wait_probes(site.boxes[2], 2)
    assert changes(site.router, "gw2") == [] and site.ways() == {2}


def test_a_point_to_point_link_that_redials(lab):
    site = Site(lab, 1)
    box = Box(site.internet, 2)
    site.router.start(braid(site.boxes[1].stanza(f"ping-target {TARGET6}", "address fe80::1"),
                            gateway_block("ppp", "interface ppp0", *CHECKS,
                                          "hold-down 0 longest 0")))
    for last in (2, 3):
        session = tunnel(site.router, "ppp0", box, "ppp0")
        site.router.address("ppp0", f"10.2.0.{last} peer 10.2.0.1", f"2001:db8:2::{last}/64")
        box.address("ppp0", f"10.2.0.1 peer 10.2.0.{last}", "2001:db8:2::1/64")
        site.router.wait_states(gw1="up", ppp="up")
        site.router.wait_states("ipv6", gw1="up", ppp="up")
        assert site.ways() == site.ways(server=SERVER6) == {1, 2}
        end_process(session)
        site.router.wait_states(ppp="down")
        assert site.ways() == {1}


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
