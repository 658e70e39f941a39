# SPDX-License-Identifier: GPL-2.0-or-later
"""braid-monitor: its metrics in a real Prometheus, its limits, and what it may do."""

import contextlib
import json
import re
import signal
import socket
import subprocess
import urllib.parse
from pathlib import Path

import pytest

from lab.monitor import SHARE, Monitor, get, parse_metrics
from lab.net import wait_for
from lab.site import CLIENT, SERVER, block
from lab.traffic import Bulk
from release.scenes import SCENES

GW1_UP = 'braid_gateway_up{gateway="gw1",family="ipv4"}'
GW2_UP = 'braid_gateway_up{gateway="gw2",family="ipv4"}'


def promtool(*arguments, text=""):
    done = subprocess.run(["promtool", *arguments], input=text, text=True, capture_output=True)
    assert done.returncode == 0, done.stdout + done.stderr


def is_closed(client):
    """Read to the end of the connection, which must come without anything but a refusal."""
    with contextlib.suppress(ConnectionError):
        while piece := client.recv(4096):
            assert b" 200 " not in piece
    return True


def names_in(text):
    return set(re.findall(r"\bbraid_\w+", text))


def test_the_alerts_fire_when_they_should():
    promtool("test", "rules", str(Path(__file__).with_name("alerts_test.yml")))


def test_the_manual_the_alerts_and_the_dashboard_name_the_metrics_that_there_are():
    table = Path("frr-module/monitor/logic/metric_table.c").read_text()
    names = {f"braid_{name}" for name in ["up", *re.findall(r'^\t\{ "(\w+)"', table, re.M)]}
    assert names_in(Path("doc/metrics.rst").read_text()) == names
    for file in ("alerts.yml", "dashboard.json"):
        assert names_in((SHARE / file).read_text()) <= names


@pytest.mark.parametrize("options, words", [
    (["--listen", "9742"], "not an address and a port"),
    (["--listen", "127.0.0.1:65536"], "not an address and a port"),
    (["--listen", "::1:80"], "not an address and a port"),
    (["-N", "../x"], "not the name of a path space"),
    (["stray"], "usage")])
def test_bad_options_are_named(options, words):
    done = subprocess.run(["braid-monitor", *options], text=True, capture_output=True, timeout=30)
    assert done.returncode == 2 and words in done.stderr


def test_prometheus_follows_the_gateways_and_braidd(site, tmp_path):
    router = site.router
    site.start(block("policy all", "use gw1"), gw1=("quota 1 GB monthly",))
    monitor = Monitor(router)
    assert monitor.url == "http://127.0.0.1:9742/"
    (tmp_path / "config").write_text(json.dumps({
        "rule_files": [str(SHARE / "alerts.yml")],
        "scrape_configs": [{"job_name": "braid", "scrape_interval": "1s",
                            "static_configs": [{"targets": ["127.0.0.1:9742"]}]}]}))
    router.spawn("prometheus", f"--config.file={tmp_path}/config", "--log.level=warn",
                 f"--storage.tsdb.path={tmp_path}/data", "--web.listen-address=127.0.0.1:9090")

    def query(expression):
        with contextlib.suppress(OSError):
            status, body = get(router, 9090, "/api/v1/query?" +
                               urllib.parse.urlencode({"query": expression}))
            assert status != 400, body
            return status == 200 and json.loads(body)["data"]["result"]

    Bulk(site.client, SERVER, limit=1e6).thread.join()
    text = monitor.wait_metrics({
        GW1_UP: 1, GW2_UP: 1, 'braid_policy_hits_total{policy="all"}': 1,
        'braid_gateway_quota_limit_bytes{gateway="gw1",direction="total"}': 1e9,
        'braid_gateway_share_ratio{gateway="gw1",family="ipv4"}': 0.5})
    promtool("check", "metrics", text=text)

    site.boxes[2].carrier(False)
    monitor.wait_metrics({GW2_UP: 0, 'braid_gateway_outages_total{gateway="gw2",family="ipv4"}': 1})
    wait_for(lambda: query(f"{GW2_UP} == 0 and on () braid_gateway_received_bytes_total > 1e6"),
             "Prometheus to see it", 120)
    for panel in json.loads((SHARE / "dashboard.json").read_text())["panels"]:
        for target in panel["targets"]:
            query(target["expr"].replace("$__rate_interval", "1m"))

    router.stop("braidd")
    assert parse_metrics(monitor.get("/metrics")[1]) == {"braid_up": 0}
    assert monitor.get("/status.json")[0] == 503 and monitor.get("/")[0] == 200
    router.start(None, "braidd")
    monitor.wait_metrics({"braid_up": 1, GW1_UP: 1})


