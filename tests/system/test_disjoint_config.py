# SPDX-License-Identifier: GPL-2.0-or-later
"""Configuring and showing disjoint paths, their frames, and their benchmark's input."""

import json
import socket
from pathlib import Path

import pytest

from bench import disjoint, gml
from bench.report import Report
from helpers import kernel_state
from lab.campus import KEYS, key_chain
from lab.disjoint import Backbone, client_address, prefixes
from lab.frr import Router
from lab.net import LabError, wait_for
from lab.topology import drawn
from lab.traffic import sample

EXAMPLE = Path(__file__).parents[2] / "examples/disjoint.conf"
ETHERTYPE = 0x88b5

EVERYTHING = """\
router braid
 disjoint
  id 7
  interface eth1
  interface eth2 cost 20
  authentication key-chain site
  edge
  prefix 10.0.0.0/8
  prefix 192.168.0.0/16
  mode node
  order cost
  step-back 3
  no augment
  interval 60
  wait 100
  hello-interval 50
  policy standby
  class voice
   match protocol udp
   match destination-port 5060 to 5061
   match dscp 46
   policy spread
  exit
 exit
exit
"""


def test_the_configuration_reads_back_and_reloads(lab):
    router = Router(lab, "r1")
    router.start(EVERYTHING)
    assert router.braid_config() == EVERYTHING
    assert "key chain does not exist" in router.show("braid disjoint")["problem"]
    least = "router braid\n disjoint\n  class voice\n  exit\n exit\nexit\n"
    for config in (least, EVERYTHING, "router braid\nexit\n"):
        router.reload(config)
        assert router.braid_config() == config
    assert router.show("braid disjoint") == {}

    with pytest.raises(LabError, match="Only an edge router"):
        router.vtysh("braid disjoint explore")
    with pytest.raises(LabError, match="Invalid name"):
        router.configure("disjoint", 'interface e"0')
    assert "no id" in router.show("braid disjoint")["problem"]


def test_the_example_carries_traffic_is_shown_and_leaves_no_trace(lab):
    backbone = Backbone(lab, drawn("12 13 32"))
    router = backbone.routers[1]
    backbone.client(1)
    backbone.client(2)
    router.ip("link add eth1 type bridge")
    router.sysctl("ipv4/conf/e0/rp_filter", 1)
    before = kernel_state(router)
    router.start(EXAMPLE.read_text())
    for n in (2, 3):
        backbone.routers[n].start(backbone.config(n, *prefixes(n) * (n == 2)).replace(
            "the-site-secret", "change-this-secret"))
    backbone.wait_paths(1, 2, 2)

    def carried():
        return set(sample(backbone.client(1), client_address(2), 20)) == {client_address(1)}

    wait_for(carried, "traffic")
    assert "1 > 3 > 2" in router.vtysh("show braid disjoint")
    assert router.run("dot", "-Tplain", stdin=router.vtysh("show braid disjoint 2 dot")
                      ).count("\nedge ") == 3
    assert "disjoint 3 on e1" in router.vtysh("show braid rib")
    state = json.loads(router.vtysh("show mgmt get-data /frr-braid:braid-state/disjoint"))
    (pair,) = state["frr-braid:braid-state"]["disjoint"]["pair"]
    assert sorted(pair["prefix"]) == ["10.2.0.0/16", "fd00:2::/32"]
    assert {"router": 3, "in": 3001, "out": 3002} in [hop for path in pair["path"]
                                                      for hop in path["hop"]]
    rounds = backbone.state(1)["rounds"]
    router.rpc("explore-disjoint")
    wait_for(lambda: backbone.state(1)["rounds"] > rounds, "a round", 15)

    router.nft("flush map inet braid paths_spread_ipv4_16_16")
    wait_for(carried, "the map to be restored")

    router.configure("no disjoint")
    wait_for(lambda: "paths" not in router.run("nft", "list", "ruleset"), "the maps to go")
    wait_for(lambda: not backbone.paths(2, 1), "the other edge to leave the paths", 15)
    router.vtysh("configure", "no router braid")
    wait_for(lambda: kernel_state(router) == before, "no trace",
             detail=lambda: kernel_state(router))
    assert [router.sysctl(f"ipv4/conf/e0/{name}") for name in ("rp_filter", "src_valid_mark")
            ] == ["1", "0"]
    assert not list(router.run_dir.glob("*.state"))


