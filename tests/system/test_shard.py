# SPDX-License-Identifier: GPL-2.0-or-later
"""Real packets through a hierarchy: the two tables, moves, and failures."""

import json
import random
import signal
from pathlib import Path

from lab import fib
from lab.fabric import Fabric, Traffic, layout, owners_of
from lab.prefixes import (NOWHERE, address_text, draw_exits, ends, invent, parse_address,
                          parse_prefix)

QUICK = ("dead-time 2", "hold-time 0", "sample-one-in 1")
EXAMPLES = Path(__file__).parents[2] / "examples"


def offer_table(fabric, count=400):
    dice = random.Random(1)
    fabric.offer({prefix: draw_exits(dice, fabric.transits) for prefix in invent(count)})


def started(lab, roles, *lines, own={}):
    fabric = Fabric(lab, roles)
    fabric.start(*QUICK, *lines, own=own)
    offer_table(fabric)
    fabric.wait_map()
    fabric.wait_right()
    return fabric


def to_everywhere(fabric):
    destinations, dice = [address_text(each) for each in ends(fabric.routes)], random.Random(1)
    return Traffic(fabric, lambda: dice.sample(destinations, 20))


def in_bgpd(fabric, n):
    return {parse_prefix(prefix) for family in ("ipv4", "ipv6")
            for prefix in fabric.routers[n].show(f"bgp {family} unicast").get("routes", {})}


def part_of(fabric, n):
    blocks = [parse_prefix(block["prefix"]) for block in fabric.state(1)["blocks"]
              if n in block["owner"]]
    return {route for route in fabric.routes
            if any(first <= route[1] and route[0] <= last for first, last in blocks)}


def has_traces(router):
    return (fib.count_routes(router, "table", "all", "proto", "braid") or
            "braid" in router.run("ip", "rule") + router.run("nft", "list", "tables"))


def test_the_examples_carry_a_table(lab):
    fabric = Fabric(lab, layout(1, 2, 1))
    for n, router in fabric.routers.items():
        config = (EXAMPLES / f"shard-{fabric.roles[n].split()[0]}.conf").read_text()
        if n == 12:
            config = config.replace("11", "12").replace("::b", "::c")
        router.start(config, *fabric.daemons(n))
    offer_table(fabric)
    fabric.wait_map()
    fabric.wait_right()
    assert fabric.wrong_packets() == []
    fabric.wait(lambda: not any("problem" in fabric.state(n) for n in fabric.routers), "no problem")

    shown = fabric.routers[1].vtysh("show braid shard")
    assert "manager 1, leading" in shown and "/8192" in shown and "\n16.0.0.0/8 " in shown
    assert len(fabric.routers[1].show("braid shard 2400::1")["blocks"]) == 1
    data = json.loads(fabric.routers[1].vtysh("show mgmt get-data /frr-braid:braid-state/shard"))
    state = data["frr-braid:braid-state"]["shard"]
    assert [router["id"] for router in state["router"]] == [1, 11, 12, 21]
    assert len(state["block"]) >= 268 and state["router"][1]["fast-budget"] == 8192
    assert fabric.routers[1].show("braid lookup 16.1.1.1")["rib"] == "shard core"


