# SPDX-License-Identifier: GPL-2.0-or-later
"""Writes the fixtures. It must run on the release's own code: see README.md."""

import json
import sys
import time

from lab.disjoint import Backbone, prefixes
from lab.frr import Router
from lab.net import Lab
from lab.topology import abilene
from release import interfaces
from release.interfaces import HERE
from release.scenes import SCENES, observe
from release.tap import Tap

# For each scene, the router whose state files are kept, and their names.
STATE = {"gateway": ("router", ["forward", "gateway", "ledger"]), "mesh": ("r2", ["mesh"]),
         "backup": ("provider", ["backup"]), "disjoint": ("r1", ["disjoint"]),
         "shard": ("r1", ["shard"])}


def write(name, lines):
    (HERE / name).parent.mkdir(exist_ok=True)
    (HERE / name).write_text("".join(f"{line}\n" for line in lines))


def write_hex(name, data):
    write(f"{name}.hex", (data[at:at + 48].hex() for at in range(0, len(data), 48)))


def record_interfaces(lab):
    router = Router(lab, "router")
    router.start(None, "zebra", "mgmtd", "bgpd", "braidd")
    write("commands.txt", sorted(interfaces.commands(router)))
    write("yang.txt", sorted(interfaces.yang_nodes()))
    write("programs.txt", sorted(interfaces.programs()))
    # NETCONF's messages pass only between programs that are upgraded together.
    write("messages.json", [json.dumps({
        package: {name: type for name, type in types.items() if not name.startswith("Netconf")}
        for package, types in interfaces.messages().items()}, indent=1)])
    for example in sorted(HERE.glob("examples/*.conf")):
        write(f"examples/{example.stem}.running", interfaces.running_config(router, example))


def record_scene(lab, name):
    tap = Tap()
    shown = SCENES[name](lab, tap)
    samples = []
    for _ in range(3):
        time.sleep(1.5)  # Only keys that stay are kept.
        samples.append(observe(shown))
    if name == "latency":
        updates = [packet for ethertype, _, packet in tap.packets()
                   if ethertype == 0x800 and b"\xf1\0\7" in packet]
        write_hex("wire/latency-updates", updates[-1][updates[-1].index(b"\xff" * 16):])
    for kind, message in tap.messages().items():
        write_hex(f"wire/{kind}", message)
    write(f"shown/{name}.txt", sorted(set.intersection(*samples)) +
          [f"sends {kind}" for kind in sorted(tap.heard)])
    if name in STATE:
        router = shown[STATE[name][0]][0]
        router.stop("braidd")
        for kind in STATE[name][1]:
            folder = router.lib if kind in ("ledger", "backup") else router.run_dir
            write_hex(f"state/{kind}", (folder / f"braidd-{kind}.state").read_bytes())


def record_repairs(lab):
    """Disjoint's rarer messages need a larger network, and a cut."""
    tap, net = Tap(), Backbone(lab, abilene())
    for router in net.routers.values():
        tap.watch(router)
    net.start({n: prefixes(n) for n in net.routers})
    time.sleep(4)
    net.cable(5, False)
    time.sleep(3)
    for kind in ("broken", "search", "found"):
        write_hex(f"wire/disjoint-{kind}", tap.messages()[f"disjoint-{kind}"])


def main():
    for name in sys.argv[1:] or ["interfaces", *SCENES, "repairs"]:
        with Lab() as lab:
            if name in SCENES:
                record_scene(lab, name)
            else:
                {"interfaces": record_interfaces, "repairs": record_repairs}[name](lab)


if __name__ == "__main__":
    main()
