# SPDX-License-Identifier: GPL-2.0-or-later
"""Reading and editing, with ncclient through sshd."""

import re
import subprocess
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import pytest
from ncclient.operations import RaiseMode
from ncclient.transport import TransportError
from ncclient.xml_ import to_ele
from netconf_helpers import gateway, gateways, in_vtysh, names, refused, sshd, wait_gateways, xpath

from lab.frr import DAEMONS, Router
from lab.net import link, wait_for
from lab.netconf import (BRAID, COLLEAGUE, FRR, KEY_CHAIN, STRANGER, USER, Sshd, braid_xml,
                         config, key_chain_xml, texts, xml)

__all__ = ["sshd"]

SECRET = "swordfish-1234"


def test_a_client_can_learn_every_model(sshd, tmp_path):
    manager = sshd.connect()
    for capability in (":candidate", ":confirmed-commit:1.1", ":validate:1.1", ":xpath", ":startup",
                       ":writable-running", ":rollback-on-error", ":notification", ":interleave",
                       ":with-defaults", ":base:1.1", ":yang-library"):
        assert capability in manager.server_capabilities
    assert ":url" not in manager.server_capabilities

    library = manager.get(("subtree", "<yang-library/>"))
    assert {"frr-braid", "frr-staticd", "frr-zebra", "ietf-key-chain"} <= set(
        texts(library, "module/name"))
    assert "frr-braid-mesh" in texts(library, "submodule/name")
    assert len(texts(library, "datastore/schema")) == 3 and "file:" not in library.xml
    (content_id,) = texts(library, "content-id")
    # Version 1.1 of the capability would promise the datastores of RFC 8526.
    assert [each for each in manager.server_capabilities if "capability:yang-library" in each] == [
        "urn:ietf:params:netconf:capability:yang-library:1.0"
        f"?revision=2019-01-04&module-set-id={content_id}"]
    state = manager.get(("subtree", "<modules-state/>"))
    assert texts(state, "module-set-id") == [content_id]
    assert "frr-braid" in texts(state, "module/name")

    listed = manager.get(xpath("/netconf-state/schemas"))
    for name, version in zip(texts(listed, "identifier"), texts(listed, "version"), strict=True):
        (tmp_path / f"{name}.yang").write_text(manager.get_schema(name, version or None).data)
    subprocess.run(["yanglint", "-D", "-p", tmp_path, tmp_path / "frr-braid.yang",
                    tmp_path / "frr-staticd.yang"], check=True)
    with refused("invalid-value"):
        manager.get_schema("no-such-model")
    assert texts(manager.get(xpath("/netconf/streams")), "stream/name") == ["NETCONF"]


def test_each_operation_of_an_edit(sshd):
    router, manager = sshd.router, sshd.connect()

    def edit(*entries, **options):
        manager.edit_config(gateways(*entries), target="running", **options)

    def does(operation, content=None):
        return {"@nc:operation": operation, **(content or {})}

    edit(gateway("a", weight=5, description="<b> & 'c' — ü"), does("create", gateway("b")))
    wait_gateways(router, "a", "b")
    assert "description <b> & 'c' — ü\n" in router.braid_config()
    with refused("data-exists", path="/braid/gateway[name='b']"):
        edit(does("create", gateway("b")))

    edit({"name": "a", "tier": 2})
    assert re.search("weight 5.*tier 2", router.braid_config(), re.DOTALL)
    edit({"name": "a", "weight": does("delete")}, default_operation="none")
    with refused("data-missing", path="/braid/gateway[name='a']/weight"):
        edit({"name": "a", "weight": does("delete")})
    edit({"name": "a", "weight": does("remove")})
    edit(does("replace", gateway("a", drain=True)))
    assert " gateway a\n  interface to-a\n  drain\n exit\n" in router.braid_config()

    with refused("data-missing", path="/braid/gateway[name='c']"):
        edit("c", default_operation="none")
    edit("c", test_option="test-only")
    assert names(manager) == ["a", "b"]
    for option in ("stop-on-error", "rollback-on-error"):
        with refused("invalid-value", "range", "/braid/gateway[name='d']/tier"):
            edit("c", gateway("d", tier=0), error_option=option)
    assert names(manager) == ["a", "b"]
    with refused("data-exists"):
        edit(does("create", gateway("a")), "c", error_option="continue-on-error")
    wait_gateways(router, "a", "b", "c")

    edit("d", default_operation="replace")
    wait_gateways(router, "d")
    manager.copy_config(xml("source").replace("><", f">{gateways('e')}<"), "running")
    wait_gateways(router, "e")
    # As many scripts write it, without NETCONF's namespace.
    manager.edit_config(f"<config>{braid_xml({'gateway': gateway('f')})}</config>",
                        target="running")
    manager.edit_config(config(braid_xml(does("delete"))), target="running")
    wait_gateways(router)