def test_bad_frames_are_counted_and_change_nothing(lab):
    backbone = Backbone(lab, drawn("12 13"))
    for n, router in backbone.routers.items():
        router.start(backbone.config(n, "edge", "hello-interval 1000") +
                     key_chain((1, "another-secret")) * (n == 3))
    wait_for(lambda: backbone.state(1)["messages"]["forged"] > 1, "frames with the wrong key")
    wait_for(lambda: backbone.paths(1, 2, "found"), "a path")

    with backbone.routers[1].inside():
        wire = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(3))
    with wire:
        wire.settimeout(30)
        wire.bind(("e0", 3))
        while True:
            frame, (_, ethertype, direction, *_) = wire.recvfrom(2000)
            if ethertype == ETHERTYPE and direction == socket.PACKET_OUTGOING:
                break
        for kind, bad in [("replayed", frame), ("replayed", frame + bytes(9)),
                          ("forged", frame[:-1] + bytes([frame[-1] ^ 1])),
                          ("forged", frame[:11] + bytes([frame[11] ^ 1]) + frame[12:]),
                          ("malformed", frame[:-1])]:
            before = backbone.state(2)["messages"][kind]
            wire.send(bad)
            wait_for(lambda: backbone.state(2)["messages"][kind] > before, f"a {kind} frame")
    assert backbone.paths(1, 2, "found")
    backbone.routers[3].load(KEYS)
    wait_for(lambda: backbone.paths(3, 2, "found"), "the third router's path")


def test_the_benchmark_takes_an_untidy_file(tmp_path):
    path = tmp_path / "odd.gml"
    path.write_bytes("""\ufeff# a graph [ with one " in a comment
        graph[node[id 700 label "Zürich ]"]node [ id -3 ] node
        [ id 12 ] node [ id 40 ] node [ id 5 label "two
        lines" ]
        edge [ source 700 target -3 dist 0 ] edge [ source -3 target 700 dist 2.5 ]
        edge [ source 12 target 12 ] edge[source 12	target 700] edge [ source 5 target 40 ] ]
        """.replace("\n", "\r\n").encode())
    report = Report()
    disjoint.run(report, [str(path)])
    for kind in ("oneShot", "augmented"):
        for mode in ("link", "node"):
            assert sorted(report.figures[kind][mode]) == [
                [-3, 700], [-3, 700], [-3, 700, 12], [5, 40], [12, 700]]
            assert report.figures[mode]["maxFlow"] == report.figures[mode]["dijkstra"] == 5


@pytest.mark.parametrize("text, cause", [
    ("", "no graph"),
    ("graph [ node [ id 1 ]", "expected"),
    ("graph [ node 3 ]", "not a list"),
    ("graph [ node [ id 1 ] node [ id 1 ] ]", "duplicated"),
    ("graph [ node [ id 1 ] node [ id 2.5 ] ]", "whole number"),
    ("graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "undefined target"),
    ("graph [ directed 1 node [ id 1 ] node [ id 2 ] ]", "directed"),
    ("graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 dist -1 ] ]", "dist"),
    ("graph [ node [ id 1 ] node [ id 2 ] " + "edge [ source 1 target 2 ] " * 63 + "]", "63 links"),
    ("graph [ " + "".join(f"node [ id {n} ] " for n in range(301)) + "]", "301 nodes"),
], ids=lambda value: value[:16])
def test_the_benchmark_names_what_is_wrong_with_a_file(tmp_path, text, cause):
    (tmp_path / "bad.gml").write_text(text)
    with pytest.raises(LabError, match=cause):
        gml.read(str(tmp_path / "bad.gml"))
