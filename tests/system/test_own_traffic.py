# SPDX-License-Identifier: GPL-2.0-or-later
"""The router's own traffic, providers' DNS servers, and routes through gateways."""

import socket

from helpers import BOTH, count_packets, start_dual, wait_stream
from lab.net import wait_for
from lab.servers import ECHO_PORT
from lab.site import CLIENT, SERVER, SERVER6, TARGETS, block, spread, way_of
from lab.traffic import Connection, Stream, broken, seen_as

QUERY = bytes.fromhex("123401000001000000000000") + b"\3lab\4test\0\0\1\0\1"


def cut(site, number):
    site.boxes[number].cut()
    for family in ("ipv4", "ipv6"):
        site.router.wait_states(family, **{f"gw{number}": "down"})


def own_ways(site, server=SERVER, count=20, **options):
    return set(spread(site.router, count, server, **options))


def connected(host, server, source=None):
    flow = host.lab.cleanup.enter_context(host.socket(server, socket.SOCK_DGRAM))
    flow.settimeout(1)
    if source:
        flow.bind((source, 0))
    flow.connect((server, ECHO_PORT))
    return flow


def ask(flow):
    try:
        flow.send(b"?")
        return way_of(seen_as(flow.recv(128)))
    except OSError:
        return 0


def test_policies_apply_to_own_traffic(site):
    """No gateway masquerades, and each box drops the other's addresses."""
    router = site.router
    for n, box in site.boxes.items():
        box.nft(f"add rule inet lab filter ip saddr 10.{3 - n}.0.2 drop\n"
                f"add rule inet lab filter ip6 saddr 2001:db8:{3 - n}::2 drop")
    router.nft("table inet mine { chain out { type route hook output priority mangle; "
               "ip dscp 8 meta mark set 0x10; ip6 dscp 8 meta mark set 0x10; }; }")
    wide = [f"match destination-port {port}" for port in (ECHO_PORT, *range(100, 160, 2))]
    start_dual(site, block("policy a-marked", "match mark 0x10", "use gw2", "fallback refuse"),
               block("policy b-wide", f"match destination {TARGETS[1]}/32", *wide, "use gw2"),
               block("policy c-spared", f"match destination {TARGETS[2]}/32", "exclude"),
               block("policy d-sticky", "sticky 600"))
    for server in BOTH:
        assert own_ways(site, server, dscp=8) == {2}
        assert own_ways(site, server) == {1}
    assert own_ways(site, TARGETS[1]) == site.ways(server=TARGETS[1]) == {2}
    assert own_ways(site, TARGETS[2], 60) == site.ways(server=TARGETS[2]) == {1, 2}
    assert own_ways(site, source="10.2.0.2") == {2}
    assert own_ways(site, SERVER6, source="2001:db8:2::2") == {2}

    cut(site, 2)
    for server in BOTH:
        assert own_ways(site, server, 3, dscp=8, timeout=0.5) == {0}
    assert own_ways(site, count=3, dscp=8, source="10.1.0.2", timeout=0.5) == {0}


def test_a_client_can_be_sticky_for_each_destination(site):
    servers = [f"203.0.113.{n}" for n in range(100, 124)]
    site.internet.nft("table ip many { chain in { type nat hook prerouting priority dstnat; "
                      f"ip daddr {servers[0]}-{servers[-1]} dnat to {SERVER}; }}; }}")
    site.start(block("policy all", "sticky 600", "sticky-by-destination"))
    ways = {frozenset(site.ways(6, server)) for server in servers}
    assert ways == {frozenset({1}), frozenset({2})}


def test_own_flows_fail_over_and_back_but_bound_ones_stay(site):
    router = site.router
    start_dual(site, "failback", gw2=("tier 2",))
    flows = [connected(router, server) for server in BOTH]
    bound = [connected(router, SERVER, "10.2.0.2"), connected(router, SERVER6, "2001:db8:2::2")]
    assert list(map(ask, flows + bound)) == [1, 1, 2, 2]

    cut(site, 1)
    wait_for(lambda: list(map(ask, flows)) == [2, 2], "the open flows to move")
    assert own_ways(site, count=3, source="10.1.0.2", timeout=0.5) == {0}
    assert "1 received" not in router.run("ping", "-c1", "-W0.5", "-I", "10.1.0.2", SERVER,
                                          check=False)
    flows += [connected(router, server) for server in BOTH]
    assert list(map(ask, flows)) == [2] * 4

    site.boxes[1].mend()
    wait_for(lambda: list(map(ask, flows)) == [1] * 4, "the flows to come back", 60)
    assert list(map(ask, bound)) == [2, 2]


