# SPDX-License-Identifier: GPL-2.0-or-later
"""What the mesh puts on the wire, and what it does with messages that it should not believe."""

import socket

import pytest

from lab.campus import KEYS, Campus, key_chain
from lab.net import link, wait_for
from lab.site import braid


@pytest.fixture
def pair(lab):
    return Campus(lab, [(1, 2)], {1: [1]})


def wait_counted(campus, n, kind, above=0):
    wait_for(lambda: campus.mesh(n)["messages"][kind] > above, f"a message counted as {kind}",
             detail=lambda: campus.mesh(n))


def overhear_hello(campus):
    """The payload of a broadcast from router 1, as it reaches router 2."""
    with campus.routers[2].inside():
        tap = socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_UDP)
    with tap:
        tap.settimeout(30)
        while True:
            packet, (source, _) = tap.recvfrom(2000)
            if source == "10.0.0.1" and packet[16:20] != socket.inet_aton("10.0.0.2"):
                return packet[28:]


def send(host, address, payload):
    with host.socket(address, socket.SOCK_DGRAM) as sender:
        sender.sendto(payload, (address, 6603))


def test_no_key_no_mesh_unless_the_operator_says_so(pair):
    pair.boot()
    for n, router in pair.routers.items():
        router.load(braid(*pair.gateway_blocks(n, {}), pair.mesh_block(n, "")))
    pair.routers[1].wait_states(P1="up")
    assert "no key" in pair.mesh(1)["problem"]
    assert "6603" not in pair.routers[1].run("ss", "-uln")
    for router in pair.routers.values():
        router.configure("mesh", "authentication none")
    pair.wait_ways(2, 1)


@pytest.mark.parametrize("authentication", ["key-chain site", "none"])
def test_a_router_without_the_key_is_kept_out(pair, authentication):
    pair.boot()
    pair.routers[1].load(pair.config(1))
    pair.routers[2].load(key_chain((1, "another-secret")) +
                         braid(pair.mesh_block(2, authentication)))
    wait_counted(pair, 1, "forged", 10)
    assert pair.mesh(1)["neighbours"] == [] and not pair.routers[2].gateways()


def test_keys_roll_over_without_a_gap(pair):
    pair.start()
    for router in pair.routers.values():
        router.load("key chain site\n key 2\n  key-string the-next-secret\n"
                    "  send-lifetime 00:00:00 Jan 1 2035 infinite\n exit\nexit\n")
    for router in pair.routers.values():
        router.vtysh("configure", "key chain site", "key 2",
                     "send-lifetime 00:00:00 Jan 1 2020 infinite", "exit", "key 1",
                     "send-lifetime 00:00:00 Jan 1 2020 00:00:00 Jan 2 2020")
    wait_for(lambda: overhear_hello(pair)[1:5] == b"\0\0\0\2", "the new key")
    for router in pair.routers.values():
        router.vtysh("configure", "key chain site", "no key 1")
    wait_counted(pair, 2, "accepted", pair.mesh(2)["messages"]["accepted"] + 15)
    assert pair.agreement([1, 2])
    assert [pair.mesh(n)["messages"]["forged"] for n in (1, 2)] == [0, 0]


def test_bad_messages_are_counted_and_change_nothing(pair, lab):
    pair.start()
    stranger = lab.host("stranger")
    link(pair.routers[2], "other", stranger, "eth0")
    pair.routers[2].address("other", "10.9.0.1/24")
    stranger.address("eth0", "10.9.0.2/24")
    agreed, hello = pair.wait_agreed(), overhear_hello(pair)

    for kind, host, address, payload in [
        ("replayed", pair.routers[1], "10.0.0.2", hello),
        ("forged", pair.routers[1], "10.0.0.2", hello[:9] + bytes([hello[9] ^ 1]) + hello[10:]),
        ("forged", pair.boxes[1], "10.0.0.2", hello),
        ("malformed", pair.routers[1], "10.0.0.2", hello[:7]),
        ("malformed", pair.routers[1], "10.0.0.2", b"\x63" + hello[1:]),
        ("otherInterface", stranger, "10.9.0.1", hello),
    ]:
        before = pair.mesh(2)["messages"][kind]
        send(host, address, payload)
        wait_counted(pair, 2, kind, before)
    assert pair.agreement([1, 2]) == agreed and pair.ways(2) == {1}


def test_a_busy_port_is_reported_and_taken_once_it_is_free(pair):
    pair.boot()
    with pair.routers[2].socket("0.0.0.0", socket.SOCK_DGRAM) as squatter:
        squatter.bind(("0.0.0.0", 6603))
        for n, router in pair.routers.items():
            router.load(pair.config(n))
        wait_for(lambda: "cannot listen on UDP port 6603" in pair.mesh(2).get("problem", ""),
                 "the busy port to be named", detail=lambda: pair.mesh(2))
        # Router 1's LLDP frames come a second apart, so several binds have failed by then.
        wait_counted(pair, 2, "unverified", 3)
        assert pair.mesh(2)["neighbours"] == []
    pair.wait_ways(2, 1)
    assert "problem" not in pair.mesh(2)
    assert pair.routers[2].log().count("cannot listen on UDP port 6603") == 1


def test_a_duplicate_id_is_reported(pair):
    pair.boot()
    for router in pair.routers.values():
        router.load(KEYS + braid(pair.mesh_block(1)))
    wait_counted(pair, 2, "duplicateId")
    assert pair.mesh(2)["neighbours"] == []


def test_tshark_decodes_the_lldp_frames(pair):
    pair.start()
    fields = pair.routers[2].run(
        "tshark", "-i", "to1", "-c", "1", "-f", "inbound and ether proto 0x88cc", "-T", "fields",
        "-e", "lldp.chassis.id.ip4", "-e", "lldp.port.id", "-e", "_ws.malformed")
    assert fields.split() == ["10.0.0.1", "to2"]


def test_lldpd_runs_beside_it(pair):
    pair.start()
    control = str(pair.routers[2].run_dir / "lldpd.socket")
    for router in pair.routers.values():
        with open(router.logs / "lldpd.log", "w") as log:
            router.spawn("lldpd", "-d", "-u", str(router.run_dir / "lldpd.socket"), stderr=log)

    def heard():
        return pair.routers[2].run("lldpcli", "-u", control, "-f", "keyvalue", "show", "neighbors",
                                   check=False)

    wait_for(lambda: "port.ifname=to2" in heard() and "chassis.mac=" in heard(),
             "lldpd to hear both braidd and the other lldpd", 60, heard)
    mesh = pair.mesh(2)
    assert mesh["neighbours"][0]["port"] == "to1" and mesh["messages"]["malformed"] == 0
