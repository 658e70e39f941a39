# SPDX-License-Identifier: GPL-2.0-or-later
"""A point-to-point link with a delay, made of two tun devices. Many kernels have no netem."""

import collections
import contextlib
import fcntl
import os
import select
import struct
import subprocess
import sys
import time

TUNSETIFF = 0x400454CA
TUN_WITHOUT_HEADER = 0x1001
QUEUE_MAX = 10000


def open_tun(namespace: str, name: str) -> int:
    with open(f"/run/netns/{namespace}") as there:
        os.setns(there)
    device = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(device, TUNSETIFF, struct.pack("16sH22x", name.encode(), TUN_WITHOUT_HEADER))
    subprocess.run(["ip", "link", "set", "dev", name, "up"], check=True)
    return device


def main() -> None:
    a, b = open_tun(*sys.argv[1:3]), open_tun(*sys.argv[3:5])
    delay = int(sys.argv[5]) / 1000
    queue: collections.deque[tuple[float, int, bytes]] = collections.deque(maxlen=QUEUE_MAX)
    print("ready", flush=True)
    while True:
        wait = max(queue[0][0] - time.monotonic(), 0) if queue else None
        for device in select.select([a, b], [], [], wait)[0]:
            queue.append((time.monotonic() + delay, a + b - device, os.read(device, 65536)))
        while queue and queue[0][0] <= time.monotonic():
            _, device, packet = queue.popleft()
            with contextlib.suppress(OSError):  # the far end is down
                os.write(device, packet)


if __name__ == "__main__":
    main()
