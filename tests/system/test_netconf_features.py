# SPDX-License-Identifier: GPL-2.0-or-later
"""Each feature, configured through NETCONF alone, shows the same state there as in vtysh."""

import re

from ncclient.xml_ import to_ele
from netconf_helpers import refused, xpath

from lab import backbone, disjoint, fabric
from lab.campus import Campus
from lab.hierarchy import AGGREGATES, DAEMONS, Hierarchy, asn, link_address, view
from lab.net import wait_for
from lab.netconf import BRAID, Sshd, braid_xml, config, gateway_of, key_chain_xml, texts, xml
from lab.prefixes import parse_prefix
from lab.topology import Link, Topology

KEYS = key_chain_xml("site", "the-site-secret")


def configure(router, braid, *others):
    manager = Sshd(router).connect()
    with manager.locked("candidate"):
        manager.edit_config(config(braid_xml(braid), *others))
        manager.commit()
    return manager


def call(manager, name, **inputs):
    manager.dispatch(to_ele(xml(name, inputs, xmlns=BRAID)))


def stem(name):
    """The same for a node and for its JSON key, which is in camel case and may be a plural."""
    return re.sub("-|(?<=ss)es$|(?<!s)s$", "", name.lower())


def facts_of_xml(element, path=()):
    for child in element:
        name = stem(child.tag.split("}")[1])
        yield from facts_of_xml(child, (*path, name)) if len(child) else [(*path, name, child.text)]


def facts_of_json(value, path=()):
    if isinstance(value, dict):
        for key, child in value.items():
            yield from facts_of_json(child, (*path, stem(key)))
    elif isinstance(value, list):
        for child in value:
            yield from facts_of_json(child, path)
    else:
        yield (*path, str(value).lower() if isinstance(value, bool) else str(value))


def comparable(facts):
    """Every leaf must be on both sides. Counters, times and measurements move between two reads."""
    moving = re.compile("message|traffic|rtt|jitter|loss|delay|metric|expire|time|reason|round|"
                        "turn|byte|resetsat|fastest")
    return sorted((*path, "" if moving.search("/".join(path)) else value.removesuffix(".0")
                   if not re.fullmatch(r"\d+\.\d+", value) else f"{float(value):g}")
                  for *path, value in facts)


def check_same_state(manager, select, shown):
    def both():
        (element,) = manager.get(xpath(f"/b:braid-state/{select}")).data[0]
        return comparable(facts_of_xml(element)), comparable(facts_of_json(shown()))

    wait_for(lambda: (pair := both())[0] == pair[1] and len(pair[0]) > 5, "the same state", 20,
             lambda: (pair := both()) and set(pair[0]) ^ set(pair[1]))


def next_notification(manager):
    return manager.take_notification(timeout=60).notification_xml


def test_gateways_with_rpcs_and_notifications(site):
    router = site.router
    router.start()
    entries = [gateway_of(box, f"gw{n}", f"eth{n}", f"10.{n}.0.1") for n, box in site.boxes.items()]
    entries[1]["quota"] = {"direction": "total", "amount": 1, "unit": "GB", "period": "monthly"}
    sshd = Sshd(router)
    manager, by_subtree, by_xpath = sshd.connect(), sshd.connect(), sshd.connect()
    manager.edit_config(config(braid_xml({"gateway": entries})), target="running")
    site.wait_all_up()
    assert site.ways() == {1, 2}
    check_same_state(manager, "b:gateway[b:name='gw2']",
                     lambda: {"name": "gw2", **router.gateway("gw2")})
    ribs = manager.get(xpath("/b:braid-state/b:rib/b:name | /b:braid-state/b:rib/b:family"))
    assert texts(ribs, "rib/name") == [rib["name"] for rib in router.show("braid rib")["ribs"]]
    assert len(texts(ribs, "rib")) == len(texts(ribs, "rib/name")) and not texts(ribs, "now")

    with refused("operation-failed", "not kept"):
        manager.create_subscription(start_time="2020-01-01T00:00:00Z")
    with refused("invalid-value", "stream"):
        manager.create_subscription(stream_name="other")
    manager.create_subscription()
    with refused("in-use"):
        manager.create_subscription()
    by_subtree.create_subscription(("subtree", xml("gateway-state-change", {"gateway": "gw1"},
                                                   xmlns=BRAID)))
    by_xpath.create_subscription(xpath("/b:gateway-state-change[b:state='down']"))

    call(manager, "set-quota-used", gateway="gw2", bytes=10 ** 9)
    router.wait_states(gw2="over-quota")
    assert {*texts(next_notification(manager), "level"),
            *texts(next_notification(manager), "level")} == {"exhausted"}
    site.boxes[1].cut()
    assert texts(next_notification(by_subtree), "gateway") == ["gw1"]
    event = next_notification(by_xpath)
    assert texts(event, "gateway") == ["gw1"] and texts(event, "eventTime")
    changes = router.gateway("gw1")["changes"]
    assert texts(event, "reason")[0] in [change["reason"] for change in changes]


