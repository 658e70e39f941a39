# SPDX-License-Identifier: GPL-2.0-or-later
"""Translates mwan3. An interface becomes a gateway, and a rule with its policy becomes a policy."""

import copy
import re

from . import match, uci
from .block import INTERFACE, WEIGHT_LIMIT, Block, Devices, Gateway, Policy, Uses, tiers
from .match import Match
from .source import Setting, Unreadable, Unsupported, remark_all
from .uci import Section

PACING = "braid paces its probes and measures its timeouts by itself"
RECOVERY = "a degraded gateway recovers at 60% of the loss limit, and 80% of the delay limit"
NO_QUALITY = "it has no effect without check_quality"

# Why options have no counterpart, unless the translation finds a use for them.
REMARKS = {
    "count": PACING, "timeout": PACING, "failure_interval": PACING, "recovery_interval": PACING,
    "keep_failure_interval": PACING, "size": "braid's probes have a fixed size",
    "max_ttl": "braid's probes have a fixed TTL",
    "initial_state": "a new gateway gets traffic once it has passed its checks",
    "failure_latency": NO_QUALITY, "failure_loss": NO_QUALITY,
    "recovery_latency": RECOVERY, "recovery_loss": RECOVERY,
    "httping_ssl": "it has no effect without httping",
    "mmx_mask": "braid has marks of its own; see 'forwarding mark-shift'",
    "logging": "braid does not log flows; see 'show braid lookup'",
    "loglevel": "braid logs through FRR",
    "rt_table_lookup": "braid comes after the specific routes of the main table only",
    "local_source": "braid chooses the source of the router's own traffic with its gateway",
}

# The command and the form of its argument, for each track_method that braid has.
CHECKS = {"ping": ("ping-target", "{}"), "nping-icmp": ("ping-target", "{}"),
          "httping": ("http-target", "http://{}/"), "nping-tcp": ("tcp-target", "{} port 80"),
          "nslookup": ("dns-server", "{}")}

ADVICE = ["mwan3 leaves NAT to the firewall. Keep that, or add 'masquerade' to each gateway.",
          "Next hops are learned from the default routes. Give a static uplink its 'address'."]


def add_checks(gateway: Gateway, section: Section) -> None:
    option = section.get("track_method")
    method = section.text("track_method", "ping")
    if option and method not in CHECKS:
        option.remark = "braid has no such check, so it pings the targets"
    command, form = CHECKS.get(method, CHECKS["ping"])
    if method == "httping" and section.flag("httping_ssl"):
        form = "https://{}/"
    for target in section.all("track_ip"):
        try:
            for host in target.carry().split():
                gateway.add_check(command, host, form)
        except Unsupported as why:
            target.remark = str(why)


def tuning(section: Section) -> list[str]:
    """The commands for an interface's timers and limits. Unset ones keep braid's defaults."""
    lines = []
    if (quorum := section.number("reliability", 1, 16, 1)) != 1:
        lines.append(f"quorum {quorum}")
    if (interval := section.number("interval", 1, 3600, 1)) != 1:
        lines.append(f"check-interval {1000 * interval}")
    fall, rise = section.number("down", 1, 20, 2), section.number("up", 1, 100, 3)
    if (fall, rise) != (2, 3):
        lines.append(f"thresholds fall {fall} rise {rise}")
    if section.flag("check_quality"):
        if (loss := section.number("failure_loss", 1, 90, 40)) != 10:
            lines.append(f"degraded loss {loss}")
        lines.append(f"degraded delay {section.number('failure_latency', 1, 10000, 1000)}")
    return lines


