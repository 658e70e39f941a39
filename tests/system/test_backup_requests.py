# SPDX-License-Identifier: GPL-2.0-or-later
"""Requests and their authorisation, along AS1, AS2 and AS4."""

import json
import re
import signal
import socket
from pathlib import Path

import pytest

from lab.frr import Router
from lab.hierarchy import AGGREGATES, Hierarchy, asn, backup, customer, link_address, provider, view
from lab.net import wait_for

V4, V6 = AGGREGATES[1]
TOP = Path(__file__).parents[2]

EVERYTHING = """router braid
 backup side
  priority 7
  peer-group sides
  community 65001:1
  restore-delay 30
  lease 600
  watch 192.0.2.0/24
  watch ping 192.0.2.7
  watch tcp 2001:db8::7 port 443
  watch source 10.3.1.1
  watch interval 200
  request 2001:db8:301::/48 le 64
  request 10.3.1.0/24
  provider fd00:12::2 remote-as 4200000000 key-chain up
  customer 65009
   key-chain down
   prefix-list theirs
   origin-as 65009
   origin-as 65010
   maximum-requests 3
   manual-approval
  exit
 exit
exit
"""


def chain(lab, middle=("prefix-list as1",), top=("prefix-list as1",), settings=()):
    nets = Hierarchy(lab, (1, 2, 4))
    nets.boot()
    nets.routers[4].load(view(4) + backup(*settings, customer(4, 2, *top)))
    nets.routers[2].load(view(2) + backup(*settings, provider(2, 4, 0), customer(2, 1, *middle)))
    nets.routers[1].load(view(1) + backup(f"request {V4}", f"request {V6}", provider(1, 2)))
    return nets


def verdicts(rib):
    return {each["prefix"]: f"{each['state']}: {each['reason']}" for each in rib["requests"]}


def wait_verdicts(nets, **wanted):
    prefixes = {"v4": V4, "v6": V6}
    nets.wait(1, lambda rib: all(re.search(words, verdicts(rib).get(prefixes[key], ""))
                                 for key, words in wanted.items()), f"the verdicts {wanted}")


def wait_routes(nets, n, *prefixes):
    wait_for(lambda: {route["dst"] for route in nets.kernel_routes(n, "6856")} - {"default"} ==
             set(prefixes), f"AS{n} to have {prefixes}", 60, lambda: nets.report(n))


def test_an_operator_approves_and_revokes_and_restarts_forget_neither(lab):
    nets = chain(lab, top=())
    top = nets.routers[4]
    wait_verdicts(nets, v4="pending: AS 65004: it is held", v6="pending: AS 65004: it is held")
    assert not nets.rib(1)["sessions"] and not nets.rib(2)["sessions"]

    top.vtysh(f"braid backup approve customer {asn(2)} {V6}")
    wait_verdicts(nets, v4="pending", v6="granted")
    wait_routes(nets, 4, V6)
    top.rpc("decide-backup-request", customer=asn(2), decision="approve")
    wait_routes(nets, 4, V4, V6)

    top.vtysh(f"braid backup revoke customer {asn(2)} {V4} reason Unpaid %s bill")
    wait_verdicts(nets, v4="refused: AS 65004: Unpaid %s bill", v6="granted")
    wait_routes(nets, 4, V6)
    wait_routes(nets, 2, V6)

    # With the others silent, what it shows can only come from its own file.
    for n in (1, 2, 4):
        assert nets.routers[n].stop("braidd") == 0
    for n in (1, 4):
        nets.routers[n].start(None, "braidd")
        rib = nets.wait(n, lambda rib: len(rib["requests"]) == 2, "its requests")
        assert [verdicts(rib)[prefix][:7] for prefix in (V4, V6)] == ["refused", "granted"]
        assert nets.established(n) == 1
    nets.routers[2].start(None, "braidd")
    assert json.loads(top.vtysh("show bgp view side neighbors json"))[
        link_address(2, 4, 0)]["connectionsDropped"] == 0

    # A refusal cannot be got round by asking anew.
    nets.routers[1].configure("backup side", f"no request {V4}")
    nets.wait(4, lambda rib: len(rib["requests"]) == 1, "one request")
    nets.routers[1].configure("backup side", f"request {V4} le 25")
    wait_verdicts(nets, v4="refused: AS 65004: Unpaid")
    top.vtysh(f"clear braid backup customer {asn(2)} {V4}")
    wait_verdicts(nets, v4="pending: AS 65004: it is held")

    top.vtysh(f"braid backup refuse customer {asn(2)}")
    for n in (1, 2, 4):
        nets.wait(n, lambda rib: not rib["sessions"], "no session")
        wait_for(lambda: not nets.kernel_routes(n), "the routes to go")
    assert "not a customer" in top.try_vtysh("-c", "braid backup approve customer 9").stdout
    assert "no such request" in top.try_vtysh(
        "-c", f"braid backup approve customer {asn(2)} 192.0.2.0/24").stdout


