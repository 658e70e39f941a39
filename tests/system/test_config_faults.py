# SPDX-License-Identifier: GPL-2.0-or-later
"""A file with a mistake: a reload changes nothing, and a start loses only the faulty block."""

import os
import random
import re

import pytest

from lab.frr import DAEMONS, Router
from lab.net import LabError, wait_for
from lab.site import CLIENT, SERVER, block, braid, gateway_block, spread, way_of
from lab.traffic import Connection, Stream, broken

# How many wrong files the property tests try. With 0 they try all, which takes some minutes.
SAMPLE = int(os.environ.get("BRAID_WRONG_FILES", 40))

GUEST = "192.168.1.99"
BEFORE = "interface lan\n ip address 192.168.77.1/24\nexit\n"
AFTER = "ip route 10.77.0.0/16 192.168.1.20\n"
CUSTOMER = "  customer 65001\n   maximum-requests 4\n  exit\n"
CLASS = "  class video\n   match dscp 34\n   policy standby\n  exit\n"


def office(site):
    """Every kind of block. The client's flows go by box 1, and the guest's by box 2."""
    return BEFORE + site.config(
        "maximum-paths 4",
        block("policy guests", f"match source {GUEST}/32", "use gw2", "fallback refuse"),
        block("policy staff", f"match source {CLIENT}/32", "match protocol tcp",
              "match protocol udp", "use gw1"),
        block("backup side", "lease 600").replace(" exit", CUSTOMER + " exit"),
        block("latency", "match dscp 46", "hysteresis 10"),
        block("disjoint", "interface lan", "interval 10").replace(" exit", CLASS + " exit"),
        block("shard", "id 3", "weight 2"),
        gw2=("quota 30 GB monthly reset-day 17",)) + AFTER


def wrong_files(text):
    """Each way to spoil one line: its index, and the lines that stand in its place."""
    lines = text.splitlines(keepends=True)
    for index, line in enumerate(lines):
        indent, (first, *rest) = re.match(" *", line)[0], line.split()

        def typed(*words):
            return f"{indent}{' '.join(words)}\n"

        yield index, [typed("frobnicate", "now"), line]
        if first == "exit":
            yield index, []
            yield index, [line, line]
            continue
        yield index, [typed(first[1] + first[0] + first[2:], *rest)]
        if rest:
            yield index, [typed(first)]
        # In these two lines of its own, FRR would take an odd word for an interface's name.
        if line not in (AFTER, "interface lan\n"):
            yield index, [typed(first, *rest, "7", "8")]
        if rest and line not in (AFTER, "interface lan\n"):
            yield index, [typed(first, *rest[:-1], rest[-1] + "/,")]
        if indent and lines[index + 1].startswith(indent + " "):
            yield index, []
        if first == "use":
            yield index, [typed("use", "gw9")]
        if first == "address":
            yield index, [typed("gateway", *rest)]
            yield index, [typed("address", "224.0.0.1")]


def sampled(text, seed):
    lines, files = text.splitlines(keepends=True), list(wrong_files(text))
    for index, change in random.Random(seed).sample(files, SAMPLE or len(files)):
        yield index, change, "".join([*lines[:index], *change, *lines[index + 1:]])


def blocks_of(config):
    """The lines of each block of braid's, by its header. Those outside any are by themselves."""
    blocks, headers = {}, {}
    for line in config.splitlines():
        depth = len(line) - len(line.lstrip())
        opens = re.match(r" (gateway|policy|backup|latency|disjoint|shard|max)|  (customer|class)",
                         line)
        if opens:
            headers[depth] = line.strip()
            blocks[line.strip()] = set()
        elif depth > 1 and line.strip() != "exit":
            blocks[headers[depth - 1]].add(line.strip())
    return blocks


def boot(router, text):
    router.vtysh("configure", "no router braid")
    router.write("frr.conf", text)
    return router.try_vtysh("-b")


def faults(router):
    return [finding["problem"] for finding in router.show("braid check").get("findings", [])
            if finding["kind"] == "startupFault"]


@pytest.fixture
def busy(site):
    site.client.address("eth0", f"{GUEST}/24")
    site.router.start(office(site), "zebra", "mgmtd", "staticd", "braidd")
    site.wait_all_up()
    return site


def test_one_wrong_line_in_a_reload_changes_no_configuration_and_no_flow(busy):
    router, good = busy.router, office(busy)
    router.reload(good)
    running = router.vtysh("show running-config")
    connections = [Connection(busy.client, SERVER) for _ in range(10)]
    streams = {1: Stream(busy.client, SERVER, new_flows=True, source=CLIENT),
               2: Stream(busy.client, SERVER, new_flows=True, source=GUEST)}

    for index, change, text in sampled(good, seed=1):
        # An "exit" too few or too many may leave the meaning as it was. All else must be refused.
        harmless = good.splitlines()[index].strip() == "exit" and "frobnicate" not in text
        try:
            router.reload(text)
            assert harmless, (index + 1, change)
        except LabError as error:
            assert "line " in str(error), (index + 1, change)
        assert router.vtysh("show running-config") == running, (index + 1, change)

    assert broken(connections) == 0
    for way, stream in streams.items():
        assert {way_of(datagram.seen_as) for datagram in stream.datagrams} - {0} == {way}
        assert stream.lost() == []


