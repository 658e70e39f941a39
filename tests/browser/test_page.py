# SPDX-License-Identifier: GPL-2.0-or-later
"""The status page in a real browser. With BRAID_SCREENSHOTS, pictures go to that folder."""

import os
from pathlib import Path

import pytest

from lab.browser import Browser
from lab.campus import Campus
from lab.monitor import Monitor
from lab.net import Lab, wait_for
from lab.site import CLIENT, SERVER, Site, block
from lab.traffic import Bulk

MARKUP = "<img/src=x><script>document.title='run'</script>&amp;"


@pytest.fixture
def lab():
    with Lab() as lab:
        yield lab


def keep(browser, name):
    if folder := os.environ.get("BRAID_SCREENSHOTS"):
        Path(folder, f"{name}.png").write_bytes(browser.screenshot())


def test_the_page_follows_the_router(lab):
    site = Site(lab)
    site.start(block("policy calls", f"match destination {SERVER}/32", "use gw1", "use gw2 tier 2"),
               gw1=("quota 1 GB monthly",), gw2=(f"description {MARKUP}",))
    Bulk(site.client, SERVER, limit=2e6)
    monitor, browser = Monitor(site.router), Browser(site.router)
    browser.resize(1200)
    browser.call("Page.navigate", url=monitor.url)
    browser.wait_text("2 of 2 gateways working", MARKUP, "of 1 GB", CLIENT, "% available", "1 hit")
    assert browser.value("document.querySelectorAll('main img, main script').length") == 0

    site.boxes[1].carrier(False)
    browser.wait_text("gw1 is down", "has no carrier", "its traffic goes by gw2", "1 outage",
                      "Policy calls uses a later tier")
    assert browser.value("document.querySelectorAll('.graph .outage').length") == 3
    browser.value("location.hash = '#week'")
    browser.wait_text("The last week")

    browser.resize(360, mobile=True)
    assert browser.value("document.documentElement.scrollWidth") == 360
    keep(browser, "telephone")
    assert not [entry for entry in browser.heard("Log.entryAdded")
                if entry["entry"]["source"] == "security"]

    site.router.stop("braidd")
    browser.wait_text("braidd is not running", "The state is unknown")
    keep(browser, "away")
    site.router.start(None, "braidd")
    wait_for(lambda: "braidd is not running" not in browser.text(), "the page to recover")
    monitor.process.terminate()
    browser.wait_text("The monitor cannot be reached")

    assert browser.heard("Runtime.exceptionThrown") == []
    urls = {sent["request"]["url"] for sent in browser.heard("Network.requestWillBeSent")}
    assert urls and all(url.startswith((monitor.url, "data:")) for url in urls)


def test_the_page_draws_a_mesh(lab):
    campus = Campus(lab, [(1, 2), (2, 3)], {1: [1], 2: [3]})
    campus.start()
    monitor, browser = Monitor(campus.routers[2]), Browser(campus.routers[2])
    browser.resize(1200)
    browser.call("Page.navigate", url=monitor.url)
    browser.wait_text("Mesh", "master", "2 of 2 gateways working", "is reached through router")
    assert browser.value("document.querySelectorAll('.site rect').length") == 5
    keep(browser, "mesh")
