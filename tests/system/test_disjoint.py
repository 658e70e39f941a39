# SPDX-License-Identifier: GPL-2.0-or-later
"""Real packets on disjoint paths. Unless a test adds routes, nothing else could carry them."""

import signal
import time

import pytest

from helpers import count_packets, wait_datagrams
from lab.disjoint import Backbone, ask, client_address, links_of, prefixes, routers_of
from lab.net import link, tunnel, wait_for
from lab.topology import drawn
from lab.traffic import Stream, sample

# Two ways from 1 to 2: by 3, on links 0 and 1, and by 4 and 5, on links 2 to 4.
RING = "13 32 14 45 52"

# Hellos that a loaded machine cannot miss.
CALM = "hello-interval 2000"


def answered(backbone, a, b, family=4, count=40, **options):
    seen = sample(backbone.client(a), client_address(b, family), count, 10, options)
    return seen.count(client_address(a, family)) == count


def watch(backbone, n, *ports):
    """Count the test traffic that comes to a router by each port."""
    reads = [count_packets(backbone.routers[n], f'iifname "{port}" udp dport 7000')
             for port in ports]
    return lambda: [read()[0] for read in reads]


def wait_flowing(stream, count=50):
    since = time.monotonic()
    wait_for(lambda: stream.answered_in_a_row(since) > count, "traffic")


def start_stream(backbone):
    stream = Stream(backbone.client(1), client_address(2), 0.005)
    wait_flowing(stream)
    return stream, time.monotonic()


@pytest.mark.parametrize("numbered", [True, False])
def test_flows_are_spread_in_both_families_and_directions(lab, numbered):
    backbone = Backbone(lab, drawn(RING + " 12"), numbered)
    # Linux takes a loose filter for a strict one on an interface without an address.
    for n in (2, 3, 4, 5):
        backbone.routers[n].sysctl("ipv4/conf/all/rp_filter", int(numbered))
    backbone.start_edges((1, 2), CALM)
    paths = backbone.wait_paths(1, 2, 3)
    assert sorted(map(routers_of, paths)) == [[1, 2], [1, 3, 2], [1, 4, 5, 2]]

    for a, b, ports in [(1, 2, ("e1", "e4", "e5")), (2, 1, ("e0", "e2", "e5"))]:
        for family in (4, 6):
            counts = watch(backbone, b, *ports)
            assert answered(backbone, a, b, family, 90)
            assert sum(counts()) == 90 and min(counts()) > 5
    for source, target in [("10.1.0.1", "10.2.0.1"), ("fd00:1::1", "fd00:2::1")]:
        backbone.routers[1].run("ping", "-c", "1", "-w", "20", "-I", source, target)


def test_lookup_agrees_with_the_kernel(lab):
    backbone = Backbone(lab, drawn(RING + " 12"))
    backbone.start_edges((1, 2), CALM)
    backbone.wait_paths(1, 2, 3)
    counts = watch(backbone, 2, "e1", "e4", "e5")
    expected = dict.fromkeys(["e0", "e2", "e5"], 0)
    for family in (4, 6):
        flow = f"braid lookup {client_address(2, family)} from {client_address(1, family)}"
        for port in range(5000, 5012):
            answer = ask(backbone.routers[1], f"{flow} protocol udp source-port {port} port 7000")
            assert answer["rib"].startswith("disjoint ")
            expected[answer["interface"]] += 1
            assert answered(backbone, 1, 2, family, 1, source_port=port)
            assert counts() == list(expected.values())
        assert backbone.routers[4].show(f"{flow} interface e2")["rib"] == "disjoint 5 on e3"
        assert not backbone.routers[4].show(f"{flow} interface e3")["reachable"]


