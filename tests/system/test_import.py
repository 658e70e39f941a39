# SPDX-License-Identifier: GPL-2.0-or-later
"""What braid-import prints loads in braid, and steers flows as the original file says."""

import subprocess
from pathlib import Path

from lab.net import wait_for
from lab.site import DNS_SERVERS, SERVER6, TARGETS, spread

SAMPLES = Path(__file__).with_name("import")
GUEST, ALARM = "192.168.1.200", "192.168.1.20"


def load(router, product, file, **devices):
    """Reload with the imported block, and check that FRR has kept each of its commands."""
    options = [f"--interface={name}={device}" for name, device in devices.items()]
    block = subprocess.run(["braid-import", *options, product, SAMPLES / file], check=True,
                           capture_output=True, text=True).stdout
    router.reload(block)
    assert sorted(router.braid_config().splitlines()) == sorted(
        line for line in block.splitlines() if not line.strip().startswith("!"))


def test_imported_blocks_steer_as_their_files_say(site3):
    router, client = site3.router, site3.client
    client.address("eth0", f"{GUEST}/24", f"{ALARM}/24")
    for n in site3.boxes:
        router.ip(f"route add default via 10.{n}.0.1 metric {1000 + n}")
    router.ip("route add ::/0 via fe80::1 dev eth1 metric 1001")
    router.start()

    def shares():
        return {name: round(entry["share"]) for name, entry in router.gateways().items()}

    load(router, "mwan3", "mwan3", wan="eth1", cable="eth2", lte="eth3")
    router.wait_states(wan="up", cable="up", lte="up")
    router.wait_states("ipv6", wan="up")
    assert shares() == {"wan": 75, "cable": 25, "lte": 0}
    assert site3.ways() == {1, 2}
    assert site3.ways(source=ALARM) == {3}
    assert site3.ways(source=ALARM, server=TARGETS[2]) == {1, 2}
    assert site3.ways(source=GUEST) == {2}
    assert site3.ways(5, DNS_SERVERS[0]) == {0}
    assert site3.ways(10, SERVER6) == {1}
    site3.boxes[2].cut()
    router.wait_states(cable="down")
    assert set(spread(client, 5, source=GUEST)) == {0} and site3.ways() == {1}
    site3.boxes[2].mend()

    load(router, "vyos", "config.boot")
    router.wait_states(eth1="up", eth2="up")
    assert shares() == {"eth1": 75, "eth2": 25}
    assert site3.ways(source=GUEST) == {2}
    assert site3.ways(source=GUEST, server=TARGETS[2]) == {1, 2}
    site3.boxes[2].cut()
    router.wait_states(eth2="down")
    wait_for(lambda: site3.ways(10, source=GUEST) == {1}, "the guests to fail over")
