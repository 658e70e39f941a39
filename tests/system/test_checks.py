# SPDX-License-Identifier: GPL-2.0-or-later
"""What makes a gateway go down, and what must not."""

import pytest

from helpers import changes, count_packets, wait_datagrams, wait_probes, wait_stream
from lab.mgmt import Notifications
from lab.net import wait_for
from lab.site import SERVER, TARGETS, Site, braid, gateway_block
from lab.traffic import Bulk, Connection, Flood, Stream, broken


def test_only_the_cut_one_of_two_gateways_with_one_target_goes_down(site):
    site.start()
    notifications = Notifications(site.router)
    site.boxes[1].cut()
    seen = site.router.wait_states(gw1="down", gw2="up")

    assert "no answer from ping target 203.0.113.1" in seen["gw1"]["reason"]
    assert (seen["gw1"]["share"], seen["gw2"]["share"]) == (0, 100)
    assert site.ways() == {2}
    assert changes(site.router, "gw2") == []
    assert "gateway gw1 (IPv4) is down, was up" in site.router.log()
    event = notifications.next("gateway-state-change")
    assert (event["gateway"], event["previous-state"], event["state"]) == ("gw1", "up", "down")

    site.boxes[1].mend()
    site.router.wait_states(gw1="up")
    assert site.ways() == {1, 2}


def test_unanswered_traffic_brings_a_check_forward(site):
    site.start(every=("check-interval 3600000",))
    stream = Stream(site.client, SERVER, new_flows=True)
    site.boxes[1].cut()
    seen = site.router.wait_states(gw1="down")
    assert "traffic gets no replies" in seen["gw1"]["reason"]
    wait_stream(stream, 2)


def test_carrier_loss(site):
    site.start(every=("check-interval 3600000",))
    site.boxes[2].carrier(False)
    assert "eth2 has no carrier" in site.router.wait_states(gw2="down")["gw2"]["reason"]
    assert site.ways() == {1}
    site.boxes[2].carrier(True)
    site.router.wait_states(gw2="up")
    assert site.ways() == {1, 2}


def test_a_dead_box_is_named(site):
    site.start()
    site.boxes[1].nft("add rule inet lab input drop")
    site.boxes[1].cut()
    wait_for(lambda: "10.1.0.1 does not answer ping" in site.router.gateway("gw1")["reason"],
             "the reason to name the box")


def test_a_box_that_ignores_ping_is_still_used(site):
    site.boxes[1].nft("add rule inet lab input icmp type echo-request drop")
    site.start()
    assert site.ways() == {1, 2}


@pytest.mark.parametrize("mode, words", [("silent", "DNS server 198.51.100.53"),
                                         ("servfail", "SERVFAIL"), ("refused", "REFUSED")])
def test_dead_dns_stops_new_flows_and_spares_open_ones(site, mode, words):
    site.start(every=("masquerade",))
    connections = [Connection(site.client, SERVER) for _ in range(30)]
    site.internet.tell(site.boxes[1].dns, mode)
    assert words in site.router.wait_states(gw1="down")["gw1"]["reason"]
    assert site.ways() == {2}
    assert broken(connections) == 0


def test_dead_dns_spares_open_connections_when_it_is_the_only_check(site):
    site.router.start(braid(*(
        gateway_block(f"gw{n}", f"interface eth{n}", f"address 10.{n}.0.1", f"dns-server {box.dns}")
        for n, box in site.boxes.items())))
    site.wait_all_up()
    connections = [Connection(site.client, SERVER) for _ in range(30)]
    site.internet.tell(site.boxes[1].dns, "silent")
    site.router.wait_states(gw1="down")
    assert broken(connections) == 0

    # But unanswered traffic shows when the line dies as well.
    call = Stream(site.router, SERVER, device="eth1")
    wait_stream(call, 1)
    site.boxes[1].cut()
    wait_for(lambda: "traffic gets no replies" in site.router.gateway("gw1")["reason"], "silence")


def test_one_dns_server_is_enough_and_no_such_name_is_an_answer(site):
    site.internet.tell(site.boxes[1].dns, "silent")
    site.internet.tell("198.51.100.60", "nxdomain")
    site.start(gw1=("dns-server 198.51.100.60",))
    wait_for(lambda: [check["result"] for check in site.router.gateway("gw1")["ipv4"]["checks"]
                      if check["kind"] == "dns"] == ["no answer", "answers"], "each check's result")
    assert changes(site.router, "gw1") == []


def test_probes_keep_to_their_gateway_despite_a_route_to_the_target(site):
    site.router.ip("route add 203.0.113.1 via 10.2.0.1", "route add 198.51.100.0/24 via 10.2.0.1")
    site.router.sysctl("ipv4/conf/all/rp_filter", 1)
    site.start()
    site.boxes[1].cut()
    site.router.wait_states(gw1="down", gw2="up")


def test_a_new_gateway_gets_no_traffic_before_it_has_proved_itself(site):
    site.router.start(braid(site.boxes[1].stanza()))
    site.router.wait_states(gw1="up")
    site.boxes[2].cut()
    users = count_packets(site.boxes[2], "udp dport 7000")
    stream = Stream(site.client, SERVER, 0.005, new_flows=True)
    site.router.load(site.config())
    assert site.router.wait_states(gw2="down")["gw2"]["changes"][0]["previousState"] == "probing"
    assert users()[0] == 0 and not stream.lost()