def test_errors_name_the_kind_and_the_place(sshd):
    manager = sshd.connect()
    manager.edit_config(gateways("a"), target="running")
    entry = "/braid/gateway[name='a']"
    for leaves, tag, words, path in (
            ({"colour": "red"}, "unknown-element", "colour", entry),
            ({"tier": {"@xmlns": "urn:other"}}, "unknown-namespace", "urn:other", entry),
            ({"@operation": "delete"}, "unknown-attribute", "prefix", "/braid/gateway"),
            ({"@nc:operation": "erase"}, "bad-attribute", "merge", "/braid/gateway"),
            ({"quota": {"amount": 1}}, "missing-element", "direction", f"{entry}/quota"),
            ({"bandwidth-test": {"budget": {"amount": 1}}}, "missing-element", '"unit"',
             f"{entry}/bandwidth-test/budget"),
            ({"description": "x\nhook /bin/sh"}, "invalid-value", "", f"{entry}/description")):
        with refused(tag, words, path):
            manager.edit_config(gateways({"name": "a", **leaves}), target="running")

    policy = config(braid_xml({"policy": {"name": "p", "use": {"gateway": "nowhere"}}}))
    with pytest.raises(Exception) as caught:
        manager.edit_config(policy, target="running")
    error = caught.value
    assert error.app_tag and "/braid:policy[braid:name='p']" in error.path
    path = error.xml.find("{*}error-path")
    assert path.nsmap["braid"] == BRAID

    with refused("invalid-value", "state"):
        manager.edit_config(config(xml("braid-state", xmlns=BRAID)), target="running")
    with refused("operation-not-supported", "reboot"):
        manager.dispatch(to_ele(xml("reboot", xmlns=BRAID)))
    with refused("missing-element", "gateway"):
        manager.dispatch(to_ele(xml("test-bandwidth", xmlns=BRAID)))
    with refused("invalid-value", path="/set-quota-used/bytes"):
        manager.dispatch(to_ele(xml("set-quota-used", {"gateway": "a", "bytes": -1}, xmlns=BRAID)))
    with refused("operation-failed", "There is no gateway z"):
        manager.dispatch(to_ele(xml("test-bandwidth", {"gateway": "z"}, xmlns=BRAID)))
    for select in ("/b:braid[", "/nowhere:braid", "count(/b:braid)"):
        with refused("bad-attribute", "select"):
            manager.get_config("running", xpath(select))
    assert in_vtysh(sshd.router) == ["a"]


def test_filters_and_defaults(sshd):
    manager = sshd.connect()
    manager.edit_config(gateways(gateway("a", tier=2), gateway("b", weight=7)), target="running")
    wait_gateways(sshd.router, "a", "b")

    def leaves(reply):
        return [(node.tag.split("}")[1], node.text) for node in reply.data.iter() if not len(node)]

    def subtree(content):
        return leaves(manager.get_config("running", ("subtree", braid_xml({"gateway": content}))))

    assert subtree({"name": "a"}) == [("name", "a"), ("interface", "to-a"), ("tier", "2")]
    assert subtree({"tier": "02", "interface": None}) == subtree({"name": "a"})
    assert subtree({"weight": None}) == [("name", "b"), ("weight", "7")]
    assert subtree({"name": "c"}) == [("data", None)]
    for select in ("/b:braid/b:gateway[b:weight > 5]/b:interface",
                   "/frr-braid:braid/gateway[name='b']/interface", "//interface[.='to-b']"):
        assert leaves(manager.get_config("running", xpath(select))) == [
            ("name", "b"), ("interface", "to-b")]

    assert not texts(manager.get_config("running"), "failback")
    assert texts(manager.get_config("running", with_defaults="report-all"), "failback") == ["false"]
    manager.edit_config(config(braid_xml({"failback": False})), target="running")
    assert texts(manager.get_config("running"), "failback") == ["false"]
    assert not texts(manager.get_config("running", with_defaults="trim"), "failback")

    for everything in (manager.get(), manager.get(xpath("/")), manager.get(xpath("//*"))):
        assert texts(everything, "braid/gateway/name") == ["a", "b"]
        assert texts(everything, "braid-state/gateway/name") == ["a", "b"]
        assert "lo" in texts(everything, "lib/interface/name")