def test_the_edges_leave_broken_paths_and_then_routing_takes_over(lab):
    backbone = Backbone(lab, drawn(RING + " 12"))
    backbone.ports[1].remove("e5")
    backbone.ports[2].remove("e5")
    backbone.start_edges((1, 2), CALM, "policy standby", "order cost", "interval 3600")
    for a, b in [(1, 2), (2, 1)]:
        backbone.routers[a].ip(f"route add 10.{b}.0.0/16 via {backbone.address(b, 5)}")
    backbone.wait_paths(1, 2, 2)
    backbone.routers[1].configure("disjoint", "wait 600000")
    rounds = backbone.state(1)["rounds"]
    backbone.routers[1].vtysh("braid disjoint explore")
    wait_for(lambda: backbone.state(1)["rounds"] > rounds, "any round that was due to pass")
    counts = watch(backbone, 2, "e1", "e4", "e5")
    assert answered(backbone, 1, 2) and counts() == [40, 0, 0]

    backbone.cable(3, False)
    backbone.wait_paths(1, 2, 1)
    assert [routers_of(path) for path in backbone.paths(2, 1, "broken")] == [[2, 5, 4, 1]]
    backbone.cable(3, True)
    wait_for(lambda: [each["state"] for n in (4, 5) for each in backbone.state(n)["neighbours"]]
             == ["up"] * 4, "the link")
    rounds = backbone.state(1)["rounds"]
    backbone.routers[2].vtysh("braid disjoint explore 1")
    wait_for(lambda: backbone.state(1)["rounds"] > rounds, "the end that sets paths up to explore")
    backbone.wait_paths(1, 2, 2)

    rounds = backbone.state(1)["rounds"]
    backbone.routers[3].ip("link set e1 down")
    backbone.wait_paths(1, 2, 1)
    assert answered(backbone, 1, 2) and counts() == [40, 40, 0]
    backbone.cable(3, False)
    backbone.wait_paths(1, 2, 0)
    assert answered(backbone, 1, 2) and counts() == [40, 40, 40]
    assert backbone.state(1)["rounds"] == rounds
    assert [backbone.state(n)["turns"] for n in (3, 4, 5)] == [1, 1, 1]


def test_a_silent_link_is_left_and_found_again(lab):
    backbone = Backbone(lab, drawn(RING))
    backbone.start_edges((1, 2))
    backbone.wait_paths(1, 2, 2)
    backbone.routers[5].nft("table netdev cut { chain c { type filter hook ingress device e3 "
                            "priority 0; drop; }; }")
    assert routers_of(backbone.wait_paths(1, 2, 1)[0]) == [1, 3, 2]
    assert answered(backbone, 1, 2)
    backbone.routers[5].nft("delete table netdev cut")
    backbone.wait_paths(1, 2, 2)
    assert answered(backbone, 1, 2)


def test_new_rounds_replace_paths_without_loss(lab):
    """Every path begins with the same link, so each new one rewrites a turn that is in use."""
    backbone = Backbone(lab, drawn("13 34 46 35 56 62"))
    backbone.start_edges((1, 2), CALM, "order cost")
    backbone.wait_paths(1, 2, 1)
    stream, began = start_stream(backbone)
    for dear, cheap, way in [("e1", "e3", 5), ("e3", "e1", 4)] * 2:
        backbone.routers[3].configure("disjoint", f"interface {dear} cost 50", f"interface {cheap}")

        def rerouted():
            backbone.routers[1].vtysh("braid disjoint explore")
            return [routers_of(path) for path in backbone.paths(1, 2)] == [[1, 3, way, 6, 2]]

        wait_for(rerouted, f"a path by {way}", 60)
        counts = watch(backbone, way, cheap)
        wait_for(lambda: counts()[0] > 10, "traffic on the new path")
    wait_flowing(stream)
    assert not stream.lost(began)


@pytest.mark.parametrize("victim, how", [(1, signal.SIGTERM), (3, signal.SIGKILL)])
def test_forwarding_outlives_braidd(lab, victim, how):
    backbone = Backbone(lab, drawn("13 32"))
    backbone.start_edges((1, 2), "hello-interval 500")
    backbone.wait_paths(1, 2, 1)
    stream, began = start_stream(backbone)
    router = backbone.routers[victim]
    since = time.time_ns()
    backbone.routers[1].vtysh("braid disjoint explore")
    wait_for(lambda: any(path.stat().st_mtime_ns > since
                         for path in router.run_dir.glob("*disjoint.state")), "the state file")
    router.stop("braidd", how)
    wait_for(lambda: "absent" in [each["state"] for each in
                                  backbone.state(3 if victim == 1 else 1)["neighbours"]], "absence")
    wait_datagrams(stream, 200)

    confirmed = backbone.state(2)["messages"]["setupSent"]
    router.start(None, "braidd")
    wait_for(lambda: backbone.state(2)["messages"]["setupSent"] > confirmed, "a new generation")
    wait_flowing(stream, 200)
    assert not stream.lost(began)


