# SPDX-License-Identifier: GPL-2.0-or-later
"""What braid is measured beside: a plain weighted route, and foolsm watching it."""

import os
import subprocess

from lab.net import wait_for
from lab.site import TARGETS, Site


def plain_route(site: Site, *weights: int, masquerade: bool = False) -> None:
    """Give the router a weighted default route over its boxes, without braid."""
    site.router.sysctl("ipv4/fib_multipath_hash_policy", 1)
    site.router.ip("route replace default " + " ".join(
        f"nexthop via 10.{n}.0.1 weight {weight}" for n, weight in enumerate(weights, 1)))
    if masquerade:
        site.router.nft("table inet plain { chain out { type nat hook postrouting priority srcnat; "
                        "oifname { eth1, eth2 } masquerade; }; }")


def start_foolsm(site: Site) -> None:
    """foolsm with its default timing, and a script that takes the first gateway out."""
    router = site.router
    plain_route(site, 1, 1)
    router.ip("route add default via 10.1.0.1 table 1", "rule add from 10.1.0.2 table 1")
    script = router.write("foolsm-event", "#!/bin/sh\n"
                          '[ "$1" != down ] || ip route replace default via 10.2.0.1\n')
    os.chmod(script, 0o755)
    config = router.write("foolsm.conf", f"""connection {{
  name=one
  checkip={TARGETS[0]}
  sourceip=10.1.0.2
  device=eth1
  status=1
  eventscript={script}
  notifyscript=/bin/true
}}
""")
    sent = router.interface_bytes("eth1")[1]
    router.spawn("foolsm", "--no-fork", "--config", str(config), "--pidfile",
                 str(router.run_dir / "foolsm.pid"), stderr=subprocess.DEVNULL)
    wait_for(lambda: router.interface_bytes("eth1")[1] > sent + 300, "foolsm's first probes")
