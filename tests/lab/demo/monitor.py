# SPDX-License-Identifier: GPL-2.0-or-later
"""The morning after: a branch office has faults, and the status page shows them."""

import select
import subprocess
import sys
import time

from lab.demo.screen import heading, say, type_in
from lab.net import Lab, LabError, end_process
from lab.site import SERVER, Site, block
from lab.traffic import Bulk, Stream

UPLINKS = {
    "fibre": ("description Office fibre, line 4471", "bandwidth down 300 up 100"),
    "cable": ("description Cable modem", "bandwidth down 150 up 50"),
    "lte": ("description LTE on the roof", "tier 2", "quota 200 MB monthly"),
}
DELAYS_MS = {1: 3, 2: 9, 3: 25}
POLICIES = (block("policy calls", "match protocol udp", "match source 192.168.1.0/26",
                  "use fibre", "use cable tier 2"),
            block("policy guests", "match source 192.168.1.64/26", "use lte"))
GUESTS = {"192.168.1.70": 0.004, "192.168.1.71": 0.02}
PAUSE = 15


def start_monitor(site: Site) -> str:
    """Start it in the demo's own network, which is the host's, and return its URL."""
    for port in (9742, 0):
        process = subprocess.Popen(
            ["braid-monitor", "-N", site.router.namespace, "--listen", f"127.0.0.1:{port}"],
            text=True, stdout=subprocess.PIPE, start_new_session=True)
        site.lab.cleanup.callback(end_process, process)
        if process.stdout and (line := process.stdout.readline()):
            return line.split()[-1]
    raise LabError("braid-monitor did not start")


def build(lab: Lab) -> Site:
    site = Site(lab, len(UPLINKS), DELAYS_MS)
    for box, name in zip(site.boxes.values(), UPLINKS):
        box.name_in_config = name
    site.start(*POLICIES, every=("masquerade",), **UPLINKS)
    site.client.address("eth0", *(f"{guest}/24" for guest in GUESTS))
    return site


def pause(site: Site) -> None:
    """Let the office work for a while. Enter ends the demo."""
    streams = [Stream(site.client, SERVER, gap, source=guest) for guest, gap in GUESTS.items()]
    streams.append(Stream(site.client, SERVER, 0.02))
    downloads = [Bulk(site.client, SERVER, limit=2e6) for _ in range(3)]
    if not sys.stdin.isatty():
        time.sleep(PAUSE)
    elif select.select([sys.stdin], [], [], PAUSE)[0]:
        sys.exit()
    for traffic in (*streams, *downloads):
        traffic.stop()


def faults(site: Site) -> None:
    fibre, cable, _ = site.boxes.values()
    pause(site)
    say("The fibre is cut.")
    fibre.cut()
    site.router.wait_states(fibre="down")
    pause(site)
    say("The cable loses its carrier too, so LTE takes over.")
    cable.carrier(False)
    site.router.wait_states(cable="down")
    pause(site)
    say("Both are repaired.")
    fibre.mend()
    cable.carrier(True)
    site.router.wait_states(timeout=900, fibre="up", cable="up")
    pause(site)


def run(lab: Lab) -> None:
    heading("A branch office with fibre, cable and a metered LTE line")
    site = build(lab)
    say(f"Open {start_monitor(site)}#hour in a browser on this machine.\n"
        "From another, forward that port first, as with ssh -L.")
    faults(site)
    heading("The morning after")
    for command in ("history fibre hour", "flows", "policy"):
        type_in(site.router, f"show braid {command}")
    if sys.stdin.isatty():
        say("The faults go on, and the page stays open, until you press Enter.")
    while sys.stdin.isatty():
        for _ in range(8):
            pause(site)
        faults(site)