def test_frrs_own_models(sshd):
    router, manager = sshd.router, sshd.connect()
    router.start(None, "staticd")
    link(router, "eth1", router.lab.host("peer"), "eth0")
    address = {"ipv4-addrs": {"ip": "10.1.0.2", "prefix-length": 24}, "@xmlns": FRR + "zebra"}
    interface = xml("lib", {"interface": {"name": "eth1", "zebra": address}},
                    xmlns=FRR + "interface")
    hop = {"nh-type": "ip4", "vrf": "default", "gateway": "10.1.0.1", "interface": "(null)"}
    route = {"prefix": "192.0.2.0/24", "src-prefix": "::/0", "afi-safi": "frr-routing:ipv4-unicast",
             "@xmlns:frr-routing": FRR + "routing",  # ncclient drops this, as <routing> has it too
             "path-list": {"table-id": 0, "distance": 1, "frr-nexthops": {"nexthop": hop}}}
    routing = xml("routing", {"control-plane-protocols": {"control-plane-protocol": {
        "@xmlns:s": FRR + "staticd", "type": "s:staticd", "name": "staticd", "vrf": "default",
        "staticd": {"@xmlns": FRR + "staticd", "route-list": route}}}}, xmlns=FRR + "routing")
    manager.edit_config(config(interface, routing), target="running")
    wait_for(lambda: "via 10.1.0.1" in router.ip("route show 192.0.2.0/24"), "the static route")
    assert "ip route 192.0.2.0/24 10.1.0.1\n" in router.vtysh("show running-config")
    assert "192.0.2.0/24" in texts(manager.get(xpath("/frr-vrf:lib")), "route/prefix")

    # Only zebra knows this rule.
    address["ipv4-addrs"] = {"ip": "127.0.0.9", "prefix-length": 8}
    with refused("operation-failed", "A daemon refused the configuration: invalid address"):
        manager.validate(to_ele(config(xml(
            "lib", {"interface": {"name": "eth1", "zebra": address}}, xmlns=FRR + "interface"))))

    manager.edit_config(config(), target="running", default_operation="replace")
    wait_for(lambda: not router.ip("route show"), "the address and the route to go")


def test_keys_are_never_read_back(sshd):
    router, manager = sshd.router, sshd.connect()
    manager.raise_mode = RaiseMode.NONE
    assert manager.edit_config(config(key_chain_xml("site", SECRET)), target="running").ok
    assert manager.edit_config(gateways("a"), target="candidate").ok
    router.write("frr.conf", router.vtysh("show running-config"))
    assert SECRET in (router.etc / "frr.conf").read_text()

    for reply in (manager.get(), manager.get_config("running", with_defaults="report-all"),
                  manager.get_config("candidate"), manager.get_config("startup")):
        assert texts(reply, "key-chain/name") == ["site"] and SECRET not in reply.xml
    right, wrong = (manager.get_config("running", ("subtree", key_chain_xml("site", guess)))
                    for guess in (SECRET, "wrong"))
    assert right.data_xml == wrong.data_xml
    for guess in (xpath(f"/key-chains/key-chain[key/key-string/keystring='{SECRET}']"),
                  xpath("/*[contains(., 'sword')]"), xpath("//key[key-string]")):
        reply = manager.get_config("running", guess)
        assert reply.ok and not len(reply.data)
    for bad in (key_chain_xml("site", SECRET + "\n"), key_chain_xml("site", SECRET * 100),
                key_chain_xml("site", SECRET).replace(
                    "<keystring>", '<keystring nc:operation="create">')):
        reply = manager.edit_config(config(bad), target="running")
        assert not reply.ok and SECRET not in reply.xml

    # What was read can be written back.
    read = "".join(ElementTree.tostring(node, "unicode") for node in ElementTree.fromstring(
        manager.get_config("running").data_xml))
    assert manager.edit_config(config(read), target="running", default_operation="replace").ok
    assert f"key-string {SECRET}\n" in router.vtysh("show running-config")
    assert manager.edit_config(config(xml("key-chains", {"key-chain": {"name": "site", "key": {
        "key-id": 1, "key-string": {"@nc:operation": "delete"}}}}, xmlns=KEY_CHAIN)),
        target="running").ok
    assert SECRET not in router.vtysh("show running-config") + router.log("mgmtd")