def test_the_two_tables_follow_traffic_and_bgp(lab):
    fabric = started(lab, layout(1, 1, 2), "fast-entries 50")
    router = fabric.routers[11]
    assert fabric.wrong_packets() == []
    fabric.wait(lambda: fabric.installed(11, "fast") == 50, "the fast table to fill")

    # Hot prefixes displace the others, and hide no route that comes later.
    fabric.offer({parse_prefix("99.0.0.0/8"): frozenset({21}),
                  parse_prefix("2c00::/12"): frozenset({21}),
                  parse_prefix("98.0.0.0/16"): frozenset({21, 22}),
                  parse_prefix("2d00::/16"): frozenset({21, 22})})
    hot = [parse_address(text) for text in ("99.1.2.3", "2c00:1::3")]
    fabric.wait_right()
    traffic = Traffic(fabric, lambda: map(address_text, hot))
    fabric.wait(lambda: fabric.hits(11, hot) == 2, "the hot prefixes to be promoted")
    fabric.offer({parse_prefix(text): frozenset({22}) for text in ("99.9.9.0/24", "2c00:9::/48")})
    fabric.wait_right()
    fabric.wait(lambda: fabric.hits(11, hot) == 2, "the rest of them to be promoted")
    fabric.wait(lambda: fabric.figures(11).get("hitRate", 0) > 20, "the hit rate to show it")
    assert traffic.finish() == 0
    for form in ("98.0.{}.1", "2d00:{}::1"):
        assert set(fabric.probe([parse_address(form.format(n)) for n in range(64)])) == {21, 22}

    dice = random.Random(2)
    before = ends(fabric.routes)
    fabric.offer({prefix: dice.choice([NOWHERE, draw_exits(dice, fabric.transits)])
                  for prefix in dice.sample(sorted(fabric.routes), 200)})
    fabric.wait_right(before)
    assert fabric.wrong_packets() == []
    assert fabric.installed(11, "fast") <= 50

    router.configure("shard", "fast-entries 0")
    fabric.wait(lambda: fabric.installed(11, "fast") == 0, "the fast table to empty")
    assert fabric.wrong_packets() == []

    # As systemd-networkd does when it starts, with zebra running and then without it.
    for each in fabric.routers.values():
        each.run("ip", "nexthop", "flush")
    fabric.wait_right()
    router.stop("zebra", signal.SIGKILL)
    router.run("ip", "nexthop", "flush")
    assert fabric.wrong_in_kernels()
    router.stop("braidd")
    router.start(fabric.config(11), "zebra", "braidd")
    fabric.wait_right()

    for each in fabric.routers.values():
        each.vtysh("configure", "no router braid")
    fabric.wait(lambda: not any(map(has_traces, fabric.routers.values())), "every trace to go")


def test_blocks_move_without_loss_and_bgpd_keeps_only_its_part(lab):
    """Router 11 has ORF, 12 drops what it does not want, and 13 keeps all."""
    fabric = Fabric(lab, layout(2, 3, 1))
    for n, router in fabric.routers.items():
        lines = ["part-only"] * (n in (11, 12)) + ["tolerance 100"]
        router.start(fabric.config(n, *QUICK, *lines, orf=n == 11), *fabric.daemons(n))
    offer_table(fabric)
    fabric.wait_map()
    fabric.wait_right()

    def have_their_parts():
        sent = sum(fabric.routers[21].show(f"bgp {family} unicast summary")["peers"]
                   ["198.18.3.11"]["pfxSnt"] for family in ("ipv4", "ipv6"))
        parts = {n: part_of(fabric, n) for n in fabric.distribution}
        return (sent == len(parts[11]) and all(in_bgpd(fabric, n) == parts[n] for n in (11, 12)) and
                all(fabric.installed(n, "slow") == len(parts[n]) for n in parts))

    fabric.wait(have_their_parts, "each router to have its part")
    assert in_bgpd(fabric, 13) == set(fabric.routes)

    traffic = to_everywhere(fabric)
    for prefix, n in (("16.0.0.0/7", 11), ("2401::/16", 11), ("2a02::/16", 12)):
        for manager in fabric.managers:
            fabric.routers[manager].configure("shard", f"pin {prefix} router {n}")
    fabric.routers[13].configure("shard", "drain")
    fabric.wait_map(lambda state: not any(13 in block["owner"] for block in state["blocks"]) and
                    owners_of(state, "17.0.0.1") == owners_of(state, "2401::1") == [11] and
                    owners_of(state, "2a02::1") == [12], "the pins and the drain")
    fabric.wait(have_their_parts, "the old owners to let go")
    assert traffic.finish() == 0
    assert fabric.installed(13, "slow") == 0
    assert fabric.wrong_packets() == []


