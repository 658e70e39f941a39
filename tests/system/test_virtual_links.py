# SPDX-License-Identifier: GPL-2.0-or-later
"""Tunnels as gateways, VRRP's devices, shared segments, and links that change."""

import json

from helpers import changes, count_packets
from lab.net import link, wait_for
from lab.site import SERVER, TARGET6, TARGETS, block, braid, gateway_block, spread
from lab.traffic import Connection, broken
from lab.tunnels import TUNNEL_WAY, tunnel_stanza, vxlan


def test_a_tunnel_shares_with_the_gateways_that_it_runs_over(site):
    router = site.router
    vxlan(site)
    site.router.start(site.config(tunnel_stanza(), block(
        "policy private", f"match destination {TARGETS[2]}/32", "use vpn", "fallback refuse")))
    router.wait_states(gw1="up", gw2="up", vpn="up")
    assert site.ways(100) == {1, 2, TUNNEL_WAY}
    assert set(spread(router, 100)) == {1, 2, TUNNEL_WAY}
    assert site.ways(server=TARGETS[2]) == {TUNNEL_WAY}

    site.boxes[1].cut()
    router.wait_states(gw1="down")
    wait_for(lambda: site.ways(20, TARGETS[2], 0.5) == {TUNNEL_WAY}, "the tunnel to move", 60)
    loops = json.loads(router.run("ip", "-s", "-j", "link", "show", "vpn"))[0]["stats64"]["tx"]
    assert loops["collisions"] == 0


def test_virtual_addresses_on_macvlans(site):
    router = site.router
    router.sysctl("ipv4/conf/all/arp_ignore", 1)
    for n, box in site.boxes.items():
        router.ip(f"link add vrrp{n} link eth{n} address 00:00:5e:00:01:0{n} up type macvlan "
                  "mode bridge", f"address add 10.{n}.0.9/24 dev vrrp{n} metric 100")
        box.nft(f"add rule inet lab inbound iifname wan tcp dport 8000 dnat ip to 10.{n}.0.9\n"
                f"add rule inet lab filter ip saddr 10.{3 - n}.0.9 drop")
    site.start(every=("masquerade",))
    listener = site.lab.cleanup.enter_context(router.socket(SERVER))
    listener.bind(("", 8000))
    listener.listen(50)
    for n, box in site.boxes.items():
        untranslated = count_packets(box, f"ip saddr 10.{n}.0.9 udp dport 7000")
        assert set(spread(router, 10, source=f"10.{n}.0.9")) == {n} and untranslated()[0] == 10
        for _ in range(10):
            with site.internet.socket(SERVER) as visitor:
                visitor.settimeout(5)
                visitor.bind((SERVER, 0))
                visitor.connect((box.public, 8000))


def test_two_uplinks_on_one_segment_and_an_ipv6_next_hop(site):
    router, box = site.router, site.boxes[1]
    box.ip("address flush dev lan", "link add br0 up type bridge", "link set lan master br0")
    link(router, "eth3", box, "lan3")
    box.ip("link set lan3 master br0", "address add 10.1.0.1/24 dev br0")
    router.address("eth3", "10.1.0.3/24")
    router.sysctl("ipv4/conf/all/rp_filter", 1)
    router.run("ip", "-4", "route", "add", "default", "via", "inet6", "fe80::1", "dev", "eth2")
    checks = (f"ping-target {TARGETS[0]}", "masquerade")
    router.start(braid(gateway_block("one", "interface eth1", "address 10.1.0.1", *checks),
                       gateway_block("three", "interface eth3", "address 10.1.0.1", *checks),
                       gateway_block("six", "interface eth2", *checks)))
    router.wait_states(one="up", three="up", six="up")
    box.ip("neighbour flush dev br0")
    assert site.ways(100) == {1, 2}
    neighbours = json.loads(box.run("ip", "-4", "-j", "neighbour"))
    macs = {entry["dst"]: entry.get("lladdr") for entry in neighbours}
    assert macs["10.1.0.2"] != macs["10.1.0.3"]


def test_an_uplink_is_renamed_or_bounced(site):
    router = site.router
    site.start(every=("masquerade",))
    router.ip("link set eth1 down", "link set eth1 name wan0", "link set wan0 up",
              "link set eth2 down", "link set eth2 up")
    router.configure("gateway gw1", "interface wan0")
    wait_for(lambda: site.ways(20, timeout=0.5) == {1, 2}, "both to carry traffic", 60)


def test_a_gateway_is_learned_from_a_big_ipv6_table(site):
    router = site.router
    router.ip(*(f"route add 2a00:{n:x}::/32 via 2001:db8:2::1 proto bird" for n in range(11000)),
              "route add ::/0 via fe80::1 dev eth1 proto ra")
    router.start(braid(gateway_block("six", "interface eth1", f"ping-target {TARGET6}")))
    assert router.wait_states(six="up")["six"]["ipv6"]["nextHop"] == "fe80::1"


def test_a_burst_of_interfaces_disturbs_nothing(site):
    router = site.router
    site.start(every=("masquerade",))
    connections = [Connection(site.client, SERVER) for _ in range(20)]
    router.ip(*(command for n in range(100) for command in (
        f"link add a{n} group 7 up type veth peer name b{n}", f"link set b{n} up",
        f"address add 172.16.{n}.1/24 dev a{n}")))
    router.configure("gateway late", "interface a99", "address 172.16.99.2")
    wait_for(lambda: router.gateway("late")["ipv4"].get("nextHop"), "the last link to be known")
    router.ip("link del group 7")
    wait_for(lambda: "a99" in router.wait_states(late="down")["late"]["reason"], "it to go")
    assert broken(connections) == 0 and changes(router, "gw1") == changes(router, "gw2") == []
