# SPDX-License-Identifier: GPL-2.0-or-later
"""The performance family on the wire, with scripted peers and with other vendors."""

import json
import random
import socket
import struct
import subprocess

import pytest

from lab import speaker as bgp
from lab.backbone import (Backbone, best_path, bgp_config, kernel_routes, latency_config,
                          link_address, paths)
from lab.net import wait_for
from lab.speaker import (AIGP, OPTIONAL, PERFORMANCE, UNICAST, WELL_KNOWN, Speaker, attribute,
                         basics, labelled, metric_tlv, reach, update)

PREFIX = "192.0.2.0/24"
SIX = "2001:db8:a::/48"
ALL = ((1, UNICAST), (2, UNICAST), (1, PERFORMANCE), (2, PERFORMANCE))
LOCAL_PREF = attribute(WELL_KNOWN, bgp.LOCAL_PREF, struct.pack("!I", 100))
ASNS = {2: 200, 3: 300, 4: 100}


def class_community(dscp):
    return b"\x80\xf2" + bytes([dscp + 1]) + bytes(5)


class Hub:
    """r1, with hosts 2 and 3 in other ASes and 4 in its own."""

    def __init__(self, lab):
        self.net = Backbone(lab)
        self.router = self.net.add_router(1)
        for number in ASNS:
            self.net.add_host(number)
            self.net.connect(1, number, 2)
        peers = {link_address(number, 1): asn for number, asn in ASNS.items()}
        self.net.start({1: bgp_config(1, 100, peers) + latency_config("probe-interval 50")})

    def speaker(self, number, families=ALL):
        return Speaker(self.net.hosts[number], link_address(number, 1), link_address(1, number),
                       ASNS[number], families)

    def type(self, *lines):
        self.router.vtysh("configure", "router bgp 100", "address-family ipv4 performance", *lines)

    def wait(self, condition, what):
        return wait_for(condition, what, 60, self.net.report)

    def wait_route(self, way, prefix=PREFIX):
        family = "ipv6" if ":" in prefix else "ipv4"
        self.wait(lambda: kernel_routes(self.router, family).get(prefix) == way,
                  f"{prefix} to go by {way}")

    def price(self, prefix=PREFIX):
        return best_path(self.router, prefix)["performance"]


@pytest.fixture
def hub(lab):
    hub = Hub(lab)
    yield hub
    assert hub.router.stop("bgpd") == 0, hub.router.log("bgpd")[-3000:]
    assert "Braid" not in hub.router.log("bgpd")