def test_a_class_takes_the_fastest_path(lab):
    """The direct link is the cheaper one. It is a tunnel, and takes 100 ms."""
    backbone = Backbone(lab, drawn("13 32"))
    tunnel(backbone.routers[1], "slow", backbone.routers[2], "slow", 100)
    for n in (1, 2):
        backbone.routers[n].ip(f"address add 192.0.2.{n}/24 dev slow",
                               f"link add e9 type vxlan id 1 remote 192.0.2.{3 - n} dstport 4789",
                               "link set e9 up")
        backbone.ports[n].append("e9")
    backbone.start_edges((1, 2), CALM, "order cost", "policy standby", "class voice",
                         " match dscp 46", "exit")
    slow, fast = backbone.wait_paths(1, 2, 2)
    assert slow["primary"] and fast["fastest"] and slow["delay"] >= 100 > fast["delay"]
    for family in (4, 6):
        counts = watch(backbone, 2, "e9", "e1")
        assert answered(backbone, 1, 2, family, 10) and counts() == [10, 0]
        assert answered(backbone, 1, 2, family, 10, dscp=46) and counts() == [10, 10]


def test_a_shared_segment_is_one_link_and_parallel_links_are_two(lab):
    """1 has two links to 3 and one to 4, and 2 has links to 5 and 6. 3 to 6 share a switch."""
    backbone = Backbone(lab, drawn("13 13 14 52 62"))
    switch = lab.host("switch")
    switch.ip("link add br0 type bridge", "link set br0 up")
    for n in (3, 4, 5, 6):
        link(backbone.routers[n], "shared", switch, f"p{n}")
        switch.ip(f"link set p{n} master br0")
        backbone.ports[n].append("shared")
    backbone.start_edges((1, 2, 3), CALM)
    wait_for(lambda: backbone.pair(1, 2).get("maximal"), "the search to end", 60)
    assert len(backbone.paths(1, 2)) == 1
    assert sorted(links_of(path)[0] for path in backbone.wait_paths(1, 3, 3)) == [0, 1, 2]
    wait_for(lambda: answered(backbone, 1, 2) and answered(backbone, 3, 1, 6), "traffic")


def test_the_augmenting_pass_finds_what_one_shot_misses(lab):
    """Both answers want router 3, and neither may step back to try the dear link."""
    backbone = Backbone(lab, drawn("13 32 24 43 45 51"))
    backbone.start({1: [*prefixes(1), "interface e5 cost 200"], 2: prefixes(2)}, CALM, "mode node",
                   "order cost", "step-back 0", "no augment", "interval 2")
    backbone.wait_paths(1, 2, 1)
    backbone.routers[1].configure("disjoint", "augment")
    assert list(map(routers_of, backbone.wait_paths(1, 2, 2))) == [[1, 3, 2], [1, 5, 4, 2]]
    wait_for(lambda: backbone.pair(1, 2)["oneShot"] == 1 and backbone.pair(1, 2)["maximal"],
             "one path in one shot")


def test_a_cut_vertex_leaves_one_path_in_node_mode(lab):
    backbone = Backbone(lab, drawn("13 13 32 32"))
    backbone.start({n: prefixes(n) for n in (1, 2)}, CALM)
    backbone.wait_paths(1, 2, 2)
    backbone.routers[1].configure("disjoint", "mode node")
    backbone.wait_paths(1, 2, 1)


def test_the_longest_prefix_wins_and_withdrawn_ones_go(lab):
    backbone = Backbone(lab, drawn("14 24 34"))
    for n in (1, 2, 3):
        backbone.client(n)
    third = ["prefix 10.3.0.10/32", "prefix fd00:3::10/128", "prefix 10.3.0.0/17"]
    backbone.start({1: prefixes(1), 2: ["prefix 0.0.0.0/0", "prefix ::/0"], 3: third}, CALM)
    for b in (2, 3):
        backbone.wait_paths(1, b, 1)
    backbone.wait_paths(2, 3, 1)
    assert all(answered(backbone, a, b, family) for a, b in [(1, 2), (1, 3), (2, 3)]
               for family in (4, 6))
    backbone.routers[4].run("nft", "--check", "-f", "-",
                            stdin=backbone.routers[4].run("nft", "list", "ruleset"))

    backbone.routers[3].configure("disjoint", *(f"no {line}" for line in third))
    lookup = "braid lookup 10.3.0.10 from 10.1.0.10 interface e0"
    wait_for(lambda: ask(backbone.routers[4], lookup).get("interface") == "e1", "the default")
    assert [pair["id"] for pair in backbone.state(1)["pairs"]] == [2]
