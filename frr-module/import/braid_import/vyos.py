# SPDX-License-Identifier: GPL-2.0-or-later
"""Translates VyOS's "load-balancing wan": interface-health to gateways, and rules to policies."""

import re
from dataclasses import dataclass

from . import match, vyos_file
from .block import INTERFACE, Block, Devices, Gateway, Policy, Uses, remote_address, tiers
from .match import Match
from .source import Setting, Unreadable, Unsupported, remark_all
from .vyos_file import WAN

# Why settings have no counterpart, by a word of their paths.
REMARKS = {
    "sticky-connections": "braid always answers by the gateway that a connection came in by",
    "only-default-route": "braid always lets the specific routes of the main table go first",
    "hook": "braid's 'hook' runs as user frr, with other variables; adapt the script first",
    "resp-time": "braid measures its timeouts",
    "ttl-limit": "braid has no TTL check",
    "test-script": "braid runs no scripts as checks",
    "per-packet-balancing": "braid balances flows, not packets",
    "description": "a policy has no description",
}

# The leaf that holds the members of each kind of firewall group.
GROUPS = {"address-group": "address", "network-group": "network", "port-group": "port"}


@dataclass
class Node:
    """The settings below a path of the configuration, which has this many words."""

    settings: list[Setting]
    depth: int = 0

    def __bool__(self) -> bool:
        return bool(self.settings)

    def __truediv__(self, name: str) -> "Node":
        return self.children().get(name, Node([], self.depth + 1))

    def children(self) -> dict[str, "Node"]:
        found: dict[str, Node] = {}
        for setting in self.settings:
            if len(setting.path) > self.depth:
                found.setdefault(setting.path[self.depth],
                                 Node([], self.depth + 1)).settings.append(setting)
        return found

    def values(self) -> list[Setting]:
        """The settings that give this node a value."""
        return [setting for setting in self.settings if len(setting.path) == self.depth + 1]

    def leaf(self, name: str) -> Setting | None:
        """The value of a child. As in VyOS, a later "set" replaces an earlier one."""
        found = (self / name).values()
        remark_all(found[:-1], "a later line replaces it")
        return found[-1] if found else None

    def carry(self) -> bool:
        """Carry the settings that only say that this node exists. Returns whether it does."""
        for setting in self.settings:
            if len(setting.path) == self.depth:
                setting.carry()
        return bool(self)

    def number(self, name: str, most: int, default: int) -> int:
        leaf = self.leaf(name)
        return (leaf and leaf.number(1, most)) or default


def add_tests(gateway: Gateway, tests: Node) -> None:
    targets = []
    for test in tests.children().values():
        test.carry()
        kind, target = test.leaf("type"), test.leaf("target")
        if kind and kind.carry() == "ttl":
            kind.remark = "braid has no TTL check, so it pings the target"
        elif kind and kind.value != "ping":
            remark_all(test.settings, "braid has no such check; see 'tcp-target', 'http-target'")
            continue
        if target:
            try:
                gateway.add_check("ping-target", target.carry())
                targets.append(target)
            except Unsupported as why:
                target.remark = str(why)
    if len(gateway.checks) > 1:
        targets[-1].remark = (f"one target that answers is enough for braid; "
                              f"'quorum {len(gateway.checks)}' would demand all")


