# SPDX-License-Identifier: GPL-2.0-or-later
"""The "router braid" block that is being built, within the limits of braid's model."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from ipaddress import IPv4Address, IPv6Address, ip_address

from .match import Match
from .source import Setting, Unsupported

GATEWAYS_LIMIT = 60
POLICIES_LIMIT = 50
TIERS_LIMIT = 16
WEIGHT_LIMIT = 1000000
CHECKS_LIMITS = {"dns-server": 8, "target": 16}
LABEL_LIMIT = 200

INTERFACE = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.@=-]{0,14}")
HOST_NAME = re.compile(
    r"(?=.{1,200}$)([A-Za-z0-9]([A-Za-z0-9-]{0,61}[A-Za-z0-9])?\.)+[A-Za-z]{2,63}")

# The tier and the weight of each gateway, by its name.
Uses = dict[str, tuple[int, int]]

# The devices that the user has given for names of interfaces in the input.
Devices = dict[str, list[str]]


def remote_address(text: str) -> IPv4Address | IPv6Address:
    """Raises Unsupported unless the text is another host's unicast address."""
    try:
        address = ip_address(text.replace("%", " "))
    except ValueError:
        raise Unsupported("this is not an address") from None
    if (address.is_loopback or address.is_multicast or address.is_unspecified
            or re.fullmatch(r"0\..*|255.255.255.255", text)):
        raise Unsupported("this is not the address of another host")
    return address


def tiers(ranked: Iterable[tuple[str, int, int]]) -> Uses:
    """The uses for gateways that each come with a rank and a weight. Lower ranks go first.

    A gateway that comes twice keeps its lowest rank, and its weights of that rank add up.
    """
    best: Uses = {}
    for name, rank, weight in ranked:
        earlier = best.get(name, (rank, 0))
        if rank <= earlier[0]:
            best[name] = (rank, weight + (earlier[1] if rank == earlier[0] else 0))
    ranks = sorted({rank for rank, _ in best.values()})
    if len(ranks) > TIERS_LIMIT:
        raise Unsupported(f"braid has only {TIERS_LIMIT} tiers")
    return {name: (ranks.index(rank) + 1, min(weight, WEIGHT_LIMIT))
            for name, (rank, weight) in best.items()}


def comments(settings: Iterable[Setting]) -> Iterator[str]:
    """One line for each setting that has a remark. No text of the input can end that line."""
    for setting in sorted(settings, key=lambda each: each.line):
        if setting.remark:
            text = (f"! line {setting.line}: {setting.label[:LABEL_LIMIT]}: "
                    f"{setting.remark[:2 * LABEL_LIMIT]}")
            yield "".join(letter if letter.isprintable() else " " for letter in text)


@dataclass
class Gateway:
    name: str
    settings: list[Setting]
    interface: str = ""
    address: str = ""
    checks: list[str] = field(default_factory=list)
    others: list[str] = field(default_factory=list)

    def add_check(self, command: str, host: str, form: str = "{}") -> None:
        """Add a command such as ping-target, whose argument is the form with the host in it."""
        if not HOST_NAME.fullmatch(host):
            host = str(remote_address(host))
        elif command == "dns-server":
            raise Unsupported("a DNS server is given by its address")
        host = f"[{host}]" if "//" in form and ":" in host else host
        kind = "dns-server" if command == "dns-server" else "target"
        line = f"{command} {form.format(host)}"
        if line in self.checks:
            return
        if sum(check.split()[0].endswith(kind) for check in self.checks) == CHECKS_LIMITS[kind]:
            raise Unsupported(f"a gateway has at most {CHECKS_LIMITS[kind]} such checks")
        self.checks.append(line)

    def lines(self) -> list[str]:
        return [*[f"interface {self.interface}"] * bool(self.interface),
                *[f"address {self.address}"] * bool(self.address), *self.checks, *self.others]


