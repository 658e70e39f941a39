# SPDX-License-Identifier: GPL-2.0-or-later
"""What watching costs: a scrape, the monitor's memory, the history, and listing many flows."""

import re
import socket
import statistics
import threading
import time
from pathlib import Path

from bench.report import Report, run_cases
from lab.frr import Router
from lab.monitor import Monitor, parse_metrics
from lab.net import Lab, link, wait_for
from lab.site import SERVER, Site, braid, gateway_block
from lab.traffic import Stream

GATEWAYS = 60
SCRAPES = 21
HISTORY_SECONDS = 330  # long enough for each gateway to be saved once
CONNECTIONS = 250_000
FAILOVERS = 3


def many_gateways(lab: Lab) -> Router:
    """Each has a link of its own, and one in ten has a quota."""
    router, far = Router(lab, "router"), lab.host("far")
    for n in range(GATEWAYS):
        link(router, f"eth{n}", far, f"to{n}")
        router.address(f"eth{n}", f"10.{n}.0.2/24")
        far.address(f"to{n}", f"10.{n}.0.1/24")
    router.start(braid(*(gateway_block(f"gw{n}", f"interface eth{n}", f"address 10.{n}.0.1",
                                       *["quota 30 GB monthly"] * (n % 10 == 0))
                         for n in range(GATEWAYS))))
    router.wait_states("", 120, **{f"gw{n}": "up" for n in range(GATEWAYS)})
    return router


def cpu_seconds(*pids: int) -> float:
    """The sum of the processes' own clocks, which count threads that have ended too."""
    return sum(time.clock_gettime((~pid << 3) | 2) for pid in pids)


def scrape(report: Report) -> None:
    with Lab() as lab:
        monitor = Monitor(many_gateways(lab))
        pids = monitor.process.pid, monitor.router.pid("braidd")
        times, costs = [], []
        for _ in range(SCRAPES):
            time.sleep(1)  # or braidd would reuse its last answer
            began, used = time.monotonic(), cpu_seconds(*pids)
            text = monitor.get("/metrics")[1]
            times.append((time.monotonic() - began) * 1000)
            costs.append((cpu_seconds(*pids) - used) * 1000)
        for _ in range(200):
            monitor.connect().sendall(b"GET /metrics HTTP/1.0\r\n\r\n")
        monitor.wait_metrics({"braid_up": 1})
        peak = int(monitor.status()["VmHWM"].split()[0]) * 1024 / 1e6
    median = statistics.median(times)
    report.add(f"A scrape of {GATEWAYS} gateways", f"{median:.1f} ms ({max(times):.1f})", "50 ms",
               f"{len(parse_metrics(text))} series", scrapeMs=median)
    cost = statistics.median(costs)
    report.add("Its processor time, in both programs", f"{cost:.1f} ms ({max(costs):.1f})", "", "",
               scrapeCpuMs=cost)
    report.add("The monitor's peak memory, after 200 clients that do not read", f"{peak:.1f} MB",
               "15 MB", "", monitorMb=peak)


def history(report: Report) -> None:
    """FRR times each kind of event. Threads do nothing but write files."""
    def spent(router: Router) -> tuple[float, float]:
        events = re.findall(r"^ *\d+ +([\d.]+) .* (?:on_history_\w+|on_clients_\w+|on_written)$",
                            router.vtysh("show event cpu"), re.M)
        pid = router.pid("braidd")
        whole = cpu_seconds(pid)
        loop = int(Path(f"/proc/{pid}/task/{pid}/schedstat").read_text().split()[0]) / 1e9
        return sum(map(float, events)) / 1000 + whole - loop, whole

    with Lab() as lab:
        router = many_gateways(lab)
        before = spent(router)
        time.sleep(HISTORY_SECONDS)
        own, whole = ((now - then) / HISTORY_SECONDS * 100
                      for now, then in zip(spent(router), before))
    report.add(f"The history of {GATEWAYS} gateways", f"{own:.3f}% of a core", "0.1%",
               f"all of braidd {whole:.2f}%", historyCpuPercent=own)


def fill_table(site: Site) -> None:
    site.router.sysctl("netfilter/nf_conntrack_udp_timeout", 3600)
    for box in site.boxes.values():
        box.nft("table inet early { chain c { type filter hook prerouting priority raw; "
                "udp sport 1000-1009 drop; }; }")
    for source in range(1000, 1010):
        with site.client.socket(SERVER, socket.SOCK_DGRAM) as sender:
            sender.bind(("", source))
            for port in range(CONNECTIONS // 10):
                sender.sendto(b"", (SERVER, 10000 + port))


def fail_over(site: Site, listing: bool) -> float:
    """The gap in new flows when the first gateway is cut, with or without a list under way."""
    def keep_listing() -> None:
        while listing and stream.running:
            site.router.vtysh("show braid flows")

    stream = Stream(site.client, SERVER, 0.005, new_flows=True)
    lister = threading.Thread(target=keep_listing)
    lister.start()
    wait_for(lambda: stream.answered_in_a_row(0) > 100, "traffic")
    began = time.monotonic()
    site.boxes[1].cut()
    site.router.wait_states(gw1="down")
    wait_for(lambda: stream.answered_in_a_row(began) > 100, "traffic to recover")
    stream.stop()
    lister.join()
    site.boxes[1].mend()
    site.router.wait_states(timeout=900, gw1="up")
    return stream.outage(began)


def flows(report: Report) -> None:
    """The connections are on the gateway that survives, so that a failover leaves them there."""
    with Lab() as lab:
        site = Site(lab)
        site.start(gw2=("tier 2",))
        site.router.configure("gateway gw1", "drain")
        site.router.wait_states(gw1="drained")
        fill_table(site)
        site.router.configure("gateway gw1", "no drain")
        site.wait_all_up()
        began = time.monotonic()
        count = site.router.show("braid flows")["connections"]
        took = time.monotonic() - began
        gaps = [(fail_over(site, True), fail_over(site, False)) for _ in range(FAILOVERS)]
    listing, quiet = map(statistics.median, zip(*gaps))
    report.add(f"Listing {count:,} connections", f"{took:.2f} s", "", "", flowsSeconds=took)
    report.add("Failover while they are listed without pause", f"{listing:.2f} s", "no later",
               f"{quiet:.2f} s without", failoverWhileListing=listing, failoverQuiet=quiet)


def run(report: Report, arguments: list[str]) -> None:
    run_cases("monitor", {"scrape": scrape, "history": history, "flows": flows}, report, arguments)