class Translator:
    def __init__(self, text: str, devices: Devices) -> None:
        self.top = Node(vyos_file.read(text))
        self.wan = self.top / WAN[0] / WAN[1]
        self.devices = devices
        self.block = Block([*self.other_parts(), *self.wan.settings])
        self.gateways: dict[str, Gateway] = {}

    def other_parts(self) -> list[Setting]:
        """One setting for each other part. Their values may be keys, so none is quoted."""
        parts: dict[tuple[str, ...], Setting] = {}
        for setting in self.top.settings:
            if setting.path[:2] != WAN:
                path = setting.path[:2 if setting.path[0] in (WAN[0], "protocols", "policy") else 1]
                parts.setdefault(path, Setting(setting.line, path, " ".join(path),
                                               "only load-balancing wan is imported"))
        return list(parts.values())

    def add_gateway(self, name: str, health: Node) -> None:
        device = self.devices.get(name, [name])[0]
        if not INTERFACE.fullmatch(device):
            raise Unsupported(f"name its device with --interface {name}=DEVICE")
        gateway = self.gateways[name] = self.block.add_gateway(name, health.settings)
        gateway.interface = device
        health.carry()
        if (nexthop := health.leaf("nexthop")) and nexthop.carry().lower() != "dhcp":
            try:
                gateway.address = str(remote_address(nexthop.value))
            except Unsupported as why:
                nexthop.remark = f"{why}, so the next hop is learned"
        add_tests(gateway, health / "test")
        fall, rise = health.number("failure-count", 20, 2), health.number("success-count", 100, 3)
        if (fall, rise) != (2, 3):
            gateway.others.append(f"thresholds fall {fall} rise {rise}")
        if not (self.wan / "disable-source-nat").carry():
            gateway.others.append("masquerade")

    def group(self, kind: str, reference: str) -> str:
        """The members of a firewall group, as a list that keeps the reference's "!"."""
        name = reference.removeprefix("!")
        group = self.top / "firewall" / "group" / kind / name
        members = [setting.value for setting in (group / GROUPS.get(kind, "")).values()]
        if not members or group / "include":
            raise Unsupported(f"the file does not list all the members of {kind} {name}")
        return reference.removesuffix(name) + ",".join(members)

    def side(self, node: Node) -> tuple[list[match.Network], list[match.Ports]]:
        """The addresses and the ports of a rule's source or destination."""
        node.carry()
        texts = [(key, leaf.carry()) for key in ("address", "port") if (leaf := node.leaf(key))]
        for kind in (node / "group").children():
            if leaf := (node / "group").leaf(kind):
                texts.append(("port" if kind == "port-group" else "address",
                              self.group(kind, leaf.carry())))
        if unknown := set(node.children()) - {key for key, _ in texts} - {"group"}:
            raise Unsupported(f"braid cannot match this {min(unknown)}")
        if len(dict(texts)) < len(texts):
            raise Unsupported("braid cannot match a group together with another value of its kind")
        given = dict(texts)
        return (match.networks(given["address"]) if "address" in given else [],
                match.ports(given["port"]) if "port" in given else [])

    def known_interfaces(self) -> list[str]:
        names = []
        for kind in (self.top / "interfaces").children().values():
            for name, interface in kind.children().items():
                names += [name, *(f"{name}.{vlan}" for vlan in (interface / "vif").children())]
        return names

    def inbound(self, rule: Node) -> list[str]:
        leaf = rule.leaf("inbound-interface")
        if not leaf or leaf.carry() == "any":
            return []
        names = [leaf.value]
        if leaf.value not in self.devices and leaf.value.endswith(("+", "*")):
            names = [name for name in self.known_interfaces()
                     if name.startswith(leaf.value[:-1]) and name not in self.gateways]
            if not names and rule / "exclude":
                leaf.remark = "braid has no wildcards, so the exclusion is for all interfaces"
                return []
            leaf.remark = "braid has no wildcards, so the file's interfaces are listed"
        devices = [device for name in names for device in self.devices.get(name, [name])]
        if not devices or not all(map(INTERFACE.fullmatch, devices)):
            raise Unsupported(f"name its devices with --interface '{leaf.value}=DEVICE,DEVICE'")
        # To braid, the router's own traffic comes in by lo.
        return devices + ["lo"] * bool(self.wan / "enable-local-traffic")

    def uses_of(self, rule: Node) -> Uses:
        weights = []
        for name, interface in (rule / "interface").children().items():
            if name in self.gateways:
                interface.carry()
                weights.append((self.gateways[name].name, interface.number("weight", 255, 1)))
            else:
                remark_all(interface.settings, "this interface has no interface-health")
        if not weights:
            raise Unsupported("it has no interface with interface-health")
        if not (rule / "failover").carry():
            return tiers((name, 1, weight) for name, weight in weights)
        # With failover, only the working interface of the highest weight is used.
        by_weight = sorted(weights, key=lambda each: -each[1])
        return tiers((name, rank, 1) for rank, (name, _) in enumerate(by_weight))

    def add_rule(self, number: str, rule: Node) -> None:
        rule.carry()
        if rule / "disable":
            raise Unsupported("it is disabled")
        if rule / "limit":
            raise Unsupported("braid cannot match by the rate of packets")
        protocol = rule.leaf("protocol")
        found = Match(protocols=match.protocols(protocol.carry()) if protocol else [],
                      interfaces=self.inbound(rule))
        found.sources, found.source_ports = self.side(rule / "source")
        found.destinations, found.destination_ports = self.side(rule / "destination")
        if exclusion := rule / "exclude":
            remark_all((rule / "interface").settings, "an exclusion uses no interface")
            remark_all(exclusion.settings, "braid leaves this traffic to the specific routes of "
                       "the main table, and then to the gateways")
        self.block.add_policies(Policy(f"rule-{number}", rule.settings, found,
                                       {} if exclusion else self.uses_of(rule)))

    def translate(self) -> Block:
        if not (self.wan / "interface-health").children():
            raise Unreadable('there is no "load-balancing wan interface-health"' + (
                ': "load-balance group" is EdgeOS\'s form, which is not read'
                if self.top / "load-balance" else ""))
        self.wan.carry()
        for setting in self.wan.settings:
            setting.remark = next((REMARKS[word] for word in setting.path if word in REMARKS),
                                  setting.remark)
        # VyOS also flushes when an interface comes back, which returns connections to it.
        self.block.failback = (self.wan / "flush-connections").carry()
        (self.wan / "enable-local-traffic").carry()
        for name, health in (self.wan / "interface-health").children().items():
            try:
                self.add_gateway(name, health)
            except Unsupported as why:
                remark_all(health.settings, f"left out: {why}")
        rules = (self.wan / "rule").children()
        for number in sorted(rules, key=lambda each: re.sub("^0+", "", each).rjust(20)):
            try:
                self.add_rule(number, rules[number])
            except Unsupported as why:
                remark_all(rules[number].settings, "its rule is left out")
                rules[number].settings[0].remark = f"the rule is left out: {why}" + (
                    "; THE LATER RULES WILL TAKE ITS TRAFFIC" if rules[number] / "exclude" else "")
        self.block.adopt_general_rule()
        return self.block


def translate(text: str, devices: Devices) -> Block:
    """The block for a configuration of VyOS. Raises Unreadable if the text is none."""
    return Translator(text, devices).translate()
