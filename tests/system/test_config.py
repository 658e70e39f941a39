# SPDX-License-Identifier: GPL-2.0-or-later
"""The commands, the model, and the tools that handle configuration."""

import json
import re
from pathlib import Path

import pytest

from lab.frr import Router
from lab.net import LabError, wait_for
from lab.site import braid, gateway_block

TOP = Path(__file__).parents[2]
EXAMPLES = [TOP / f"examples/{name}.conf"
            for name in ("dual-stack-policies", "lte-standby", "mesh", "two-uplinks")]

# Every command, as it is printed.
EVERYTHING = """router braid
 forwarding nftables-table braid_x
 forwarding mark-shift 16
 forwarding first-table 7000
 forwarding first-rule-priority 9000
 rib source priority 65
 maximum-paths 2
 failback
 hook /usr/local/bin/tell time-limit 5
 gateway a
  description Main line; "quoted" <&> 'text'
  interface eth1
  address 192.0.2.1
  address fe80::1
  dns-server 2001:db8::53
  dns-server 198.51.100.53
  dns-name example.net
  ping-target 203.0.113.1
  tcp-target 203.0.113.2 port 443
  http-target https://example.net/ok?a=1&b=[2]
  quorum 2
  check-interval 500
  detect-time 120
  thresholds fall 3 rise 5
  hold-down 1 longest 60
  degraded loss 5
  degraded delay 200
  degraded jitter 30
  bandwidth down 300 up 0.5
  path-cost 12.5
  weight 7
  tier 2
  drain
  bandwidth-test download-url http://[2001:db8::1]:8080/file
  bandwidth-test upload-url https://example.net/up
  bandwidth-test variable
  bandwidth-test interval 30
  bandwidth-test budget 500 MB
  quota upload 900 kB daily
  quota download 1.5 TB weekly reset-day friday
  quota 30 GB monthly reset-day 17 spread
  quota-warning 50
  quota-last-resort
  masquerade
  source-prefix 2001:db8:100::/56
  translate-prefix inside fd00:1::/56
 exit
 gateway b
  translate-prefix
 exit
 policy p
  sequence 5
  match source 192.168.1.0/24
  match destination 2001:db8::/32
  match protocol udp
  match source-port 1024 to 65535
  match destination-port 53
  match dscp 46
  match input-interface lan
  match input-interface guest
  match mark 0x100 mask 0xf00
  use a tier 1 weight 3
  use b
  fallback refuse
  sticky 600
 exit
 policy q
  reject-all
 exit
 mesh
  id 7
  interface br0
  interface eth7
  authentication key-chain site
  priority-weight 20000
  hello-interval 500
  port wlan0 speed 54 medium wireless hosts 4
 exit
exit
"""


@pytest.fixture
def router(lab):
    router = Router(lab, "router")
    router.start()
    return router


def lines(config):
    return sorted(line.strip() for line in config.splitlines() if not line.startswith("!"))


def test_every_command_prints_back_as_typed(router):
    router.load(EVERYTHING)
    assert router.braid_config() == EVERYTHING
    router.vtysh("configure", "no router braid")
    router.vtysh("configure", *EVERYTHING.splitlines())
    assert router.braid_config() == EVERYTHING


def test_every_command_has_a_no_form(router):
    router.load(EVERYTHING)
    router.reload("router braid\n gateway a\n exit\n gateway b\n exit\n policy p\n exit\nexit\n")
    assert lines(router.braid_config()) == lines(
        "router braid\ngateway a\nexit\ngateway b\nexit\npolicy p\nexit\nexit")


def test_the_manual_has_every_command():
    reference = (TOP / "doc/commands.rst").read_text()
    for line in set(lines(EVERYTHING)) - {"exit"}:
        assert re.search(rf"^``{line.split()[0]}\b", reference, re.M), line


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_examples_carry_traffic(site, example):
    site.router.ip("route add default via 10.2.0.1 proto dhcp metric 1024")
    site.router.start(example.read_text())
    site.router.wait_states("", 30, **dict.fromkeys(
        re.findall(r"^ gateway (\S+)", example.read_text(), re.M), "up"))
    assert site.ways() <= {1, 2}


def test_windows_line_ends_and_odd_spacing_load_the_same(router):
    router.load(EVERYTHING.replace("\n", " \r\n\r\n").replace("  ", "\t"))
    assert router.braid_config() == EVERYTHING


def test_a_byte_order_mark_loads_the_same(router):
    router.load("\ufeff" + EVERYTHING.replace("\n", "\r\n"))
    assert router.braid_config() == EVERYTHING
    router.reload("!\n")
    router.reload("\ufeff" + EVERYTHING.replace("\n", "\r\n"))
    assert router.braid_config() == EVERYTHING


