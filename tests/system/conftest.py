# SPDX-License-Identifier: GPL-2.0-or-later
import contextlib
import os

import pytest

from lab.frr import Router
from lab.net import Lab, LabError, check_kernel
from lab.site import Site


def pytest_sessionstart(session):
    try:
        check_kernel()
    except LabError as error:
        pytest.exit(str(error), 1)


@pytest.fixture
def lab(monkeypatch):
    """A lab in which every braidd must end cleanly, with no memory left and no error logged."""
    routers = []
    start = Router.start

    def start_and_remember(self, *arguments):
        if self not in routers:
            routers.append(self)
        start(self, *arguments)

    monkeypatch.setattr(Router, "start", start_and_remember)
    with Lab() as lab:
        yield lab
        for router in routers:
            with contextlib.suppress(OSError):
                print(f"--- {router.name}\n{router.report()}")
            if "braidd" in router.daemons:
                assert router.stop("braidd") == 0
                log = router.log()
                assert "memstats" not in log and "nftables refused" not in log, log[-3000:]
                assert "cannot set" not in log and "libyang" not in log, log[-3000:]
            if os.environ.get("BRAID_SANITIZED"):
                # Leaks are looked for at exit, and these two have braid's modules.
                for daemon in {"bgpd", "mgmtd"} & set(router.daemons):
                    router.stop(daemon)


@pytest.fixture
def site(lab):
    return Site(lab, 2)


@pytest.fixture
def site3(lab):
    return Site(lab, 3)
