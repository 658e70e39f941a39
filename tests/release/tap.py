# SPDX-License-Identifier: GPL-2.0-or-later
"""Overhears a router, and sorts its messages by the release's ports, framing and MAC."""

import hmac
import socket

SECRETS = (b"the-site-secret", b"replace-this-with-a-long-random-secret")
SO_RCVBUFFORCE, ETH_P_ALL = 33, 3

# The bodies of each protocol's message, by field number.
BODIES = {
    "mesh": {1: "hello", 2: "report", 3: "report-ack", 4: "topo", 5: "topo-ack"},
    "disjoint": {4: "hello", 5: "explore", 6: "select", 7: "setup", 8: "broken", 9: "search",
                 10: "found"},
    "shard": {6: "report", 7: "map"},
}
RECORDS = ("ifls", "nbls", "gwrs", "gwct", "gwak", "chgw")


def fields(message):
    """The (number, value) pairs of a protobuf message."""
    data = iter(message)

    def varint():
        value = 0
        for place, byte in enumerate(data):
            value |= (byte & 127) << 7 * place
            if byte < 128:
                break
        return value

    while tag := varint():
        size = varint() if tag & 7 == 2 else {0: None, 1: 8, 5: 4}[tag & 7]
        yield tag >> 3, varint() if size is None else bytes(next(data) for _ in range(size))


def lldp_envelope(frame):
    while frame:
        size = int.from_bytes(frame[:2]) & 511
        if frame[0] >> 1 == 127 and frame[2:6] == bytes.fromhex("02b71d01"):
            return frame[6:2 + size]
        frame = frame[2 + size:]
    return b""


def unwrap(ethertype, sender, packet):
    """The protocol, what the MAC covers before the envelope, all the bytes, and the envelope."""
    if ethertype == 0x88cc:
        return "lldp", b"\1" + sender, packet, lldp_envelope(packet)
    if ethertype == 0x88b5:
        return "disjoint", b"\2" + sender, packet, packet[2:2 + int.from_bytes(packet[:2])]
    protocol, start = {0x800: (9, 20), 0x86dd: (6, 40)}.get(ethertype, (0, 0))
    if start and packet[protocol] == socket.IPPROTO_UDP:
        port, data = int.from_bytes(packet[start + 2:start + 4]), packet[start + 8:]
        if port == 6603:
            return "mesh", b"\0" + packet[12:16] + bytes(2), data, data
        if port == 6605:
            return "backup", b"\0" + data[:6], data, data[6:]
        if port == 6606:
            return "shard", b"\0shard\1", data, data
    return None


def kinds(protocol, covered, envelope):
    if not any(hmac.digest(secret, covered + envelope[:-16], "sha256")[:16] == envelope[-16:]
               for secret in SECRETS) or envelope[:5] != b"\1\0\0\0\1":
        return []
    parts = dict(fields(envelope[5:-16]))
    if protocol == "lldp":
        return ["frame"]
    if 7 not in parts:
        return [name for number, name in ((5, "challenge"), (6, "response")) if number in parts]
    if protocol == "backup":
        return [{1: "ask", 2: "answer"}[covered[2]]]
    payload = dict(fields(parts[7]))
    found = [name for number, name in BODIES[protocol].items() if number in payload]
    if protocol == "mesh" and 4 in payload:
        found += [RECORDS[kind] for number, record in fields(payload[4]) if number == 5
                  if (kind := dict(fields(record)).get(2, 0)) < len(RECORDS)
                  and 4 in dict(fields(record))]
    return found or ["bare"]


class Tap:
    def __init__(self):
        self.sockets = []
        self.heard = {}

    def watch(self, host):
        with host.inside():
            tap = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(ETH_P_ALL))
        host.lab.cleanup.callback(tap.close)
        tap.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 32 << 20)
        tap.setblocking(False)
        self.sockets.append(tap)

    def packets(self):
        for tap in self.sockets:
            try:
                while True:
                    packet, (_, ethertype, _, _, sender) = tap.recvfrom(65536)
                    yield ethertype, sender, packet
            except BlockingIOError:
                pass

    def messages(self):
        """The longest authentic message of each kind so far, after the bytes its MAC adds."""
        for packet in self.packets():
            if unwrapped := unwrap(*packet):
                protocol, covered, whole, envelope = unwrapped
                for kind in kinds(protocol, covered, envelope):
                    name = f"{protocol}-{kind}"
                    self.heard[name] = max(covered + whole, self.heard.get(name, b""), key=len)
        return self.heard