def test_a_valid_reload_is_one_step_and_a_dry_run_refuses_a_wrong_one(busy):
    router = busy.router

    def cameras(host):
        return office(busy).replace(" policy guests\n", block(
            "policy cameras", f"match source 192.168.1.{host}", "use gw2") + " policy guests\n")

    stream = Stream(busy.client, SERVER, period=0.004, new_flows=True, source=CLIENT)
    for host in (20, 21, 22):
        router.reload(cameras(host))
        assert f"192.168.1.{host}/32" in router.braid_config()
    assert {way_of(datagram.seen_as) for datagram in stream.datagrams} - {0} == {1}

    before = router.vtysh("show running-config")
    wrong = router.write("wrong.conf", cameras(23).replace("use gw1", "use wg1") + "hostname new\n")
    for option in (["-C", "-f"], ["-f"]):
        done = router.try_vtysh(*option, str(wrong))
        assert done.returncode and 'Did you mean "gw1"?' in done.stdout
    with pytest.raises(LabError, match="not configured") as refusal:
        router.run(str(DAEMONS / "frr-reload.py"), "--test", "-N", router.namespace, str(wrong))
    assert "Lines To Delete" not in str(refusal.value)
    assert router.vtysh("show running-config") == before


def test_one_wrong_line_at_start_costs_only_its_block(lab):
    class Uplinks:
        def config(self, *parts, gw2):
            return braid(gateway_block("gw1", "interface eth1", "address 10.1.0.1"),
                         gateway_block("gw2", "interface eth2", *gw2), *parts)

    router, good = Router(lab, "router"), office(Uplinks())
    router.start(good, "zebra", "mgmtd", "staticd", "braidd")
    whole, lines = blocks_of(router.braid_config()), good.splitlines(keepends=True)

    for index, change, text in sampled(good, seed=2):
        if not len(BEFORE.splitlines()) <= index < len(lines) - len(AFTER.splitlines()):
            continue
        router.vtysh("configure", f"no {AFTER.strip()}")
        done, loaded = boot(router, text), blocks_of(router.braid_config())
        context = (index + 1, change, done.stdout)
        assert AFTER in router.vtysh("show running-config"), context

        # The line may cost its own block, the one around that, and policies that name its gateway.
        headers = list(blocks_of("".join(lines[len(BEFORE.splitlines()):index + 1])))
        allowed = set(headers[-1:])
        if allowed & {"backup side", "customer 65001"}:
            allowed = {"backup side", "customer 65001"}
        if allowed & {"disjoint", "class video"}:
            allowed = {"disjoint", "class video"}
        if lines[index].startswith(" gateway"):
            allowed.add("policy staff" if "gw1" in lines[index] else "policy guests")
        lost = {header for header in whole if loaded.get(header) != whole[header]}
        assert lost <= allowed, context
        assert not lost or (done.returncode and faults(router)), context

        # What stands in for a policy refuses the guests, and nothing else.
        stand_ins = [content for header, content in loaded.items()
                     if header.startswith("policy") and content != whole.get(header)]
        assert all(content == {f"match source {GUEST}/32", "fallback refuse", "reject-all"}
                   for content in stand_ins), context
        if "policy guests" in lost and GUEST not in lines[index]:
            assert stand_ins, context


def test_a_router_that_starts_with_a_typo_forwards_and_does_not_leak(site):
    router, good = site.router, office(site)
    site.client.address("eth0", f"{GUEST}/24")
    router.start_service(good.replace("use gw2", "use gw22"), "braidd")
    site.wait_all_up()

    assert "192.168.77.1" in router.ip("address show dev lan")
    wait_for(lambda: "10.77.0.0/16" in router.ip("route"), "the static route")
    assert site.ways(source=CLIENT) == {1}
    assert set(spread(site.client, 10, timeout=0.5, source=GUEST)) == {0}
    (fault,) = faults(router)
    assert '"use gw22"' in fault and "its traffic is refused" in fault
    assert fault in router.log("service")

    router.reload(good)
    router.wait_routes()
    assert faults(router) == [] and site.ways(source=GUEST) == {2}

    # watchfrr loads the file again whenever it restarts a daemon. That must not undo a policy.
    router.write("frr.conf", good.replace("use gw2", "use gw22"))
    before = router.braid_config()
    assert "stays as it was" in router.try_vtysh("-b").stdout
    assert router.braid_config() == before


def test_a_key_loses_its_lifetimes(site):
    """A key that may not be sent or accepted leaves two routers of a mesh strangers."""
    def keys(*lifetimes):
        return ("key chain site\n key 1\n  key-string a-secret-of-some-length\n" +
                "".join(f"  {kind}-lifetime 00:00:00 Jan 1 2001 00:00:00 Jan 1 2002\n"
                        for kind in lifetimes) + " exit\nexit\n")

    def mesh(number):
        return braid(block("mesh", f"id {number}", "interface lan",
                           "authentication key-chain site"))

    def neighbours():
        return site.router.show("braid mesh").get("neighbours")

    other = Router(site.lab, "other")
    site.client.ip("link set eth0 down", "link set eth0 name lan",
                   f"link set lan netns {other.namespace}")
    other.address("lan", "192.168.1.2/24")
    site.router.start(keys("send", "accept") + mesh(1))
    other.start(keys("send", "accept") + mesh(2))
    assert not neighbours()

    site.router.vtysh("configure", "key chain site", "key 1", "no send-lifetime",
                      "no accept-lifetime")
    other.reload(keys() + mesh(2))
    assert "lifetime" not in site.router.vtysh("show running-config")
    assert "lifetime" not in other.vtysh("show running-config")
    wait_for(neighbours, "the routers to meet", detail=lambda: site.router.show("braid mesh"))
