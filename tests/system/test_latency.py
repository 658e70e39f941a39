# SPDX-License-Identifier: GPL-2.0-or-later
"""Routing by delay among real routers, judged by the way that packets take."""

import signal
from pathlib import Path

import pytest

from lab.backbone import (EF, FAMILIES, REFLECTOR, Backbone, best_path, bgp_config, example,
                          host_route, kernel_routes, latency_config, link_address, loopback, paths)
from lab.frr import Router
from lab.net import tunnel, wait_for

QUICK = "probe-interval 50"
R2 = loopback(2)
EXAMPLES = Path(__file__).parents[2] / "examples"


def measured(router):
    return {hop["address"] for hop in router.show("braid latency")["nextHops"]
            if hop["state"] == "measured"}


def check_clean_end(router):
    assert router.stop("bgpd") == 0
    assert "Braid" not in router.log("bgpd"), router.log("bgpd")[-3000:]


@pytest.mark.parametrize("reflector", [False, True], ids=["full mesh", "reflector"])
def test_marked_packets_take_the_faster_way(lab, reflector):
    net, configs = example(lab, QUICK, reflector=reflector)
    net.start(configs)
    r1, r4 = net.routers[1], net.routers[4]
    for family in FAMILIES:
        target = loopback(2, family)
        net.wait_trace(1, target, EF, [3, 2])
        net.wait_trace(4, target, EF, [1, 3, 2])
        net.wait_trace(1, target, 0, [2])
        net.wait_trace(4, target, 0, [1, 2])

    # Half of 5 ms and of 8 ms, and less than the direct way could ever be.
    for router, low, high in ((r1, 2500, 3000), (r4, 4000, 4500)):
        wait_for(lambda: low <= best_path(router, host_route(R2))["performance"].get("total", 0)
                 < high, f"the total of {router.name}", 60, net.report)
    assert best_path(r1, host_route(R2))["bestpath"]["selectionReason"] == "Performance"
    assert "Performance: total" in r1.vtysh(f"show bgp ipv4 performance {R2}")
    listed = r1.show("bgp ipv4 performance")["routes"][host_route(R2)]
    assert all("total" in path["performance"] for path in listed)
    assert r1.show(f"braid lookup {R2} dscp {EF}")["rib"] == "latency"
    assert r1.show(f"braid lookup {R2}")["rib"] == "main"

    assert {loopback(2), loopback(3), link_address(4, 1)} <= measured(r1)
    assert loopback(REFLECTOR) not in r1.vtysh("show braid latency")
    # Split horizon: r2 hears of r4's prefix from r1, and not again from r3.
    net.wait_trace(3, loopback(4), EF, [1, 4])
    net.wait_trace(2, loopback(4), EF, [1, 4])
    assert {path["nexthops"][0]["ip"] for path in paths(net.routers[2], host_route(loopback(4)))} \
        == {loopback(1)}

    net.set_rtt(2, 3, 52)
    net.wait_trace(4, R2, EF, [1, 2])
    net.set_rtt(2, 3, 2)
    net.wait_trace(4, R2, EF, [1, 3, 2])
    check_clean_end(r1)


@pytest.mark.parametrize("trouble", [{"jitter_ms": 400}, {"loss": 0.25}], ids=["noisy", "lossy"])
def test_a_bad_link_is_left(lab, trouble):
    net, configs = example(lab, QUICK, scale=10)
    net.set_rtt(1, 2, 140)
    net.start(configs)

    def wait_way(through):
        wait_for(lambda: all(kernel_routes(net.routers[1], family).get(loopback(2, family)) ==
                             link_address(through, 1, family) for family in FAMILIES),
                 f"the way through r{through}", 120, net.report)

    wait_way(3)
    net.set_rtt(2, 3, 20, **trouble)
    wait_way(2)