def test_mesh(lab):
    campus = Campus(lab, [(1, 2)], {1: [1]})
    campus.boot()
    own = gateway_of(campus.boxes[1], "P1", "br0", campus.box_address(1))
    managers = {n: configure(router, {
        "gateway": [own] * (n == 1), "mesh": {"id": n, "interface": "br0", "key-chain": "site"}},
        KEYS) for n, router in campus.routers.items()}
    campus.wait_agreed()
    campus.wait_ways(2, 1)
    check_same_state(managers[2], "b:mesh", lambda: campus.mesh(2))


def test_backup(lab):
    nets = Hierarchy(lab, (1, 2))
    for n, router in nets.routers.items():
        router.start(f"router bgp {asn(n)}\nexit\n" + view(n), *DAEMONS)
    provider = configure(nets.routers[2], {"backup": {"name": "side", "customer": {
        "as": asn(1), "key-chain": "site", "manual-approval": True}}}, KEYS)
    provider.create_subscription()
    customer = configure(nets.routers[1], {"backup": {
        "name": "side", "request": {"prefix": AGGREGATES[1][1]},
        "provider": {"address": link_address(2, 1), "remote-as": asn(2), "key-chain": "site"}}},
        KEYS)

    assert texts(next_notification(provider), "backup-request-change/prefix") == [AGGREGATES[1][1]]
    call(provider, "decide-backup-request", customer=asn(1), decision="approve")
    for n, manager in ((1, customer), (2, provider)):
        nets.wait(n, lambda rib: nets.established(n) == 1, "a side session")
        check_same_state(manager, "b:backup", lambda: nets.routers[n].show("braid backup"))


def test_latency(lab):
    net = backbone.Backbone(lab)
    routers = {n: net.add_router(n) for n in (1, 2)}
    net.connect(1, 2, 4)
    for n, router in routers.items():
        router.start(backbone.bgp_config(n, n, {backbone.link_address(3 - n, n): 3 - n},
                                         "network LOOPBACK", families=["ipv4"]), *backbone.DAEMONS)
    managers = {n: configure(router, {"latency": {"match": {"dscp": backbone.EF},
                                                  "probe-interval": 50}})
                for n, router in routers.items()}
    net.wait_trace(1, backbone.loopback(2), backbone.EF, [2])
    wait_for(lambda: routers[1].show(f"braid lookup {backbone.loopback(2)} dscp 46").get("rib") ==
             "latency", "the latency RIB to answer", detail=net.report)
    check_same_state(managers[1], "b:latency", lambda: routers[1].show("braid latency"))


def test_disjoint(lab):
    net = disjoint.Backbone(lab, Topology(2, [Link(1, 2), Link(1, 2)]))
    for router in net.routers.values():
        router.start()
    managers = {n: configure(router, {"disjoint": {
        "id": n, "interface": [{"name": port} for port in net.ports[n]], "key-chain": "site",
        "prefix": f"10.{n}.0.0/16"}}, KEYS) for n, router in net.routers.items()}
    net.wait_paths(1, 2, 2)
    check_same_state(managers[1], "b:disjoint", lambda: net.state(1))
    rounds = net.state(1)["rounds"]
    call(managers[1], "explore-disjoint")
    wait_for(lambda: net.state(1)["rounds"] > rounds, "another round")


def test_shard(lab):
    net = fabric.Fabric(lab, fabric.layout(1, 1, 1))
    manager = fabric.address(fabric.UPPER, 1)
    settings = {
        1: {"role": ["core", "manager"]},
        11: {"role": "distribution", "manager": manager,
             "ipv4-address": fabric.address(fabric.UPPER, 11)},
        21: {"role": "transit", "manager": manager,
             "upstream": fabric.address(fabric.UP + 21, fabric.UPSTREAM)}}
    for n, router in net.routers.items():
        router.start(net.config(n).removeprefix(net.shard_config(n)), *net.daemons(n))
    managers = {n: configure(router, {"shard": {"id": n, "key-chain": "site", **settings[n]}}, KEYS)
                for n, router in net.routers.items()}
    net.offer({parse_prefix("16.1.0.0/16"): frozenset({21})})
    net.wait_right()
    assert net.wrong_packets() == []
    check_same_state(managers[1], "b:shard", lambda: net.state(1))
