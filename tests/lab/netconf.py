# SPDX-License-Identifier: GPL-2.0-or-later
"""NETCONF for a router: a real sshd with the package's drop-in, and clients for it.

The sshd has a mount namespace of its own, in which these users exist: USER and COLLEAGUE, who are
in group frrvty, and STRANGER, who is not. An mgmtd that starts later knows their names too.
"""

import contextlib
import os
import re
import select
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.sax.saxutils import escape, quoteattr

import ncclient.manager  # type: ignore[import-untyped]
import ncclient.transport.session  # type: ignore[import-untyped]

from lab.frr import DAEMONS, Router
from lab.net import Host, LabError, wait_for
from lab.site import TARGETS, Box

DROP_IN = Path(__file__).parents[2] / "frr-module/netconf/frr-braid-netconf.conf"
USER, COLLEAGUE, STRANGER = "ada", "bo", "eve"

BASE = "urn:ietf:params:xml:ns:netconf:base:1.0"
BRAID = "urn:frr-braid:yang:frr-braid"
FRR = "http://frrouting.org/yang/"
KEY_CHAIN = "urn:ietf:params:xml:ns:yang:ietf-key-chain"

# How long ncclient leaves a request in its queue.
ncclient.transport.session.TICK = 0.01


def xml(name: str, content: Any = None, **attributes: str) -> str:
    """An element as text.

    Content that is a mapping gives child elements, or attributes where a key begins with "@". A
    list repeats the element.
    """
    if isinstance(content, list):
        return "".join(xml(name, item, **attributes) for item in content)
    if isinstance(content, Mapping):
        attributes |= {key[1:]: value for key, value in content.items() if key[0] == "@"}
        inner = "".join(xml(key, value) for key, value in content.items() if key[0] != "@")
    else:
        inner = "" if content is None else escape(
            str(content).lower() if isinstance(content, bool) else str(content))
    written = "".join(f" {key}={quoteattr(value)}" for key, value in attributes.items())
    return f"<{name}{written}>{inner}</{name}>"


def config(*parts: str) -> str:
    return f'<config xmlns="{BASE}" xmlns:nc="{BASE}">{"".join(parts)}</config>'


def braid_xml(content: Any = None) -> str:
    return xml("braid", content, xmlns=BRAID)


def key_chain_xml(name: str, secret: str | None) -> str:
    key = {"key-id": 1} | ({"key-string": {"keystring": secret}} if secret else {})
    return xml("key-chains", {"key-chain": {"name": name, "key": key}}, xmlns=KEY_CHAIN)


def shutdown_xml(interface: str) -> str:
    zebra = {"@xmlns": FRR + "zebra", "enabled": False}
    return xml("lib", {"interface": {"name": interface, "zebra": zebra}}, xmlns=FRR + "interface")


def gateway_of(box: Box, name: str, interface: str, address: str) -> dict[str, Any]:
    return {"name": name, "interface": interface, "ipv4-address": address, "dns-server": box.dns,
            "ping-target": TARGETS[0], "masquerade": True}


def pings(host: Host, address: str) -> bool:
    return " 1 received" in host.run("ping", "-c1", "-W1", address, check=False)


def texts(document: Any, path: str) -> list[str]:
    """The texts at a path of names, anywhere in a reply, whatever their namespaces."""
    root = ElementTree.fromstring(document if isinstance(document, str) else document.xml)
    steps = "/".join("{*}" + name for name in path.split("/"))
    return [element.text or "" for element in root.findall(f".//{steps}")]


