# SPDX-License-Identifier: GPL-2.0-or-later
"""Beside a main BGP instance, YANG alone sets up the side view and the performance family."""

from netconf_helpers import refused

from lab import backbone
from lab.hierarchy import AGGREGATES, DAEMONS, Hierarchy, asn, host_address, link_address
from lab.net import wait_for
from lab.netconf import FRR, Sshd, braid_xml, config, key_chain_xml, pings, xml

KEYS = key_chain_xml("site", "the-site-secret")
DELETE = {"@nc:operation": "delete"}


def edit(manager, braid, *others):
    manager.edit_config(config(braid_xml(braid), *others), target="running")


def findings(router):
    return router.vtysh("show braid check")


def check_saved_once(router, *lines):
    """The lines are in braid's block and not in bgpd's, so a reload of the file changes nothing."""
    running = router.vtysh("show running-config")
    assert set(lines) <= {line.strip() for line in router.braid_config().splitlines()}
    assert " view side" not in running and "performance" not in running
    router.reload(running[running.index("frr version"):])
    assert router.vtysh("show running-config") == running


def test_the_side_view(lab):
    nets = Hierarchy(lab, (1, 2))
    mains = {n: f"router bgp {asn(n)}\n bgp router-id 192.0.2.{n}\nexit\n" for n in (1, 2)}
    for n, router in nets.routers.items():
        router.start(mains[n], *DAEMONS)
    customer, provider = nets.routers.values()
    customer.ip(f"route add {AGGREGATES[2][1]} via {link_address(2, 1)}")
    managers = {n: Sshd(router).connect() for n, router in nets.routers.items()}

    def set_view(n, view):
        edit(managers[n], {"backup": {"name": "side", "view": view}})

    def session():
        neighbors = customer.show("bgp view side neighbors")
        return neighbors.get(link_address(2, 1), {})

    def wait_packets(port):
        wait_for(lambda: session().get("bgpState") == "Established" and port in (
            session()["portLocal"], session()["portForeign"]), f"a session on {port}", 60, session)
        wait_for(lambda: pings(nets.hosts[2], host_address(1, 1)), "packets by the side route")

    permit = {"type": "ipv6", "name": "as1", "entry": {
        "sequence": 5, "action": "permit", "ipv6-prefix": AGGREGATES[1][1]}}
    edit(managers[2], {"backup": {"name": "side", "view": {"port": 1790, "bfd": True}, "customer": {
        "as": asn(1), "key-chain": "site", "prefix-list": "as1"}}}, KEYS,
        xml("lib", {"prefix-list": permit}, xmlns=FRR + "filter"))
    edit(managers[1], {"backup": {
        "name": "side", "request": {"prefix": AGGREGATES[1][1]},
        "provider": {"address": link_address(2, 1), "remote-as": asn(2), "key-chain": "site"}}},
        KEYS)
    wait_for(lambda: 'side cannot work: there is no "router bgp ASN view side"' in customer.log(),
             "the warning")
    assert "view port 1790" in findings(customer)
    assert not pings(nets.hosts[2], host_address(1, 1))

    with refused("invalid-value", "not 179"):
        set_view(1, {"port": 179})
    set_view(1, {"port": 1790, "bfd": True})
    wait_packets(1790)
    wait_for(lambda: session().get("peerBfdInfo", {}).get("status") == "Up", "BFD", detail=session)
    assert "Backup side" not in findings(customer)
    check_saved_once(customer, "view port 1790 bfd")
    assert session()["connectionsDropped"] == 0

    for n in managers:
        set_view(n, {"port": 1791, "bfd": False, "ebgp-multihop": 2})
    wait_packets(1791)
    assert "peerBfdInfo" not in session() and session()["externalBgpNbrMaxHopsAway"] == 2

    assert provider.stop("bgpd") == 0
    provider.start(mains[2], "bgpd")
    wait_packets(1791)

    set_view(2, DELETE)
    wait_for(lambda: "side" not in provider.vtysh("show bgp views"), "the view to go")
    wait_for(lambda: not pings(nets.hosts[2], host_address(1, 1)), "the side route to go")


def test_the_performance_family(lab):
    """r1's direct link to r2 is slow, so marked packets go through r3."""
    net = backbone.Backbone(lab)
    routers = {n: net.add_router(n) for n in (1, 2, 3)}
    for a, b, rtt in ((1, 2, 60), (1, 3, 2), (2, 3, 2)):
        net.connect(a, b, rtt)
    permit_all = xml("lib", {"route-map": {"name": "ALL", "entry": {
        "sequence": 10, "action": "permit"}}}, xmlns=FRR + "route-map")
    peers = {n: {backbone.link_address(other, n): other for other in routers if other != n}
             for n in routers}
    managers = {}
    for n, router in routers.items():
        router.start(f"router bgp {n}\n bgp router-id {backbone.loopback(n)}\n" + "".join(
            f" neighbor {address} remote-as {other}\n neighbor {address} timers connect 1\n"
            f" neighbor {address} route-map ALL in\n neighbor {address} route-map ALL out\n"
            for address, other in peers[n].items()) +
            f" network {backbone.loopback(n)}/32\nexit\n", *backbone.DAEMONS)
        managers[n] = Sshd(router).connect()
        neighbors = [{"address": address, "family": "ipv4", "next-hop-self": True,
                      "route-map-in": "ALL", "route-map-out": "ALL"} for address in peers[n]]
        edit(managers[n], {"latency": {"probe-interval": 50, "neighbor": neighbors,
                                       "network": f"{backbone.loopback(n)}/32"}}, permit_all)
    target, by_r3 = backbone.loopback(2), backbone.link_address(3, 1)
    net.wait_trace(1, target, 0, [2])
    net.wait_trace(1, target, backbone.EF, [3, 2])

    def session():
        return routers[1].show(f"bgp neighbors {by_r3}")[by_r3]

    dropped = session()["connectionsDropped"]
    check_saved_once(routers[1], f"network {backbone.loopback(1)}/32",
                     f"neighbor {by_r3} ipv4 next-hop-self route-map-in ALL route-map-out ALL")
    edit(managers[1], {"latency": {"neighbor": {"address": "192.0.2.99", "family": "ipv4"}}})
    wait_for(lambda: "lacks 1 of the neighbors" in findings(routers[1]), "the warning")
    assert session()["connectionsDropped"] == dropped

    edit(managers[1], {"latency": {"neighbor": {"address": by_r3, "family": "ipv4", **DELETE}}})
    net.wait_trace(1, target, backbone.EF, [2])
    edit(managers[2], {"latency": DELETE})
    wait_for(lambda: f"{target}/32" not in routers[2].vtysh("show bgp ipv4 performance"),
             "the network to go")
    assert "performance" not in routers[2].vtysh("show running-config")
