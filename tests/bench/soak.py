# SPDX-License-Identifier: GPL-2.0-or-later
"""All features together, under seeded faults.

After each fault and its repair, every feature must carry its traffic again, the kernels must hold
what they held at first, no packet may have looped, and the quota's count must agree with the box's.
"""

import argparse
import collections
import contextlib
import errno
import random
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator

from bench.report import Report
from lab.net import Lab, LabError, wait_for
from lab.together import DAEMONS, FEATURES, FLOWS, LINKS, Together
from lab.traffic import Stream

RECOVERY_S = 90
COUNT_SLACK = 0.01

# A leak shows only in a daemon that keeps running. So r1, the busiest router, is no longer killed
# after the first of these fractions of the run. Its memory is read at the second, and at the end.
SPARED_AFTER, WARM_AFTER = 0.35, 0.6

METER = """table inet usage {
 counter seen { }
 chain in {
  type filter hook prerouting priority -400;
  iifname lan meta nfproto ipv4 counter name seen
 }
 chain out {
  type filter hook postrouting priority 400;
  oifname lan meta nfproto ipv4 counter name seen
 }
}"""


class Soak:
    def __init__(self, lab: Lab, seed: int) -> None:
        self.dice = random.Random(seed)
        self.net = net = Together(lab)
        self.killable = list(net.routers)
        self.to_kill: list[tuple[int, str]] = []
        self.faults: collections.Counter[str] = collections.Counter()
        self.violations = 0
        self.slowest = 0.0

        for router in net.routers.values():
            subprocess.run(["mount", "-t", "tmpfs", "-o", "size=1m,uid=frr,gid=frr", "state",
                            router.lib], check=True)
            lab.cleanup.callback(subprocess.call, ["umount", "--lazy", router.lib])
        net.site.boxes[1].nft(METER)
        net.start()
        wait_for(lambda: not self.dead_flows(), "every feature to work", RECOVERY_S,
                 self.dead_flows)
        self.normal = self.steady_kernel()
        for flow in FLOWS.values():
            Stream(net.clients[flow.origin], flow.server, 0.02, True, dscp=flow.dscp)
        self.count_offset = self.count_gap()[0]

    def steady_kernel(self) -> collections.Counter[str]:
        seen = [self.net.kernel()]
        while len(seen) < 5 or seen[-5:].count(seen[-1]) < 5:
            if len(seen) > RECOVERY_S:
                raise LabError("the kernels' routes do not come to rest")
            time.sleep(1)
            seen.append(self.net.kernel())
        return seen[-1]

    def dead_flows(self) -> list[str]:
        return [f"{name}: {fault}" for name, flow in FLOWS.items()
                if (fault := self.net.fault_of(flow))]

    def count_gap(self) -> tuple[int, int]:
        """The bytes that the box has seen and braid has not counted, and all that it has seen."""
        quotas = self.net.routers[1].gateway("gw1").get("quotas", [{"usedBytes": 0}])
        seen = self.net.site.boxes[1].read_counter("usage", "seen")[1]
        return seen - int(quotas[0]["usedBytes"]), seen

    def complaints(self) -> list[str]:
        """How the network differs from its normal state; empty if it has recovered."""
        found = self.dead_flows()
        found += [f"r{n}'s {name} has ended" for n, router in self.net.routers.items()
                  for name, process in router.daemons.items() if process.poll() is not None]
        kernel = self.net.kernel()
        found += [f"stale: {entry}" for entry in kernel - self.normal]
        found += [f"missing: {entry}" for entry in self.normal - kernel]
        gap, seen = self.count_gap()
        if abs(gap - self.count_offset) > max(COUNT_SLACK * seen, 20e3):
            found.append(f"the count is {gap - self.count_offset} bytes short of {seen}")
        return found

    def hold(self) -> None:
        time.sleep(self.dice.choice([0, 0.3, 2, 5]))

    def restart(self, n: int, daemon: str) -> None:
        """Kill and restart a daemon. As with watchfrr, all restart if it is zebra."""
        router = self.net.routers[n]
        router.stop(daemon, signal.SIGKILL)
        self.hold()
        for other in list(router.daemons) if daemon == "zebra" else []:
            router.stop(other)
        router.start(self.net.config(n), *(each for each in DAEMONS if each not in router.daemons))

    def kill(self) -> str:
        """Kill and restart a daemon. Each is killed once before any is killed again."""
        self.to_kill = [each for each in self.to_kill if each[0] in self.killable]
        if not self.to_kill:
            self.to_kill = [(n, daemon) for n in self.killable for daemon in DAEMONS]
            self.dice.shuffle(self.to_kill)
        n, daemon = self.to_kill.pop()
        self.restart(n, daemon)
        return f"r{n}'s {daemon}"

    def cut_link(self) -> str:
        a, b = self.dice.choice(LINKS)
        near, far = self.net.routers[a], self.net.routers[b]
        if self.dice.random() < 0.5:
            near.ip(f"link set to{b} down")
            self.hold()
            near.ip(f"link set to{b} up")
            return f"r{a}–r{b}"
        near.nft(f'add element inet lab cut {{ "to{b}" }}')
        far.nft(f'add element inet lab cut {{ "to{a}" }}')
        self.hold()
        for router in (near, far):
            router.nft("flush set inet lab cut")
        return f"r{a}–r{b}, silently"

    def cut_uplink(self) -> str:
        box = self.dice.choice(list(self.net.site.boxes.values()))
        box.cut()
        self.hold()
        box.mend()
        return box.name

    def reload(self) -> str:
        n, feature = self.dice.choice(list(self.net.routers)), self.dice.choice(FEATURES)
        self.net.routers[n].reload(self.net.config(n, without=feature))
        self.hold()
        self.net.routers[n].reload(self.net.config(n))
        return f"r{n} without {feature}"

    @contextlib.contextmanager
    def disk_filled(self, n: int) -> Iterator[None]:
        filler = self.net.routers[n].lib / "filler"
        try:
            filler.write_bytes(bytes(2 << 20))
            raise LabError("the state disk did not fill")
        except OSError as error:
            if error.errno != errno.ENOSPC:
                raise
        yield
        filler.unlink()

    def fill_disk(self) -> str:
        """Restart braidd on a full state disk. It tries to write its state when it stops."""
        n = self.dice.choice(self.killable)
        with self.disk_filled(n):
            self.net.routers[n].stop("braidd")
            self.net.routers[n].start(None, "braidd")
            self.hold()
            self.restart(n, "braidd")
        return f"r{n}"

    def complain(self, fault: str, complaints: list[str]) -> None:
        self.violations += len(complaints)
        for complaint in complaints:
            print(f"bench: VIOLATION after {fault}: {complaint}", file=sys.stderr, flush=True)

    def step(self) -> None:
        kinds: list[Callable[[], str]] = [self.kill, self.kill, self.kill, self.cut_link,
                                          self.cut_link, self.cut_uplink, self.reload, self.reload,
                                          self.fill_disk]
        kind = self.dice.choice(kinds)
        name = kind.__name__.replace("_", " ")
        fault = f"{name}, {kind()}"
        self.faults[name] += 1
        began = time.monotonic()
        while (complaints := self.complaints()) and time.monotonic() < began + RECOVERY_S:
            time.sleep(0.5)
        took = time.monotonic() - began
        self.slowest = max(self.slowest, took)
        print(f"bench: {fault}: {took:.1f} s", file=sys.stderr, flush=True)
        self.complain(fault, [f"a loop: {flow}" for flow in self.net.looped()])
        if complaints:
            self.complain(fault, complaints)
            for router in self.net.routers.values():
                print(f"--- {router.name}\n{router.report()}", file=sys.stderr)
            raise LabError("the network did not recover")

    def weigh(self) -> dict[str, float]:
        return {daemon: self.net.routers[1].anonymous_mb(daemon) for daemon in DAEMONS}

    def remove_all(self) -> None:
        for router in self.net.routers.values():
            router.vtysh("configure", "no router braid")
        with contextlib.suppress(LabError):
            wait_for(lambda: not self.net.kernel(), "clean kernels")
        self.complain("removal", [f"stale: {entry}" for entry in self.net.kernel()])