class Translator:
    def __init__(self, text: str, devices: Devices) -> None:
        self.sections, others = uci.read(text)
        self.devices = devices
        self.block = Block([*others, *(each for section in self.sections
                                       for each in section.settings)], list(ADVICE))
        # The gateway and the IP version of each interface that mwan3 uses.
        self.uplinks: dict[str, tuple[Gateway, int]] = {}
        self.tunings: dict[str, list[str]] = {}

    def of_kind(self, kind: str) -> dict[str, Section]:
        return {section.name: section for section in self.sections if section.kind == kind}

    def device_names(self, name: str, setting: Setting) -> list[str]:
        """The devices for one of OpenWrt's names. Without the user's word, it is the name."""
        if name in self.devices:
            return self.devices[name]
        if not INTERFACE.fullmatch(name):
            raise Unsupported(f"name its device with --interface {name}=DEVICE")
        setting.remark = f"if its device has another name, use --interface {name}=DEVICE"
        return [name]

    def twin_of(self, name: str) -> Gateway | None:
        """The IPv4 gateway on the same device as an IPv6 interface, as wan is for wan6."""
        for other, (gateway, version) in self.uplinks.items():
            if version == 4 and (gateway.interface in self.devices[name] if name in self.devices
                                 else re.fullmatch(re.escape(other) + "_?v?6", name)):
                return gateway
        return None

    def add_interface(self, section: Section, version: int) -> None:
        if section.get("enabled") and not section.flag("enabled"):
            raise Unsupported("the interface is disabled")
        section.header.carry()
        own = tuning(section)
        if gateway := self.twin_of(section.name) if version == 6 else None:
            gateway.settings += section.settings
            section.header.remark = f"it is part of gateway {gateway.name}, which has both families"
            if own != self.tunings[gateway.name]:
                section.header.remark += ", and keeps the timers and limits of IPv4"
        else:
            gateway = self.block.add_gateway(section.name, section.settings)
            gateway.others += self.tunings.setdefault(gateway.name, own)
            try:
                gateway.interface = self.device_names(section.name, section.header)[0]
            except Unsupported as why:
                section.header.remark = str(why)
            if not section.get("enabled"):
                gateway.others.append("drain")
                section.header.remark = "mwan3 does not use it without 'enabled', so it is drained"
        self.uplinks[section.name] = gateway, version
        add_checks(gateway, section)
        for event in section.all("flush_conntrack"):
            if {"ifup", "connected", "always"} & set(event.carry().split()):
                self.block.failback = True
            else:
                event.remark = "braid always moves the connections of a gateway that has failed"

    def uses_of(self, policy: Section) -> dict[int, Uses]:
        """The policy's gateways, for each IP version."""
        ranked: dict[int, list[tuple[str, int, int]]] = {4: [], 6: []}
        policy.header.carry()
        for entry in policy.all("use_member"):
            for name in entry.carry().split():
                member = self.of_kind("member").get(name)
                uplink = self.uplinks.get(member.text("interface")) if member else None
                if member and uplink:
                    member.header.carry()
                    gateway, version = uplink
                    ranked[version].append((gateway.name, member.number("metric", 0, 1 << 32, 1),
                                            member.number("weight", 1, WEIGHT_LIMIT, 1)))
                elif member:
                    remark_all([entry, *member.settings], "its interface is disabled or missing")
                else:
                    entry.remark = f"there is no member {name}"
        return {version: tiers(members) for version, members in ranked.items()}

    def match_of(self, rule: Section) -> Match:
        if rule.get("ipset") or rule.get("ipset_src"):
            raise Unsupported("braid has no sets: mark the packets, and use 'match mark'")
        found = Match(protocols=match.protocols(rule.text("proto", "all")))
        for key, side in (("src_ip", found.sources), ("dest_ip", found.destinations)):
            for option in rule.all(key):
                side += match.networks(option.carry())
        for key, ports in (("src_port", found.source_ports),
                           ("dest_port", found.destination_ports)):
            for option in rule.all(key):
                if not match.WITH_PORTS.issuperset(found.protocols):
                    option.remark = "this protocol has no ports"
                    continue
                ports += match.ports(option.carry())
                if not found.protocols:
                    option.remark = ("mwan3 ignores ports unless proto is tcp or udp; braid "
                                     "matches these for both")
        if interface := rule.get("src_iface"):
            found.interfaces = self.device_names(interface.carry(), interface)
        return found

    def add_rule(self, rule: Section) -> None:
        rule.header.carry()
        if not rule.flag("enabled", True):
            raise Unsupported("the rule is disabled")
        found, name = self.match_of(rule), rule.text("use_policy")
        versions = found.versions() & {"ipv4": {4}, "ipv6": {6}}.get(rule.text("family"), {4, 6})
        if not versions:
            raise Unsupported("its addresses are not of its family")
        policy = Policy(rule.name, rule.settings, found, {})
        if name == "default":
            rule.header.remark = ("braid leaves this traffic to the specific routes of the main "
                                  "table, and then to the gateways")
            self.add_by_version(policy, {version: {} for version in versions})
        elif name in ("unreachable", "blackhole"):
            rule.header.remark = "braid refuses with an ICMP error" * (name == "blackhole")
            policy.refuse = True
            self.add_by_version(policy, {version: {} for version in versions})
        elif section := self.of_kind("policy").get(name):
            self.add_balanced(rule, policy, section, versions)
        else:
            raise Unsupported(f"there is no policy {name}" if name else "it has no use_policy")

    def add_balanced(self, rule: Section, policy: Policy, section: Section,
                     versions: set[int]) -> None:
        uses = {version: each for version, each in self.uses_of(section).items()
                if each and version in versions}
        last_resort = section.get("last_resort")
        policy.refuse = section.text("last_resort") != "default"
        if last_resort and last_resort.value == "blackhole":
            last_resort.remark = "braid refuses with an ICMP error"
        elif last_resort and not policy.refuse:
            last_resort.remark = "braid goes on to the later policies, and then to all gateways"
        if not uses:
            rule.header.remark = (f"policy {section.name} has no enabled member of this family, so "
                                  "its last_resort applies to all of the rule's traffic")
            remark_all(rule.all("sticky") + rule.all("timeout"), "the rule has no gateway")
            self.add_by_version(policy, {version: {} for version in versions})
            return
        if rule.flag("sticky"):
            policy.sticky = rule.number("timeout", 1, 604800, 600)
        elif timeout := rule.get("timeout"):
            timeout.remark = "it has no effect without sticky"
        # A version without members gets the other's gateways, and braid refuses what they lack.
        self.add_by_version(policy, {version: uses.get(version) or next(iter(uses.values()))
                                     for version in versions})

    def add_by_version(self, policy: Policy, uses: dict[int, Uses]) -> None:
        """Add one policy if it can serve all these IP versions, and else one for each."""
        if len(uses) == 2 and uses[4] == uses[6]:
            policy.uses = uses[4]
            self.block.add_policies(policy)
            return
        parts = []
        for version in sorted(uses):
            part = copy.copy(policy)
            part.name += f"-ipv{version}" * (len(uses) > 1)
            part.uses, part.match = uses[version], copy.deepcopy(policy.match)
            for side in (part.match.sources, part.match.destinations):
                side[:] = [network for network in side if network.version == version]
            if not part.match.sources and not part.match.destinations:
                part.match.destinations = [match.EVERYTHING[version]]
            parts.append(part)
        self.block.add_policies(*parts)

    def set_usual_remarks(self) -> None:
        for section in self.sections:
            if section.kind in ("member", "policy"):
                remark_all(section.settings, f"no imported rule uses this {section.kind}")
            elif section.kind == "globals":
                section.header.carry()
            for option in section.options:
                option.remark = REMARKS.get(option.path[0], option.remark)

    def translate(self) -> Block:
        interfaces = [(6 if section.text("family") == "ipv6" else 4, section)
                      for section in self.of_kind("interface").values()]
        if not any(section.get(key) for _, section in interfaces
                   for key in ("enabled", "track_ip", "family")):
            raise Unreadable('there is no "config interface" of mwan3: is this /etc/config/mwan3?')
        self.set_usual_remarks()
        for version, section in sorted(interfaces, key=lambda each: each[0]):
            try:
                self.add_interface(section, version)
            except Unsupported as why:
                remark_all(section.settings, str(why))
        for rule in self.of_kind("rule").values():
            try:
                self.add_rule(rule)
            except Unsupported as why:
                remark_all(rule.options, "its rule is left out")
                rule.header.remark = f"left out: {why}"
        self.block.adopt_general_rule()
        return self.block


def translate(text: str, devices: Devices) -> Block:
    """The block for a configuration of mwan3. Raises Unreadable if the text is none."""
    return Translator(text, devices).translate()