def test_silence_restarts_and_removal(lab):
    # The class takes in the probes too, which must still keep to their links.
    net, configs = example(lab, QUICK, "match destination 10.0.0.0/8", scale=10)
    net.start(configs)
    r1, r3 = net.routers[1], net.routers[3]
    net.wait_trace(1, R2, 0, [3, 2])
    net.wait_trace(2, loopback(1), 0, [3, 1])

    r3.nft("table ip t { chain c { type filter hook input priority 0; "
           "icmp type echo-request drop; }; }")
    net.wait_trace(1, R2, 0, [2])
    wait_for(lambda: best_path(r1, host_route(R2))["performance"].get("total", 0) >= 30000,
             "the direct path to be measured and best", detail=net.report)
    assert "does not answer" in r1.vtysh(f"show bgp ipv4 performance {R2}")
    r3.nft("delete table ip t")
    net.wait_trace(1, R2, 0, [3, 2])

    r1.stop("braidd", signal.SIGKILL)
    assert net.trace(1, R2) == [3, 2]
    net.set_rtt(1, 3, 100)
    r1.start(None, "braidd")
    net.wait_trace(1, R2, 0, [2])
    net.set_rtt(1, 3, 30)
    net.wait_trace(1, R2, 0, [3, 2])

    r1.stop("zebra")
    assert not kernel_routes(r1)
    r1.start(None, "zebra")
    net.wait_trace(1, R2, 0, [3, 2])

    r1.stop("bgpd", signal.SIGKILL)
    wait_for(lambda: not kernel_routes(r1), "zebra to remove the routes")
    wait_for(lambda: "is it running" in r1.vtysh("show braid latency"), "braidd to miss bgpd")
    r1.start(configs[1], "bgpd")
    net.wait_trace(1, R2, 0, [3, 2])
    assert r1.show("bgp neighbors 10.255.0.3")["10.255.0.3"]["connectionsDropped"] == 0

    r1.vtysh("configure", "no router bgp 100")
    wait_for(lambda: not kernel_routes(r1), "the routes to go with the instance")
    r1.load(configs[1])
    net.wait_trace(1, R2, 0, [3, 2])

    r1.configure("no latency")
    wait_for(lambda: not kernel_routes(r1) and "braid" not in r1.run("ip", "-d", "rule"),
             "the routes and rules to go")
    assert r1.show("braid latency") == {}
    check_clean_end(r1)


def test_a_next_hop_behind_another_router_is_refused(lab):
    """r2 knows nothing of the family, and could send the packets back."""
    net = Backbone(lab)
    r1, r3 = net.add_router(1), net.add_router(3)
    net.add_router(4)
    net.add_host(2).forward()
    for a, b in ((1, 2), (2, 3), (1, 4)):
        net.connect(a, b, 2)
    for number, target, through in ((1, 3, 2), (3, 1, 2), (2, 1, 1), (2, 3, 3)):
        net.route(number, target, through)
    r3.address("lo", "192.0.2.3/24")
    configs = {1: bgp_config(1, 100, {loopback(3): 100, link_address(4, 1): 200}),
               3: bgp_config(3, 100, {loopback(1): 100}, "network 192.0.2.0/24", families=["ipv4"]),
               4: bgp_config(4, 200, {link_address(1, 4): 100})}
    net.start({number: config + latency_config(QUICK) for number, config in configs.items()})

    for router, reason in ((r1, "could loop"), (net.routers[4], "cannot use it")):
        wait_for(lambda: reason in str(best_path(router, "192.0.2.0/24")["performance"]),
                 f"{router.name} to refuse the path", 60, net.report)
        assert "192.0.2.0/24" not in kernel_routes(router)

    net.connect(1, 3, 2)
    net.route(1, 3, 3)
    wait_for(lambda: "192.0.2.0/24" in kernel_routes(net.routers[4]), "r4 to use it", 60,
             net.report)
    assert kernel_routes(r1)["192.0.2.0/24"] == link_address(3, 1)


def test_unnumbered_sessions(lab):
    net = Backbone(lab)
    for number in (1, 2):
        net.add_router(number)
    net.set_rtt(1, 2, 2)
    net.start({number: bgp_config(number, number, {f"to{3 - number}": 3 - number},
                                  "network LOOPBACK").replace(" remote-as", " interface remote-as")
               + latency_config(QUICK) for number in (1, 2)})
    for family in FAMILIES:
        wait_for(lambda: kernel_routes(net.routers[1], family).get(loopback(2, family), "")
                 .startswith("fe80::"), f"the {family} route", 60, net.report)
        net.wait_trace(1, loopback(2, family), EF, [2])