def test_policy_decides_and_only_what_is_authorised_is_accepted(lab):
    nets = chain(lab, top=("prefix-list as1", "origin-as 65099"))
    wait_verdicts(nets, v4="refused: AS 65004: .* AS 65001 as its origin")
    nets.routers[4].configure("backup side", f"customer {asn(2)}", f"origin-as {asn(1)}",
                              "maximum-requests 1")
    wait_verdicts(nets, v6="granted", v4="refused: AS 65004: .* limit of 1")
    nets.routers[4].configure("backup side", f"customer {asn(2)}", "no maximum-requests")
    wait_routes(nets, 4, V4, V6)
    nets.routers[2].vtysh("configure", "ipv6 prefix-list as1 seq 1 permit 2001:db8:999::/48")
    wait_verdicts(nets, v4="granted", v6="refused: the prefix list")
    wait_routes(nets, 4, V4)

    # AS1 now announces by hand what it likes, and braid does not hold it back.
    nets.routers[1].stop("braidd", signal.SIGKILL)
    nets.routers[1].stop("bgpd")
    far = link_address(2, 1)
    nets.routers[1].start(view(1, "no bgp ebgp-requires-policy", f"neighbor {far} remote-as 65002",
                               "address-family ipv4 unicast", "network 10.3.1.0/25",
                               "network 10.2.0.0/16", "network 0.0.0.0/0", f"network {V4}"), "bgpd")
    wait_for(lambda: json.loads(nets.routers[1].vtysh("show bgp view side ipv4 summary json"))
             ["ipv4Unicast"]["peers"][far].get("pfxSnt", 0) >= 4, "AS1 to announce")
    nets.wait(2, lambda rib: [each["prefixes"] for each in rib["sessions"]
                              if each["role"] == "customer"] == [1], "one prefix from AS1")
    wait_routes(nets, 2, V4)


def test_a_lease_that_is_not_renewed_removes_sessions_and_routes(lab):
    nets = chain(lab, settings=("lease 6",))
    wait_routes(nets, 4, V4, V6)
    nets.routers[1].stop("braidd", signal.SIGKILL)
    for n in (2, 4):
        nets.wait(n, lambda rib: not rib["requests"] and not rib["sessions"], "nothing left")
        wait_routes(nets, n)
    assert "the lease has expired" in nets.routers[2].log()


def test_a_wrong_key_and_bad_messages_are_counted_and_change_nothing(lab):
    nets = Hierarchy(lab, (1, 2))
    nets.boot()
    one, two = nets.routers.values()

    def wait_counted(kind, least):
        wait_for(lambda: two.show("braid backup")["messages"][kind] >= least, f"a {kind} message")

    one.vtysh("configure", "key chain as12", "key 1", "key-string a-guess")
    two.load(view(2) + backup(customer(2, 1, "prefix-list as1")))
    one.load(view(1) + backup(f"request {V4}", provider(1, 2, 0)))
    wait_counted("forged", 2)
    assert not nets.rib(2)["requests"]

    with two.inside():
        tap = lab.cleanup.enter_context(socket.socket(socket.AF_INET, socket.SOCK_RAW, 17))
    tap.settimeout(30)
    one.vtysh("configure", "key chain as12", "key 1", "key-string the-secret-of-as12")
    wait_verdicts(nets, v4="granted")
    tap.setblocking(False)
    heard = []
    with pytest.raises(BlockingIOError):
        while True:
            packet = tap.recv(65536)
            heard += [packet[28:]] * (packet[22:24] == (6605).to_bytes(2))
    one.configure("backup side", f"no request {V4}")
    nets.wait(2, lambda rib: not rib["requests"], "no request")

    address = link_address(2, 1, 0)
    sender = lab.cleanup.enter_context(one.socket(address, socket.SOCK_DGRAM))
    for kind, payload in [("replayed", heard[-1]), ("malformed", b"\1"), ("malformed", b"\2" * 99),
                          ("forged", heard[-1][:-1] + bytes([heard[-1][-1] ^ 1]))]:
        before = two.show("braid backup")["messages"][kind]
        sender.sendto(payload, (address, 6605))
        wait_counted(kind, before + 1)
    assert not nets.rib(2)["requests"]


