# SPDX-License-Identifier: GPL-2.0-or-later
"""Ten minutes on lines that work: who declares a failure, and what the probes cost.

Braid routes the traffic. The baselines watch the same line from a second router on its box, so all
meet the same queue, loss and gaps.
"""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from bench.baselines import BFD_PEER, FASTEST, baseline_keys, by_baseline, run_bfd, run_foolsm
from bench.report import Report
from lab.frr import Router
from lab.net import Host, Lab, link
from lab.site import SERVER, TARGETS, Site
from lab.traffic import Bulk, Stream

SECONDS = 600
MONTH_SECONDS = 31 * 86400
ETHERNET_HEADER = 14
GAP_PERIOD = 15

# The host that each baseline probes.
PROBED = {"foolsm": TARGETS[1], "foolsm tuned": TARGETS[2], "BFD": BFD_PEER}


class Watchers:
    """The three baselines, on a router of their own."""

    def __init__(self, site: Site) -> None:
        self.router = router = Router(site.lab, "watcher")
        link(router, "eth1", site.boxes[1], "lan2")
        router.address("eth1", "10.1.1.2/24")
        site.boxes[1].address("lan2", "10.1.1.1/24")
        router.ip("route add 203.0.113.0/25 via 10.1.1.1")
        run_bfd(site, router, "10.1.1")
        for name, settings in (("foolsm", ()), ("foolsm tuned", FASTEST)):
            log = router.write(f"failures-{PROBED[name]}", "")
            run_foolsm(router, "10.1.1.2", PROBED[name], f"echo >>{log}", settings)

    def failures(self) -> dict[str, float]:
        """How often each has declared the line down."""
        counts = {name: len((self.router.etc / f"failures-{PROBED[name]}").read_text())
                  for name in ("foolsm", "foolsm tuned")}
        return {**counts, "BFD": self.router.show("bfd peers counters")[0]["session-down"]}


def saturate(site: Site) -> str:
    """Fill both directions of a lossy line, and say how much it carried."""
    box = site.boxes[1]
    site.internet.shape("isp1", 10, queue_ms=300)
    box.shape("wan", 2, queue_ms=500)
    box.lose(2)
    began = time.monotonic()
    loads = [Bulk(site.client, SERVER, upload) for upload in [True] * 8 + [False] * 24]
    time.sleep(SECONDS)
    up, down = (sum(load.bytes for load in loads if load.upload == upload) * 8e-6 /
                (time.monotonic() - began) for upload in (True, False))
    return f"; carried {down:.1f} of 10 and {up:.1f} of 2 Mbit/s"


def use_lightly(site: Site) -> None:
    """Start a call, and ten new flows a second."""
    Stream(site.client, SERVER)
    Stream(site.client, SERVER, 0.1, new_flows=True)


def just_use(site: Site) -> str:
    use_lightly(site)
    time.sleep(SECONDS)
    return ""


def interrupt(site: Site) -> str:
    """Drop everything for 200 ms now and then. The kernel times the gap, as a set's timeout."""
    box = site.boxes[1]
    box.nft("add set inet lab gap { type nf_proto; flags timeout; }")
    box.fault("meta nfproto @gap drop")
    use_lightly(site)
    for _ in range(SECONDS // GAP_PERIOD):
        box.nft("add element inet lab gap { ipv4 timeout 200ms }")
        time.sleep(GAP_PERIOD)
    return ""


def count_failures(report: Report, case: str, key: str, run: Callable[[Site], str], rtt_ms: int = 0,
                   settings: tuple[str, ...] = ()) -> None:
    with Lab() as lab:
        site = Site(lab, delays={1: rtt_ms // 2})
        watchers = Watchers(site)
        site.start(gw1=settings, gw2=("tier 2",))
        remark = run(site)
        log, others = site.router.log(), watchers.failures()
    changes = log.count("gateway gw1 (IPv4) is") - 1
    suspicions = log.count("gateway gw1 (IPv4): suspect")
    report.add(f"False failures in {SECONDS} s, {case}",
               f"{changes} changes of state, {suspicions} suspicions", "0",
               by_baseline(others, "{}") + remark,
               **{key: changes, f"{key}Suspicions": suspicions}, **baseline_keys(key, others))


def meter(host: Host, name: str, match: str) -> Callable[[], float]:
    """Start counting what a box forwards. The result gives MB a month, with Ethernet headers."""
    host.nft(f"table inet {name} {{ counter seen {{ }}; chain c {{ type filter hook forward "
             f"priority 2; {match} counter name seen; }}; }}")
    began = time.monotonic()

    def read() -> float:
        packets, size = host.read_counter(name, "seen")
        return (size + ETHERNET_HEADER * packets) / (time.monotonic() - began) * MONTH_SECONDS / 1e6
    return read


def probe_bytes(report: Report) -> None:
    """The first line has the baselines, the second is metered, and only the third has traffic."""
    with Lab() as lab:
        site = Site(lab, 3)
        Watchers(site)
        site.start(gw1=("tier 2",), gw2=("tier 2", "quota 30 GB monthly"))
        use_lightly(site)
        time.sleep(5)
        ours = [meter(box, "braid", f"ct original ip saddr 10.{n}.0.2")
                for n, box in site.boxes.items()]
        theirs = {name: meter(site.boxes[1], f"baseline{i}",
                              "udp dport 4784" if name == "BFD" else f"ct original ip daddr {host}")
                  for i, (name, host) in enumerate(PROBED.items())}
        time.sleep(SECONDS)
        idle, metered, busy = (read() for read in ours)
        others = {name: read() for name, read in theirs.items()}
    report.add("Probes on an idle line", f"{idle:.0f} MB a month", "",
               by_baseline(others, "{:.0f}"),
               idleProbeMbPerMonth=idle, **baseline_keys("probeMbPerMonth", others))
    report.add("Probes on a line in use", f"{busy:.0f} MB a month", "", "",
               busyProbeMbPerMonth=busy)
    report.add("Probes on an idle metered line", f"{metered:.1f} MB a month", "30 MB", "",
               meteredProbeMbPerMonth=metered)


def false_failures(report: Report) -> None:
    """Run the four labs side by side."""
    with ThreadPoolExecutor(4) as pool:
        for job in [pool.submit(count_failures, report, "saturated with 2% loss", "falseFailures",
                                saturate, settings=("bandwidth down 10 up 2",)),
                    pool.submit(count_failures, report, "600 ms away", "farFalseFailures", just_use,
                                rtt_ms=600),
                    pool.submit(count_failures, report, f"a 200 ms gap every {GAP_PERIOD} s",
                                "gapFalseFailures", interrupt),
                    pool.submit(probe_bytes, report)]:
            job.result()
