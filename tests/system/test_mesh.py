# SPDX-License-Identifier: GPL-2.0-or-later
import ipaddress
import itertools
import random
import signal
import subprocess

import pytest

from helpers import count_packets, wait_datagrams
from lab.campus import EXAMPLE_BOXES, EXAMPLE_LINKS, KEYS, Campus
from lab.net import wait_for
from lab.site import SERVER, braid, spread
from lab.traffic import Bulk, Connection, Stream, broken

both_interiors = pytest.mark.parametrize("routed", [False, True], ids=["bridged", "routed"])
LINE = [(1, 2), (2, 3)]


def upload(campus, n, size):
    Bulk(campus.client(n), SERVER, upload=True, limit=size).thread.join(60)


def used(router, name):
    return router.gateway(name)["quotas"][0]["usedBytes"]


@both_interiors
def test_the_example_site(lab, routed):
    campus = Campus(lab, EXAMPLE_LINKS, EXAMPLE_BOXES, routed)
    campus.client(4)
    campus.start(P3=("bandwidth down 30 up 30",), P4=("bandwidth down 10 up 10",),
                 P5=("quota 1 GB monthly",))
    wait_for(lambda: campus.wait_agreed()[0] == 6, "router 6 to be master")
    assert campus.wait_agreed()[1] == {"P1": 1, "P2": 2, "P3": 3, "P4": 3, "P5": 8}
    assert [campus.mesh(n)["priority"] for n in (6, 3, 5)] == [40006, 20003, 10005]
    assert {each["id"] for each in campus.mesh(6)["neighbours"] if each.get("port")} == {1, 4, 7, 8}

    campus.internet.tell(campus.boxes[1].dns, "silent")
    campus.boxes[2].cut()
    campus.routers[8].rpc("set-quota-used", gateway="P5", bytes="2000000000")
    campus.wait_states(P1="down", P2="down", P5="over-quota")
    flows = spread(campus.client(4), 800)
    assert set(flows) == {3, 4} and 0.68 < flows[3] / 800 < 0.82

    shown = {each["name"]: each for each in campus.mesh(4)["gateways"]}
    assert shown["P3"]["path"] == [4, 6, 1, 2, 3]
    assert shown["P3"]["way"] == ("tunnel" if routed else "on-link")
    drawing = subprocess.run(["dot", "-Tplain"], text=True, check=True, capture_output=True,
                             input=campus.routers[4].vtysh("show braid mesh dot")).stdout
    assert drawing.count("\nnode ") >= 13 and drawing.count("\nedge ") >= 13


@both_interiors
def test_losing_the_master_loses_no_packet(lab, routed):
    campus = Campus(lab, [(1, 2), (2, 3), (2, 4)], {1: [1], 2: [2]}, routed)
    campus.client(3)
    campus.start()
    wait_for(lambda: campus.wait_agreed()[0] == 2, "router 2 to be master")
    campus.wait_ways(3, 1, 2)
    connections = [Connection(campus.client(3), SERVER) for _ in range(20)]
    stream = Stream(campus.client(3), SERVER, new_flows=True)

    campus.routers[2].stop("braidd", signal.SIGKILL)
    campus.wait_agreed([3] if routed else [1, 3, 4])
    wait_datagrams(stream, 150)
    assert campus.ways(3) == {1, 2}
    campus.routers[2].start(None, "braidd")
    campus.wait_agreed()
    wait_datagrams(stream, 100)
    stream.stop()
    assert not stream.lost() and not broken(connections)


@both_interiors
def test_a_partition_gets_two_masters_and_heals(lab, routed):
    campus = Campus(lab, [(1, 2), (2, 3), (3, 4)], {1: [1], 2: [4]}, routed)
    campus.client(2)
    campus.client(3)
    campus.start()
    campus.cable(2, 3, False)
    campus.wait_agreed([1, 2])
    campus.wait_agreed([3, 4])
    campus.wait_ways(2, 1)
    campus.wait_ways(3, 2)
    campus.cable(2, 3, True)
    campus.wait_agreed()
    campus.wait_ways(2, 1, 2)


@both_interiors
def test_a_lost_scanner_is_replaced(lab, routed):
    campus = Campus(lab, LINE, {1: [1, 3], 2: [2]}, routed)
    campus.client(2)
    campus.start()
    assert campus.wait_agreed()[1]["P1"] == 3
    campus.routers[3].stop("braidd", signal.SIGKILL)
    assert campus.wait_agreed([1, 2])[1]["P1"] == 1
    campus.boxes[1].cut()
    campus.wait_states([1, 2], P1="down")
    assert campus.ways(2) == {2}
    campus.boxes[1].mend()
    campus.wait_ways(2, 1, 2)


