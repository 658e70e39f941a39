# SPDX-License-Identifier: GPL-2.0-or-later
"""Braid beside other programs' marks, rules and tables, and what "show braid check" says."""

import functools
import socket
import struct
import subprocess

import pytest

from helpers import BOTH, count_packets, findings, kernel_state, start_dual, wait_stream
from lab.net import wait_for
from lab.servers import ECHO_PORT
from lab.site import CLIENT, SERVER, TARGETS, block, spread, way_of
from lab.traffic import Connection, Stream, broken, seen_as

start_masquerading = functools.partial(start_dual, every=("masquerade",))


def marked_way(host, server, mark):
    """The box that a new flow from a marked socket goes by; 0 if it fails."""
    with host.socket(server, socket.SOCK_DGRAM) as flow:
        flow.setsockopt(socket.SOL_SOCKET, socket.SO_MARK, struct.pack("I", mark))
        flow.settimeout(3)
        try:
            flow.sendto(b"?", (server, ECHO_PORT))
            return way_of(seen_as(flow.recv(128)))
        except OSError:
            return 0


def test_marks_and_rules_without_masks(site):
    """The firewall sets whole marks, at a late priority, and lets only those exact values pass."""
    router = site.router
    router.nft(f"""table inet mine {{
        chain marks {{ type filter hook prerouting priority 300;
            th dport {ECHO_PORT} ct mark set 7 meta mark set 7
            ip daddr {TARGETS[1]} meta mark set 0x51; ip daddr {TARGETS[2]} meta mark set 0x40000000
        }}
        chain pass {{ type filter hook forward priority -300; policy drop;
            ct mark 7 meta mark {{ 0, 7, 0x51, 0x40000000 }} accept; }}
        chain out {{ type filter hook postrouting priority -300;
            iifname lan th dport {ECHO_PORT} meta mark != {{ 7, 0x51, 0x40000000 }} drop; }}
    }}""")
    router.ip("route add default via 10.2.0.1 table 51", "rule add fwmark 0x51 table 51",
              "rule add fwmark 0x40000000 table 51")
    start_masquerading(site, block("policy seven", "match mark 7", "sticky 600"),
                       block("policy rest", "sequence 200", "use gw1", "fallback refuse"))
    for server in BOTH:
        assert site.ways(server=server) in ({1}, {2})
    assert site.ways(server=TARGETS[1]) == site.ways(server=TARGETS[2]) == {2}
    ruled = [Connection(site.client, target) for target in TARGETS[1:]]

    # The pins outlast the marks, and a change that would send every flow the other way.
    router.configure("no policy rest", "policy seven", "no sticky")
    router.wait_routes()
    connections = [Connection(site.client, server) for server in BOTH * 10]
    router.configure("gateway gw1", "tier 2")
    router.wait_routes()
    assert {way_of(each.seen_as) for each in connections} == {1, 2}
    assert broken(connections + ruled) == 0
    for mark in (0x6d6f6c65, 0x4e200b00, 0xffffffff):
        assert [marked_way(router, server, mark) for server in BOTH] == [2, 2], hex(mark)


def test_rules_that_mean_the_usual_way_and_rules_after_main(site):
    router = site.router
    for family in ("-4", "-6"):
        for rule in ("5210 fwmark 0x80000/0xff0000 table main",
                     "5250 fwmark 0x80000/0xff0000 unreachable", "33000 table 9"):
            router.run("ip", family, "rule", "add", "priority", *rule.split())
    router.ip("route add default via 10.1.0.1", "route add ::/0 via 2001:db8:1::1 metric 1")
    before = kernel_state(router)["rules"]
    start_masquerading(site)
    assert "ruleComesFirst" not in findings(router)
    site.boxes[1].cut()
    router.wait_states("ipv4", gw1="down")
    router.wait_states("ipv6", gw1="down")
    assert {marked_way(router, server, 0x80000) for server in BOTH * 5} == {2}
    assert router.run("ip", "rule").count("lookup 9") == 2

    router.vtysh("configure", "no router braid")
    wait_for(lambda: kernel_state(router)["rules"] == before, "only their rules to be left")


def wireguard(site):
    """Returns a function that starts or stops a full tunnel from the router to the Internet."""
    hosts = {"near": site.router, "far": site.internet}
    keys = {end: site.router.run("wg", "genkey").strip() for end in hosts}
    public = {end: site.router.run("wg", "pubkey", stdin=key).strip() for end, key in keys.items()}
    own = {"near": "Address=100.99.0.2/24,2001:db8:ff09::2/64",
           "far": "Address=100.99.0.1/24,2001:db8:ff09::1/64\nListenPort=51820"}
    peer = {"near": f"PublicKey={public['far']}\nAllowedIPs=0.0.0.0/0,::/0\n"
                    f"Endpoint={TARGETS[1]}:51820",
            "far": f"PublicKey={public['near']}\nAllowedIPs=100.99.0.2/32,2001:db8:ff09::2/128"}

    def switch(verb, end="near"):
        # wireguard-go names its socket after the interface, in a folder that all labs share.
        config = site.router.write(f"w{end[0]}{site.lab.prefix[1:]}.conf",
                                   f"[Interface]\nPrivateKey={keys[end]}\n{own[end]}\n"
                                   f"[Peer]\n{peer[end]}\n")
        with hosts[end].inside():
            subprocess.run(["wg-quick", verb, config], check=verb == "up", timeout=60,
                           stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL,
                           stderr=subprocess.DEVNULL)

    site.internet.ip(*(f"route add {box.public} dev isp{n} src {TARGETS[1]}"
                       for n, box in site.boxes.items()))
    for end in hosts:
        site.lab.cleanup.callback(switch, "down", end)
    switch("up", "far")
    return switch


