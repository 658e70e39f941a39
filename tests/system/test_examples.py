# SPDX-License-Identifier: GPL-2.0-or-later
"""frr-reload.py moves between any two of the example configurations."""

from pathlib import Path

import pytest

from lab.frr import Router

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.conf"))


def commands(config):
    return {line.strip() for line in config.splitlines() if not line.strip().startswith("!")}


@pytest.mark.parametrize("first", range(len(EXAMPLES) - 1), ids=lambda n: EXAMPLES[n].stem)
def test_frr_reload_moves_to_each_later_example_and_back(lab, first):
    router = Router(lab, "router")
    router.start(None, "zebra", "mgmtd", "bgpd", "braidd")
    always = commands(router.vtysh("show running-config"))

    def move_to(example):
        router.reload(example.read_text())
        running = commands(router.vtysh("show running-config"))
        assert running - always == commands(example.read_text()) - always, example.name

    move_to(EXAMPLES[first])
    for other in EXAMPLES[first + 1:]:
        move_to(other)
        move_to(EXAMPLES[first])