@dataclass
class Policy:
    """With no uses, it refuses all its traffic or else is an exclusion.

    The first setting is the one that names it.
    """

    name: str
    settings: list[Setting]
    match: Match
    uses: Uses
    refuse: bool = False
    sticky: int = 0

    def lines(self) -> list[str]:
        uses = [f"use {name} tier {tier} weight {weight}" if len(self.uses) > 1 else f"use {name}"
                for name, (tier, weight) in self.uses.items()]
        if not uses:
            return [*self.match.lines(), "reject-all" if self.refuse else "exclude"]
        return [*self.match.lines(), *uses, *["fallback refuse"] * self.refuse,
                *[f"sticky {self.sticky}"] * bool(self.sticky)]


def free_name(wanted: str, taken: Iterable[Gateway | Policy]) -> str:
    """A name that braid allows, and that none of these has."""
    stem = re.sub(r"[^A-Za-z0-9_.-]+", "-", wanted).strip("_.-")[:28] or "unnamed"
    names = {each.name for each in taken} | {"j", "js", "jso", "json"}
    name, number = stem, 1
    while name in names:
        number += 1
        name = f"{stem}-{number}"
    return name


@dataclass
class Block:
    """The settings are all those of the input; gateways and policies also refer to theirs."""

    settings: list[Setting]
    advice: list[str] = field(default_factory=list)
    failback: bool = False
    gateways: list[Gateway] = field(default_factory=list)
    policies: list[Policy] = field(default_factory=list)

    def add_gateway(self, name: str, settings: list[Setting]) -> Gateway:
        if len(self.gateways) == GATEWAYS_LIMIT:
            raise Unsupported(f"braid has at most {GATEWAYS_LIMIT} gateways")
        self.gateways.append(Gateway(free_name(name, self.gateways), settings))
        return self.gateways[-1]

    def add_policies(self, *policies: Policy) -> None:
        """Append the policies for one rule, or raise Unsupported and append none."""
        if len(self.policies) + len(policies) > POLICIES_LIMIT:
            raise Unsupported(f"braid has at most {POLICIES_LIMIT} policies")
        for policy in policies:
            policy.match.check()
        for policy in policies:
            policy.name = free_name(policy.name, self.policies)
            self.policies.append(policy)

    def adopt_general_rule(self) -> None:
        """Give the gateways the tiers and weights of the rule for all remaining traffic.

        Rules at the end that then say nothing more than the gateways do need no policy.
        """
        general = [policy for policy in self.policies if policy.uses and policy.match.is_general()]
        if not general:
            return
        uses = max(general, key=lambda each: (not each.match.interfaces, len(each.uses))).uses
        spare = min(max(tier for tier, _ in uses.values()) + 1, TIERS_LIMIT)
        for gateway in self.gateways:
            tier, weight = uses.get(gateway.name, (spare, 1))
            gateway.others += [f"weight {weight}", *[f"tier {tier}"] * (tier > 1)]
        while self.policies and len(uses) == len(self.gateways):
            last = self.policies[-1]
            if (last.uses != uses or not last.match.is_general() or last.match.interfaces
                    or last.sticky):
                break
            last.settings[0].remark = "this became the weights and tiers of the gateways"
            self.policies.pop()

    def text(self) -> str:
        """The block, with each remark once: in its gateway or policy if it has one."""
        waiting = {id(setting): setting for setting in self.settings}

        def part(header: str, settings: list[Setting], lines: list[str]) -> list[str]:
            own = [waiting.pop(id(each)) for each in settings if id(each) in waiting]
            return [f" {header}", *(f"  {line}" for line in (*comments(own), *lines)), " exit"]

        body = [" failback"] * self.failback
        for gateway in self.gateways:
            body += part(f"gateway {gateway.name}", gateway.settings, gateway.lines())
        for number, policy in enumerate(self.policies, 1):
            # 100 is the default, which FRR does not print, so a reload would repeat the line.
            sequence = [f"sequence {10 * number}"] * (number != 10)
            body += part(f"policy {policy.name}", policy.settings, sequence + policy.lines())
        return "\n".join([*(f"! {line}" for line in self.advice), *comments(waiting.values()),
                          "router braid", *body, "exit", ""])
