# SPDX-License-Identifier: GPL-2.0-or-later
"""Who uses the gateways: flows, the top clients of a quota, policies' hits, and draining."""

import socket

from lab.net import wait_for
from lab.site import CLIENT, CLIENT6, DNS6, SERVER, SERVER6, TARGET6, block, way_of
from lab.traffic import ECHO_PORT, Bulk, Connection, broken, sample

GUEST = "192.168.1.77"


def top_clients(router):
    [top] = router.show("braid flows")["topClients"]
    return {client["address"]: client for client in top["clients"]}


def test_flows_hits_and_top_clients(site):
    router = site.router
    site.client.address("eth0", f"{GUEST}/24")
    site.start(block("policy guests", f"match source {GUEST}/32", "use gw2"),
               block("policy rest", "use gw1", "use gw2 tier 2"), every=("masquerade",),
               gw1=("quota 1 GB monthly", "address fe80::1", f"ping-target {TARGET6}",
                    f"dns-server {DNS6}"))
    router.wait_states("ipv6", gw1="up")
    connections = [Connection(site.client, SERVER) for _ in range(3)]
    assert "nf_conntrack_acct" in router.vtysh("show braid flows")
    router.sysctl("netfilter/nf_conntrack_acct", 1)
    router.sysctl("netfilter/nf_conntrack_udp_timeout", 600)
    connections.append(Connection(site.client, SERVER6))
    assert set(map(way_of, sample(site.client, SERVER, 5, 10, {"source": GUEST}))) == {2}

    shown = router.show("braid flows")
    for part, counts in [("gateways", {"gw1": 4, "gw2": 5}), ("policies", {"rest": 4, "guests": 5}),
                         ("clients", {CLIENT: 3, CLIENT6: 1, GUEST: 5})]:
        assert {name: sums["connections"] for name, sums in shown[part].items()} == counts
    for choice in ("gateway gw2", f"client {GUEST}", "policy guests", "policy guests gateway gw2"):
        flows = router.show(f"braid flows {choice}")["flows"]
        assert [(flow["client"], flow["remote"], flow["remotePort"], flow["receivedBytes"] > 0)
                for flow in flows] == [(GUEST, SERVER, ECHO_PORT, True)] * 5
    assert SERVER6 in router.vtysh(f"show braid flows client {CLIENT6}")
    assert "no policy absent" in router.try_vtysh("-c", "show braid flows policy absent").stdout

    # A session that ends before its answer does no harm.
    with socket.socket(socket.AF_UNIX) as session:
        session.connect(str(router.run_dir / "braidd.vty"))
        session.sendall(b"show braid flows\0")

    Bulk(site.client, SERVER, limit=3e6).thread.join()
    Bulk(site.client, SERVER6, upload=True, limit=1e6).thread.join()
    wait_for(lambda: top_clients(router)[CLIENT6]["sentBytes"] >= 1e6, "the upload to be counted")
    before = top_clients(router)
    assert list(before)[:2] == [CLIENT, CLIENT6] and GUEST not in before
    used = router.gateway("gw1")["quotas"][0]["usedBytes"]
    assert 3e6 <= before[CLIENT]["receivedBytes"] <= used - 1e6
    assert "Top clients of gw1's quota" in router.vtysh("show braid flows")

    # What passes while braidd is away is counted too, and once.
    router.stop("braidd")
    Bulk(site.client, SERVER, upload=True, limit=2e6).thread.join()
    router.start(None, "braidd")
    router.wait_states(gw1="up", gw2="up")
    wait_for(lambda: top_clients(router)[CLIENT]["sentBytes"] >= 2e6, "the upload to be counted")
    assert 0 <= top_clients(router)[CLIENT]["receivedBytes"] - before[CLIENT]["receivedBytes"] < 1e6

    site.boxes[1].carrier(False)
    router.wait_states(gw1="down")
    policies = router.show("braid policy")
    assert policies["guests"] == {"name": "guests", "hits": 5, "gateways": ["gw2"]}
    assert policies["rest"]["hits"] >= 7 and policies["rest"]["detour"] == "uses a later tier"
    assert "later tier" in router.vtysh("show braid policy")


def test_a_drain_shows_what_is_left_and_ends_it_at_the_deadline(site):
    router = site.router
    site.start(every=("masquerade",), gw2=("tier 2",))
    connections = [Connection(site.client, SERVER) for _ in range(4)]

    def wait_left(count):
        wait_for(lambda: router.gateway("gw1")["drain"].get("connections") == count,
                 f"{count} connections", 60, lambda: router.vtysh("show braid flows gateway gw1"))

    router.configure("gateway gw1", "drain")
    wait_left(4)
    connections.pop().socket.close()
    wait_left(3)
    router.configure("gateway gw1", "drain deadline 3600")
    assert "  drain deadline 3600\n" in router.braid_config()
    assert "3 are left, for 3" in router.gateway("gw1")["reason"] and broken(connections) == 0

    router.configure("gateway gw1", "drain deadline 1")
    wait_left(0)
    assert broken(connections) == 3
    router.configure("gateway gw1", "no drain")
    assert "drain" not in router.braid_config() and "drain" not in router.gateway("gw1")
