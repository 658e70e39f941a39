# SPDX-License-Identifier: GPL-2.0-or-later
"""A script at a desk on the LAN sets up a router's uplinks, watches them, and locks itself out."""

import time
from xml.etree import ElementTree

from ncclient.operations import RPCError  # type: ignore[import-untyped]

from lab.demo.screen import heading, say, type_in
from lab.net import Lab, link, wait_for
from lab.netconf import (BRAID, USER, Sshd, braid_xml, config, gateway_of, pings, shutdown_xml,
                         texts, xml)
from lab.site import Site

ROUTER, DESK = "10.99.0.1", "10.99.0.2"
CONFIRM_S = 3

PICTURE = """\
 desk ──── SSH ──── router ─┬─ gw1      Each is a network namespace on this machine.
 ncclient           sshd    └─ gw2      The router starts with no configuration."""


def show_xml(document: str) -> None:
    root = ElementTree.fromstring(document)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    ElementTree.indent(root)
    say(ElementTree.tostring(root, "unicode"))


def run(lab: Lab) -> None:
    heading("A router is managed with NETCONF (namespaces are left out of the XML shown)")
    say(PICTURE)
    site, desk = Site(lab, 2), lab.host("desk")
    router = site.router
    link(router, "desk", desk, "eth0")
    router.address("desk", f"{ROUTER}/24")
    desk.address("eth0", f"{DESK}/24")
    sshd = Sshd(router)
    router.start()
    manager = sshd.connect(USER, desk, ROUTER)

    heading("Lock the candidate, edit it, validate and commit")
    gateways = braid_xml({"gateway": [gateway_of(box, f"gw{n}", f"eth{n}", f"10.{n}.0.1")
                                      for n, box in site.boxes.items()]})
    show_xml(gateways)
    with manager.locked("candidate"):
        manager.edit_config(config(gateways))
        manager.validate()
        type_in(router, "show braid netconf")
        manager.commit()
    site.wait_all_up()

    heading("The state, by an XPath filter and in vtysh")
    select = "/b:braid-state/b:gateway/b:state | /b:braid-state/b:gateway/b:share"
    say(select)
    show_xml(manager.get(("xpath", ({"b": BRAID}, select))).data_xml)
    type_in(router, "show braid gateway")

    heading("A mistake is refused, with its place")
    try:
        manager.edit_config(config(braid_xml({"gateway": {"name": "gw1", "tier": 0}})))
    except RPCError as error:
        say(f"{error.tag} at {error.path}\n{error.message}")

    heading("gw1's provider fails, and a notification tells")
    manager.create_subscription(("subtree", xml("gateway-state-change", {"state": "down"},
                                                xmlns=BRAID)))
    site.boxes[1].cut()
    show_xml(manager.take_notification(timeout=60).notification_xml)

    heading(f"A confirmed commit shuts the desk's own interface, with {CONFIRM_S} s to confirm")
    manager.edit_config(config(shutdown_xml("desk")))
    manager.async_mode = True
    manager.commit(confirmed=True, timeout=str(CONFIRM_S))
    start = time.monotonic()
    wait_for(lambda: "NO-CARRIER" in desk.ip("link show eth0"), "the desk to be cut off")
    say("The desk is cut off, so it cannot confirm.")
    type_in(router, "show braid netconf")
    wait_for(lambda: pings(desk, ROUTER), "the rollback")
    running = sshd.connect(USER, desk, ROUTER).get_config("running")
    say(f"After {time.monotonic() - start:.1f} s the desk has logged in again. The gateways are "
        f"still {' and '.join(texts(running, 'gateway/name'))}.")
