# SPDX-License-Identifier: GPL-2.0-or-later
"""Edits of filters, route maps and key chains reach the daemons that are not behind mgmtd."""

import re
import signal

from netconf_helpers import gateway, names, refused

from lab.frr import Router
from lab.net import link, wait_for
from lab.netconf import FRR, KEY_CHAIN, Sshd, braid_xml, config, drop, texts, xml

PREFIX = "198.51.100.0/24"
DELETE = {"@nc:operation": "delete"}

NEIGHBOR = f"""
router bgp 65002
 no bgp ebgp-requires-policy
 no bgp network import-check
 neighbor 192.0.2.1 remote-as 65001
 neighbor 192.0.2.1 timers connect 1
 address-family ipv4 unicast
  network {PREFIX}
"""

ROUTER = f"""
ip prefix-list IN seq 5 permit {PREFIX}
route-map IN permit 10
 set local-preference 200
exit
bgp route-map delay-timer 1
router bgp 65001
 no bgp ebgp-requires-policy
 neighbor 192.0.2.2 remote-as 65002
 neighbor 192.0.2.2 timers connect 1
 address-family ipv4 unicast
  neighbor 192.0.2.2 prefix-list IN in
  neighbor 192.0.2.2 route-map IN in
"""


def prefix_list(*entries):
    return xml("lib", {"prefix-list": {"type": "ipv4", "name": "IN", "entry": list(entries)}},
               xmlns=FRR + "filter")


def route_map(entry):
    return xml("lib", {"route-map": {"name": "IN", "entry": entry}}, xmlns=FRR + "route-map")


def set_metric(value):
    return {"action": "frr-route-map:set-metric", "rmap-set-action": {"value": value}}


def key_chain(key):
    return xml("key-chains", {"key-chain": {"name": "area0", "key": {"key-id": 1, **key}}},
               xmlns=KEY_CHAIN)


def test_bgpd_and_ospfd_follow_edits_and_rollbacks(lab):
    router, neighbor = Router(lab, "router"), Router(lab, "neighbor")
    link(router, "eth0", neighbor, "eth0")
    router.address("eth0", "192.0.2.1/24")
    neighbor.address("eth0", "192.0.2.2/24")
    sshd = Sshd(router)
    router.start(ROUTER, "mgmtd", "zebra", "braidd", "bgpd", "ospfd", "bfdd")
    neighbor.start(NEIGHBOR, "zebra", "bgpd")
    manager = sshd.connect()

    def edit(*parts, **options):
        manager.edit_config(config(*parts), target="running", **options)

    def held(daemon):
        return router.vtysh(f"show running-config {daemon}")

    def wait_path(**wanted):
        """With nothing wanted, until the path is gone."""
        def reached():
            paths = router.show(f"bgp ipv4 unicast {PREFIX}").get("paths", [])
            return paths and wanted.items() <= paths[0].items() if wanted else not paths

        wait_for(reached, f"the path to be {wanted}", 30, lambda: held("bgpd"))

    wait_path(locPrf=200)
    deny = prefix_list({"sequence": 5, "action": "deny"})
    edit(deny, test_option="test-only")
    assert "seq 5 permit" in held("bgpd")

    # mgmtd rolls bgpd back too, after the client has gone.
    trial = sshd.connect()
    trial.edit_config(config(deny), target="candidate")
    trial.commit(confirmed=True)
    wait_path()
    assert f"IN seq 5 deny {PREFIX}" in held("ospfd")
    drop(trial)
    wait_path(locPrf=200)
    wait_for(lambda: "confirm" not in router.vtysh("show braid netconf"), "the rollback to end")

    # The clause that only bgpd knows survives edits of its entry, and protects it from deletion.
    edit(route_map({"sequence": 10, "description": "from the neighbor",
                    "set-action": set_metric(7)}))
    wait_path(locPrf=200, metric=7)
    edit(route_map({"sequence": 10, "action": "permit", "set-action": set_metric(9),
                    "@nc:operation": "replace"}))
    wait_path(locPrf=200, metric=9)
    assert "description" not in held("bgpd")
    before = router.vtysh("show running-config")
    with refused("operation-failed", 'bgpd has "set local-preference 200"'):
        edit(route_map({"sequence": 10, **DELETE}), deny, braid_xml({"gateway": gateway("a")}))
    with refused("invalid-value", "would ignore one"):
        edit(prefix_list({"sequence": 1, "action": "permit", "ipv4-prefix": PREFIX}))
    with refused("data-missing", "needs its value"):
        edit(route_map({"sequence": 10, "set-action": {"action": "frr-route-map:set-tag"}}))
    with refused("data-missing", "needs no-end-time"):
        edit(key_chain({"lifetime": {"send-lifetime": {
            "start-date-time": "2026-01-01T00:00:00Z"}}}))
    # ospfd has no command for this year, and is the last to see the change.
    with refused("operation-failed", "ospfd refused"):
        edit(deny, key_chain({"lifetime": {"send-lifetime": {
            "start-date-time": "2099-01-01T00:00:00Z", "no-end-time": None}}}))
    assert router.vtysh("show running-config") == before and names(manager) == []

    edit(route_map({"sequence": 5, "action": "deny"}))
    wait_path()
    edit(route_map({"sequence": 5, **DELETE}))
    wait_path(locPrf=200)

    for secret in ("first-secret", "second-secret"):
        edit(key_chain({"key-string": {"keystring": secret}, "crypto-algorithm": "hmac-sha-256"}))
        assert f"key-string {secret}" in held("ospfd") and "hmac-sha-256" in held("ospfd")
    edit(xml("key-chains", {"key-chain": {"name": "area0", **DELETE}}, xmlns=KEY_CHAIN))
    assert "key chain" not in held("ospfd")

    # A daemon that hangs holds the edit up. One that has died does not.
    router.daemons["ospfd"].send_signal(signal.SIGSTOP)
    with refused("operation-failed", "ospfd has its own copy"):
        edit(deny)
    assert texts(manager.get_config("running"), "prefix-list/entry/action") == ["permit"]
    router.stop("ospfd", signal.SIGKILL)
    assert "seq 5 permit" in held("bgpd")
    edit(deny)
    wait_path()
    assert router.stop("mgmtd") == 0 and "memstats" not in router.log("mgmtd")


