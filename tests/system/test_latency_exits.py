# SPDX-License-Identifier: GPL-2.0-or-later
"""Choosing the exit alone, between providers that have no braid.

    client 5 -- r1 -- 80 ms -- provider 2 -- 4 -- 6
                  `--  4 ms -- provider 3 --'

Unicast prefers provider 2. Host 6 has the destinations.
"""

import contextlib
import ipaddress
import signal
import socket
import threading

import pytest

from lab import speaker as bgp
from lab.backbone import (EF, FAMILIES, Backbone, bgp_config, kernel_routes, latency_config,
                          link_address, loopback)
from lab.net import wait_for
from lab.speaker import UNICAST, WELL_KNOWN, Speaker, attribute, basics, reach, update
from lab.traffic import open_udp

BY_METHOD = {"icmp": ("192.0.2.0/24", "2001:db8:a::/48"),
             "tcp": ("198.51.100.0/24", "2001:db8:b::/48"),
             "last-hop": ("203.0.113.0/24", "2001:db8:c::/48")}
PLAIN = BY_METHOD["icmp"]
BY_DEFAULT = ("100.64.7.0/24", "2001:db8:d::/48")
DEFAULTS = ("0.0.0.0/0", "::/0")

FIREWALL = """table inet guard { chain input { type filter hook input priority 0; policy drop;
    ct state established,related accept; iifname lo accept; tcp dport 179 accept;
    icmpv6 type { nd-neighbor-solicit, nd-neighbor-advert } accept; }; }"""
FAR_FILTER = """table inet far {
    chain forward { type filter hook forward priority 0; policy drop; }
    chain input { type filter hook input priority 0; udp dport 9 drop;
        ip daddr 198.51.100.0/24 icmp type echo-request drop;
        ip6 daddr 2001:db8:b::/48 icmpv6 type echo-request drop; }; }"""


def family_of(prefix):
    return FAMILIES[":" in prefix]


def host_in(prefix):
    return str(ipaddress.ip_network(prefix)[9])


class Alone:
    def __init__(self, lab, *lines):
        self.net = net = Backbone(lab)
        self.router = net.add_router(1)
        for number in range(2, 7):
            net.add_host(number).forward()
        for a, b, rtt in ((1, 2, 80), (1, 3, 4), (2, 4, 0), (3, 4, 0), (4, 6, 0), (1, 5, 0)):
            net.connect(a, b, rtt)
        for number, through in ((5, 1), (2, 4), (3, 4), (4, 6), (6, 4)):
            net.hosts[number].ip(*(f"route add default via {link_address(through, number, family)}"
                                   for family in FAMILIES))
        for provider in (2, 3):
            net.hosts[4].ip(f"route add 10.1.{provider}.0/24 via {link_address(provider, 4)}",
                            f"route add 2001:db8:1:{provider}::/64 via "
                            f"{link_address(provider, 4, 'ipv6')}")
            net.route(provider, 5, 1)
        net.route(1, 5, 5)
        net.route(4, 5, 3)
        net.hosts[6].address("lo", *map(host_in, PLAIN + BY_METHOD["tcp"] + BY_DEFAULT))
        net.hosts[6].nft(FAR_FILTER)
        self.router.nft(FIREWALL)

        peers = {link_address(number, 1): number for number in (2, 3)}
        net.start({1: bgp_config(1, 1, peers) + latency_config(*lines)})
        self.peers = {number: Speaker(net.hosts[number], link_address(number, 1),
                                      link_address(1, number), number, ((1, UNICAST), (2, UNICAST)))
                      for number in (2, 3)}
        self.flows = {}
        self.done = threading.Event()
        sender = threading.Thread(target=self.send_traffic)
        sender.start()
        lab.cleanup.callback(sender.join)
        lab.cleanup.callback(self.done.set)

    def announce(self, *prefixes):
        for prefix in prefixes:
            for number, peer in self.peers.items():
                path = basics(*[number] * number)
                next_hop = link_address(number, 1, family_of(prefix))
                if ":" in prefix:
                    peer.send(update(reach(next_hop, bgp.plain(prefix), UNICAST) + path))
                else:
                    path += attribute(WELL_KNOWN, bgp.NEXT_HOP, socket.inet_aton(next_hop))
                    peer.send(update(path, bgp.plain(prefix)))

    def add_traffic(self, *prefixes, dscp=EF, size=100):
        for prefix in prefixes:
            flow = open_udp(self.net.hosts[5], host_in(prefix), {"dscp": dscp})
            self.flows[prefix] = (self.net.lab.cleanup.enter_context(flow), size)

    def send_traffic(self):
        while not self.done.wait(0.02):
            for prefix, (flow, size) in self.flows.copy().items():
                with contextlib.suppress(OSError):
                    for _ in range(0, size, 1000):
                        flow.sendto(bytes(min(size, 1000)), (host_in(prefix), 9))

    def shown(self):
        return self.router.show("braid latency exits")

    def wait(self, condition, what):
        return wait_for(condition, what, 90, lambda: self.router.vtysh("show braid latency exits"))

    def wait_moved(self, moved, *prefixes):
        """Wait until the prefixes have routes by provider 3, or until they have none."""
        def way(prefix):
            return kernel_routes(self.router, family_of(prefix)).get(prefix)

        for prefix in prefixes:
            wanted = link_address(3, 1, family_of(prefix)) if moved else None
            self.wait(lambda: way(prefix) == wanted, f"{prefix} to go by {wanted}")


