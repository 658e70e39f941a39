# SPDX-License-Identifier: GPL-2.0-or-later
"""Links with a delay, each made of two tun or tap devices. Many kernels have no netem.

With arguments, NAMESPACE NAME NAMESPACE NAME MILLISECONDS, it is one point-to-point link. Without,
each line of input has that form, and makes an Ethernet link or changes its delay. Two more
words may follow: the jitter in milliseconds, and the fraction of the first end's packets to lose.
"""

import contextlib
import fcntl
import heapq
import itertools
import os
import random
import select
import struct
import subprocess
import sys
import time

TUNSETIFF = 0x400454CA
TUN, TAP = 0x1001, 0x1002  # without the driver's own header
QUEUE_MAX = 10000
SPIN = 0.0002


def open_device(namespace: str, name: str, kind: int) -> int:
    with open(f"/run/netns/{namespace}") as there:
        os.setns(there)
    device = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(device, TUNSETIFF, struct.pack("16sH22x", name.encode(), kind))
    subprocess.run(["ip", "link", "set", "dev", name, "up"], check=True)
    return device


class Relay:
    def __init__(self) -> None:
        self.links: dict[tuple[str, ...], tuple[int, int]] = {}
        self.far_ends: dict[int, tuple[int, float, float, float]] = {}
        self.queue: list[tuple[float, int, int, bytes]] = []
        self.serials = itertools.count()

    def set_link(self, words: list[str], kind: int) -> None:
        ends, delay = tuple(words[:4]), float(words[4]) / 1000
        if ends not in self.links:
            self.links[ends] = (open_device(ends[0], ends[1], kind),
                                open_device(ends[2], ends[3], kind))
        a, b = self.links[ends]
        jitter, loss = (float(words[5]) / 1000, float(words[6])) if words[5:] else (0, 0)
        self.far_ends.update({a: (b, delay, jitter, loss), b: (a, delay, 0, 0)})

    def take(self, device: int) -> None:
        far, delay, jitter, loss = self.far_ends[device]
        due = time.monotonic() + delay + random.uniform(0, jitter)
        packet = os.read(device, 65536)
        if len(self.queue) < QUEUE_MAX and random.random() >= loss:
            heapq.heappush(self.queue, (due, next(self.serials), far, packet))

    def run(self, commands: list[int], spin: float) -> None:
        print("ready", flush=True)
        while True:
            wait = max(self.queue[0][0] - time.monotonic() - spin, 0) if self.queue else None
            for device in select.select([*self.far_ends, *commands], [], [], wait)[0]:
                if device in self.far_ends:
                    self.take(device)
                elif line := sys.stdin.readline():
                    self.set_link(line.split(), TAP)
                    print("done", flush=True)
                else:
                    return
            while self.queue and self.queue[0][0] <= time.monotonic():
                _, _, device, packet = heapq.heappop(self.queue)
                with contextlib.suppress(OSError):  # the far end is down
                    os.write(device, packet)


def main() -> None:
    relay = Relay()
    if sys.argv[1:]:
        relay.set_link(sys.argv[1:], TUN)
        relay.run([], 0)
    else:
        # These delays are measured, so neither load nor waking up should add to them.
        with contextlib.suppress(PermissionError):
            os.nice(-15)
        relay.run([sys.stdin.fileno()], SPIN)


if __name__ == "__main__":
    main()
