# SPDX-License-Identifier: GPL-2.0-or-later
"""Three routers in a triangle that run every feature at once, each for some traffic of its own."""

import collections
import ipaddress
import json
import subprocess
from typing import Any, NamedTuple

from lab.backbone import EF, bgp_config, latency_config, link_address, loopback
from lab.campus import KEYS
from lab.frr import DIRECT, Router
from lab.hierarchy import asn, backup, view
from lab.net import Host, Lab, link
from lab.site import SERVER, TARGETS, Site, attach_client, block, braid
from lab.traffic import sample

DAEMONS = ("zebra", "mgmtd", "bgpd", "braidd")
LINKS = [(1, 2), (1, 3), (2, 3)]
FEATURES = ("mesh", "backup", "latency", "disjoint", "shard")
SHARDED = TARGETS[1]

# A packet that has crossed more routers than there are has been round a loop.
COUNTERS = """table inet lab {
 set cut { type ifname; }
 set looped { type ipv4_addr . ipv4_addr; flags dynamic; }
 chain in { type filter hook prerouting priority -400; iifname @cut drop; }
 chain through {
  type filter hook forward priority 0
  ip ttl < 56 add @looped { ip saddr . ip daddr }
 }
}"""


def client_address(n: int) -> str:
    return f"192.168.{n}.10"


class Flow(NamedTuple):
    """Traffic from a router's client. rib begins the name of the RIB that must take it."""

    origin: int
    server: str
    rib: str
    dscp: int = 0


FLOWS = {
    "gateways": Flow(1, SERVER, "gateways"),
    "mesh": Flow(3, SERVER, "gateways"),
    "backup": Flow(1, client_address(2), "stand-in"),
    "latency": Flow(3, loopback(2), "latency", EF),
    "disjoint": Flow(1, client_address(3), "disjoint"),
    "shard": Flow(2, SHARDED, "shard core"),
}


