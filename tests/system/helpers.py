# SPDX-License-Identifier: GPL-2.0-or-later
import os
import socket
import struct
import subprocess
import time

import pytest

from lab.frr import DIRECT
from lab.net import wait_for
from lab.site import DNS6, SERVER, SERVER6, TARGET6, attach_client, way_of

DUAL = ("address fe80::1", f"ping-target {TARGET6}", f"dns-server {DNS6}")
BOTH = (SERVER, SERVER6)

needs_dscp_rules = pytest.mark.skipif(
    tuple(map(int, os.uname().release.split(".")[:2])) < (6, 12),
    reason="rules that match DSCP need Linux 6.12")


def start_dual(site, *parts, every=(), **extra):
    """Start a site of two gateways that have IPv6 too, and wait until both families are up."""
    site.start(*parts, every=(*DUAL, *every), **extra)
    site.router.wait_states("ipv6", gw1="up", gw2="up")


def changes(router, name):
    """The states that a gateway has been through since it first came up."""
    states = [change["state"] for change in router.gateway(name)["changes"]]
    return states[states.index("up") + 1:]


def wait_stream(stream, way):
    """Wait until a stream's datagrams go by this box."""
    since = time.monotonic()
    wait_for(lambda: way_of(stream.latest(since)) == way, f"the stream to go by box {way}",
             detail=lambda: stream.datagrams[-3:])


def wait_datagrams(stream, count):
    """Let a stream send so many more."""
    goal = len(stream.datagrams) + count
    wait_for(lambda: len(stream.datagrams) >= goal, f"{count} more datagrams", 120)


def count_packets(host, match, hook="prerouting"):
    """Start counting packets at a host. Returns a function that reads (packets, bytes)."""
    table = f"count{time.monotonic_ns()}"
    host.nft(f"table inet {table} {{ counter seen {{ }}; chain c {{ type filter hook {hook} "
             f"priority -300; {match} counter name seen; }}; }}")
    return lambda: host.read_counter(table, "seen")


def wait_probes(box, count):
    """Let so many more echo probes for targets reach a box."""
    read = count_packets(box, "ip daddr 203.0.113.0/24 icmp type echo-request")
    wait_for(lambda: read()[0] >= count, f"{count} more probes", 120)


def kernel_state(router):
    """All that braid could leave behind."""
    return {
        "rules": router.run("ip", "rule") + router.run("ip", "-6", "rule"),
        "routes": [router.run("ip", family, "route", "show", "table", "all", "proto", protocol)
                   for family in ("-4", "-6") for protocol in ("braid", DIRECT)],
        "nftables": router.run("nft", "-s", "list", "ruleset"),
        "sysctls": [router.sysctl(path) for path in (
            "ipv4/fib_multipath_hash_policy", "ipv6/fib_multipath_hash_policy",
            "ipv4/conf/eth1/src_valid_mark", "ipv4/conf/all/src_valid_mark")],
    }


def findings(router):
    """The problems of "show braid check", by kind."""
    return {each["kind"]: each["problem"]
            for each in router.show("braid check").get("findings", [])}


def pinned_connections(router):
    """How many tracked connections have labels. conntrack(8) shows only labels that have names."""
    netfilter, get_connections, dump, done, labels = 12, 0x101, 0x301, 3, 22
    with router.inside():
        netlink = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, netfilter)
    count = 0
    with netlink:
        netlink.send(struct.pack("=IHHII4x", 20, get_connections, dump, 0, 0))
        while struct.unpack_from("=4xH", part := netlink.recv(1 << 16)) != (done,):
            count += part.count(struct.pack("=HH", 20, labels) + bytes(14))
    return count


def dnsmasq(box, *options):
    return box.spawn("dnsmasq", "--no-daemon", "--conf-file=", "--port=0", "--leasefile-ro",
                     "--no-ping", "--interface=lan", "--dhcp-authoritative", *options,
                     stderr=subprocess.DEVNULL)


def client_beside_box(site):
    """A client behind an inner router, which is on the segment between the router and box 1."""
    inner = site.lab.host("inner")
    inner.forward()
    client = attach_client(inner, "far", 7)
    site.boxes[1].ip("link add link lan name stub type macvlan",
                     f"link set stub netns {inner.namespace}")
    inner.address("stub", "10.1.0.7/24", "2001:db8:1::7/64")
    inner.ip("route add default via 10.1.0.2", "route add ::/0 via 2001:db8:1::2")
    site.router.ip("route add 192.168.7.0/24 via 10.1.0.7",
                   "route add fd00:7::/64 via 2001:db8:1::7")
    return client
