# SPDX-License-Identifier: GPL-2.0-or-later
"""A small network for each feature. A scene returns its routers with their show commands."""

import json

from lab import backbone, disjoint
from lab.campus import Campus
from lab.fabric import Fabric, layout
from lab.frr import Router
from lab.net import link, wait_for
from lab.prefixes import parse_prefix
from lab.site import DNS6, SERVER, TARGET6, Site, block
from lab.topology import Link, Topology
from release.interfaces import HERE, json_keys


def gateway(lab, tap):
    site = Site(lab, 2)
    router = site.router
    hook = router.lib / "hook"
    hook.write_text(f"#!/bin/sh\nenv | grep ^BRAID_ | paste -s >>{router.lib}/events\n")
    hook.chmod(0o755)
    site.start(f"hook {hook}", block("policy guests", "match source 192.168.9.0/24", "use gw1"),
               gw1=("quota 30 GB monthly reset-day 17", "quota-warning 75", "masquerade",
                    f"bandwidth-test download-url http://{SERVER}:1/closed",
                    "bandwidth-test interval 0", "bandwidth-test budget 1 GB"),
               gw2=("bandwidth down 300 up 100", "address 2001:db8:2::1", f"dns-server {DNS6}",
                    f"ping-target {TARGET6}"))
    router.vtysh("braid gateway gw1 quota-used 24 GB", "braid gateway gw1 test-bandwidth")
    return {"router": (router, ["braid gateway", "braid rib", f"braid lookup {SERVER}",
                                "braid netconf"])}


def mesh(lab, tap):
    campus = Campus(lab, [(1, 2)], {1: [1]})
    tap.watch(campus.routers[2])
    campus.start(P1=("quota 1 GB monthly",))
    return {f"r{n}": (router, ["braid mesh", "braid gateway"])
            for n, router in campus.routers.items()}


def backup(lab, tap):
    routers = {name: Router(lab, name) for name in ("provider", "customer")}
    provider, customer = routers.values()
    link(customer, "side", provider, "side")
    customer.address("side", "fd00:12::1/64")
    provider.address("side", "fd00:12::2/64")
    tap.watch(provider)
    for name, router in routers.items():
        config = (HERE / f"examples/backup-{name}.conf").read_text()
        router.start(config.replace(" neighbor side bfd\n", " neighbor side timers connect 1\n"),
                     "zebra", "mgmtd", "bgpd", "braidd")
    wait_for(lambda: "granted" in json.dumps(customer.show("braid backup")), "the grant",
             detail=lambda: customer.show("braid backup"))
    return {name: (router, ["braid backup"]) for name, router in routers.items()}


def latency(lab, tap):
    net = backbone.Backbone(lab)
    for n in (1, 2):
        net.add_router(n)
    net.connect(1, 2, 2)
    tap.watch(net.routers[1])
    net.start({n: backbone.bgp_config(n, 100 * n, {backbone.link_address(3 - n, n): 300 - 100 * n},
                                      "network LOOPBACK") +
               backbone.latency_config("probe-interval 50") for n in (1, 2)})
    return {"r1": (net.routers[1], ["braid latency", "bgp ipv4 performance 10.255.0.2/32"])}


def disjoint_paths(lab, tap):
    net = disjoint.Backbone(lab, Topology(3, [Link(1, 2), Link(2, 3), Link(1, 3)]))
    tap.watch(net.routers[1])
    net.start({n: disjoint.prefixes(n) for n in (1, 3)})
    net.wait_paths(1, 3, 2)
    return {f"r{n}": (net.routers[n], ["braid disjoint"]) for n in (1, 2)}


def shard(lab, tap):
    fabric = Fabric(lab, layout(1, 1, 1))
    tap.watch(fabric.routers[1])
    fabric.start("hold-time 0")
    fabric.offer({parse_prefix("11.0.0.0/24"): frozenset(fabric.transits)})
    fabric.wait_map()
    return {f"r{n}": (fabric.routers[n], ["braid shard", "braid shard routers",
                                          "braid shard 11.0.0.1"]) for n in (1, 11)}


SCENES = {"gateway": gateway, "mesh": mesh, "backup": backup, "latency": latency,
          "disjoint": disjoint_paths, "shard": shard}


def observe(shown):
    """The JSON keys, and the variables of each event that a hook has had, as lines."""
    lines = set()
    for name, (router, commands) in shown.items():
        for command in commands:
            lines |= {f"{name} show {command}: {key}" for key in json_keys(router.show(command))
                      if command.startswith("braid") or "/performance/" in key}
        events = router.lib / "events"
        for event in events.read_text().splitlines() if events.exists() else []:
            variables = dict(each.partition("=")[::2] for each in event.split("\t"))
            lines |= {f"{name} hook {variables.get('BRAID_EVENT')}: {each}" for each in variables}
    return lines