@pytest.fixture
def alone(lab):
    alone = Alone(lab, "egress report")
    yield alone
    for daemon in ("braidd", "bgpd"):
        assert alone.router.stop(daemon) == 0
        assert "Braid latency" not in alone.router.log(daemon)


def test_each_kind_of_target_is_measured_and_moved(alone):
    prefixes = [prefix for pair in BY_METHOD.values() for prefix in pair]
    alone.announce(*prefixes, *DEFAULTS)
    alone.add_traffic(*prefixes, *BY_DEFAULT)
    alone.add_traffic("100.64.8.0/24", dscp=0)
    alone.wait(lambda: alone.shown()["moved"] == 8, "all to be reported")
    assert not kernel_routes(alone.router) and not kernel_routes(alone.router, "ipv6")
    shown = alone.shown()
    assert {each["prefix"]: each["method"] for each in shown["prefixes"]} == {
        prefix: method for method, pair in BY_METHOD.items() for prefix in pair
    } | dict.fromkeys(BY_DEFAULT, "icmp")
    assert shown["meanGain"] > 20 and shown["changes"][-1]["to"].endswith("3")
    assert "would take" in alone.router.vtysh("show braid latency exits")

    alone.router.configure("latency", "egress choose")
    alone.wait_moved(True, *prefixes, *BY_DEFAULT)
    for prefix in PLAIN:
        assert alone.net.trace(5, host_in(prefix), EF)[:2] == [1, 3]
        assert alone.net.trace(5, host_in(prefix))[:2] == [1, 2]
    assert {heard.attributes[bgp.AS_PATH][-4:] for peer in alone.peers.values()
            for heard in peer.routes.copy().values()} == {b"\0\0\0\2"}
    assert not alone.router.show("bgp ipv4 performance").get("routes")

    # A null route holds, and so does a withdrawal.
    alone.router.ip(*(f"route add blackhole {prefix}" for prefix in PLAIN))
    alone.wait_moved(False, *PLAIN)
    gone = bgp.plain(BY_METHOD["tcp"][0])
    alone.peers[3].send(bgp.message(bgp.UPDATE, len(gone).to_bytes(2) + gone + b"\0\0"))
    alone.wait(lambda: kernel_routes(alone.router).get(BY_METHOD["tcp"][0]) is None, "it to go")

    # Nobody watches the exits while braidd is away.
    alone.router.stop("braidd", signal.SIGKILL)
    wait_for(lambda: not kernel_routes(alone.router), "the choices to expire", 60)
    alone.router.start(None, "braidd")
    alone.wait_moved(True, *BY_DEFAULT)
    alone.router.configure("latency", "no egress")
    alone.wait_moved(False, *BY_DEFAULT)
    assert alone.shown() == {}


def test_black_holes_preference_and_limits(alone):
    def prefer_2():
        alone.router.load("route-map LIKE permit 10\n set local-preference 200\nexit\n" + "".join(
            f"router bgp 1\n address-family {family} unicast\n"
            f"  neighbor {link_address(2, 1)} route-map LIKE in\n exit-address-family\nexit\n"
            for family in FAMILIES))

    prefer_2()
    alone.router.configure("latency", "egress choose", "egress ignore-local-preference")
    alone.announce(*PLAIN)
    alone.add_traffic(*PLAIN)
    alone.wait_moved(True, *PLAIN)
    alone.router.configure("latency", "no egress ignore-local-preference")
    alone.wait_moved(False, *PLAIN)
    alone.wait(lambda: not alone.shown()["prefixes"], "the probes to end")
    alone.router.configure("latency", "egress ignore-local-preference")
    alone.wait_moved(True, *PLAIN)

    alone.net.hosts[3].ip(*(f"route add blackhole {prefix}" for prefix in PLAIN))
    alone.wait_moved(False, *PLAIN)
    assert "dead" in {change["reason"] for change in alone.shown()["changes"]}
    for prefix in PLAIN:
        alone.net.hosts[5].run("ping", "-c", "1", "-w", "20", "-Q", str(EF << 2), "-I",
                               loopback(5, family_of(prefix)), host_in(prefix))

    # About 8 Mbit/s go to provider 3, until it may take only 1.
    alone.announce(*BY_DEFAULT)
    alone.add_traffic(BY_DEFAULT[0], size=20_000)
    alone.wait_moved(True, BY_DEFAULT[0])
    alone.router.configure("latency", "egress limit to3 1")
    alone.wait_moved(False, BY_DEFAULT[0])
    assert "overloaded" in {change["reason"] for change in alone.shown()["changes"]}
