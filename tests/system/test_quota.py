# SPDX-License-Identifier: GPL-2.0-or-later
"""Quotas."""

import datetime
import glob
import signal
import subprocess
from pathlib import Path

import pytest

from helpers import count_packets, wait_probes, wait_stream
from lab.frr import Router
from lab.mgmt import Notifications
from lab.net import wait_for
from lab.site import SERVER
from lab.traffic import Bulk, Stream

LEDGER = "braidd-ledger.state"


def used(router, index=0):
    return wait_for(lambda: router.gateway("gw1").get("quotas"), "the quota")[index]["usedBytes"]


def move(site, size, upload=False):
    bulk = Bulk(site.client, SERVER, upload, size)
    bulk.thread.join()
    assert bulk.bytes == size


def test_a_gateway_past_its_quota_carries_nothing_and_is_not_probed(site):
    site.boxes[1].shape("lan", 100)
    site.start(gw1=("quota 20 MB monthly", "quota-warning 50", "masquerade"), gw2=("tier 2",))
    notifications = Notifications(site.router)
    call = Stream(site.client, SERVER)
    Bulk(site.client, SERVER)
    assert [notifications.next("quota-level-change")["level"] for _ in range(2)] == [
        "warning", "exhausted"]
    seen = site.router.wait_states(gw1="over-quota")
    assert "quota is used up" in seen["gw1"]["reason"]
    wait_stream(call, 2)

    # Not even with a DHCP client's route through it, and nothing else left.
    leaked = count_packets(site.boxes[1], "iifname lan ip daddr != 10.1.0.1 ip saddr != 10.1.0.1")
    site.router.ip("route add default via 10.1.0.1")
    wait_probes(site.boxes[2], 3)
    site.boxes[2].carrier(False)
    site.router.wait_states(gw2="down")
    assert site.ways(10, timeout=0.5) == {0} and leaked()[0] == 0

    site.router.configure("gateway gw1", "quota-last-resort")
    wait_stream(call, 1)
    site.boxes[2].carrier(True)
    wait_stream(call, 2)

    site.router.vtysh("clear braid gateway gw1 quota")
    site.router.wait_states(gw1="up")
    assert site.ways() == {1}


def test_each_direction_is_counted_and_can_be_set(site):
    router = site.router
    site.start(gw1=("quota 1 GB monthly", "quota download 1 GB weekly", "quota upload 9 MB daily"),
               gw2=("tier 2",))
    down = count_packets(router, "iifname eth1 meta nfproto ipv4")
    up = count_packets(router, "oifname eth1 meta nfproto ipv4", "postrouting")
    router.vtysh("clear braid gateway gw1 quota")
    move(site, 5_000_000)
    move(site, 2_000_000, upload=True)
    wait_for(lambda: [used(router, index) for index in range(3)] == pytest.approx(
        [down()[1] + up()[1], down()[1], up()[1]], abs=3000), "the counts to match the wire's")

    router.vtysh("braid gateway gw1 quota-used 0.5 GB")
    assert used(router) == pytest.approx(5e8, abs=1e5)
    router.rpc("set-quota-used", gateway="gw1", direction="upload", bytes="9000000")
    assert "upload quota" in router.wait_states(gw1="over-quota")["gw1"]["reason"]
    for command, cause in [("gw2 quota-used 1 GB", "no total quota"),
                           ("gw1 quota-used 1 G", "unit"),
                           ("gw1 quota-used -1 GB", "not an amount")]:
        assert cause in router.try_vtysh("-c", f"braid gateway {command}").stdout


def fake_clock(router, when):
    """Give braidd, from its next start, a wall clock that the test can set."""
    clock = router.lib / "clock"
    offset = datetime.datetime.fromisoformat(f"{when}Z") - datetime.datetime.now(datetime.UTC)
    clock.with_suffix(".new").write_text(f"{offset.total_seconds():+.0f}\n")
    clock.with_suffix(".new").rename(clock)
    router.wrappers["braidd"] = [
        "env", f"LD_PRELOAD={glob.glob('/usr/lib/*/faketime/libfaketimeMT.so.1')[0]}", "TZ=UTC",
        f"FAKETIME_TIMESTAMP_FILE={clock}", "FAKETIME_NO_CACHE=1", "FAKETIME_DISABLE_SHM=1",
        "FAKETIME_DONT_FAKE_MONOTONIC=1"]