@pytest.mark.parametrize("first", ["braid", "wg-quick"])
def test_a_full_tunnel_works_and_fails_over(site, first):
    router, switch = site.router, wireguard(site)
    router.sysctl("ipv4/conf/all/rp_filter", 1)
    if first == "wg-quick":
        switch("up")
    start_masquerading(site, gw2=("tier 2",))
    if first == "braid":
        switch("up")

    def in_tunnel(stream, since=0):
        return stream.latest(since) in ("100.99.0.2", "2001:db8:ff09::2")

    calls = [Stream(router, server) for server in BOTH]
    wait_for(lambda: all(map(in_tunnel, calls)), "the calls to go through the tunnel")
    site.boxes[1].cut()
    router.wait_states(gw1="down", gw2="up")
    since = calls[0].datagrams[-1].sent
    wait_for(lambda: all(in_tunnel(call, since) for call in calls), "the tunnel to move")

    switch("down")
    wait_stream(Stream(site.client, SERVER), 2)
    wait_for(lambda: "0xca6c" not in kernel_state(router)["rules"], "the companions to go")


def test_other_tables_and_a_saved_ruleset(site):
    router = site.router
    clients = [f"192.168.1.{n}" for n in range(100, 130)]
    site.client.address("eth0", *clients)
    start_masquerading(site, block("policy all", "sticky 3600"), gw1=("quota 1 GB monthly",))

    def ways():
        return [site.ways(2, source=client) for client in clients]

    first = ways()
    assert sorted(map(sorted, {frozenset(each) for each in first})) == [[1], [2]]
    listed = ",".join(f"10.{n >> 16}.{n >> 8 & 255}.{n & 255}" for n in range(60000))
    router.nft(f"table inet fw {{ set bad {{ type ipv4_addr; elements = {{ {listed} }}; }}; }}")
    router.nft("delete table inet fw; flush chain inet braid steer")
    wait_for(lambda: "jump" in router.run("nft", "list", "chain", "inet", "braid", "steer"),
             "the chain to be restored")
    assert ways() == first

    # It loads where there are no uplinks, as at boot, in either of nftables' languages.
    saved = router.run("nft", "list", "ruleset")
    site.lab.host("booting").nft(saved)
    site.lab.host("json").run("nft", "-j", "-f", "-",
                              stdin=router.run("nft", "-j", "list", "ruleset"))

    # The counters that a listing brings back are not charged to the quota.
    router.nft("flush ruleset\n" + saved.replace(
        "gw1_ipv4_sent {\n\t\tpackets", "gw1_ipv4_sent {\n\t\tpackets 1 bytes 5000000000 #"))
    wait_for(lambda: router.read_counter("braid", "gw1_ipv4_sent")[1] < 1e6, "a new table")
    assert router.gateway("gw1")["state"] == "up" and site.ways() <= {1, 2}


def test_connections_older_than_braid_are_pinned_too(site):
    site.router.forward()
    site.router.nft("table inet fw { chain f { type filter hook forward priority 0; "
                    "ct state established accept; }; }")
    site.router.ip("route add default via 10.1.0.1")
    connections = [Connection(site.client, SERVER) for _ in range(10)]
    site.start(gw2=("tier 2",))
    assert broken(connections) == 0
    site.router.configure("gateway gw1", "tier 3")
    site.router.wait_routes()
    assert site.ways() == {2} and broken(connections) == 0


def test_a_helpers_connections_follow_their_control_connection(site):
    site.router.nft("""table inet helpers {
        ct helper files { type "ftp" protocol tcp; }
        chain assign { type filter hook prerouting priority 0; tcp dport 21 ct helper set "files"; }
    }""")
    site.start()
    listener = site.lab.cleanup.enter_context(site.internet.socket(SERVER))
    listener.bind((SERVER, 21))
    listener.listen()
    for _ in range(12):
        with site.client.socket(SERVER) as control:
            control.connect((SERVER, 21))
            server, (address, _) = listener.accept()
            with server:
                for line in ("220 ready", f"229 Entering Extended Passive Mode (|||{ECHO_PORT}|)"):
                    server.send(f"{line}\r\n".encode())
                    control.recv(99)
                assert Connection(site.client, SERVER).seen_as == address


def test_show_braid_check(site):
    router = site.router
    site.start()
    assert site.ways() == {1, 2} and router.show("braid check") == {}
    assert "No problems" in router.vtysh("show braid check")

    router.ip("route add default via 10.1.0.1 table 5", "rule add priority 50 table 5",
              "rule add priority 60 fwmark 0x1000000/0xff000000 table 6")
    wait_for(lambda: "50" in findings(router).get("ruleComesFirst", ""), "the rule to be named")
    assert "rule 60" in findings(router)["clashingMark"]
    router.ip("rule del priority 50", "rule del priority 60")

    router.nft("table inet fw { chain m { type filter hook prerouting priority 0; "
               f"ip saddr {CLIENT} meta mark set 0x70000000; }}; }}")
    site.boxes[2].ip("route del 192.168.0.0/16")
    router.run("conntrack", "-F")
    lost = count_packets(site.boxes[2], f"ip saddr {CLIENT}")
    assert spread(site.client, timeout=0.5)[0] >= lost()[0] > 2
    router.sysctl("ipv4/ip_forward", 0)
    found = findings(router)
    assert sorted(found) == ["clashingMark", "forwardingOff", "noWayBack"]
    assert "gw2" in found["noWayBack"] and "masquerade" in router.vtysh("show braid check")

    router.ip("rule add priority 30000 from 192.168.9.0/24 table 5")
    router.configure("forwarding first-rule-priority 22000")
    assert "30000" in findings(router)["ruleComesLast"]
