# SPDX-License-Identifier: GPL-2.0-or-later
"""The manual's branch office does all that its page says, from the very files that it shows."""

import itertools
import socket
import struct

import pytest

from lab.net import wait_for
from lab.office import EXAMPLE, HEAD_OFFICE, WEB, Office
from lab.site import SERVER, spread
from lab.traffic import Connection, broken

ROUTER = "192.168.1.1"
names = (f"host{number}" for number in itertools.count())


def resolves(host):
    """Whether the router answers a query for a name that it cannot have cached."""
    name = next(names).encode()
    with host.socket(ROUTER, socket.SOCK_DGRAM) as flow:
        flow.settimeout(5)
        flow.sendto(struct.pack("!6HB", 7, 0x100, 1, 0, 0, 0, len(name)) + name +
                    b"\3lab\4test\0\0\1\0\1", (ROUTER, 53))
        return flow.recv(512)[3] & 15 == 0


def fetch(host, address, port):
    with host.socket(address) as connection:
        connection.settimeout(10)
        connection.connect((address, port))
        connection.sendall(b"GET / HTTP/1.0\r\n\r\n")
        return connection.recv(12, socket.MSG_WAITALL).split()[1]


def test_the_branch_office(lab):
    office = Office(lab)
    router, laptop, internet, boxes = office.router, office.laptop, office.internet, office.boxes
    office.start()
    router.wait_states("", 90, fibre="up", cable="up")

    def tunnel_uses(box):
        """The counter is on the Internet's side, so it shows by which box the packets came."""
        internet.reset_counter(f"by{box}")
        laptop.run("ping", "-c3", "-i0.1", "-W1", HEAD_OFFICE, check=False)
        return internet.reset_counter(f"by{box}") >= 3

    for n in boxes:
        internet.nft(f"add counter inet lab by{n}\n"
                     f"add rule inet lab input iifname isp{n} udp dport 51820 counter name by{n}")

    assert set(spread(laptop)) == {1, 2}
    assert all(resolves(laptop) for _ in range(20))
    for box in boxes.values():
        assert fetch(internet, box.public, 8080) == b"200"
    # A provider's box can reach neither the router's services nor the LAN.
    boxes[1].ip("route add 192.168.1.0/24 via 10.1.0.2")
    assert " 0 received" in boxes[1].run("ping", "-c1", "-W1", "10.1.0.2", check=False)
    assert " 0 received" in boxes[1].run("ping", "-c1", "-W1", WEB, check=False)
    with pytest.raises(ConnectionRefusedError):
        Connection(laptop, HEAD_OFFICE)

    office.start_tunnel()
    wait_for(lambda: tunnel_uses(1), "the tunnel to use the fibre", 60, router.report)
    session = Connection(laptop, HEAD_OFFICE)
    assert session.seen_as.startswith("192.168.1.1") and fetch(internet, WEB, 80) == b"200"
    downloads = [Connection(laptop, SERVER) for _ in range(10)]
    router.run("nft", "-f", str(EXAMPLE / "nftables.conf"))
    assert broken(downloads) == 0

    assert not router.show("braid check").get("findings")

    boxes[1].cut()
    router.wait_states(fibre="down", cable="up")
    assert set(spread(laptop)) == {2} and all(resolves(laptop) for _ in range(20))
    assert fetch(internet, boxes[2].public, 8080) == b"200"
    assert broken([session], 60) == 0 and tunnel_uses(2)

    boxes[1].mend()
    router.wait_states("", 60, fibre="up")
    wait_for(lambda: tunnel_uses(1), "the tunnel to come back", 60, router.report)
    assert broken([session], 60) == 0
