# SPDX-License-Identifier: GPL-2.0-or-later
"""Uplinks that come, change and go: DHCP and point-to-point links."""

import os
import signal
import subprocess

from helpers import changes, count_packets, dnsmasq, wait_probes, wait_stream
from lab.net import end_process, link, tunnel, wait_for
from lab.site import SERVER, SERVER6, TARGET6, Box, Site, braid, gateway_block
from lab.traffic import Connection, Stream, broken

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