class Sshd:
    def __init__(self, router: Router, settings: str = "") -> None:
        """The settings come before the drop-in, and so win over it."""
        self.router = router
        self.folder = folder = Path(tempfile.mkdtemp())
        router.lab.cleanup.callback(shutil.rmtree, folder)
        folder.chmod(0o755)
        Path("/run/sshd").mkdir(exist_ok=True)
        for key in ("host_key", "user_key"):
            router.run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", str(folder / key))
        self._write_users()
        router.wrappers["mgmtd"] = with_users = [
            "unshare", "--mount", "sh", "-ec", 'mount --bind "$0/passwd" /etc/passwd; '
            'mount --bind "$0/group" /etc/group; exec "$@"', str(folder)]
        environment = [f"FRR_PATHSPACE={router.namespace}"] + [
            f'"{name}={value}"' for name, value in os.environ.items() if "SAN_OPTIONS" in name]
        (folder / "settings").write_text(settings)
        (folder / "sshd_config").write_text(
            f"Include {folder}/settings {DROP_IN}\nHostKey {folder}/host_key\nPidFile none\n"
            f"AuthorizedKeysFile {folder}/user_key.pub\nStrictModes no\nUsePAM no\n"
            f"PerSourcePenalties no\nSetEnv {' '.join(environment)}\n")
        with open(router.logs / "sshd.log", "a") as log:
            self.process = router.spawn(*with_users, "/usr/sbin/sshd", "-D", "-e", "-f",
                                        str(folder / "sshd_config"), stderr=log)
        wait_for(lambda: "listening on 0.0.0.0" in router.log("sshd"), "sshd to start",
                 detail=lambda: router.log("sshd"))

    def _write_users(self) -> None:
        (self.folder / "passwd").write_text(Path("/etc/passwd").read_text() + "".join(
            f"{name}:*:{uid}:65534::/:/bin/sh\n"
            for uid, name in enumerate((USER, COLLEAGUE, STRANGER), 61001)))
        (self.folder / "group").write_text(re.sub(
            r"^(frrvty:.*:).*$", rf"\1frr,{USER},{COLLEAGUE}", Path("/etc/group").read_text(),
            flags=re.MULTILINE))

    def connect(self, user: str = USER, source: Host | None = None,
                address: str = "127.0.0.1") -> Any:
        """Log in from the source, or from the router itself, and return an ncclient manager."""
        connection = (source or self.router).socket(address)
        self.router.lab.cleanup.callback(connection.close)
        connection.settimeout(60)
        connection.connect((address, 22))
        # ncclient 0.6.17 reads a key file only if it is given a password.
        manager = ncclient.manager.connect(
            host=address, sock=connection, username=user, password="", hostkey_verify=False,
            key_filename=str(self.folder / "user_key"), allow_agent=False, look_for_keys=False,
            timeout=60)
        self.router.lab.cleanup.callback(drop, manager)
        return manager

    def subsystems(self) -> list[int]:
        """The process ids of this sshd's sessions."""
        def below(pid: int) -> list[int]:
            with contextlib.suppress(OSError):
                if Path(f"/proc/{pid}/comm").read_text() == "braid-netconf\n":
                    return [pid]
                children = subprocess.run(["pgrep", "-P", str(pid)], capture_output=True).stdout
                return [found for child in children.split() for found in below(int(child))]
            return []

        return below(self.process.pid)


def drop(manager: Any) -> None:
    """Close the connection without a close-session."""
    manager._session.close()


class Pipe:
    """braid-netconf on pipes, for what ncclient would not send."""

    def __init__(self, router: Router, *options: str, version: str | None = "1.1") -> None:
        self.process = router.spawn(str(DAEMONS / "braid-netconf"), "-N", router.namespace,
                                    *options, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                    stderr=subprocess.PIPE)
        self.chunked = False
        self.unread = b""
        self.hello = self.receive()
        if version:
            self.send(xml("hello", {"capabilities": {
                "capability": f"urn:ietf:params:netconf:base:{version}"}}, xmlns=BASE))
            self.chunked = version == "1.1"

    def write(self, data: bytes) -> None:
        assert self.process.stdin
        while data:
            data = data[os.write(self.process.stdin.fileno(), data):]

    def send(self, message: str) -> None:
        data = message.encode(errors="surrogateescape")
        self.write(b"\n#%d\n%s\n##\n" % (len(data), data) if self.chunked else data + b"]]>]]>")

    def receive(self) -> str:
        assert self.process.stdout
        end = b"\n##\n" if self.chunked else b"]]>]]>"
        while end not in self.unread:
            if not select.select([self.process.stdout], [], [], 120)[0]:
                raise LabError("braid-netconf does not answer")
            if not (more := os.read(self.process.stdout.fileno(), 1 << 20)):
                raise LabError(f"braid-netconf has ended: {self.finish()}")
            self.unread += more
        message, _, self.unread = self.unread.partition(end)
        return (re.sub(rb"\n#\d+\n", b"", message) if self.chunked else message).decode()

    def ask(self, message: str) -> str:
        self.send(message)
        return self.receive()

    def rpc(self, operation: str) -> str:
        return self.ask(rpc(operation))

    def finish(self) -> tuple[int, str]:
        """Close the server's input. Returns its exit status and its standard error."""
        _, said = self.process.communicate(timeout=120)
        return self.process.returncode, said


def rpc(operation: str) -> str:
    return f'<rpc xmlns="{BASE}" message-id="7">{operation}</rpc>'
