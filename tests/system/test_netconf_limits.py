# SPDX-License-Identifier: GPL-2.0-or-later
"""Input that no good client sends, and each limit at its edge."""

import pytest
from netconf_helpers import gateways, refused, sshd, wait_gateways

from lab.net import LabError
from lab.netconf import BASE, BRAID, Pipe, config, key_chain_xml, rpc, texts, xml

__all__ = ["sshd"]

MESSAGE_MAX, DEPTH_MAX, ELEMENTS_MAX, TAG_MAX, NAMESPACE_MAX = 4 << 20, 64, 100000, 4096, 256
RUNNING = "<source><running/></source>"


def tags(reply):
    return texts(reply, "error-tag")


def filtered(content):
    """The request has five elements of its own, three of them around the content."""
    return rpc(f"<get-config>{RUNNING}<filter>{content}</filter></get-config>")


def edit(content):
    return f"<edit-config><target><running/></target>{content}</edit-config>"


def of_size(size):
    return filtered(" " * (size - len(filtered(""))))


@pytest.mark.parametrize("version", ["1.0", "1.1"])
def test_each_limit_at_its_edge(sshd, version):
    pipe = Pipe(sshd.router, version=version)
    for limit, make in (
            (MESSAGE_MAX, of_size),
            (DEPTH_MAX, lambda n: filtered("<a>" * (n - 3) + "</a>" * (n - 3))),
            (ELEMENTS_MAX, lambda n: filtered("<a>" + "<b/>" * (n - 6) + "</a>")),
            (TAG_MAX, lambda n: filtered(f'<a b="{"c" * (n - 9)}"/>')),
            (NAMESPACE_MAX, lambda n: filtered(f'<a xmlns="{"c" * n}"/>'))):
        assert "<data" in pipe.ask(make(limit))
        reply = pipe.ask(make(limit + 1))
        assert tags(reply) == ["too-big"] and f" {limit} " in reply and 'message-id="7"' in reply
    assert tags(pipe.ask(filtered("<a>" * 1000000))) == ["too-big"]

    assert "<ok/>" in pipe.rpc(edit(config(key_chain_xml("k", "s" * 1023))))
    assert "too long" in pipe.rpc(edit(config(key_chain_xml("k", "s" * 1024))))
    around = len("/ietf-key-chain:key-chains/key-chain[name='']/key[key-id='1']")
    candidate = edit(config(key_chain_xml("NAME", None))).replace("running", "candidate")
    assert "<ok/>" in pipe.rpc(candidate.replace("NAME", "n" * (1023 - around)))
    assert "too long" in pipe.rpc(candidate.replace("NAME", "n" * (1024 - around)))
    assert pipe.finish() == (0, "")


def test_a_huge_message_is_refused_before_it_has_come(sshd):
    pipe = Pipe(sshd.router)
    pipe.write(b"\n#4294967295\n" + rpc("<get>")[:-6].encode())
    assert tags(pipe.receive()) == ["too-big"]

    manager = sshd.connect()
    with refused("too-big", "bytes"):
        manager.get_config("running", ("subtree", xml("a", "b" * MESSAGE_MAX)))
    with refused("too-big", "nested"):
        manager.get_config("running", ("subtree", "<a>" * 200 + "</a>" * 200))
    assert manager.get_config("running").ok


def test_a_bad_message_is_answered_and_the_session_goes_on(sshd):
    pipe = Pipe(sshd.router)
    for message, tag in (
            ("words", "malformed-message"),
            (rpc("<get>"), "malformed-message"),
            (rpc("<get/><get/>"), "malformed-message"),
            (rpc(""), "malformed-message"),
            (rpc("<get/>") * 2, "malformed-message"),
            (rpc("<get>\0</get>"), "malformed-message"),
            (filtered("<a>\udcff</a>"), "malformed-message"),
            ('<!DOCTYPE rpc [<!ENTITY a "b">]>' + rpc("<get/>"), "malformed-message"),
            (xml("hello", xmlns=BASE), "malformed-message"),
            (rpc(edit(config(key_chain_xml("k", "HERE").replace("HERE", "a&swordfish")))),
             "malformed-message"),
            (rpc("<get/>").replace(' message-id="7"', ""), "missing-attribute"),
            (rpc("<get><colour/></get>"), "unknown-element"),
            (rpc("<get-config/>"), "data-missing"),
            (rpc('<get><filter type="grep"/></get>'), "bad-attribute"),
            (rpc('<get><filter type="xpath"/></get>'), "missing-attribute"),
            (rpc(edit("<config>router braid</config>")), "invalid-value"),
            (rpc(edit("<url>file:///etc/passwd</url>")), "unknown-element"),
            (rpc("<delete-config><target><running/></target></delete-config>"), "unknown-element"),
            (rpc("<commit><confirm-timeout>5</confirm-timeout></commit>"), "missing-element"),
            (rpc("<commit><confirmed/><persist/></commit>"), "invalid-value")):
        reply = pipe.ask(message)
        assert tags(reply) == [tag] and "swordfish" not in reply, message

    odd = f'<n:rpc xmlns:n="{BASE}" xmlns:e="urn:e" message-id="&lt;&amp;" e:who="me">{{}}</n:rpc>'
    for operation in ("<n:discard-changes/>", "<n:nothing/>"):
        reply = pipe.ask('<?xml version="1.0"?><!-- <a> -->' + odd.format(operation))
        assert 'message-id="&lt;&amp;"' in reply and 'e:who="me"' in reply

    # Requests may be sent ahead. This also takes each kind past the check for leaks at the end.
    ahead = [edit(gateways("a")), "<get/>", f"<validate>{RUNNING}</validate>", "<commit/>",
             "<get-config><source><startup/></source></get-config>",
             '<get><filter type="xpath" select="//gateway"/></get>',
             xml("create-subscription", {"filter": {"nothing": None}},
                 xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0"),
             xml("get-schema", {"identifier": "frr-braid"},
                 xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring"),
             xml("test-bandwidth", {"gateway": "none"}, xmlns=BRAID), "<close-session/>"]
    for operation in ahead:
        pipe.send(rpc(operation))
    assert [tags(pipe.receive()) for _ in ahead] == [[]] * 8 + [["operation-failed"], []]
    assert pipe.finish() == (0, "")
    wait_gateways(sshd.router, "a")


def test_what_ends_a_session(sshd):
    router = sshd.router

    def last_words(pipe):
        with pytest.raises(LabError, match="has ended: .1, ") as caught:
            pipe.receive()
        return str(caught.value)

    pipe = Pipe(router, version=None)
    pipe.send(rpc("<get/>"))
    assert "must be a <hello>" in last_words(pipe)
    assert "base:1.0" in last_words(Pipe(router, version="2.0"))
    pipe = Pipe(router)
    pipe.write(b"\n#4294967296\n")
    assert "RFC 6242" in last_words(pipe)

    pipe = Pipe(router, "--cpu-limit", "1")
    assert "<ok/>" in pipe.rpc("<lock><target><running/></target></lock>")
    pipe.send(rpc(f'<get><filter type="xpath" select="//*{"[count(//*" * 9}{")]" * 9}"/></get>'))
    assert "processor time" in last_words(pipe)

    pipe = Pipe(router)
    assert "<ok/>" in pipe.rpc("<lock><target><running/></target></lock>")
    assert router.stop("mgmtd") == 0
    assert "mgmtd has stopped" in last_words(pipe)
    with pytest.raises(LabError, match="mgmtd is not running"):
        Pipe(router)
