# SPDX-License-Identifier: GPL-2.0-or-later
import contextlib
import re

import pytest
from ncclient.operations import RPCError

from lab.frr import Router
from lab.net import wait_for
from lab.netconf import BRAID, Sshd, braid_xml, config, texts


@pytest.fixture
def sshd(lab):
    """On a router by itself, whose mgmtd must end cleanly."""
    router = Router(lab, "router")
    server = Sshd(router)
    router.start()
    yield server
    if "mgmtd" in router.daemons:
        assert router.stop("mgmtd") == 0
        assert "memstats" not in router.log("mgmtd"), router.log("mgmtd")[-3000:]


@contextlib.contextmanager
def refused(tag, words="", path=None):
    with pytest.raises(RPCError) as caught:
        yield caught
    error = caught.value
    assert (error.tag, words in error.message) == (tag, True), error.message
    assert path is None or re.sub(r"[\w-]+:", "", error.path) == path


def gateway(name, **leaves):
    return {"name": name, "interface": f"to-{name}", **leaves}


def gateways(*entries):
    return config(braid_xml({"gateway": [gateway(entry) if isinstance(entry, str) else entry
                                         for entry in entries]}))


def names(manager, source="running"):
    return texts(manager.get_config(source), "gateway/name")


def in_vtysh(router):
    return [line.split()[1] for line in router.braid_config().splitlines()
            if line.startswith(" gateway ")]


def wait_gateways(router, *wanted):
    """Until mgmtd and braidd both have just these."""
    wait_for(lambda: in_vtysh(router) == list(router.gateways()) == list(wanted),
             f"the gateways {wanted}", detail=router.report)


def xpath(select):
    return "xpath", ({"b": BRAID}, select)
