# SPDX-License-Identifier: GPL-2.0-or-later
"""What shard refuses, and what it says when it cannot work."""

import socket

from lab.fabric import Fabric
from lab.frr import Router
from lab.net import wait_for
from lab.site import block, braid

# The limit of a list, its nth entry, and the refusal.
LISTS = [(4, "manager 192.0.2.{}", "at most 4 managers"),
         (8, "upstream 192.0.2.{}", "at most 8 upstream"),
         (64, "fabric-interface eth{}", "at most 64 fabric interfaces"),
         (16, "pin 10.{}.0.0/24 router 7", "at most 16 pins")]

SETTINGS = ["id 7", "role core", "role transit", "address 192.0.2.7", "address 2001:db8::7",
            "authentication none", "sample-one-in 1000000", "sample-group 65535",
            "load-window 3600", "dead-time 600", "weight 1000", "route-limit 100000000",
            "fast-entries 262144", "half-life 86400", "drain", "start-with 64", "owners 8",
            "tolerance 100", "hold-time 86400", "forget-time 86400", "pin 2001:db8::/48 router 9"]


def refusal(router, *lines):
    done = router.try_vtysh("-f", str(router.write("more.conf", braid(block("shard", *lines)))))
    assert done.returncode
    return done.stdout


def wait_problem(router, words):
    wait_for(lambda: words in router.show("braid shard").get("problem", ""), words,
             detail=lambda: router.show("braid shard routers"))


def test_settings_are_taken_up_to_their_limits(lab):
    router = Router(lab, "router")
    router.start(braid(block("shard", *SETTINGS)))
    assert {line.strip() for line in router.braid_config().splitlines()} >= set(SETTINGS)
    assert "at most a /24" in refusal(router, "pin 10.0.0.0/25 router 1")
    assert "IPv6 a /48" in refusal(router, "pin 2001:db8::/49 router 1")
    assert "cannot be part-only" in refusal(router, "part-only")
    assert "link-local" in refusal(router, "upstream fe80::1")
    assert "fast-entries 262145" in refusal(router, "fast-entries 262145")
    router.configure("shard", *(f"no {line}" for line in SETTINGS))
    assert router.braid_config() == braid(block("shard"))

    for limit, entry, cause in LISTS:
        router.load(braid(block("shard", *map(entry.format, range(1, limit + 1)))))
        assert cause in refusal(router, entry.format(limit + 1))
    router.configure("no shard")
    assert router.show("braid shard") == {}


def test_what_is_missing_is_named(lab):
    router = Router(lab, "router")
    router.start(braid(block("shard")))
    with router.socket("::", socket.SOCK_DGRAM) as squatter:
        squatter.bind(("::", 6606))
        for problem, cure in (("no role", "role distribution"), ("needs an id", "id 1"),
                              ("authentication", "authentication key-chain lost"),
                              ("address of a manager", "role manager"),
                              ("needs an address", "address 192.0.2.1"),
                              ("key chain lost has no key", "authentication none"),
                              ("cannot listen on UDP port 6606", "start-with 2")):
            wait_problem(router, problem)
            router.configure("shard", cure)
    wait_problem(router, "bgpd does not answer")
    router.start(None, "bgpd")
    for problem, cure in (('no "router bgp"', "router bgp 1"), ("bgp no-rib", "bgp no-rib")):
        wait_problem(router, problem)
        router.vtysh("configure", cure)
    wait_problem(router, "no BGP session")


def test_a_router_with_the_wrong_key_is_not_heard(lab):
    fabric = Fabric(lab, {1: "core manager", 2: "core"})
    fabric.routers[1].start(fabric.shard_config(1))
    fabric.routers[2].start(fabric.shard_config(2).replace("the-site-secret", "another"))
    fabric.wait(lambda: fabric.state(1)["refusedMessages"] >= 2, "refusals")
    assert [router["id"] for router in fabric.state(1)["routers"]] == [1]
    wait_problem(fabric.routers[2], "no manager answers")
    fabric.routers[2].load(fabric.shard_config(2))
    fabric.wait(lambda: fabric.state(2).get("manager") == 1, "the right key to be heard")