def test_one_of_three_targets_dies(site):
    site.start(every=tuple(f"ping-target {target}" for target in TARGETS) + ("check-interval 200",))
    routes = site.router.run("ip", "route", "show", "table", "all")
    site.internet.ignore(f"ip daddr {TARGETS[0]}")
    wait_probes(site.boxes[1], 90)
    assert changes(site.router, "gw1") == changes(site.router, "gw2") == []
    assert site.router.run("ip", "route", "show", "table", "all") == routes


def test_quorum(site):
    site.start(gw1=(*(f"ping-target {target}" for target in TARGETS), "quorum 2"))
    site.internet.ignore(f"iifname isp1 ip daddr {{ {TARGETS[1]}, {TARGETS[2]} }}")
    assert "fewer than 2 targets" in site.router.wait_states(gw1="down")["gw1"]["reason"]


def test_replies_outweigh_a_dead_target(site):
    site.start(gw2=("tier 2",))
    stream = Stream(site.client, SERVER)
    wait_stream(stream, 1)
    site.internet.ignore("iifname isp1 icmp type echo-request")
    wait_for(lambda: "traffic gets replies" in site.router.gateway("gw1")["reason"], "the excuse")
    wait_probes(site.boxes[1], 9)
    assert changes(site.router, "gw1") == []
    site.boxes[1].cut()
    wait_stream(stream, 2)


@pytest.mark.parametrize("check, fault, words", [
    (f"tcp-target {SERVER} port 80", "tcp dport 80 drop", f"TCP target {SERVER} port 80"),
    (f"tcp-target {SERVER} port 80", "tcp dport 80 reject with tcp reset", "refused"),
    ("http-target http://www.lab.test/", "tcp dport 80 drop", "HTTP target http://www.lab.test/"),
])
def test_tcp_and_http_checks(site, check, fault, words):
    box = site.boxes[1]
    site.router.start(braid(gateway_block("gw1", "interface eth1", "address 10.1.0.1",
                                          f"dns-server {box.dns}", check)))
    site.router.wait_states(gw1="up")
    box.fault(fault)
    assert words in site.router.wait_states(gw1="down")["gw1"]["reason"]


def test_a_captive_portal_fails_an_http_check(site):
    site.router.start(braid(gateway_block("gw1", "interface eth1", "address 10.1.0.1",
                                          f"http-target http://{SERVER}/portal")))
    assert "HTTP status 302" in site.router.wait_states(gw1="down")["gw1"]["reason"]


def test_a_satellite_link_is_not_a_failure(lab):
    site = Site(lab, 2, delays={1: 300})
    site.start(gw2=("tier 2",))
    for _ in range(3):
        assert site.ways(20, timeout=5) == {1}
    wait_datagrams(Stream(site.client, SERVER, 0.1, new_flows=True), 40)
    assert changes(site.router, "gw1") == []
    assert site.router.gateway("gw1")["rttMs"] >= 600
    site.boxes[1].cut()
    site.router.wait_states(gw1="down")


@pytest.mark.parametrize("load", ["tcp", "one-way udp"])
def test_a_full_upload_queue_is_not_a_failure(site, load):
    site.boxes[1].shape("wan", 2, queue_ms=1000)
    site.start(gw1=("bandwidth down 20 up 2",), gw2=("tier 2",))
    if load == "tcp":
        for _ in range(4):
            Bulk(site.client, SERVER, upload=True)
    else:
        site.internet.ignore("udp dport 9")
        Flood(site.client, SERVER, 10)
    wait_for(lambda: site.boxes[1].interface_bytes("wan")[1] > 2_500_000, "ten seconds' worth", 60)
    assert changes(site.router, "gw1") == []


def test_loss_degrades_the_preferred_link(site):
    site.start(gw2=("tier 2",))
    site.boxes[1].lose(15)
    seen = site.router.wait_states(timeout=120, gw1="degraded")
    assert "packet loss is too high" in seen["gw1"]["reason"]
    assert seen["gw1"]["lossPercent"] > 10
    assert site.ways() == {2}

    site.boxes[2].carrier(False)
    assert site.router.wait_states(gw2="down")["gw1"]["share"] == 100
    assert changes(site.router, "gw1") == ["degraded"]


def test_delay_degrades_a_link(lab):
    site = Site(lab, 2, delays={1: 60})
    site.router.start(site.config(gw1=("degraded delay 100",)))
    assert "delay is too high" in site.router.wait_states(gw1="degraded", gw2="up")["gw1"]["reason"]
    assert site.ways() == {2}


def test_a_flapping_link_causes_few_route_changes(site):
    """The unit tests run the same at 20 s a flap; here all times are a tenth."""
    site.start(gw1=("hold-down 1 longest 30", "check-interval 100"))
    for _ in range(8):
        site.boxes[1].carrier(False)
        site.router.wait_states(gw1="down")
        site.boxes[1].carrier(True)
        wait_probes(site.boxes[1], 12)
    seen = site.router.wait_states(gw1="held-down")
    assert "flapping" in seen["gw1"]["reason"] and site.ways() == {2}
    assert site.router.log().count("gateway gw1 (IPv4) is up") <= 5

    site.boxes[2].carrier(False)
    site.router.wait_states(gw2="down")
    assert site.ways() == {1}