def test_a_udp_server_with_one_socket_answers_from_the_right_address(site):
    router = site.router
    start_dual(site)
    server = site.lab.cleanup.enter_context(router.socket("::", socket.SOCK_DGRAM))
    server.settimeout(10)
    server.bind(("::", 1194))
    for n in site.boxes:
        site.internet.ip(f"route add 10.{n}.0.0/24 via 100.64.{n}.2",
                         f"route add 2001:db8:{n}::/64 via 2001:db8:ff{n:02}::2")
    for source, form in ((SERVER, "10.{}.0.2"), (SERVER6, "2001:db8:{}::2")):
        for port in range(5000, 5008):
            with site.internet.socket(source, socket.SOCK_DGRAM) as client:
                client.settimeout(5)
                client.bind((source, port))
                client.connect((form.format(1 + port % 2), 1194))
                client.send(b"?")
                server.sendto(b"!", server.recvfrom(9)[1])
                assert client.recv(9) == b"!"


def test_a_providers_dns_server_is_asked_through_its_gateway(site):
    def resolves(host, server):
        with host.socket(server, socket.SOCK_DGRAM) as query:
            query.settimeout(1)
            query.sendto(QUERY, (server, 53))
            try:
                return bool(query.recv(512))
            except TimeoutError:
                return False

    one, two = site.boxes.values()
    one.nft(f"add rule inet lab filter ip daddr {two.dns} udp dport 53 drop")
    two.nft(f"add rule inet lab filter ip daddr {one.dns} udp dport 53 drop")
    site.start(block("policy all", "sticky 600"))
    assert all(resolves(host, box.dns) for host in (site.client, site.router)
               for box in (one, two) * 8)
    answer = site.router.show(f"braid lookup {two.dns} from {CLIENT} protocol udp port 53")
    assert (answer["rib"], answer["gateway"]) == ("dns gw2", "gw2")

    site.router.configure("no policy all", "forwarding dns-by-any-gateway")
    site.router.wait_routes()
    wait_for(lambda: not resolves(site.client, two.dns), "a query to take the other gateway")


def test_routes_through_a_gateway(site):
    router = site.router
    site.internet.ip("route add 10.2.0.0/24 via 100.64.2.2")
    router.sysctl("ipv4/conf/all/rp_filter", 1)
    router.ip("route add 203.0.113.0/24 via 10.1.0.1 proto dhcp",
              f"route add {SERVER6} via fe80::1 dev eth1", f"route add unreachable {TARGETS[2]}",
              "route add 192.168.100.1 via 10.1.0.1")
    start_dual(site, gw1=("tier 2",))
    for server in BOTH:
        assert site.ways(server=server) == own_ways(site, server) == {1}

    # The route does not take the replies of a connection that came by another gateway.
    listener = site.lab.cleanup.enter_context(router.socket(SERVER))
    listener.bind(("", 8000))
    listener.listen()
    astray = count_packets(site.boxes[1], "tcp sport 8000")
    with site.internet.socket(SERVER) as visitor:
        visitor.settimeout(5)
        visitor.bind((SERVER, 0))
        visitor.connect(("10.2.0.2", 8000))
    assert astray()[0] == 0

    call = Stream(site.client, SERVER)
    wait_stream(call, 1)
    cut(site, 1)
    wait_stream(call, 2)
    for server in BOTH:
        assert site.ways(server=server) == own_ways(site, server) == {2}
    assert site.ways(3, TARGETS[2]) == {0}
    assert router.show("braid lookup 192.168.100.1")["gateway"] == "gw1"

    router.configure("forwarding main-routes-always")
    assert router.show(f"braid lookup {SERVER}")["gateway"] == "gw1"
    router.configure("no forwarding main-routes-always")
    router.wait_routes()
    moved = [Connection(site.client, server) for server in BOTH]
    site.boxes[1].mend()
    wait_for(lambda: site.ways(5) == site.ways(5, SERVER6) == {1}, "the routes to return", 60)
    assert broken(moved) == 0