def test_selection_and_what_is_passed_on(hub):
    two, three, inside = hub.speaker(2), hub.speaker(3), hub.speaker(4)
    two.announce(PREFIX, 900_000, label=100)
    three.announce(PREFIX, 500_000, label=400, path=[300, 301, 302])
    hub.wait_route(three.address)

    # To an internal peer the next hop is unchanged, and so are the metric and the label.
    hub.wait(lambda: inside.metric(PREFIX) == 500_000, "the received metric")
    heard = inside.routes[PERFORMANCE, PREFIX]
    assert (heard.next_hop, heard.label) == (three.address, b"\x00\x19\x01")
    hub.wait(lambda: 501_000 <= (two.metric(PREFIX) or 0) < 600_000, "the total")
    heard = two.routes[PERFORMANCE, PREFIX]
    assert (heard.next_hop, heard.label) == (link_address(1, 2), b"\x00\x00\x31")
    hub.wait(lambda: 1000 <= (two.metric(f"{three.address}/32") or 0) < 100_000, "a neighbour")

    own = hub.wait(lambda: inside.routes.get((PERFORMANCE, "10.1.4.1/32")), "r1 to name itself")
    assert own.attributes[bgp.EXTENDED_COMMUNITIES] == b"\xc0\xf1" + bytes(6)
    assert {route.attributes.get(bgp.EXTENDED_COMMUNITIES) for route in two.routes.copy().values()
            } <= {None, class_community(46)}
    assert heard.attributes[bgp.EXTENDED_COMMUNITIES] == class_community(46)

    # Within the threshold nothing is advertised, and within the hysteresis nothing moves.
    told = two.metric(PREFIX)
    two.announce(PREFIX, 490_000)
    three.announce(PREFIX, 501_000, label=400, path=[300, 301, 302])
    hub.wait(lambda: {path["performance"]["received"] for path in paths(hub.router, PREFIX)}
             == {490_000, 501_000} and inside.metric(PREFIX) == 501_000, "both updates")
    del two.routes[PERFORMANCE, PREFIX]
    two.send(bgp.message(bgp.REFRESH, struct.pack("!HxB", 1, PERFORMANCE)))
    assert hub.wait(lambda: two.metric(PREFIX), "the refreshed route") == told
    two.announce(PREFIX, 400_000)
    hub.wait_route(two.address)

    hub.router.load("route-map LIKE permit 10\n set local-preference 200\nexit\n")
    hub.type(f"neighbor {three.address} route-map LIKE in")
    three.announce(PREFIX, 2**32 - 2)
    hub.wait_route(None)
    hub.wait(lambda: two.metric(PREFIX) == 2**32 - 1, "the sum to saturate")
    three.withdraw(PREFIX)
    hub.wait_route(two.address)
    two.withdraw(PREFIX)
    hub.wait(lambda: (PERFORMANCE, PREFIX) not in inside.routes, "the withdrawal")

    two.announce("2001:db8:a::/48", 7, next_hop=link_address(2, 1, "ipv6"))
    hub.wait_route(link_address(2, 1, "ipv6"), "2001:db8:a::/48")
    hub.wait(lambda: 1007 <= (three.metric("2001:db8:a::/48") or 0) < 100_000, "IPv6")

    # An external peer cannot have an address probed that is no next hop of its link.
    hub.router.ip(f"route add 198.51.100.1 via {three.address}")
    two.announce("203.0.113.0/24", 1, next_hop="198.51.100.1")
    two.announce(PREFIX, 1, next_hop="10.1.2.9")
    hub.wait(lambda: "does not answer" in hub.price().get("reason", ""), "the silent next hop")
    assert "198.51.100.1" not in hub.router.vtysh("show braid latency")


def test_the_usual_commands_apply(hub):
    hub.type("neighbor 10.1.2.2 soft-reconfiguration inbound", "neighbor 10.1.2.2 maximum-prefix 3",
             "neighbor 10.1.3.3 default-originate", "aggregate-address 192.0.0.0/16")
    two, three = hub.speaker(2), hub.speaker(3)
    two.announce(PREFIX, 5)
    hub.wait_route(two.address)
    hub.wait(lambda: three.metric("192.0.0.0/16") == 0 and three.metric(PREFIX) and
             (PERFORMANCE, "0.0.0.0/0") in three.routes, "the aggregate and the default")
    for words in ("", "detail-routes", "neighbors 10.1.2.2 received-routes",
                  "neighbors 10.1.2.2 received-routes detail", "neighbors 10.1.2.2 routes",
                  "neighbors 10.1.3.3 advertised-routes",
                  "neighbors 10.1.3.3 advertised-routes detail"):
        assert PREFIX in hub.router.vtysh(f"show bgp ipv4 performance {words}")
        assert PREFIX in hub.router.vtysh(f"show bgp ipv4 performance {words} json")
    assert hub.router.show("bgp summary")["ipv4Performance"]["peers"][two.address]["pfxRcd"] == 1

    hub.router.load("route-map NONE deny 10\nexit\n")
    hub.type("neighbor 10.1.2.2 route-map NONE in")
    hub.wait_route(None)
    hub.type("no neighbor 10.1.2.2 route-map NONE in", "no neighbor 10.1.3.3 default-originate")
    hub.router.vtysh("clear bgp ipv4 performance 10.1.2.2 soft in")
    hub.wait_route(two.address)
    hub.wait(lambda: (PERFORMANCE, "0.0.0.0/0") not in three.routes, "the default to go")

    # A network's route may have a metric, and its attributes may change.
    hub.router.ip(f"route add 198.51.100.0/24 via {two.address} metric 7")
    hub.type("network 198.51.100.0/24")
    hub.wait(lambda: three.metric("198.51.100.0/24") == 0, "the network")
    hub.router.load("route-map COSTLY permit 10\n set metric 9\nexit\n")
    hub.type("network 198.51.100.0/24 route-map COSTLY")
    hub.wait(lambda: best_path(hub.router, "198.51.100.0/24").get("metric") == 9, "the change")
    hub.router.ip("route del 198.51.100.0/24")
    hub.wait(lambda: three.metric("198.51.100.0/24") is None, "the import check")

    two.send(update(reach(two.address, b"".join(labelled(f"11.{n}.0.0/16") for n in range(9))) +
                    basics(200)))
    hub.wait(lambda: two.ended, "the limit to end the session")
    assert two.notification[:2] == b"\x06\x01"