def test_a_hot_block_is_split_and_shared(lab):
    fabric = started(lab, layout(1, 2, 1), "load-window 5", "tolerance 20")
    fabric.offer({parse_prefix("99.0.0.0/8"): frozenset({21})})
    fabric.wait_right()
    hot = [f"99.{n}.0.1" for n in range(0, 256, 4)]
    traffic = Traffic(fabric, lambda: hot)
    fabric.wait_map(lambda state: 24 <= sum(owners_of(state, each) == [11] for each in hot) <= 40,
                    "the hot block to be shared")
    assert traffic.finish() == 0


def test_forwarding_outlives_an_owner_and_the_managers(lab):
    fabric = started(lab, layout(2, 3, 1), "owners 2")
    assert all(len(block["owner"]) == 2 for block in fabric.state(1)["blocks"])

    traffic = to_everywhere(fabric)
    for n in (1, 2, 12):
        fabric.routers[n].stop("braidd", signal.SIGKILL)
    fabric.offer({parse_prefix(text): frozenset({21}) for text in ("99.0.0.0/8", "2c00::/12")})
    fabric.wait_right()
    for n in (2, 12):
        fabric.routers[n].start(None, "braidd")
    fabric.wait(lambda: fabric.state(2).get("leading"), "the standby to lead")
    assert traffic.finish() == 0

    # With no manager, a core goes by itself to the second owner.
    fabric.routers[2].configure("shard", "no role manager")
    fabric.cores = [2]
    fabric.client.ip("route replace default via 198.18.1.2", "route del ::/0",
                     "route add default via 2001:2:0:1::2")
    fabric.cable(11, False)
    fabric.wait(lambda: all(11 not in owners for owners in
                            fib.look_up(fabric.routers[2], ends(fabric.routes))), "the switch")
    assert fabric.wrong_packets() == []
    fabric.wait(lambda: fabric.state(2).get("problem") == "no manager answers", "a complaint")

    fabric.routers[1].start(None, "braidd")
    fabric.wait_map(lambda state: all(sorted(block["owner"]) == [12, 13]
                                      for block in state["blocks"]), "new second owners")
    fabric.routers[12].stop("bgpd", signal.SIGKILL)
    fabric.wait_map(lambda state: all(block["owner"] == [13] for block in state["blocks"]),
                    "the last router to take over")
    fabric.wait_right()
    assert fabric.wrong_packets() == []


def test_an_owner_that_loses_its_way_out_is_avoided_until_it_has_its_routes_again(lab):
    fabric = started(lab, layout(1, 2, 1), "owners 2")
    fabric.routers[1].configure("shard", "no role manager")

    def in_use():
        return set().union(*fib.look_up(fabric.routers[1], ends(fabric.routes)))

    fabric.cable(11, False, ["lower"])
    fabric.wait(lambda: in_use() == {12}, "the core to avoid it")
    assert fabric.wrong_packets() == []
    traffic = to_everywhere(fabric)
    fabric.cable(11, True, ["lower"])
    fabric.wait(lambda: in_use() == {11, 12}, "the core to use it again")
    assert fabric.wrong_packets() == []
    assert traffic.finish() == 0


def test_roles_share_routers(lab):
    fabric = Fabric(lab, {1: "core distribution transit manager", 2: "core distribution",
                          3: "transit"})
    fabric.start(*QUICK)
    offer_table(fabric)
    fabric.wait_map()
    fabric.wait(lambda: not fabric.wrong_packets(patience=0.2), "every packet to go its way")
    traffic = to_everywhere(fabric)
    fabric.routers[1].configure("shard", "drain")
    fabric.wait_map(lambda state: all(block["owner"] == [2] for block in state["blocks"]))
    assert traffic.finish() == 0
    assert fabric.wrong_packets() == []
