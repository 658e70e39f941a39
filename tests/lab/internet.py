# SPDX-License-Identifier: GPL-2.0-or-later
"""The Internet behind several providers, as one program, and a client that sends it traffic.

Prefix n is the nth /24 from 11.0.0.0. "internet DELAYS NAMESPACE..." gives each provider a device
"world", and answers echoes after the delay that the JSON file has for that provider and prefix.
Its input takes "hole PROVIDER PREFIX", and "seen", which prints for each prefix the provider that
its latest datagram came by, and since when. "client DELAYS RATE" sends by Zipf's law.
"""

import heapq
import itertools
import json
import os
import random
import select
import socket
import sys
import time

from lab.relay import TUN, open_device

FIRST = 11 << 16
EF_TOS = 46 << 2
ECHO_REQUEST = 8


def address_in(prefix: int, host: int = 9) -> str:
    return socket.inet_ntoa(((FIRST + prefix) << 8 | host).to_bytes(4))


def echo_reply(packet: bytes) -> bytes:
    checksum = int.from_bytes(packet[22:24]) + (ECHO_REQUEST << 8)
    checksum = (checksum & 0xffff) + (checksum >> 16)
    return (packet[:12] + packet[16:20] + packet[12:16] + b"\0\0" + checksum.to_bytes(2) +
            packet[24:])


class Internet:
    def __init__(self, delays: dict[str, list[float]], namespaces: list[str]) -> None:
        self.delays = {int(prefix): times for prefix, times in delays.items()}
        self.devices = [open_device(namespace, "world", TUN) for namespace in namespaces]
        self.holes: set[tuple[int, int]] = set()
        self.seen: dict[int, tuple[int, float]] = {}
        self.queue: list[tuple[float, int, bytes]] = []

    def take(self, device: int) -> None:
        packet, now = os.read(device, 2048), time.monotonic()
        provider, prefix = self.devices.index(device), int.from_bytes(packet[16:19]) - FIRST
        if packet[0] != 0x45 or prefix not in self.delays or (provider, prefix) in self.holes:
            return
        if packet[9] == socket.IPPROTO_ICMP and packet[20] == ECHO_REQUEST:
            due = now + self.delays[prefix][provider] / 1000
            heapq.heappush(self.queue, (due, device, echo_reply(packet)))
        elif packet[9] == socket.IPPROTO_UDP and self.seen.get(prefix, (-1,))[0] != provider:
            self.seen[prefix] = provider, now

    def run(self) -> None:
        print("ready", flush=True)
        while True:
            wait = max(self.queue[0][0] - time.monotonic(), 0) if self.queue else None
            for device in select.select([*self.devices, sys.stdin.fileno()], [], [], wait)[0]:
                if device in self.devices:
                    self.take(device)
                    continue
                if not (words := sys.stdin.readline().split()):
                    return
                if words[0] == "hole":
                    self.holes.add((int(words[1]), int(words[2])))
                print(json.dumps(self.seen if words[0] == "seen" else {}), flush=True)
            while self.queue and self.queue[0][0] <= time.monotonic():
                os.write(*heapq.heappop(self.queue)[1:])


def client(prefixes: list[int], rate: int) -> None:
    """The nth of the prefixes gets 1/n as many marked datagrams as the first."""
    addresses = [(address_in(prefix), 9) for prefix in prefixes]
    sums = list(itertools.accumulate(1 / rank for rank in range(1, len(prefixes) + 1)))
    flow = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    flow.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, EF_TOS)
    print("ready", flush=True)
    began = time.monotonic()
    for turn in itertools.count(1):
        for address in random.choices(addresses, cum_weights=sums, k=rate // 100):
            flow.sendto(bytes(160), address)
        time.sleep(max(began + turn / 100 - time.monotonic(), 0))


def main() -> None:
    with open(sys.argv[2]) as file:
        data = json.load(file)
    if sys.argv[1] == "client":
        client([int(prefix) for prefix in data], int(sys.argv[3]))
    else:
        os.nice(-10)
        Internet(data, sys.argv[3:]).run()


if __name__ == "__main__":
    main()