def test_longer_unicast_prefixes_are_not_hidden(hub):
    two, three = hub.speaker(2), hub.speaker(3)
    unicast = basics(300) + attribute(WELL_KNOWN, bgp.NEXT_HOP, socket.inet_aton(three.address))
    three.send(update(unicast, bgp.plain("10.7.0.0/16")))
    hub.wait(lambda: "10.7.0.0/16" in hub.router.run("ip", "route"), "the unicast route")
    two.announce("10.0.0.0/8", 1)
    two.announce("0.0.0.0/0", 1)
    hub.wait_route(two.address, "10.0.0.0/8")
    three.send(update(unicast, bgp.plain("10.8.0.0/16")))
    hub.router.ip(f"route add 10.9.0.0/16 via {three.address}")
    for prefix in ("10.7.0.0/16", "10.8.0.0/16", "10.9.0.0/16", "10.1.4.0/24"):
        hub.wait_route("throw", prefix)
    assert hub.router.show("braid lookup 10.7.1.1 dscp 46")["nextHop"] == three.address
    assert hub.router.show("braid lookup 10.6.1.1 dscp 46")["nextHop"] == two.address
    hub.wait(lambda: "could loop" in hub.price("0.0.0.0/0").get("reason", ""), "the refusal")

    two.announce("10.7.0.0/16", 1)
    hub.wait_route(two.address, "10.7.0.0/16")
    hub.router.ip("route del 10.9.0.0/16")
    hub.wait_route(None, "10.9.0.0/16")
    two.withdraw("10.0.0.0/8")
    hub.wait(lambda: "throw" not in kernel_routes(hub.router).values(), "the exceptions to go")
    assert "default" not in kernel_routes(hub.router)


def unicast_route(peer, prefix, more=b"", next_hop="", path=()):
    """Send a unicast route of either family."""
    number, family = int(peer.address[-1]), "ipv6" if ":" in prefix else "ipv4"
    core = basics(peer.asn, *path) if number != 4 else basics() + LOCAL_PREF
    next_hop = next_hop or link_address(number, 1, family)
    if family == "ipv6":
        peer.send(update(reach(next_hop, bgp.plain(prefix), UNICAST) + core + more))
    else:
        core += attribute(WELL_KNOWN, bgp.NEXT_HOP, socket.inet_aton(next_hop))
        peer.send(update(core + more, bgp.plain(prefix)))


def test_null_routes_and_other_classes_are_refused(hub):
    two, three, inside = hub.speaker(2), hub.speaker(3), hub.speaker(4)
    for prefix, family, trigger in ((PREFIX, "ipv4", "203.0.113.1"), (SIX, "ipv6", "100::1")):
        way = link_address(2, 1, family)

        def wait_refused(reason):
            hub.wait_route(None, prefix)
            hub.wait(lambda: three.metric(prefix) == 2**32 - 1, "peers to be told")
            assert reason in hub.price(prefix)["reason"]

        two.announce(prefix, 5, next_hop=way)
        for kind in ("blackhole", "unreachable"):
            hub.wait_route(way, prefix)
            hub.router.ip(f"route add {kind} {prefix}")
            wait_refused("null route")
            hub.router.ip(f"route del {kind} {prefix}")

        # A black hole that an internal peer triggers.
        hub.wait_route(way, prefix)
        hub.router.ip(f"route add blackhole {trigger}")
        unicast_route(inside, prefix, next_hop=trigger)
        wait_refused("null route")
        unicast_route(inside, prefix)
        hub.wait_route(way, prefix)

        for dscp in (34, 46, 34):
            two.announce(prefix, 5, next_hop=way, more=attribute(
                OPTIONAL | WELL_KNOWN, bgp.EXTENDED_COMMUNITIES, class_community(dscp)))
            wait_refused("class") if dscp == 34 else hub.wait_route(way, prefix)

    hub.router.configure("latency", "match dscp 34")
    hub.wait_route(two.address)
    hub.wait(lambda: three.routes[PERFORMANCE, f"{two.address}/32"].attributes[
        bgp.EXTENDED_COMMUNITIES] == class_community(34), "the new class to be announced")


