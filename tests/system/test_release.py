# SPDX-License-Identifier: GPL-2.0-or-later
"""What the first release offered still works. tests/release/README.md describes the fixtures."""

import json
import shutil

import pytest

from lab.campus import KEYS
from lab.frr import DAEMONS, Router
from lab.net import wait_for
from lab.site import block, braid
from release import interfaces
from release.interfaces import HERE, released
from release.scenes import SCENES, observe
from release.tap import Tap
from test_quota import fake_clock


def missing(name, present):
    return sorted(set(released(name)) - present)


def test_its_yang_nodes_exist():
    assert missing("yang.txt", interfaces.yang_nodes()) == []


def test_its_packages_verbs_and_options_exist():
    assert missing("programs.txt", interfaces.programs()) == []


def test_its_protobuf_fields_keep_their_numbers_and_types():
    """Names are free to change, so a message must have an heir of its shape in its package."""
    def fits(old_kind, new_kind):
        (*old_label, old_name), (*new_label, new_name) = old_kind.split(), new_kind.split()
        if old_name not in old or new_name not in new:
            return old_kind == new_kind
        return old_label == new_label and all(
            number in new[new_name] and fits(kind, new[new_name][number])
            for number, kind in old[old_name].items())

    present = interfaces.messages()
    for package, old in json.loads((HERE / "messages.json").read_text()).items():
        new = present[package]
        assert [name for name in old if not any(fits(name, heir) for heir in new)] == []


def test_its_commands_exist_and_its_examples_print_the_same(lab):
    def ways(commands):
        return {way for command in commands for way in interfaces.keyword_sequences(command)}

    router = Router(lab, "router")
    router.start(None, "zebra", "mgmtd", "bgpd", "braidd")
    assert sorted(ways(released("commands.txt")) - ways(interfaces.commands(router))) == []

    examples = sorted(HERE.glob("examples/*.conf"))
    assert len(examples) == 12
    for example in examples:
        printed = released(f"examples/{example.stem}.running")
        assert interfaces.running_config(router, example) == printed, example.name


@pytest.mark.parametrize("feature", SCENES)
def test_its_json_keys_hook_variables_and_messages_appear(lab, feature):
    """A message counts only if it has the release's port, framing and MAC."""
    tap, seen = Tap(), set()
    shown = SCENES[feature](lab, tap)

    def still_missing():
        seen.update(observe(shown), (f"sends {kind}" for kind in tap.messages()))
        return missing(f"shown/{feature}.txt", seen)

    wait_for(lambda: not still_missing(), "all that the release showed", detail=still_missing)


def plant(router, *kinds):
    for kind in kinds:
        path = (router.lib if kind in ("ledger", "backup") else router.run_dir) / \
            f"braidd-{kind}.state"
        path.write_bytes(bytes.fromhex((HERE / f"state/{kind}.hex").read_text()))
        shutil.chown(path, "frr", "frr")


def test_purge_restores_the_sysctls_of_its_forwarding_state(lab):
    router = Router(lab, "router")
    router.sysctl("ipv4/fib_multipath_hash_policy", 1)
    plant(router, "forward")
    router.run(str(DAEMONS / "braidd"), "-N", router.namespace, "--purge")
    assert router.sysctl("ipv4/fib_multipath_hash_policy") == "0"


def test_its_usage_and_gateway_ids_are_taken_over(site):
    router = site.router
    plant(router, "ledger", "gateway")
    fake_clock(router, "2026-12-25T12:00")
    router.start(braid(site.boxes[2].stanza()))
    router.wait_states(gw2="up")
    assert "via 10.2.0.1" in router.ip("route show table 6602")
    router.load(site.config(gw1=("quota 30 GB monthly reset-day 17",)))
    quotas = wait_for(lambda: router.gateway("gw1").get("quotas"), "the quota")
    assert quotas[0]["usedBytes"] == pytest.approx(24e9, abs=1e6)


def test_its_grants_shard_map_and_mesh_gateways_are_taken_over(lab):
    router = Router(lab, "router")
    router.ip("link add br0 type bridge")
    router.address("br0", "10.0.0.2/16")
    plant(router, "backup", "shard", "mesh", "disjoint")
    keyed = "authentication key-chain site"
    router.start(KEYS + (HERE / "examples/backup-provider.conf").read_text() +
                 braid(block("mesh", "id 2", "interface br0", keyed),
                       block("shard", "id 1", "role core", keyed),
                       block("disjoint", "id 1", "interface br0", keyed)),
                 "zebra", "mgmtd", "bgpd", "braidd")

    assert router.gateway("P1")["ipv4"]["nextHop"] == "10.0.1.1"
    (request,) = router.show("braid backup")["ribs"][0]["requests"]
    assert (request["as"], request["prefix"], request["state"]) == \
        (65001, "2001:db8:301::/48", "granted")
    shard = router.show("braid shard")
    assert shard["version"] == 2 and [each["owner"] for each in shard["blocks"]] == [[11]] * 268
    assert router.show("braid disjoint")["id"] == 1
    assert not [*router.run_dir.glob("*.damaged*"), *router.lib.glob("*.damaged*")]
