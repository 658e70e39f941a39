# SPDX-License-Identifier: GPL-2.0-or-later
"""Hosts and links. A lab has no way out: its namespaces are joined only to each other."""

import contextlib
import itertools
import json
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any, Self

_lab_numbers = itertools.count()


class LabError(Exception):
    """A command failed, a condition never came true, or the machine lacks something."""


def wait_for[T](condition: Callable[[], T], what: str, timeout: float = 30,
                detail: Callable[[], object] = str) -> T:
    """Poll until the condition gives something true, and return that.

    After timeout seconds, raise LabError with what was awaited and the output of detail().
    """
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise LabError(f"waited {timeout} s for {what}\n{detail()}")
        time.sleep(0.05)
    return result


class Host:
    """A network namespace."""

    def __init__(self, lab: "Lab", name: str) -> None:
        self.lab = lab
        self.name = name
        self.namespace = f"{lab.prefix}{name}"
        subprocess.run(["ip", "netns", "add", self.namespace], check=True)
        lab.cleanup.callback(subprocess.run, ["ip", "netns", "del", self.namespace])
        self.ip("link set lo up")
        for scope in ("all", "default"):
            self.sysctl(f"ipv4/conf/{scope}/rp_filter", 0)
            self.sysctl(f"ipv4/conf/{scope}/send_redirects", 0)
            self.sysctl(f"ipv6/conf/{scope}/accept_dad", 0)
        self.sysctl("ipv4/ip_forward", 0)

    @contextlib.contextmanager
    def inside(self) -> Iterator[None]:
        """Move this thread into the namespace. Sockets and children made here stay in it."""
        with open("/proc/thread-self/ns/net") as home, \
                open(f"/run/netns/{self.namespace}") as there:
            os.setns(there)
            try:
                yield
            finally:
                os.setns(home)

    def run(self, *command: str, stdin: str = "", check: bool = True, timeout: float = 120) -> str:
        """Run a command here and return its output. With check, a failure raises LabError."""
        with self.inside():
            done = subprocess.run(command, input=stdin, capture_output=True, text=True,
                                  timeout=timeout)
        if check and done.returncode:
            raise LabError(f"{self.name}: {' '.join(command)} {stdin}\n{done.stdout}{done.stderr}")
        return done.stdout

    def spawn(self, *command: str, **options: Any) -> subprocess.Popen[str]:
        """Start a process that ends with the lab."""
        options.setdefault("stdin", subprocess.DEVNULL)
        with self.inside():
            process = subprocess.Popen(command, text=True, start_new_session=True, **options)
        self.lab.cleanup.callback(end_process, process)
        return process

    def spawn_module(self, module: str, *arguments: str, **options: Any) -> subprocess.Popen[str]:
        """Start one of the lab's programs, and wait for its first line, which says it is ready."""
        process = self.spawn(sys.executable, "-m", module, *arguments, stdout=subprocess.PIPE,
                             **options)
        if process.stdout is None or not process.stdout.readline():
            raise LabError(f"{module} did not start on {self.name}")
        return process

    def ip(self, *commands: str) -> str:
        """Run ip commands as one batch, and return their output."""
        return self.run("ip", "-batch", "-", stdin="\n".join(commands) + "\n")

    def nft(self, script: str) -> str:
        """Run an nftables script as one transaction, and return its output."""
        return self.run("nft", "-f", "-", stdin=script + "\n")

    def read_counter(self, table: str, name: str, verb: str = "list") -> tuple[int, int]:
        """The packets and bytes of a counter in an inet table."""
        listing = json.loads(self.run("nft", "-j", verb, "counter", "inet", table, name))
        counter = listing["nftables"][-1]["counter"]
        return counter["packets"], counter["bytes"]

    def reset_counter(self, name: str) -> int:
        """Zero a counter of the table "lab", and return the packets that it had."""
        return self.read_counter("lab", name, "reset")[0]

    def sysctl(self, path: str, value: object = None) -> str:
        """Read, or set, a file below this namespace's /proc/sys/net."""
        with self.inside():
            if value is not None:
                with open(f"/proc/sys/net/{path}", "w") as file:
                    file.write(str(value))
            with open(f"/proc/sys/net/{path}") as file:
                return file.read().strip()

    def forward(self) -> None:
        """Turn on forwarding in both families."""
        self.sysctl("ipv4/ip_forward", 1)
        self.sysctl("ipv6/conf/all/forwarding", 1)

    def socket(self, peer: str, kind: int = socket.SOCK_STREAM) -> socket.socket:
        """A socket of the family that the peer's address has."""
        with self.inside():
            return socket.socket(socket.AF_INET6 if ":" in peer else socket.AF_INET, kind)

    def address(self, interface: str, *addresses: str) -> None:
        """Add addresses to an interface, and bring it up."""
        self.ip(*(f"address add {address} dev {interface}{' nodad' * (':' in address)}"
                  for address in addresses),
                f"link set {interface} up")

    def shape(self, interface: str, mbit: float, queue_ms: int = 50) -> None:
        """Limit what leaves by an interface."""
        burst = max(int(mbit * 1000), 3200)
        self.run("tc", "qdisc", "replace", "dev", interface, "root", "tbf", "rate", f"{mbit}mbit",
                 "burst", str(burst), "latency", f"{queue_ms}ms")

    def interface_bytes(self, interface: str) -> tuple[int, int]:
        """The bytes that the interface has received, and those that it has sent."""
        with self.inside(), open("/proc/thread-self/net/dev") as table:
            rows = {name.strip(): figures.split()
                    for name, _, figures in (line.partition(":") for line in table)}
        return int(rows[interface][0]), int(rows[interface][8])