def test_only_members_of_frrvty_get_in(sshd):
    with pytest.raises(TransportError):
        sshd.connect(STRANGER)
    assert f"Accepted publickey for {STRANGER}" in sshd.router.log("sshd")
    assert sshd.router.show("braid netconf") == {}
    by_hand = subprocess.run([DAEMONS / "braid-netconf", "-N", sshd.router.namespace], text=True,
                             user="nobody", group="nogroup", extra_groups=[], capture_output=True)
    assert by_hand.returncode == 1 and "group frrvty" in by_hand.stderr and not by_hand.stdout

    first, second = sshd.connect(), sshd.connect(COLLEAGUE)
    sessions = first.get(xpath("/netconf-state/sessions"))
    assert texts(sessions, "session-id") == [first.session_id, second.session_id]
    assert texts(sessions, "username") == [USER, COLLEAGUE] == [
        each["user"] for each in sshd.router.show("braid netconf")["sessions"]]
    assert texts(sessions, "source-host") == ["127.0.0.1"] * 2


def test_edits_at_the_same_time_lose_nothing(sshd):
    """vtysh's show commands end sessions of mgmtd in the middle of the commits."""
    managers = [sshd.connect() for _ in range(2)]

    def work(k):
        for n in range(8):
            if k < len(managers):
                managers[k].edit_config(gateways(f"g{k}-{n}"), target="running")
            else:
                sshd.router.vtysh("show braid netconf")

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(work, range(3)))
    wait_gateways(sshd.router, *(f"g{k}-{n}" for k in range(2) for n in range(8)))


def test_saving_for_the_next_boot(lab):
    router = Router(lab, "router")
    router.start_service("router bgp 65001\n neighbor 192.0.2.1 remote-as 2\nexit\n"
                         "bfd\n profile p\n exit\nexit\ninterface lo\n description home\nexit\n",
                         "bgpd", "bfdd", "braidd")
    sshd = Sshd(router)
    manager = sshd.connect()
    assert texts(manager.get_config("startup"), "interface/description") == ["home"]
    manager.edit_config(gateways(gateway("a", quota={
        "direction": "total", "amount": 3, "unit": "GB", "period": "monthly"})), target="running")
    with refused("invalid-value", "no space"):
        manager.edit_config(config(key_chain_xml("site", "two words")), target="running")
    manager.edit_config(config(key_chain_xml("site", "!#<&'\"|?")), target="running")
    assert names(manager, "startup") == [] and in_vtysh(router) == ["a"]

    manager.copy_config("running", "startup")
    saved = router.vtysh("show running-config")
    assert manager.get_config("startup").data_xml.count("<") == \
        manager.get_config("running").data_xml.count("<")
    manager.edit_config(gateways("b"), target="running")
    manager.copy_config("startup", "candidate")
    assert names(manager, "candidate") == ["a"]
    with refused("operation-failed", "commit first"):
        manager.copy_config("candidate", "startup")
    assert names(manager, "startup") == ["a"]

    router.service("restart")
    wait_gateways(router, "a")
    assert router.vtysh("show running-config") == saved and "neighbor 192.0.2.1" in saved

    manager = sshd.connect()
    before = (router.etc / "frr.conf").read_text()
    for _ in range(2):
        manager.delete_config("startup")
    assert not len(manager.get_config("startup").data) and names(manager) == ["a"]
    assert (router.etc / "frr.conf.sav").read_text() == before


def test_a_failed_save_says_why(sshd):
    """Without watchfrr, vtysh writes the file as the user."""
    with refused("operation-failed", "Permission denied"):
        sshd.connect().copy_config("running", "startup")