def test_a_received_med_or_aigp_is_added_to_our_metric(hub):
    def med(value):
        return attribute(OPTIONAL, bgp.MED, struct.pack("!I", value))

    def aigp(value):
        return attribute(OPTIONAL, AIGP, struct.pack("!BHQ", 1, 11, value))

    hub.router.vtysh("configure", "router bgp 100", *(
        f"neighbor {link_address(number, 1)} {word}" for number in (2, 3)
        for word in ("oad", "aigp")))
    hub.router.configure("latency", "accept-metric med", "accept-metric aigp")
    two, three = (hub.speaker(number, ((1, UNICAST), (2, UNICAST))) for number in (2, 3))
    inside = hub.speaker(4)
    for prefix, family, metric in ((PREFIX, "ipv4", med), (SIX, "ipv6", aigp)):
        unicast_route(two, prefix, metric(300_000))
        unicast_route(three, prefix, metric(200_000), path=[7])
        hub.wait_route(link_address(3, 1, family), prefix)
    assert not paths(hub.router, PREFIX) and inside.metric(PREFIX) is None
    assert hub.router.show("braid lookup 192.0.2.1")["nextHop"] == two.address

    hub.net.set_rtt(1, 3, 400)
    hub.wait_route(None)
    hub.net.set_rtt(1, 3, 2)
    hub.wait_route(three.address)
    unicast_route(three, PREFIX, path=[7])
    hub.wait_route(None)
    hub.wait_route(link_address(3, 1, "ipv6"), SIX)
    hub.router.configure("latency", "no accept-metric aigp")
    hub.wait_route(None, SIX)


def test_other_numbers_and_a_peer_without_the_family(hub):
    old = hub.speaker(2)
    hub.wait(lambda: old.updates, "the session")
    hub.router.configure("latency", "safi 250", "tlv-type 9")
    hub.wait(lambda: old.ended, "the session to be reset")

    plain, two = hub.speaker(3), hub.speaker(2, [(1, 250)])
    two.send(update(reach(two.address, labelled(PREFIX), 250) + basics(200) +
                    attribute(OPTIONAL, AIGP, metric_tlv(1) + metric_tlv(77, 9))))
    hub.wait_route(two.address)
    assert hub.price()["received"] == 77
    hub.wait(lambda: (250, PREFIX) in two.routes, "the route to be announced")
    hub.router.vtysh("configure", "router bgp 100", "address-family ipv4 unicast",
                     "network 10.1.2.0/24")
    hub.wait(lambda: plain.routes, "a unicast route")
    assert list(plain.routes) == [(UNICAST, "10.1.2.0/24")]
    assert AIGP not in plain.routes[UNICAST, "10.1.2.0/24"].attributes