def run(report: Report, arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="./dev bench soak")
    parser.add_argument("--minutes", type=float, default=20)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args(arguments)
    if not 0 < options.minutes <= 50:
        parser.error("--minutes is above 0 and at most 50")

    with Lab() as lab:
        soak = Soak(lab, options.seed)
        began = time.monotonic()

        def run_until(part: float) -> None:
            while time.monotonic() < began + part * 60 * options.minutes:
                soak.step()

        run_until(SPARED_AFTER)
        soak.killable.remove(1)
        run_until(WARM_AFTER)
        warm = soak.weigh()
        run_until(1)
        last = soak.weigh()
        gap, seen = soak.count_gap()
        soak.remove_all()

    growth = {daemon: 100 * (last[daemon] / warm[daemon] - 1) for daemon in DAEMONS}
    ours = max(percent for daemon, percent in growth.items() if daemon != "zebra")
    report.add("Faults", ", ".join(f"{count} {kind}" for kind, count in soak.faults.items()), "",
               "", faults=soak.faults.total(), minutes=options.minutes, seed=options.seed)
    report.add("Violations", str(soak.violations), "0", "", violations=soak.violations)
    report.add("Slowest recovery", f"{soak.slowest:.1f} s", "", "", slowestRecoveryS=soak.slowest)
    report.add("Bytes missing from the quota", str(gap - soak.count_offset), "",
               f"{seen} seen by the box", countGapBytes=gap - soak.count_offset)
    each = [f"{daemon} {growth[daemon]:.1f}% of {warm[daemon]:.1f} MB" for daemon in DAEMONS]
    report.add("Growth in memory, without zebra's", ", ".join(each[1:]), "none", each[0],
               rssGrowthPercent=ours)
