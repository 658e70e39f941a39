# SPDX-License-Identifier: GPL-2.0-or-later
"""Each list of the configuration takes as many entries as the manual says, and no more."""

import pytest

from lab.frr import Router
from lab.net import link, wait_for
from lab.site import block, braid, gateway_block

# The block, the limit, its nth entry, and the refusal.
LISTS = {
    "gateways": [
        ("gateway g0", 8, "dns-server 198.51.100.{n}", "at most 8 DNS"),
        ("gateway g0", 16, "tcp-target 203.0.113.1 port {n}", "at most 16 ping"),
        ("", 49, "policy p{n}\n  sticky 5\n exit", "at most 50 policies"),
        ("policy p0", 16, "match source 10.{n}.0.0/16\n  match destination 10.{n}.0.0/16",
         "at most 256 combinations"),
        ("mesh", 64, "interface eth{n}", "at most 64 interfaces"),
    ],
    "backup": [
        ("backup side", 256, "request fd00:{n}::/32", "at most 256 requests"),
        ("backup side", 256, "watch fd01:{n}::/32", "256 watched"),
        ("backup side", 16, "provider 192.0.2.{n} remote-as 9 key-chain k", "at most 16 providers"),
        ("backup side", 256, "customer {n}\n  exit", "256 customers"),
        ("", 15, "backup other{n}\n exit", "at most 16 backup RIBs"),
    ],
    "disjoint": [
        ("disjoint", 62, "interface eth{n}", "at most 62 interfaces"),
        ("disjoint", 16, "prefix 10.{n}.0.0/16", "at most 16 prefixes"),
        ("disjoint", 16, "class c{n}\n   match dscp {n}\n  exit", "at most 16 classes"),
    ],
}


def entries(where, entry, numbers):
    lines = [entry.format(n=n) for n in numbers]
    return braid(block(where, *lines)) if where else braid(*lines)


def refusal(router, config):
    done = router.try_vtysh("-f", str(router.write("more.conf", config)))
    assert done.returncode
    return done.stdout


@pytest.mark.parametrize("feature", LISTS)
def test_a_full_list_is_taken_and_one_more_is_refused(lab, feature):
    router = Router(lab, "router")
    router.start("".join(entries(where, entry, range(1, limit + 1))
                         for where, limit, entry, _ in LISTS[feature]))
    full = router.braid_config()
    for where, limit, entry, cause in LISTS[feature]:
        assert f" {entry.format(n=limit).splitlines()[0]}\n" in full
        assert cause in refusal(router, entries(where, entry, [limit + 1]))
    assert router.braid_config() == full


def test_a_router_has_60_gateways(lab):
    router = Router(lab, "router")
    link(router, "lan", router, "far")
    router.address("lan", "10.0.0.1/16")
    router.start(braid(*(gateway_block(f"g{n}", "interface lan", f"address 10.0.1.{n}")
                         for n in range(60))))
    wait_for(lambda: len(router.gateways()) == 60, "60 gateways")
    assert "at most 60 gateways" in refusal(router, braid(gateway_block("extra")))
