# SPDX-License-Identifier: GPL-2.0-or-later
"""Policies, the order of the RIBs, and the hook."""

import json
import os
from pathlib import Path

from helpers import needs_dscp_rules, wait_stream
from lab.net import wait_for
from lab.site import CLIENT, SERVER, SERVER6, block, spread
from lab.traffic import Stream


def policy(name, *lines):
    return block(f"policy {name}", *lines)


def test_each_kind_of_match(site3):
    site3.client.address("eth0", "192.168.1.11/24", "192.168.1.12/24")
    site3.router.nft("table ip mine { chain c { type filter hook prerouting priority -160; "
                     "ip saddr 192.168.1.12 meta mark set 0x105; }; }")
    site3.start(policy("source", "match source 192.168.1.11/32", "use gw2"),
                policy("target", "match destination 203.0.113.2/32", "use gw3"),
                policy("ports", "match protocol udp", "match source-port 4000 to 4010", "use gw3"),
                policy("own", "match input-interface lo", "match destination-port 7000", "use gw2"),
                policy("marked", "match mark 0x100 mask 0xf00", "use gw2", "use gw3"),
                gw2=("tier 2",), gw3=("tier 2",))
    assert site3.ways() == {1}
    assert site3.ways(source="192.168.1.11") == {2}
    assert site3.ways(server="203.0.113.2") == {3}
    assert site3.ways(1, source_port=4005) == {3}
    assert site3.ways(source="192.168.1.12") == {2, 3}
    assert set(spread(site3.router)) == {2}

    # Both match; "source" is first by name, until the sequence says otherwise.
    assert site3.ways(server="203.0.113.2", source="192.168.1.11") == {2}
    site3.router.configure("policy target", "sequence 1")
    site3.router.wait_routes()
    assert site3.ways(server="203.0.113.2", source="192.168.1.11") == {3}


@needs_dscp_rules
def test_dscp(site):
    site.start(policy("voice", "match dscp 46", "use gw2"), gw2=("tier 2",))
    assert site.ways(dscp=46) == {2} and site.ways(dscp=6) == {1}
    assert site.router.show(f"braid lookup {SERVER} from {CLIENT} dscp 46")["rib"] == "policy voice"


def test_fallback_and_refusal(site):
    site.start(policy("lenient", "match destination 203.0.113.2/32", "use gw2"),
               policy("strict", "match destination-port 7000", "use gw2", "fallback refuse",
                      "sequence 200"))
    site.router.ip("route add ::/0 via 2001:db8:1::1")
    assert site.ways() == site.ways(server="203.0.113.2") == {2}
    assert site.ways(5, SERVER6) == {0}

    call = Stream(site.client, SERVER)
    wait_stream(call, 2)
    site.boxes[2].carrier(False)
    site.router.wait_states(gw2="down")
    assert site.ways(5) == {0}
    answer = site.router.show(f"braid lookup {SERVER} from {CLIENT} protocol udp port 7000")
    assert (answer["reachable"], answer["rib"]) == (False, "policy strict")

    site.router.configure("policy strict", f"match destination {SERVER}/32")
    site.router.wait_routes()
    assert site.ways(server="203.0.113.2") == {1}
    assert all(datagram.seen_as != site.boxes[1].public for datagram in call.datagrams)


def test_a_policys_own_tiers_weights_and_failback(site3):
    site3.start("failback", policy("calls", "match destination-port 7000", "use gw3 tier 1",
                                   "use gw1 tier 2 weight 1", "use gw2 tier 2 weight 1000000"))
    call = Stream(site3.client, SERVER)
    wait_stream(call, 3)
    site3.boxes[3].cut()
    site3.router.wait_states(gw3="down")
    assert spread(site3.client, 100)[2] > 90
    site3.boxes[3].mend()
    wait_stream(call, 3)


def test_sticky_clients(site):
    sources = [f"192.168.1.{last}" for last in range(20, 44)]
    site.client.address("eth0", *(f"{source}/24" for source in sources))
    site.start(policy("banks", f"match destination {SERVER}/32", "sticky 600"))

    def ways():
        return [site.ways(1, source=source) | site.ways(10, source=source) for source in sources]

    first = ways()
    assert {frozenset(way) for way in first} == {frozenset({1}), frozenset({2})}
    assert site.ways(server="203.0.113.2") == {1, 2}
    site.router.configure("gateway gw1", "weight 900", "masquerade")
    site.router.wait_routes()
    assert ways() == first

    site.boxes[1].carrier(False)
    site.router.wait_states(gw1="down")
    assert ways() == [{2}] * len(sources)
    site.boxes[1].carrier(True)
    site.router.wait_states(gw1="up")
    assert ways() == [{2}] * len(sources)


def test_lookup_agrees_with_the_kernel_and_with_packets(site):
    router = site.router
    router.ip("route add 203.0.113.3 via 10.1.0.1", "route add default via 10.2.0.1")
    site.start(policy("p", "match destination 203.0.113.2/32", "use gw2"))

    for server, rib in [("203.0.113.3", "main"), ("203.0.113.2", "policy p"), (SERVER, "gateways")]:
        for port in range(5000, 5008):
            answer = router.show(f"braid lookup {server} from {CLIENT} protocol udp "
                                 f"source-port {port} port 7000")
            kernel = json.loads(router.run("ip", "-j", "route", "get", server, "from", CLIENT,
                                           "iif", "lan", "ipproto", "udp", "sport", str(port),
                                           "dport", "7000"))[0]
            assert (answer["rib"], answer["nextHop"]) == (rib, kernel["gateway"])
        assert int(answer["gateway"][-1]) in site.ways(server=server)
    assert site.ways(server="203.0.113.3") == {1} and site.ways(server="203.0.113.2") == {2}

    assert router.show(f"braid lookup {SERVER}")["passedOver"] == ["main"]
    assert router.show(f"braid lookup {SERVER} from 10.2.0.2")["rib"] == "address gw2"
    assert "own" in router.show("braid lookup 10.1.0.2")["reason"]
    assert "Gateway:     gw2" in router.vtysh("show braid lookup 203.0.113.2")

    router.configure("rib main-default priority 65")
    wait_for(lambda: site.ways() == {2}, "the main table's default to come first")
    assert router.show(f"braid lookup {SERVER}")["rib"] == "main-default"


def test_the_hook_gets_each_event_and_a_time_limit(site):
    hook, log = site.router.lib / "hook", site.router.lib / "events"
    hook.write_text(f"""#!/bin/sh
echo "$(id -un) $(grep CapEff /proc/self/status | cut -f2) $BRAID_EVENT $BRAID_GATEWAY \
$BRAID_INTERFACE $BRAID_PREVIOUS_STATE $BRAID_STATE: $BRAID_REASON" >>{log}
[ "$BRAID_STATE" != down ] || {{ sleep 600 & echo $! >{log}.pid; wait; }}
""")
    os.chmod(hook, 0o755)
    site.start(f"hook {hook} time-limit 1")
    site.boxes[1].carrier(False)
    site.router.wait_states(gw1="down")
    assert site.ways() == {2}
    site.boxes[1].carrier(True)

    wait_for(lambda: log.exists() and log.read_text().count("gw1 eth1 probing up") == 2, "events")
    assert ("frr 0000000000000000 gateway-state-change gw1 eth1 up down: "
            "link down: interface eth1 has no carrier\n") in log.read_text()
    assert "ran for more than 1 s" in site.router.log()
    sleeper = Path(f"/proc/{Path(f'{log}.pid').read_text().strip()}")
    wait_for(lambda: not sleeper.exists(), "the hook's child to be gone")