def test_the_monitor_can_only_read_and_outlasts_bad_clients(site):
    router = site.router
    router.run_dir.chmod(0o750)
    site.start(gw1=("quota 1 GB monthly",), gw2=("tier 2", 'description <b>"x"</b>'))
    Bulk(site.client, SERVER, limit=1e5).thread.join()
    monitor = Monitor(router, "--listen", "127.0.0.1:0")
    status = monitor.status()
    assert "0" not in status["Uid"].split() + status["Gid"].split() and not status["Groups"]
    assert int(status["CapPrm"], 16) == 0 and status["NoNewPrivs"] == "1"

    shown = monitor.json("/status.json")
    assert shown["clients"][0]["clients"][0]["address"] == CLIENT
    assert shown["descriptions"] == {"gw2": '<b>"x"</b>'}
    stranger = Monitor(router, "--listen", "127.0.0.1:0", user=4321, group=4321, extra_groups=[])
    shown = stranger.json("/status.json")
    assert shown["clients"] is None and len(shown["state"]["gateways"]) == 2

    assert monitor.json("/history.json?gateway=gw1&period=week")["history"]["period"] == "week"
    assert monitor.json("/history.json?gateway=absent") == {"history": None}
    assert monitor.get("/history.json?gateway=a%20state")[0] == 400
    assert monitor.get("/../alerts.yml")[0] == 404 and monitor.get("/", "POST")[0] == 405

    files = monitor.open_files()
    for request in (b"GET /" + b"x" * 30000, b"GET / HTTP/1.1\r\nX: " + b"x" * 30000,
                    b"GET / HTTP/1.1\r\nHost: a\r\nContent-Length: 999999999\r\n\r\n"):
        client = monitor.connect()
        with contextlib.suppress(ConnectionError):
            client.sendall(request)
        assert is_closed(client)
    idlers = [monitor.connect() for _ in range(100)]
    monitor.wait_metrics({GW1_UP: 1})
    assert monitor.open_files() <= files + 40

    # braidd's own socket takes nothing but a request, and idle readers keep nobody out.
    for request in [b"configure\n", b"2 state\n", b"x" * 1000] + [b""] * 12:
        reader = site.lab.cleanup.enter_context(socket.socket(socket.AF_UNIX))
        reader.connect(f"/run/frr/braidd_monitor-{router.namespace}.sock")
        if request:
            reader.sendall(request)
            assert is_closed(reader)
    site.boxes[1].carrier(False)
    monitor.wait_metrics({GW1_UP: 0})

    router.daemons["braidd"].send_signal(signal.SIGSTOP)
    try:
        assert parse_metrics(monitor.get("/metrics")[1]) == {"braid_up": 0}
    finally:
        router.daemons["braidd"].send_signal(signal.SIGCONT)
    assert all(map(is_closed, idlers))
    monitor.wait_metrics({"braid_up": 1})
    monitor.process.terminate()
    assert monitor.process.wait(30) == 0


class NoTap:
    def watch(self, router):
        """The scenes offer their routers to a packet capture, which is not needed here."""


@pytest.mark.parametrize("feature, name, pattern", [
    ("mesh", "r2", "braid_mesh_routers 2"),
    ("backup", "customer", r'braid_backup_requests\{rib="\w+",state="granted"\} [1-9]'),
    ("latency", "r1", r"braid_latency_next_hop_rtt_seconds\{.*\} 0\."),
    ("disjoint", "r1", r'braid_disjoint_path_up\{peer="3",path="2"\} 1'),
    ("shard", "r1", r'braid_shard_router_routes\{router="11"\} 1')])
def test_each_feature_has_metrics(lab, feature, name, pattern):
    monitor = Monitor(SCENES[feature](lab, NoTap())[name][0])
    found = wait_for(lambda: re.search(pattern, monitor.get("/metrics")[1]), pattern, 60,
                     lambda: monitor.get("/metrics")[1])
    assert parse_metrics(found.string)["braid_up"] == 1
    promtool("check", "metrics", text=found.string)
    assert bool(monitor.json("/status.json")["site"]) == (feature == "mesh")