class Together:
    def __init__(self, lab: Lab) -> None:
        self.site = Site(lab, 2)
        self.routers = {1: self.site.router, 2: Router(lab, "r2"), 3: Router(lab, "r3")}
        self.clients: dict[int, Host] = {1: self.site.client}
        for a, b in LINKS:
            link(self.routers[a], f"to{b}", self.routers[b], f"to{a}")
            for near, far in ((a, b), (b, a)):
                self.routers[near].address(f"to{far}", f"{link_address(near, far)}/24")
        for n, router in self.routers.items():
            router.address("lo", f"{loopback(n)}/32")
            router.nft(COUNTERS)
            if n > 1:
                self.clients[n] = attach_client(router, f"client{n}", n)
                self.clients[n].spawn_module("lab.servers", client_address(n),
                                             stdin=subprocess.PIPE)
        # A part of the site's own range that it has lost must not follow a default.
        for n in (1, 2):
            self.routers[n].ip("route add blackhole 192.168.0.0/16",
                               "route add blackhole 10.255.0.0/24")
        self.routers[2].spawn_module("lab.servers", loopback(2), stdin=subprocess.PIPE)

    @staticmethod
    def main_bgp(n: int) -> str:
        """Main BGP, which carries all prefixes but r2's LAN. That has only the side session.

        Only r1 gives transit: BGP itself loops for a moment when two routers fall back on each
        other.
        """
        others = [other for other in (1, 2, 3) if other != n]
        subnets = [link_address(n, other).rpartition(".")[0] + ".0/24" for other in others]
        subnets += [f"192.168.{n}.0/24"] * (n != 2)
        neighbours = {link_address(other, n): asn(other) for other in others}
        lines = [f"neighbor {each} filter-list own out" for each in neighbours if n != 1]
        return "bgp as-path access-list own seq 5 permit ^$\n" + bgp_config(
            n, asn(n), neighbours, "network LOOPBACK", *lines, families=["ipv4"]).replace(
            " address-family ipv4 unicast\n",
            " timers bgp 1 3\n address-family ipv4 unicast\n" +
            "".join(f"  network {subnet}\n" for subnet in subnets))

    @staticmethod
    def side_bgp(n: int) -> str:
        customer = f"customer {asn(2)}\n   key-chain site\n   prefix-list lan2\n  exit"
        provider = f"provider {link_address(1, 2)} remote-as {asn(1)} key-chain site"
        lines = {1: [customer], 2: ["request 192.168.2.0/24", provider]}.get(n)
        return "ip prefix-list lan2 seq 1 permit 192.168.2.0/24\n" + view(n) + backup(*lines) \
            if lines else ""

    @staticmethod
    def sharded_bgp(n: int) -> str:
        """r1 offers one route. r2, the core, never has it; r3 has it only in shard's tables."""
        lines = {1: [f"network {SHARDED}/32"], 3: ["table-map rest"],
                 2: [f"neighbor {link_address(other, 2)} route-map rest in" for other in (1, 3)]}[n]
        return (f"ip prefix-list sharded seq 1 permit {SHARDED}/32\n"
                "route-map rest deny 1\n match ip address prefix-list sharded\nexit\n"
                f"route-map rest permit 2\nexit\nrouter bgp {asn(n)}\n" +
                " no bgp network import-check\n" * (n == 1) + " address-family ipv4 unicast\n" +
                "".join(f"  {line}\n" for line in lines) + " exit-address-family\nexit\n")

    @staticmethod
    def shard(n: int) -> str:
        lines = {2: ["role core", "role manager"],
                 3: ["role distribution", f"address {link_address(3, 2)}",
                     f"manager {link_address(2, 3)}"]}.get(n)
        return braid(block("shard", f"id {n}", *lines, "authentication key-chain site",
                           "sample-one-in 1")) if lines else ""

    def config(self, n: int, without: str = "") -> str:
        """A router's whole configuration, perhaps without one of FEATURES."""
        ports = [f"interface to{other}" for other in self.routers if other != n]
        identity = [f"id {n}", *ports, "authentication key-chain site"]
        features = {
            "mesh": braid(block("mesh", *identity)),
            "backup": self.side_bgp(n),
            "latency": latency_config("match dscp 46"),
            "disjoint": braid(block("disjoint", *identity,
                                    *[f"prefix 192.168.{n}.0/24"] * (n != 2))),
            "shard": self.shard(n),
        }
        gateways = self.site.config(every=("masquerade", "hold-down 0 longest 0"),
                                    gw1=("quota 10 GB monthly",)) if n == 1 else ""
        return KEYS + self.main_bgp(n) + self.sharded_bgp(n) + gateways + "".join(
            text for name, text in features.items() if name != without)

    def start(self) -> None:
        for n, router in self.routers.items():
            router.start(self.config(n), *DAEMONS)

    def fault_of(self, flow: Flow) -> str:
        """What is wrong with a flow; empty if the right RIB takes it and it is answered."""
        shown = self.routers[flow.origin].try_vtysh(
            "-c", f"show braid lookup {flow.server} from {client_address(flow.origin)} "
            f"dscp {flow.dscp} json")
        rib = "" if shown.returncode else json.loads(shown.stdout).get("rib", "")
        if not rib.startswith(flow.rib):
            return f"it is in the RIB '{rib}'"
        answers = sample(self.clients[flow.origin], flow.server, 20, 1, {"dscp": flow.dscp})
        return "" if all(answers) else f"{answers.count(None)} of 20 flows fail"

    @staticmethod
    def lasting_routes(router: Router) -> list[Any]:
        """Braid's routes, without what changes while all is well.

        Fast entries that agree with the slow table follow the traffic, and are left out. A
        barrier's prefix is a serial number, so it is replaced by a word.
        """
        routes = [route for protocol in ("braid", DIRECT) for route in json.loads(
            router.run("ip", "-j", "route", "show", "table", "all", "proto", protocol))]
        shown = router.try_vtysh("-c", "show braid rib json")
        tables = {str(rib.get("table")): rib["name"]
                  for rib in ([] if shown.returncode else json.loads(shown.stdout).get("ribs", []))}

        def is_cached(entry: Any) -> bool:
            return tables.get(entry.get("table")) == "shard fast" and any(
                tables.get(route.get("table")) == "shard slow" and
                route.get("gateway") == entry.get("gateway") and
                ipaddress.ip_network(route["dst"]).overlaps(ipaddress.ip_network(entry["dst"]))
                for route in routes)

        return [route if route.get("type") != "throw" or route["table"] in tables
                else route | {"dst": "a barrier"} for route in routes if not is_cached(route)]

    def kernel(self) -> collections.Counter[str]:
        """Braid's routes, rules and tables, without the numbers that are given out anew."""
        found: collections.Counter[str] = collections.Counter()
        for n, router in self.routers.items():
            for route in self.lasting_routes(router):
                ways = len(route.get("nexthops", [route]))
                found[f"r{n} route {route.get('type', '')} {route['dst']} of {ways}"] += 1
            for family in ("-4", "-6"):
                for rule in json.loads(router.run("ip", family, "-j", "rule")):
                    if rule.get("protocol") == "braid":
                        found[f"r{n} rule {family} {sorted(rule)} {rule.get('src')}"] += 1
            for table in router.run("nft", "list", "tables").splitlines():
                if "braid" in table:
                    found[f"r{n} {table}"] += 1
        return found

    def looped(self) -> list[str]:
        """The flows that have been round a loop since the last call."""
        found = []
        for n, router in self.routers.items():
            shown = json.loads(router.run("nft", "-j", "list", "set", "inet", "lab", "looped"))
            if flows := shown["nftables"][1]["set"].get("elem"):
                found += [" to ".join(flow["concat"]) + f" at r{n}" for flow in flows]
                router.nft("flush set inet lab looped")
        return found