@pytest.mark.parametrize("number", [2, 4], ids=["external", "internal"])
def test_malformed_updates(hub, number):
    peer = hub.speaker(number)
    core = basics(200) if number == 2 else basics() + LOCAL_PREF

    def send(more, nlri=labelled(PREFIX)):
        peer.send(update(reach(peer.address, nlri) + core + more))

    def start_well():
        send(attribute(OPTIONAL, AIGP, metric_tlv(5)))
        hub.wait_route(peer.address)

    # RFC 7311: the attribute is discarded, and the route and the session stay.
    for flags, value in ((OPTIONAL | WELL_KNOWN, metric_tlv(1)), (OPTIONAL, b""),
                         (OPTIONAL, metric_tlv(1)[:-1]), (OPTIONAL, b"\xf1\0\x08" + bytes(5)),
                         (OPTIONAL, metric_tlv(1) + b"\x07\0\0"),
                         (OPTIONAL, b"\x01\0\x0b" + b"\xff" * 8 + metric_tlv(1))):
        start_well()
        send(attribute(flags, AIGP, value))
        hub.wait(lambda: "no metric" in hub.price().get("reason", ""), f"{value} to be discarded")
        hub.wait_route(None)

    # RFC 7606: of two such attributes the first counts, and other faults withdraw the route.
    send(attribute(OPTIONAL, AIGP, metric_tlv(8)) + attribute(OPTIONAL, AIGP, metric_tlv(9)))
    hub.wait(lambda: hub.price().get("received") == 8, "the first attribute to count")
    bad, nlri = attribute(OPTIONAL | WELL_KNOWN, 8, b"123"), reach(peer.address, labelled(PREFIX))
    for attributes in (nlri + core + bad, core + bad + nlri, nlri, nlri + core + b"\x80\x1a\x09",
                       reach("0.0.0.0", labelled(PREFIX)) + core):
        start_well()
        peer.send(update(attributes))
        hub.wait(lambda: not paths(hub.router, PREFIX), f"{attributes} to withdraw the route")
    send(b"", labelled("224.0.0.0/8") + labelled("198.51.100.0/24"))
    hub.wait(lambda: paths(hub.router, "198.51.100.0/24"), "the good prefix")
    assert not paths(hub.router, "224.0.0.0/8") and not peer.ended

    # The session's other families lose their routes too, wherever the bad attribute stands.
    six = reach(link_address(number, 1, "ipv6"), bgp.plain(SIX), UNICAST)
    gone = attribute(OPTIONAL, bgp.MP_UNREACH, b"\0\2\1" + bgp.plain(SIX))
    for attributes in (core + bad + six, six + core + bad, core + bad + gone):
        peer.send(update(six + core))
        hub.wait(lambda: hub.router.show(f"bgp ipv6 unicast {SIX}"), "the unicast route")
        peer.send(update(attributes))
        hub.wait(lambda: not hub.router.show(f"bgp ipv6 unicast {SIX}"),
                 f"{attributes} to withdraw the unicast route")
    assert not peer.ended

    # NLRI that cannot be read end the session.
    for nlri in (b"\x10\0\0", b"\x39\0\0\x31" + bytes(5), labelled(PREFIX)[:-1]):
        start_well()
        send(b"", nlri)
        hub.wait(lambda: peer.ended, "the session to end")
        assert peer.notification[0] == 3
        hub.wait_route(None)
        peer = hub.speaker(number)