def test_a_file_that_cannot_load_names_the_cause(router):
    router.load(braid(gateway_block("kept")))
    before = router.braid_config()
    text = braid("failback")
    for saved, cause in [
            (text.encode("utf-16"), "in UTF-16"),
            (("\ufeff" + text).encode("utf-16-be"), "in UTF-16"),
            (text.replace(" f", "\xa0f").encode(), "line 2: % Column 1 is a no-break space"),
            (text.replace("fail", "fail\u200b").encode(), "line 2: % Column 6 is not ASCII"),
            (text.replace("back\n", "back\r").encode(), "line 2: % Column 10 is a carriage"),
            (f"! A comment\n{text}".replace("\n", "\r").encode(), "end in a carriage return")]:
        path = router.write("odd.conf", "")
        path.write_bytes(saved)
        done = router.try_vtysh("-f", str(path))
        assert done.returncode and cause in done.stdout, done.stdout
        with pytest.raises(LabError, match=cause):
            router.reload_file(path)
        assert router.braid_config() == before


REFUSED = [
    (["gateway bad'name"], "A name has up to 32"),
    (["gateway json"], "keyword 'json'"),
    (["gateway a", 'interface e";drop'], "An interface name has up to 15"),
    (["gateway a", "address 224.0.0.1"], "another host's"),
    (["gateway a", "dns-server 127.0.0.53"], "another host's"),
    (["gateway a", "ping-target ff02::1"], "another host's"),
    (["gateway a", "bandwidth down 0 up 1"], "from 0.001 to 10000000 Mbit/s"),
    (["gateway a", "bandwidth down fast up 1"], '"fast"'),
    (["gateway a", "quota 30 gigs monthly"], '"30 gigs"'),
    (["gateway a", "quota 0 GB daily"], "from 0.001"),
    (["gateway a", "http-target file:///etc/passwd"], "A URL is http"),
    (["gateway a", "hold-down 10 longest 5"], "cannot be longer"),
    (["gateway b", "address 192.0.2.1"], "same interface and address"),
    (["hook relative"], "absolute path"),
    (["rib main priority 70"], "same priority"),
    (["forwarding nftables-table filter"], "must begin with 'braid'"),
    (["policy p", "use nobody"], "not configured"),
    (["no gateway a"], "not configured"),
    (["policy p", "match destination-port 90 to 80"], "cannot end before"),
    (["policy p", "match protocol icmp"], "Only tcp, udp and sctp"),
]


def test_a_wrong_configuration_is_refused_with_the_cause(router):
    router.load(braid(gateway_block("a", "interface eth1", "address 192.0.2.1"),
                      gateway_block("b", "interface eth1"),
                      " policy p\n  match destination-port 80\n  use a\n exit\n"))
    before = router.braid_config()
    for commands, cause in REFUSED:
        done = router.try_vtysh(*(word for command in ["configure", "router braid", *commands]
                                  for word in ("-c", command)))
        assert done.returncode and cause in done.stdout, (commands, done.stdout)
        assert router.braid_config() == before


def test_a_refused_file_changes_nothing_and_blocks_nothing(router):
    router.load(braid(gateway_block("a")))
    before = router.braid_config()
    done = router.try_vtysh("-f", str(router.write("bad.conf", braid(
        gateway_block("c"), " policy p\n  use nobody\n exit\n"))))
    assert done.returncode and "not configured" in done.stdout
    assert router.braid_config() == before
    router.configure("failback")
    assert lines(router.braid_config()) == sorted(lines(before) + ["failback"])


def test_state_in_yang_is_that_of_the_show_commands(site):
    site.start(gw1=("quota 1 GB daily",))

    def get(xpath):
        return json.loads(site.router.vtysh(f"show mgmt get-data /frr-braid:braid-state{xpath}"))

    state = get("")["frr-braid:braid-state"]
    first = state["gateway"][0]
    assert (first["name"], first["state"], float(first["share"])) == ("gw1", "up", 50)
    assert first["quota"][0]["limit-bytes"] == "1000000000"
    assert [check["kind"] for check in first["ipv4"]["check"]] == ["gateway", "dns", "ping"]
    assert [rib["name"] for rib in state["rib"]] == [
        rib["name"] for rib in site.router.show("braid rib")["ribs"]]
    assert [entry["name"] for entry in
            get("/gateway[name='gw2']")["frr-braid:braid-state"]["gateway"]] == ["gw2"]


def test_show_commands(site):
    site.router.start()
    assert site.router.show("braid gateway") == site.router.show("braid rib") == {}
    site.router.load(site.config(gw1=("quota 30 GB monthly",)))
    site.wait_all_up()
    assert re.search(r"gw2 +IPv4 +up +50%", site.router.vtysh("show braid gateway"))
    assert "used of 30 GB" in site.router.vtysh("show braid gateway gw1")
    assert list(site.router.show("braid gateway gw2")) == ["gw2"]
    assert "no gateway nobody" in site.router.try_vtysh("-c", "show braid gateway nobody").stdout
    assert "W>* 0.0.0.0/0" in site.router.vtysh("show ip route")
    assert "gw1" in site.router.vtysh("show braid gateway ?")

    site.router.vtysh("configure", "debug braid probe")
    assert "debug braid probe" in site.router.vtysh("show running-config")
    wait_for(lambda: "dns probe with mark" in site.router.log(), "a debug line")
    assert "state file" in site.router.vtysh("show error 1107296259")
