# SPDX-License-Identifier: GPL-2.0-or-later
"""The latency benchmark's case of a router alone, with three providers that run BIRD."""

import json
import random
import subprocess
import tempfile
import time
from pathlib import Path

from bench import rtt
from bench.latency_scale import FULL_TABLE, wait_idle
from bench.report import Report
from lab.backbone import DAEMONS, bgp_config, latency_config, link_address
from lab.frr import Router
from lab.internet import address_in
from lab.net import Host, Lab, LabError, link, wait_for

PROVIDERS = (2, 3, 4)
CLIENT = 5
IN_USE, BUSIEST = 3000, 1000
PACKETS_PER_S = 3000
JUDGED_AFTER_S = 60
HOLED_RANKS = (1, 10, 30)

# Each provider has the shortest AS path to a third of the table.
BIRD = """router id 10.255.0.{number};
protocol device {{}}
protocol static short {{ ipv4; {short} }}
protocol static long {{ ipv4; {long} }}
protocol bgp {{ local as {number}; neighbor {neighbour} as 1; connect delay time 1; hold time 0;
    ipv4 {{ import none; export filter {{
        if proto = "long" then bgp_path.prepend({number}); accept; }}; }}; }}
"""

type Delays = dict[int, list[float]]


def draw_delays(matrix: rtt.Matrix) -> Delays:
    """Each prefix in use, the busiest first, with its round trip by each provider.

    The router is at the first site. The providers take traffic to its three nearest sites, and
    from there straight to the site of the prefix.
    """
    dice = random.Random(1)
    near = sorted((site for site, ms in enumerate(matrix[0]) if ms), key=matrix[0].__getitem__)
    hubs = (near * len(PROVIDERS))[:len(PROVIDERS)]
    sites = [site for site in range(1, len(matrix))
             if all(matrix[hub][site] or hub == site for hub in hubs)]
    if not hubs or not sites:
        raise LabError("the first site's neighbours have no site that they all reach")
    return {prefix: [matrix[0][hub] + matrix[hub][site] for hub in hubs] for prefix, site in
            zip(dice.sample(range(FULL_TABLE), IN_USE), dice.choices(sites, k=IN_USE))}


def join(lab: Lab, router: Router, number: int) -> Host:
    host = lab.host(f"h{number}")
    host.forward()
    link(router, f"to{number}", host, "to1")
    router.address(f"to{number}", f"{link_address(1, number)}/24")
    host.address("to1", f"{link_address(number, 1)}/24")
    host.ip(f"route add default via {link_address(1, number)}")
    return host


def start_bird(host: Host, number: int, folder: Path) -> None:
    routes: tuple[list[str], list[str]] = [], []
    for prefix in range(FULL_TABLE):
        routes[bool((prefix + number) % 3)].append(f"route {address_in(prefix, 0)}/24 blackhole;")
    config = folder / f"bird{number}"
    config.write_text(BIRD.format(number=number, neighbour=link_address(1, number),
                                  short="\n".join(routes[0]), long="\n".join(routes[1])))
    host.spawn("bird", "-f", "-c", str(config), "-s", f"{config}.socket")


def wait_tables(router: Router) -> None:
    def complete() -> bool:
        time.sleep(2)
        peers = router.show("bgp ipv4 unicast summary").get("peers", {}).values()
        installed = router.show("ip route summary")["routesTotalFib"]
        return bool(installed >= FULL_TABLE and all(peer["pfxRcd"] == FULL_TABLE for peer in peers))

    wait_for(complete, "the full tables", 900)
    wait_idle(router)


class World:
    """The program of lab/internet.py."""

    def __init__(self, lab: Lab, providers: list[Host], delays: Path) -> None:
        self.process = lab.host("world").spawn_module(
            "lab.internet", "internet", str(delays), *(host.namespace for host in providers),
            stdin=subprocess.PIPE)
        for host in providers:
            host.ip("route add 8.0.0.0/5 dev world", "route add 16.0.0.0/4 dev world")

    def ask(self, *words: object) -> dict[int, tuple[int, float]]:
        if not self.process.stdin or not self.process.stdout:
            raise LabError("the Internet has no pipes")
        print(*words, file=self.process.stdin, flush=True)
        return {int(prefix): (seen[0], seen[1])
                for prefix, seen in json.loads(self.process.stdout.readline()).items()}

    def time_healing(self, prefix: int) -> float:
        """From a black hole at the prefix's provider until its datagrams arrive by another."""
        provider, began = self.ask("seen")[prefix][0], time.monotonic()
        self.ask("hole", provider, prefix)
        wait_for(lambda: self.ask("seen")[prefix][0] != provider, "the prefix to work again")
        return self.ask("seen")[prefix][1] - began


def stretch(delays: Delays, providers: dict[int, int]) -> float:
    """The delay by these providers over that by the best, weighted by the busiest's traffic."""
    ranked = list(enumerate(delays, 1))[:BUSIEST]
    return (sum(delays[prefix][providers[prefix]] / rank for rank, prefix in ranked) /
            sum(min(delays[prefix]) / rank for rank, prefix in ranked))


def exits(matrix: rtt.Matrix, report: Report) -> None:
    delays = draw_delays(matrix)
    with tempfile.TemporaryDirectory() as name, Lab() as lab:
        file = Path(name, "delays")
        file.write_text(json.dumps(delays))
        router = Router(lab, "r1")
        providers = [join(lab, router, number) for number in PROVIDERS]
        client = join(lab, router, CLIENT)
        world = World(lab, providers, file)
        peers = {link_address(number, 1): number for number in PROVIDERS}
        router.start("route-map NONE deny 10\nexit\n" + bgp_config(
            1, 1, peers, *(f"neighbor {peer} route-map NONE out" for peer in peers),
            families=["ipv4"]) + latency_config("egress choose"), *DAEMONS)
        for number, host in zip(PROVIDERS, providers):
            start_bird(host, number, Path(name))
        wait_tables(router)
        routes = router.ip(*(f"route get {address_in(prefix)}" for prefix in delays))
        plain = dict(zip(delays, (PROVIDERS.index(int(line.split(" dev to")[1][0]))
                                  for line in routes.splitlines() if " dev to" in line)))

        client.spawn_module("lab.internet", "client", str(file), str(PACKETS_PER_S))
        cpu = router.cpu_seconds() + router.cpu_seconds("bgpd")
        time.sleep(JUDGED_AFTER_S)
        taken = plain | {prefix: seen[0] for prefix, seen in world.ask("seen").items()}
        cpu = (router.cpu_seconds() + router.cpu_seconds("bgpd") - cpu) / JUDGED_AFTER_S
        probes = router.show("braid latency")["exits"]["probesSent"] / JUDGED_AFTER_S
        healed = max(world.time_healing(list(delays)[rank - 1]) for rank in HOLED_RANKS)

    report.add(f"Alone: delay over the best exit's, {BUSIEST:,} prefixes after {JUDGED_AFTER_S} s",
               f"{stretch(delays, taken):.3f}", "1.05", f"plain BGP: {stretch(delays, plain):.3f}",
               exitStretch=stretch(delays, taken), plainExitStretch=stretch(delays, plain))
    report.add(f"Alone: a black-holed prefix works again (worst of {len(HOLED_RANKS)})",
               f"{healed:.2f} s", "3 s", "plain BGP does not notice", exitHealS=healed)
    report.add("Alone: probes a second, and braidd's and bgpd's share of a core",
               f"{probes:.0f}, {100 * cpu:.1f}%", "1500", "", exitProbesPerS=probes, exitCpu=cpu)