def test_the_fastest_of_equal_cost_links_is_taken(lab):
    """The second link is made as if to a router 3, and takes its addresses from that."""
    net = Backbone(lab)
    r1, r2 = net.add_router(1), net.add_router(2)
    net.hosts[3], net.hosts[4] = r2, r1
    net.connect(1, 2, 60)
    net.connect(3, 4, 8)
    for router, target, ends in ((r1, 2, ((2, 1), (3, 4))), (r2, 1, ((1, 2), (4, 3)))):
        router.ip(*(f"route add {loopback(target, family)} " + " ".join(
            f"nexthop via {link_address(*end, family)}" for end in ends) for family in FAMILIES))
    net.start({number: bgp_config(number, 100, {loopback(3 - number): 100}, "network LOOPBACK")
               + latency_config(QUICK) for number in (1, 2)})

    def wait_link(far, near):
        for family in FAMILIES:
            wait_for(lambda: kernel_routes(r1, family).get(loopback(2, family)) ==
                     link_address(far, near, family), f"{family} to take link {far}", 60,
                     net.report)

    wait_link(3, 4)
    assert {hop["interface"] for hop in r1.show("braid latency")["nextHops"]} == {"to2", "to3"}
    net.set_rtt(3, 4, 200)
    wait_link(2, 1)
    check_clean_end(r1)


def test_a_tunnel_counts_as_a_link(lab):
    net = Backbone(lab)
    r1, r2 = net.add_router(1), net.add_router(2)
    tunnel(r1, "tun", r2, "tun", 20)
    r1.address("tun", "192.0.2.1 peer 192.0.2.2")
    r2.address("tun", "192.0.2.2 peer 192.0.2.1")
    net.start({number: bgp_config(number, number, {f"192.0.2.{3 - number}": 3 - number},
                                  "network LOOPBACK", families=["ipv4"]) + latency_config(QUICK)
               for number in (1, 2)})
    wait_for(lambda: kernel_routes(r1).get(R2) == "192.0.2.2", "the route", 60, net.report)
    assert best_path(r1, host_route(R2))["performance"]["total"] >= 20000
    net.wait_trace(1, R2, EF, [2])


def test_a_reflector_in_the_way_relays_all_prefixes(lab):
    net, configs = example(lab, QUICK, scale=10)
    configs[3] += "router bgp 100\n address-family ipv4 performance\n" + "".join(
        f"  neighbor {loopback(number)} {words}\n" for number in (1, 2)
        for words in ("route-reflector-client", "next-hop-self force")) + " exit\nexit\n"
    net.start(configs)
    net.wait_trace(2, loopback(4), EF, [3, 1, 4])
    net.wait_trace(2, loopback(4), 0, [1, 4])


def test_configuration(lab):
    router = Router(lab, "r")
    router.start("", "zebra", "mgmtd", "bgpd", "braidd")
    assert "no \"latency\" block" in router.vtysh("show braid latency")
    for name in ("latency.conf", "latency-reflector.conf", "latency-exits.conf"):
        text = (EXAMPLES / name).read_text()
        router.reload(text)
        running = router.vtysh("show running-config").splitlines()
        assert not [line for line in text.splitlines() if line[0] != "!" and line not in running]

    lines = ["match protocol udp", "match destination-port 5060 to 5061", "safi 250", "tlv-type 9",
             "probe-interval 100", "base-window 60", "jitter-weight 200", "loss-penalty 500",
             "metric jitter", "hysteresis 10",
             "threshold 1", "no mpls", "unicast-metric aigp", "unicast-metric med",
             "accept-metric med", "egress report", "egress prefixes 50", "egress probe-rate 100",
             "egress tcp-port 80", "egress sample-group 7", "egress ipv4-source 192.0.2.1",
             "egress ipv6-source 2001:db8::1", "egress ignore-local-preference",
             "egress limit eth2 800"]
    router.load(latency_config(*lines))
    assert router.braid_config() == latency_config(*lines)
    wait_for(lambda: "problem" not in router.show("braid latency"), "bgpd to answer")
    assert "forwarding-reason" in router.vtysh("show mgmt get-data /frr-braid:braid-state/latency")
    assert "busy-prefixes" in router.vtysh("show mgmt get-data /frr-braid:braid-state/latency")
    refused = router.try_vtysh("-c", "configure", "-c", "router braid", "-c", "latency",
                               "-c", "safi 128")
    assert refused.returncode and "Invalid safi" in refused.stdout
    router.reload(latency_config())
    assert router.braid_config() == latency_config()
    check_clean_end(router)


def test_without_the_module_bgpd_has_no_such_family(lab):
    router = Router(lab, "r")
    router.options["bgpd"] = ["--moduledir", "/nonexistent"]
    router.start("router bgp 1\n", "zebra", "mgmtd", "bgpd")
    refused = router.try_vtysh("-c", "configure", "-c", "router bgp 1",
                               "-c", "address-family ipv4 performance")
    assert refused.returncode and "No module" in refused.stdout
    assert "erformance" not in router.vtysh("show bgp statistics-all json", "show running-config")