def end_process(process: subprocess.Popen[str]) -> None:
    """Kill a process that the lab started, with its children."""
    if process.poll() is None:
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    for pipe in (process.stdin, process.stdout, process.stderr):
        if pipe:
            pipe.close()


def link(a: Host, a_name: str, b: Host, b_name: str) -> None:
    """Join two hosts with a veth pair, and bring both ends up."""
    a.ip(f"link add name {a_name} type veth peer name {b_name} netns {b.namespace}",
         f"link set dev {a_name} up")
    b.ip(f"link set dev {b_name} up")


def tunnel(a: Host, a_name: str, b: Host, b_name: str, delay_ms: int = 0) -> subprocess.Popen[str]:
    """Join two hosts with a point-to-point link that has no Ethernet headers, like PPP.

    Returns the process that relays its packets. The link goes when that process ends.
    """
    return a.spawn_module("lab.relay", a.namespace, a_name, b.namespace, b_name, str(delay_ms))


class Lab:
    """Owns hosts and processes, and removes them all at the end."""

    def __init__(self) -> None:
        self.prefix = f"l{os.getpid()}x{next(_lab_numbers)}"
        self.cleanup = contextlib.ExitStack()

    def host(self, name: str) -> Host:
        """A new host, with no links and with forwarding off."""
        return Host(self, name)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: Any) -> None:
        self.cleanup.__exit__(*exception)


_FEATURES = {
    "veth interfaces (CONFIG_VETH)": "ip link add v0 type veth peer name v1",
    "bridges (CONFIG_BRIDGE)": "ip link add br0 type bridge",
    "policy routing (CONFIG_IP_MULTIPLE_TABLES)": "ip rule add table 7",
    "IPv6 policy routing (CONFIG_IPV6_MULTIPLE_TABLES)": "ip -6 rule add table 7",
    "nftables (CONFIG_NF_TABLES_INET)": "nft add table inet t; nft add chain inet t c",
    "connection tracking (CONFIG_NFT_CT, CONFIG_NF_CONNTRACK_MARK)":
        "nft add rule inet t c ct mark 1",
    "connection labels (CONFIG_NF_CONNTRACK_LABELS)": "nft add rule inet t c ct label set 127",
    "route lookups in nftables (CONFIG_NFT_FIB_INET)": "nft add rule inet t c fib saddr oif 1",
    "masquerading (CONFIG_NFT_MASQ)": "nft add rule inet t c masquerade",
    "netlink access to connections (CONFIG_NF_CT_NETLINK)": "conntrack -L",
}


def check_kernel() -> None:
    """Raise LabError that names a feature the kernel lacks, before a lab fails obscurely."""
    with Lab() as lab:
        host = lab.host("check")
        for feature, command in _FEATURES.items():
            try:
                host.run("sh", "-ec", command)
            except LabError as error:
                raise LabError(f"the kernel lacks {feature}") from error
