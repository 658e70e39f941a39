# SPDX-License-Identifier: GPL-2.0-or-later
"""Kernel GRE and WireGuard as gateways, and flow offloading: ./dev test guest."""

import json
import socket

import pytest

from lab import blast, tunnels
from lab.net import Lab, wait_for
from lab.servers import ECHO_PORT
from lab.site import SERVER, Site, spread, way_of
from lab.traffic import Bulk, Connection, Stream, broken

# An emulated processor is slow.
PATIENT = ("detect-time 3000",)
FLOWTABLE = """table inet fast {
    flowtable short { hook ingress priority 0; devices = { lan, eth1, eth2 }; }
    chain pass { type filter hook forward priority 0; meta l4proto { tcp, udp } flow add @short; }
}"""


@pytest.fixture
def site():
    with Lab() as lab:
        yield Site(lab)


@pytest.mark.parametrize("kind", ["gre", "wireguard"])
def test_a_tunnel_shares_with_the_gateways_that_it_runs_over(site, kind):
    router = site.router
    getattr(tunnels, kind)(site)
    router.start(site.config(tunnels.tunnel_stanza(*PATIENT), every=PATIENT))
    router.wait_states("", 120, gw1="up", gw2="up", vpn="up")
    for host in (site.client, router):
        assert set(spread(host, 50, timeout=10)) == {1, 2, tunnels.TUNNEL_WAY}
    sent = json.loads(router.run("ip", "-s", "-j", "link", "show", "vpn"))[0]["stats64"]["tx"]
    assert sent["collisions"] == 0 and sent["bytes"] < 1e6


def frame_cost(site):
    """Microseconds for a 64-byte frame of an answered flow, before and after offloading."""
    site.internet.nft("table ip blast { chain in { type nat hook prerouting priority dstnat; "
                      f"udp dport {blast.PORT} dnat to {SERVER}:{ECHO_PORT}; }}; }}")
    with site.client.socket(SERVER, socket.SOCK_DGRAM) as flow:
        flow.bind(("", 10000))
        flow.settimeout(10)
        for _ in range(3):
            flow.sendto(b"?", ("203.0.113.128", blast.PORT))
            flow.recv(128)
    blaster = blast.Blaster(site)
    before = min(blaster.send(0, 1) for _ in range(15))
    site.router.nft(FLOWTABLE)
    return 1e6 * before, 1e6 * min(blaster.send(0, 1) for _ in range(15))


def test_offloaded_flows_are_pinned_counted_and_fail_over(site):
    router = site.router
    router.start(site.config(every=(*PATIENT, "masquerade"), gw2=("tier 2", "quota 100 GB monthly"),
                             gw1=("quota 100 GB monthly",)))
    router.wait_states("", 120, gw1="up", gw2="up")
    print("a frame costs {:.0f} µs, and {:.0f} µs offloaded".format(*frame_cost(site)))

    def used():
        return router.gateway("gw1")["quotas"][0]["usedBytes"]

    def counted():
        return router.read_counter("braid", "gw1_ipv4_tcp_replies")[1]

    def on_the_wire():
        return sum(router.interface_bytes("eth1"))

    before, wire_before, by_chains = used(), on_the_wire(), counted()
    download = Bulk(site.client, SERVER, limit=50e6)
    wait_for(lambda: download.bytes >= 50e6, "the download", 300)
    assert counted() - by_chains < 5e6
    wait_for(lambda: abs((used() - before) / (on_the_wire() - wire_before) - 1) < 0.05,
             "the quota to have it", detail=lambda: (used() - before, on_the_wire() - wire_before))

    call, connections = Stream(site.client, SERVER, 0.1), [Connection(site.client, SERVER)]
    wait_for(lambda: call.answered_in_a_row(0) > 10, "the call")
    router.configure("gateway gw1", "tier 3")
    router.wait_routes()
    assert broken(connections) == 0 and way_of(call.latest()) == 1
    assert "OFFLOAD" in router.run("conntrack", "-L", "-p", "udp", "--dport", "7000")
    site.boxes[1].cut()
    wait_for(lambda: way_of(call.latest()) == 2, "the call to move", 120)