def test_state_in_yang_is_that_of_the_show_command(lab):
    nets = chain(lab)
    wait_routes(nets, 4, V4, V6)
    nets.routers[2].vtysh(f"braid backup refuse customer {asn(1)} {V4}")
    nets.wait(2, lambda rib: rib["routeCount"] == 3 and
              [each["inUse"] for each in rib["routes"]] == [False, False, True],
              "one route in use, and the defaults standing by")
    state = json.loads(nets.routers[2].vtysh("show mgmt get-data /frr-braid:braid-state/backup"))
    (rib,) = state["frr-braid:braid-state"]["backup"]["rib"]
    assert (rib["name"], rib["as"], rib["port"]) == ("side", asn(2), 1790)
    assert sorted(each["role"] for each in rib["session"]) == ["customer", "provider"]
    assert [(each["prefix"], each["state"]) for each in rib["decision"]] == [(V4, "refused")]
    assert [(each["prefix"], each["in-use"]) for each in rib["route"]] == [
        ("0.0.0.0/0", False), ("::/0", False), (V6, True)]
    assert len(rib["request"]) == 3


def test_commands_print_back_have_no_forms_and_refuse_with_the_cause(lab):
    router = Router(lab, "router")
    router.start()
    assert router.show("braid backup") == {}
    router.load(EVERYTHING)
    assert router.braid_config() == EVERYTHING
    assert "bgpd is not running" in router.vtysh("show braid backup")
    manual = (TOP / "doc/commands.rst").read_text()
    for word in {line.split()[0] for line in EVERYTHING.splitlines()[1:]} - {"exit"}:
        assert re.search(rf"^``{word}\b", manual, re.M), word

    for commands, cause in [
        (["request 0.0.0.0/0"], "default route"),
        (["request 10.0.0.0/8 le 7"], "The length must be"),
        (["request 10.0.0.0/8 le 33"], "The length must be"),
        (["community 65535:1"], "from 1:0 to"),
        (["community blue"], "two numbers"),
        (["provider fe80::1 remote-as 1 key-chain k"], "not link-local"),
        (["provider 224.0.0.1 remote-as 1 key-chain k"], "unicast"),
    ]:
        done = router.try_vtysh(*(word for command in ["configure", "router braid", "backup side",
                                                       *commands] for word in ("-c", command)))
        assert done.returncode and cause in done.stdout, (commands, done.stdout)
    twice = router.write("bad.conf", backup("customer 65009", "exit", name="other"))
    assert "only one backup RIB" in router.try_vtysh("-f", str(twice)).stdout
    assert router.braid_config() == EVERYTHING

    bare = "router braid\n backup side\n  customer 65009\n  exit\n exit\nexit\n"
    for config in (bare, EVERYTHING, "router braid\nexit\n"):
        router.reload(config)
        assert router.braid_config() == config


def test_the_examples_make_a_session(lab):
    nets = Hierarchy(lab, (1, 2))
    for n, name in ((1, "customer"), (2, "provider")):
        nets.routers[n].start((TOP / f"examples/backup-{name}.conf").read_text(),
                              "zebra", "mgmtd", "bfdd", "bgpd", "braidd")
    wait_routes(nets, 2, V6)
