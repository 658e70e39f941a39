# SPDX-License-Identifier: GPL-2.0-or-later
"""Bandwidth tests. How accurate they are is a benchmark's matter."""

import subprocess

from helpers import changes
from lab.mgmt import Notifications
from lab.net import wait_for
from lab.site import SERVER
from lab.traffic import Connection, broken

URLS = ("bandwidth-test download-url http://www.lab.test/file",
        f"bandwidth-test upload-url http://{SERVER}/upload")
ON_REQUEST = (*URLS, "bandwidth-test interval 0")


def measure(router, name):
    router.vtysh(f"braid gateway {name} test-bandwidth")
    wait_for(lambda: not router.gateway(name)["bandwidth"]["testing"], "the test to end", 60)
    return router.gateway(name)["bandwidth"]


def refusal(router, name):
    return router.try_vtysh("-c", f"braid gateway {name} test-bandwidth").stdout


def test_a_test_drains_its_gateway_leaves_it_up_and_sets_its_share(site):
    router = site.router
    site.boxes[1].shape("lan", 8, queue_ms=400)
    site.boxes[1].shape("wan", 2, queue_ms=400)
    site.start(gw1=(*ON_REQUEST, "masquerade"), gw2=("bandwidth down 8 up 2",))
    connections = [Connection(site.client, SERVER) for _ in range(20)]
    notifications = Notifications(router)

    router.rpc("test-bandwidth", gateway="gw1")
    wait_for(lambda: "measuring" in router.gateway("gw1")["reason"], "the test to start")
    router.wait_routes()
    assert site.ways() == {2}
    assert notifications.next("bandwidth-test-done")["succeeded"] is True

    result = router.gateway("gw1")
    assert 2 < result["bandwidth"]["downMbps"] < 12 and 0.5 < result["bandwidth"]["upMbps"] < 3
    assert 15 < result["share"] < 65
    assert changes(router, "gw1") == [] and broken(connections) == 0

    router.configure("gateway gw1", "bandwidth-test download-url http://www.lab.test/missing")
    failed = measure(router, "gw1")
    assert failed["lastTest"] == "failed: HTTP status 404"
    router.stop("braidd")
    router.start(None, "braidd")
    kept = router.wait_states(gw1="up")["gw1"]["bandwidth"]
    assert failed["downMbps"] == kept["downMbps"] == result["bandwidth"]["downMbps"]


def test_scheduled_tests_go_one_at_a_time(site):
    for box in site.boxes.values():
        box.shape("lan", 10)
    site.start(every=URLS[:1])

    def done():
        seen = site.router.gateways().values()
        assert sum(entry["bandwidth"]["testing"] for entry in seen) <= 1
        return all("measuredAt" in entry["bandwidth"] for entry in seen)

    wait_for(done, "both to be measured", 120)


def test_the_last_gateway_is_never_tested(site):
    site.boxes[1].shape("lan", 10)
    site.start(gw1=ON_REQUEST)
    assert "no bandwidth-test URL" in refusal(site.router, "gw2")
    site.router.vtysh("braid gateway gw1 test-bandwidth")
    wait_for(lambda: "measuring" in site.router.gateway("gw1")["reason"], "the test to start")
    site.boxes[2].carrier(False)
    wait_for(lambda: "last working" in site.router.gateway("gw1")["bandwidth"].get("lastTest", ""),
             "the test to be given up")
    assert "last working gateway" in refusal(site.router, "gw1")
    site.router.wait_routes()
    assert site.ways() == {1}


def test_a_metered_gateway_is_tested_within_its_budget(site):
    site.boxes[1].shape("lan", 10)
    site.start(gw1=(URLS[0], ON_REQUEST[-1], "quota 1 GB monthly"))
    assert "no bandwidth-test budget" in refusal(site.router, "gw1")
    site.router.configure("gateway gw1", "bandwidth-test budget 6 MB")
    assert measure(site.router, "gw1")["lastTest"].startswith("measured")
    for _ in range(10):
        if "used up" in refusal(site.router, "gw1"):
            break
        wait_for(lambda: not site.router.gateway("gw1")["bandwidth"]["testing"], "the end", 60)
    assert "used up" in refusal(site.router, "gw1")
    assert 5e6 < site.router.gateway("gw1")["quotas"][0]["usedBytes"] < 7e6


def test_https_needs_a_trusted_certificate(site):
    certificate = site.router.lib / "server.pem"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=lab",
                    "-addext", "subjectAltName=DNS:www.lab.test", "-keyout", certificate,
                    "-out", certificate.with_suffix(".crt")], check=True, capture_output=True)
    public = certificate.with_suffix(".crt").read_text()
    certificate.write_text(certificate.read_text() + public)
    site.internet.tell("tls", str(certificate))
    site.boxes[1].shape("lan", 10)
    site.start(gw1=("bandwidth-test download-url https://www.lab.test/file", ON_REQUEST[-1]))
    assert "certificate" in measure(site.router, "gw1")["lastTest"]

    site.router.stop("braidd")
    site.router.wrappers["braidd"] = [
        "unshare", "--mount", "sh", "-c", f"mount --bind {certificate.with_suffix('.crt')} "
        '/etc/ssl/certs/ca-certificates.crt && exec "$0" "$@"']
    site.router.start(None, "braidd")
    site.wait_all_up()
    assert measure(site.router, "gw1")["lastTest"].startswith("measured")
