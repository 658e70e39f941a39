# SPDX-License-Identifier: GPL-2.0-or-later
"""The gateways' history through restarts, power cuts and bad disks, and the log's rotation."""

import os
import signal
import subprocess
from pathlib import Path

from lab.frr import Router
from lab.net import wait_for
from lab.site import SERVER, braid, gateway_block
from lab.traffic import Bulk


def history(router, name, period=""):
    return router.show(f"braid history {name} {period}")[name]


def test_outages_and_traffic_outlast_restarts(site):
    router = site.router
    site.start(gw2=("tier 2",))
    Bulk(site.client, SERVER, limit=1e6).thread.join()
    site.boxes[1].cut()
    router.wait_states(gw1="down")
    wait_for(lambda: history(router, "gw1")["downS"] > 0.5, "the outage to be counted")
    assert [outage["ongoing"] for outage in history(router, "gw1")["outages"]] == [True]
    site.boxes[1].mend()
    before = router.wait_states(timeout=90, gw1="up")["gw1"]
    wait_for(lambda: "rttMs" in history(router, "gw2"), "a reading of the delay")
    [outage] = history(router, "gw1")["outages"]
    assert not outage["ongoing"] and outage["reason"] in [c["reason"] for c in before["changes"]]

    router.stop("braidd")
    router.start(None, "braidd")
    after = router.wait_states(gw1="up")["gw1"]
    assert all(change in after["changes"] for change in before["changes"])
    assert after["traffic"]["receivedBytes"] >= before["traffic"]["receivedBytes"] >= 1e6
    for period in ("hour", "day", "week", "month", "year"):
        shown = history(router, "gw1", period)
        assert shown["outages"] == [outage] and abs(shown["downS"] - outage["lengthS"]) < 0.2
        assert 0 < shown["availabilityPercent"] < 100 and shown["receivedBytes"] >= 1e6
        assert sum(each["receivedBytes"] for each in shown["samples"]) == shown["receivedBytes"]
    assert history(router, "gw2")["availabilityPercent"] == 100
    text = router.vtysh("show braid history")
    assert outage["reason"] in text and "X" in text and "█" in text and "No outages" in text
    assert "no gateway absent" in router.try_vtysh("-c", "show braid history absent").stdout

    # An outage is on the disk while it lasts, and a crash does not make two of it.
    site.boxes[2].carrier(False)
    wait_for(lambda: b"no carrier" in (router.lib / "braidd-recent-gw2.state").read_bytes(),
             "the outage to be written")
    [begun] = history(router, "gw2")["outages"]
    router.stop("braidd", signal.SIGKILL)
    router.start(None, "braidd")
    router.wait_states(gw2="down")
    router.configure("no gateway gw2")
    router.load(site.config())
    router.wait_states(gw2="down")
    [lasting] = history(router, "gw2")["outages"]
    assert lasting["start"] == begun["start"] and lasting["ongoing"]


def test_a_damaged_file_and_a_full_disk_cost_only_the_history(site):
    router = site.router
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=64k,uid=frr", "tmpfs", router.lib],
                   check=True)
    site.lab.cleanup.callback(subprocess.run, ["umount", "--lazy", router.lib])
    (router.lib / "braidd-history-gw1.state").write_bytes(b"BRAID" + bytes(100))
    (router.lib / "filler").write_bytes(bytes(60 * 1024))
    site.start()
    assert "damaged-1" in history(router, "gw1")["problem"]

    site.boxes[2].carrier(False)
    router.wait_states(gw2="down")
    wait_for(lambda: "No space left" in history(router, "gw2").get("problem", ""), "the warning")
    assert site.ways() == {1} and len(history(router, "gw2")["outages"]) == 1
    assert "history cannot be written" in router.vtysh("show braid check")


def test_the_log_goes_on_after_logrotate(lab, tmp_path):
    router = Router(lab, "router")
    log = router.logs / "own.log"
    router.options["braidd"] = ["--log", f"file:{log}"]
    router.start(braid(gateway_block("early", "interface absent")))
    wait_for(lambda: "gateway early" in log.read_text(), "the first line")

    # As FRR's rule, whose script signals only FRR's own daemons.
    (tmp_path / "rule").write_text(f"{log} {{\ncompress\nrotate 14\ncreate 0640 frr frr\n}}\n")
    subprocess.run(["logrotate", "--force", "--state", tmp_path / "state", tmp_path / "rule"],
                   check=True)
    files = Path(f"/proc/{router.pid('braidd')}/fd")
    wait_for(lambda: str(log) in map(os.path.realpath, files.iterdir()), "the log to be opened")
    router.configure("gateway late", "interface missing")
    wait_for(lambda: "gateway late" in log.read_text(), "a line in the new log")
    assert "gateway early" not in log.read_text()