def test_restart_counter_reset_and_billing_day_in_one_month(site):
    router = site.router
    fake_clock(router, "2031-02-10T12:00")
    site.start(gw1=("quota 1 GB monthly reset-day 31",), gw2=("tier 2",))
    assert router.gateway("gw1")["quotas"][0]["resetsAt"] == "2031-02-28T00:00:00Z"
    total = 0

    def spend():
        nonlocal total
        move(site, 3_000_000, upload=True)
        total += 3_000_000

    def check():
        wait_for(lambda: total <= used(router) <= total * 1.03 + 1e5, f"a count of {total}",
                 detail=lambda: used(router))

    spend()
    router.stop("braidd", signal.SIGKILL)
    spend()
    router.start(None, "braidd")
    check()

    spend()
    check()
    router.run("nft", "flush", "ruleset")
    wait_for(lambda: "braid" in router.run("nft", "list", "tables"), "the table to return")
    spend()
    check()

    router.ip("link del eth1")
    router.wait_states(gw1="down")
    site.boxes[1].plug(router, "eth1")
    router.wait_states(gw1="up")
    spend()
    router.reload(site.config(gw1=("quota 2 GB monthly reset-day 31",), gw2=("tier 2",)))
    check()

    # A reboot into a clock that is not set, then one that is wrong, and then the right one.
    router.stop("braidd")
    router.run("nft", "flush", "ruleset")
    fake_clock(router, "1970-01-02T00:00")
    router.start(None, "braidd")
    router.wait_states(gw1="up")
    spend()
    check()
    fake_clock(router, "2031-02-20T00:00")
    wait_for(lambda: router.gateway("gw1")["quotas"][0].get("resetsAt"), "the clock to be seen")
    fake_clock(router, "2036-01-01T00:00")
    wait_for(lambda: used(router) < 1e6, "the jump to be seen")
    fake_clock(router, "2031-02-27T23:59:50")
    check()
    wait_for(lambda: used(router) < 1e5, "the billing day")


def test_a_power_cut_loses_at_most_a_hundredth(site):
    router = site.router
    site.start(gw1=("quota 100 MB monthly",), gw2=("tier 2",))
    wait_for((router.lib / LEDGER).exists, "the first write")
    move(site, 10_000_000, upload=True)
    wait_for(lambda: used(router) > 1e7, "the count")

    def stored():
        """The count in a copy of the file, as a router that has just booted reads it."""
        other.stop("braidd")
        subprocess.run(["cp", "-p", router.lib / LEDGER, other.lib], check=True)
        other.start(None, "braidd")
        return used(other)

    other = Router(site.lab, "rebooted")
    other.start(site.config(gw1=("quota 100 MB monthly",)))
    wait_for(lambda: stored() >= 9e6, "the file to be within 1 MB")


def test_a_damaged_file_is_kept_aside_and_reported(site):
    router = site.router
    site.start(gw1=("quota 1 GB monthly",))
    router.stop("braidd")
    damaged = (router.lib / LEDGER).read_bytes()[:-1] + b"?"
    (router.lib / LEDGER).write_bytes(damaged)
    router.start(None, "braidd")
    assert "checksum is wrong" in router.wait_states(gw1="up")["gw1"]["problem"]
    assert "checksum is wrong" in router.log()
    assert (router.lib / f"{LEDGER}.damaged-1").read_bytes() == damaged


def test_a_file_of_format_1_opens(site):
    """The file was written by the first release, and must never be made anew."""
    fake_clock(site.router, "2031-02-10T12:00")
    (site.router.lib / LEDGER).write_bytes(
        bytes.fromhex((Path(__file__).parent / "ledger-1.hex").read_text()))
    site.start(gw1=("quota 30 GB monthly reset-day 17",))
    assert used(site.router) == pytest.approx(12e9, abs=1e5)


def test_a_full_disk_loses_nothing(site):
    router = site.router
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=16k,uid=frr", "tmpfs", router.lib],
                   check=True)
    site.lab.cleanup.callback(subprocess.run, ["umount", "--lazy", router.lib])
    (router.lib / "filler").write_bytes(bytes(16384))
    site.start(gw1=("quota 1 GB monthly",))
    router.vtysh("braid gateway gw1 quota-used 400 MB")
    wait_for(lambda: "No space left" in router.gateway("gw1").get("problem", ""), "the report")
    (router.lib / "filler").unlink()
    wait_for(lambda: "problem" not in router.gateway("gw1"), "the retry")
    router.stop("braidd", signal.SIGKILL)
    router.start(None, "braidd")
    assert used(router) == pytest.approx(4e8, abs=1e5)


def test_spreading_a_quota_over_its_days(site):
    fake_clock(site.router, "2031-04-03T12:00")
    site.start(gw1=("quota 30 GB monthly spread",))
    site.router.vtysh("braid gateway gw1 quota-used 3 GB")
    assert "today's part" in site.router.wait_states(gw1="over-quota")["gw1"]["reason"]
    fake_clock(site.router, "2031-04-04T00:00:01")
    assert site.router.wait_states(gw1="up")["gw1"]["quotas"][0]["allowedBytes"] == 4e9
