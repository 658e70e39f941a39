# SPDX-License-Identifier: GPL-2.0-or-later
"""A kernel booted with ipv6.disable=1. The lab's hosts have IPv6, so this makes its own."""

from pathlib import Path

import pytest

from lab.frr import Router
from lab.net import Host, Lab, link, wait_for

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def router(monkeypatch):
    assert not Path("/proc/sys/net/ipv6").exists()
    sysctl = Host.sysctl
    monkeypatch.setattr(Host, "sysctl", lambda host, path, value=None:
                        "" if path.startswith("ipv6") else sysctl(host, path, value))
    with Lab() as lab:
        yield Router(lab, "router")


def test_gateways_and_shard_work_without_ipv6(router):
    box = router.lab.host("box")
    link(router, "eth1", box, "lan")
    router.address("eth1", "10.1.0.2/24")
    box.address("lan", "10.1.0.1/24", "203.0.113.1/32")
    router.start((EXAMPLES / "shard-core.conf").read_text())
    router.load("router braid\n gateway one\n  interface eth1\n  address 10.1.0.1\n"
                "  ping-target 203.0.113.1\n  detect-time 3000\n exit\n"
                " policy only\n  use one\n  fallback refuse\n exit\nexit\n")
    router.wait_states("", 120, one="up")
    router.run("ping", "-c1", "203.0.113.1")
    assert "shard core" in router.vtysh("show braid rib")
    wait_for(lambda: ":6606" in router.run("ss", "-4uln"), "shard to listen")
    assert "cannot" not in router.log(), router.log()
