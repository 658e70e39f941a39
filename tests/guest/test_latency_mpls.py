# SPDX-License-Identifier: GPL-2.0-or-later
"""Real labels. These tests need a kernel with MPLS and netem: ./dev test guest."""

import contextlib
import json
import signal
import socket

import pytest

from lab.backbone import (EF, FAMILIES, Backbone, best_path, bgp_config, example, host_route,
                          latency_config, link_address, loopback)
from lab.net import Lab, wait_for
from lab.traffic import open_udp

ALL_PROTOCOLS, MPLS = 3, 0x8847
IP_TYPES = {"ipv4": 0x0800, "ipv6": 0x86dd}
WATCHED = ((1, "to4"), (3, "to1"), (2, "to3"), (2, "to1"))


def enable_mpls(net):
    for host in net.hosts.values():
        host.sysctl("mpls/platform_labels", 10000)
        for interface in json.loads(host.run("ip", "-j", "link")):
            host.sysctl(f"mpls/conf/{interface['ifname']}/input", 1)


@pytest.fixture
def net():
    with Lab() as lab:
        # An emulated processor is slow, so the links are too.
        net, configs = example(lab, "probe-interval 1000", netem=True, scale=40)
        enable_mpls(net)
        net.start(configs)
        yield net


def follow(net, family, dscp, watched=WATCHED):
    """Send a datagram from r4 to r2. For each link that it crossed, its label or "ip"."""
    payload = b"follow me"
    target = loopback(2, family)
    with contextlib.ExitStack() as stack:
        taps = {}
        for number, interface in watched:
            with net.hosts[number].inside():
                tap = stack.enter_context(socket.socket(socket.AF_PACKET, socket.SOCK_RAW))
            tap.bind((interface, ALL_PROTOCOLS))
            tap.setblocking(False)
            taps[number, interface] = tap
        server = stack.enter_context(open_udp(net.hosts[2], target,
                                              {"source": target, "source_port": 9}))
        server.settimeout(5)
        with contextlib.suppress(OSError), open_udp(net.hosts[4], target, {"dscp": dscp}) as client:
            client.sendto(payload, (target, 9))
            server.recv(64)
            return {place: label for place, tap in taps.items()
                    if (label := label_seen(tap, payload, family))}
    return {}


def label_seen(tap, payload, family):
    with contextlib.suppress(BlockingIOError):
        while not (frame := tap.recv(2000)).endswith(payload):
            pass
        kind = int.from_bytes(frame[12:14])
        assert kind in (MPLS, IP_TYPES[family])
        return int.from_bytes(frame[14:18]) >> 12 if kind == MPLS else "ip"


def test_labels_are_pushed_swapped_and_popped(net):
    def wait(condition, what):
        return wait_for(condition, what, 240, net.report)

    def advertised(number, family):
        return best_path(net.routers[number], host_route(loopback(2, family))).get("remoteLabel", 0)

    def labelled_all_the_way(family):
        by_r1, by_r3 = advertised(4, family), advertised(1, family)
        return min(by_r1, by_r3) >= 16 and follow(net, family, EF) == {
            (1, "to4"): by_r1, (3, "to1"): by_r3, (2, "to3"): "ip"}

    r1, r3 = net.routers[1], net.routers[3]
    for family in FAMILIES:
        wait(lambda: labelled_all_the_way(family), f"{family} to be pushed, swapped and popped")
        wait(lambda: follow(net, family, 0) == {(1, "to4"): "ip", (2, "to1"): "ip"}, "plain IP")
    assert r1.show("braid latency")["forwarding"] == "mpls"
    label = advertised(4, "ipv4")
    assert any(chunk["start"] <= label <= chunk["end"]
               for chunk in r1.show("debugging label-table")["chunks"])

    # Among routers with labels, one without forwards by IP.
    r3.configure("latency", "no mpls")
    wait(lambda: follow(net, "ipv4", EF) == {(1, "to4"): label, (3, "to1"): "ip", (2, "to3"): "ip"},
         "r1 to pop")
    wait(lambda: not r3.run("ip", "-M", "route"), "r3's labels to go")
    r3.configure("latency", "mpls")
    wait(lambda: labelled_all_the_way("ipv4"), "r3's labels to come back")

    r3.stop("zebra")
    r3.start(None, "zebra")
    wait(lambda: labelled_all_the_way("ipv4"), "the labels to follow a restart of zebra")

    r3.stop("bgpd", signal.SIGKILL)
    wait(lambda: not r3.run("ip", "-M", "route"), "zebra to remove the labels")
    wait(lambda: follow(net, "ipv4", EF) == {(1, "to4"): label, (2, "to1"): "ip"},
         "the direct link")
    assert r1.stop("bgpd") == 0 and "Braid" not in r1.log("bgpd")


def test_a_distant_next_hop_is_reached_by_its_lsp():
    """r4 to r2 by r1 and r3, between which host 5 only switches labels."""
    with Lab() as lab:
        net = Backbone(lab, netem=True)
        for number in (1, 2, 3, 4):
            net.add_router(number)
        net.add_host(5)
        for a, b in ((4, 1), (1, 5), (5, 3), (3, 2)):
            net.connect(a, b, 20)
        enable_mpls(net)
        for near, far in ((1, 3), (3, 1)):
            net.hosts[near].ip(f"route add {loopback(far)} encap mpls {100 + far} "
                               f"via {link_address(5, near)}")
            net.hosts[5].run("ip", "-M", "route", "add", str(100 + far), "via", "inet",
                             link_address(far, 5))
        peers = {1: {loopback(3): 100, link_address(4, 1): 4}, 2: {link_address(3, 2): 100},
                 3: {loopback(1): 100, link_address(2, 3): 2}, 4: {link_address(1, 4): 100}}
        lines = {2: "network LOOPBACK", 3: f"neighbor {loopback(1)} next-hop-self"}
        net.start({number: bgp_config(number, 100 if number % 2 else number, peers[number],
                                      lines.get(number, ""), families=["ipv4"]) +
                   latency_config("probe-interval 1000") for number in peers})

        def received(number):
            return best_path(net.routers[number], host_route(loopback(2)))

        wait_for(lambda: received(4).get("remoteLabel", 0) >= 16 and follow(net, "ipv4", EF, (
            (1, "to4"), (5, "to1"), (3, "to5"), (2, "to3"))) == {
                (1, "to4"): received(4)["remoteLabel"], (5, "to1"): 103,
                (3, "to5"): received(1)["remoteLabel"], (2, "to3"): "ip"},
            "two labels across host 5", 240, net.report)
        net.routers[1].configure("latency", "no mpls")
        wait_for(lambda: "could loop" in str(received(1)), "the refusal", 240, net.report)
