# SPDX-License-Identifier: GPL-2.0-or-later
"""Ping and TCP targets that are given by name."""

from helpers import count_packets
from lab.net import wait_for
from lab.site import SERVER, braid, gateway_block


def test_a_named_target_is_looked_up_once_through_its_gateway_and_then_probed(site):
    router, boxes = site.router, site.boxes
    pings = count_packets(boxes[1], f"ip daddr {SERVER} icmp type echo-request")
    lookups = count_packets(boxes[1], 'iifname lan udp dport 53 @th,160,32 0x03777777')
    router.start(braid(*(
        gateway_block(f"gw{n}", f"interface eth{n}", f"address 10.{n}.0.1",
                      f"dns-server {boxes[n].dns}", "check-interval 200ms", target)
        for n, target in [(1, "ping-target www.lab.test"),
                          (2, "tcp-target www.lab.test port 80")])))
    router.wait_states(gw1="up", gw2="up")
    wait_for(lambda: pings()[0] >= 15, "pings to the name's address")
    assert 1 <= lookups()[0] < 5

    boxes[1].fault(f"ip daddr {SERVER} drop")
    assert "ping target www.lab.test" in router.wait_states(gw1="down")["gw1"]["reason"]
    boxes[1].mend()
    router.wait_states(gw1="up")
    boxes[2].fault("tcp dport 80 reject with tcp reset")
    assert "TCP target www.lab.test port 80" in router.wait_states(gw2="down")["gw2"]["reason"]

    router.configure("gateway gw2", "no tcp-target www.lab.test port 80",
                     "ping-target nowhere.lab.test")
    wait_for(lambda: "cannot resolve the host" in router.gateway("gw2")["reason"],
             "the reason to name the lookup", detail=router.report)