EVERY_KIND = """
access-list A remark from the LAN
access-list A seq 5 permit 10.0.0.0/8 exact-match
access-list A seq 10 deny ip host 10.0.0.1 any
ipv6 access-list A seq 5 permit 2001:db8::/32
mac access-list A seq 5 deny 02:00:00:00:00:01
ip prefix-list P description for the IGP
ip prefix-list P seq 5 permit 10.0.0.0/8 ge 16 le 24
ipv6 prefix-list P seq 5 deny any
route-map M permit 10
 description first
 call N
 match interface lo
 match ip address prefix-list P
 match ip address prefix-len 24
 match tag 7
 on-match goto 20
 set metric +5
 set src 192.0.2.1
exit
route-map M permit 20
 on-match next
 set ip next-hop 192.0.2.9
exit
no route-map M optimization
key chain K
 key 1
  key-string secret
  cryptographic-algorithm hmac-sha-256
  send-lifetime 10:00:00 Jan 1 2026 infinite
  accept-lifetime 09:00:00 Jan 1 2026 duration 3600
 exit
exit
"""


def test_every_kind_of_line_goes_and_comes_back_as_vtysh_has_it(lab):
    daemons = ("bgpd", "ospfd", "bfdd")
    router = Router(lab, "router")
    router.start(EVERY_KIND, "mgmtd", "zebra", *daemons)
    manager = Sshd(router).connect()

    def held():
        return {daemon: router.vtysh(f"show running-config {daemon}") for daemon in daemons}

    typed = held()
    assert "send-lifetime" in typed["ospfd"] and "set metric +5" in typed["bgpd"]
    emptied = {"route-map": {"name": "M", "@nc:operation": "replace", "entry": [
        {"sequence": 10, "action": "deny"}, {"sequence": 20, "action": "permit"}]}}
    for edit in (
            xml("lib", emptied, xmlns=FRR + "route-map") +
            key_chain({"@nc:operation": "replace"}).replace("area0", "K"),
            xml("key-chains", DELETE, xmlns=KEY_CHAIN) +
            "".join(xml("lib", DELETE, xmlns=FRR + model)
                    for model in ("filter", "route-map"))):
        manager.edit_config(config(edit), target="candidate")
        manager.commit(confirmed=True)
        left = "".join(held().values())
        assert not re.search("match|set |call|goto|lifetime|algorithm|optimization", left.replace(
            "exact-match", "")), left
        manager.cancel_commit()
        assert held() == typed
    assert not re.search("-list|-map|key", left), left