def test_bgpd_outlives_mangled_updates(hub):
    """Bytes change in the parts that do not end the session, so that many get through."""
    dice = random.Random(1)
    peer, listener = hub.speaker(2), hub.speaker(3)
    for _ in range(3000):
        value = bytearray(metric_tlv(dice.getrandbits(32)) + b"\x01\0\x0b" + dice.randbytes(8))
        for _ in range(dice.randrange(3)):
            value[dice.randrange(len(value))] = dice.choice([0, 1, 3, 7, 11, 241, 255])
        bits = dice.randrange(33)
        nlri = bytes([24 + bits]) + dice.randbytes(3 + (bits + 7) // 8)
        attributes = [reach(peer.address, nlri), basics(200), attribute(
            dice.choice([0, 0x40, 0x80, 0x80, 0x80, 0xa0, 0xc0]), AIGP,
            bytes(value[:dice.choice([18, 18, 7, dice.randrange(18)])]))]
        if dice.random() < 0.2:
            attributes.append(attribute(OPTIONAL, bgp.MED, dice.randbytes(dice.randrange(9))))
        dice.shuffle(attributes)
        peer.send(update(b"".join(attributes)))
    peer.announce("203.0.113.7/32", 1)
    hub.wait_route(peer.address, "203.0.113.7")
    hub.wait(lambda: len(listener.routes) > 1000, "the routes to be passed on")
    assert not peer.ended and not listener.ended
    peer.close()
    hub.wait(lambda: not set(kernel_routes(hub.router)) - {listener.address}, "the table to empty")


BIRD = """
router id 10.255.0.3;
protocol device {}
protocol bgp r1 { local 10.1.3.3 as 300; neighbor 10.1.3.1 as 100; connect delay time 1;
                  ipv4 { import all; export none; aigp on; }; }
"""
GOBGP = """
[global.config]
as = 100
router-id = "10.255.0.4"
[[neighbors]]
[neighbors.config]
neighbor-address = "10.1.4.1"
peer-as = 100
"""


def test_other_vendors_get_med_and_aigp(hub, tmp_path):
    bird, gobgp = hub.net.hosts[3], hub.net.hosts[4]
    (tmp_path / "bird").write_text(BIRD)
    (tmp_path / "gobgp.toml").write_text(GOBGP)
    # Before the session: bgpd does not apply "aigp" to one that is up.
    hub.router.vtysh("configure", "router bgp 100", "neighbor 10.1.3.3 aigp",
                     "address-family ipv4 unicast", "neighbor 10.1.4.4 next-hop-self")
    # This peer comes first and has no "aigp": BIRD must not join its update group.
    two = hub.speaker(2)
    bird.spawn("bird", "-f", "-c", str(tmp_path / "bird"), "-s", str(tmp_path / "socket"))
    gobgp.spawn("gobgpd", "-f", str(tmp_path / "gobgp.toml"), "--api-hosts", "127.0.0.1:50051",
                "--pprof-disable", stdout=subprocess.DEVNULL)

    def at_bird():
        text = bird.run("birdc", "-s", str(tmp_path / "socket"), "show", "route", "all",
                        check=False)
        return dict(line.strip().split(": ", 1) for line in text.splitlines() if "\tBGP." in line)

    def at_gobgp():
        routes = json.loads(gobgp.run("gobgp", "-j", "global", "rib", check=False) or "{}")
        return {each["type"]: each for each in routes.get(PREFIX, [{}])[0].get("attrs", [])}

    next_hop = attribute(WELL_KNOWN, bgp.NEXT_HOP, socket.inet_aton(two.address))
    two.send(update(basics(200) + next_hop, bgp.plain(PREFIX)))
    two.announce(PREFIX, 1_000_000)
    hub.wait_route(two.address)
    assert not {"BGP.med", "BGP.aigp"} & set(hub.wait(at_bird, "BIRD to have the route"))
    assert AIGP not in hub.wait(at_gobgp, "GoBGP to have the route")

    hub.router.configure("latency", "unicast-metric med", "unicast-metric aigp")
    for metric in (1_000_000, 2_000_000):
        two.announce(PREFIX, metric)
        hub.wait(lambda: all(1000 <= int(at_bird().get(key, 0)) - metric < 100_000
                             for key in ("BGP.med", "BGP.aigp")), "BIRD to have the metric")
        hub.wait(lambda: 1000 <= at_gobgp().get(AIGP, {"value": [{"metric": 0}]})["value"][0]
                 ["metric"] - metric < 100_000, "GoBGP to have the metric")
    two.withdraw(PREFIX)
    hub.wait(lambda: not {"BGP.med", "BGP.aigp"} & set(at_bird()), "the metric to go")
    assert at_bird()


def test_1024_next_hops_are_measured_and_one_more_is_reported(hub):
    def announce(n):
        peer.announce(f"11.{n // 256}.{n % 256}.0/24", 1,
                      next_hop=f"10.99.{n // 250}.{n % 250 + 1}", path=[], more=LOCAL_PREF)

    def shown():
        return hub.router.show("braid latency")

    hub.router.load(latency_config("probe-interval 10000"))
    hub.router.ip(f"route add 10.99.0.0/16 via {link_address(4, 1)}")
    peer = hub.speaker(4)
    for n in range(1024):
        announce(n)
    hub.wait(lambda: len(shown().get("nextHops", [])) == 1024, "1024 next hops")
    assert "problem" not in shown()
    announce(1024)
    hub.wait(lambda: "only 1024 next hops" in shown().get("problem", ""), "the limit to be named")