@pytest.mark.parametrize("seed", range(3))
def test_packets_never_loop_in_a_random_routed_site(lab, seed):
    """A ring with chords stays whole when a link is cut, so some gateway can always be reached."""
    dice = random.Random(seed)
    ring = dice.sample(range(1, 7), 6)
    links = [*itertools.pairwise(ring + ring[:1]), (ring[0], ring[dice.randint(2, 4)])]
    campus = Campus(lab, links, {k: [dice.choice(ring)] for k in (1, 2, 3)}, routed=True)
    users = dice.sample(ring, 2)
    for n in users:
        Stream(campus.client(n), SERVER, new_flows=True)
    campus.start()

    # OSPF has loops of its own while it converges, so only the clients' packets count.
    quotes_server = f"@th,192,32 {int(ipaddress.ip_address(SERVER))}"
    expired = [count_packets(router, f"icmp type time-exceeded {quotes_server}", "output")
               for router in campus.routers.values()]

    campus.cable(*dice.choice(links), False)
    working = set(campus.boxes)
    for k in dice.sample(sorted(working), 2):
        campus.boxes[k].cut()
        working.remove(k)
        for n in users:
            wait_for(lambda: campus.ways(n) <= working, f"router {n} to use only {working}", 60,
                     campus.routers[n].report)
    assert not any(read()[0] for read in expired)


@both_interiors
def test_every_routers_use_adds_up_through_restarts(lab, routed):
    campus = Campus(lab, LINE, {1: [1], 2: [3]}, routed)
    owner = campus.routers[1]
    for n in campus.routers:
        campus.client(n)
    campus.start(P1=("quota 40 MB monthly",), P2=("tier 2",))
    campus.lose_control_messages(10)

    def expect(megabytes):
        wait_for(lambda: used(owner, "P1") >= megabytes * 1e6, f"{megabytes} MB",
                 detail=owner.report)
        assert used(owner, "P1") < megabytes * 1.1e6

    for n in campus.routers:
        campus.wait_ways(n, 1)
        upload(campus, n, 10_000_000)
    expect(30)
    for n in (2, 1):
        campus.routers[n].stop("braidd", signal.SIGKILL)
        campus.routers[n].start(None, "braidd")
        campus.wait_agreed()
    campus.wait_ways(2, 1)
    upload(campus, 2, 5_000_000)
    expect(35)

    campus.boxes[1].shape("lan", 20)
    Bulk(campus.client(3), SERVER, limit=10_000_000)
    campus.wait_states(P1="over-quota")
    assert campus.ways(2) == {2}


def test_a_bandwidth_test_drains_the_gateway_on_every_router(lab):
    campus = Campus(lab, LINE, {1: [1], 2: [3]})
    campus.start(P1=(f"bandwidth-test download-url http://{SERVER}/file",
                     "bandwidth-test interval 0"))
    campus.boxes[1].shape("lan", 20)
    campus.wait_ways(2, 1, 2)
    before = campus.routers[2].gateway("P1")["cost"]
    campus.routers[1].vtysh("braid gateway P1 test-bandwidth")
    campus.wait_ways(2, 2)
    wait_for(lambda: campus.routers[2].gateway("P1")["cost"] > 2 * before, "the new cost")
    campus.wait_ways(2, 1, 2)


def test_a_router_with_no_peers_does_not_wait_for_an_election(lab):
    campus = Campus(lab, [(1, 2)], {1: [1]})
    router = campus.routers[1]
    slow = campus.mesh_block(1).replace(" exit", "  hello-interval 10000\n exit")
    router.start(KEYS + braid(*campus.gateway_blocks(1, {}), slow))
    router.wait_states(P1="up")
    assert campus.ways(1) == {1}
    assert not campus.mesh(1).get("master")


def test_gateways_come_and_go_with_the_configuration(lab):
    campus = Campus(lab, LINE, {1: [1], 2: [3]}, routed=True)
    campus.client(2)
    campus.start()
    campus.routers[3].configure("no gateway P2")
    wait_for(lambda: set(campus.routers[2].gateways()) == {"P1"}, "P2 to go")
    campus.wait_ways(2, 1)
    campus.routers[2].configure("no mesh")
    wait_for(lambda: not campus.routers[2].ip("link show type vxlan"), "the tunnels to go")
    assert not campus.routers[2].gateways()


def test_link_values_follow_speed_medium_and_hosts(lab):
    campus = Campus(lab, [(1, 2)], {1: [1]})
    campus.start()

    def wait_value(value):
        wait_for(lambda: campus.mesh(1)["neighbours"][0].get("linkValue") == value,
                 f"link value {value}", detail=lambda: campus.mesh(1))

    wait_value(1)  # veth reports 10 Gbit/s
    campus.routers[1].configure("mesh", "port to2 speed 100 medium half-duplex")
    wait_value(200)
    campus.routers[1].configure("mesh", "port to2 speed 100 medium wireless hosts 3")
    wait_value(1200)
