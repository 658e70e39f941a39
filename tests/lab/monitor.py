# SPDX-License-Identifier: GPL-2.0-or-later
"""braid-monitor on a router, and an HTTP client for it."""

import contextlib
import http.client
import json
import os
import socket
import subprocess
from pathlib import Path
from typing import Any

from lab.frr import Router
from lab.net import Host, LabError, wait_for

SHARE = Path("/usr/share/frr-braid-monitor")


def get(host: Host, port: int, path: str, method: str = "GET") -> tuple[int, str]:
    """The status and body of the answer to a request to a host's own loopback address."""
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=30)) as client:
        with host.inside():
            client.connect()
        client.request(method, path)
        response = client.getresponse()
        return response.status, response.read().decode()


def parse_metrics(text: str) -> dict[str, float]:
    """Each series, by its name with its labels as they are written."""
    rows = [line.rsplit(" ", 1) for line in text.splitlines() if not line.startswith("#")]
    if len(dict(rows)) != len(rows):
        raise LabError(f"a series appears twice:\n{text}")
    return {series: float(value) for series, value in rows}


class Monitor:
    def __init__(self, router: Router, *options: str, **how: Any) -> None:
        """Start it in the router's namespace. "how" is for subprocess.Popen."""
        self.router = router
        self.process = router.spawn("braid-monitor", "-N", router.namespace, *options,
                                    stdout=subprocess.PIPE, **how)
        assert self.process.stdout
        line = self.process.stdout.readline()
        if not line:
            raise LabError(f"braid-monitor did not start on {router.name}")
        self.url = line.split()[-1]
        self.port = int(self.url.rstrip("/").rpartition(":")[2])

    def get(self, path: str, method: str = "GET") -> tuple[int, str]:
        return get(self.router, self.port, path, method)

    def connect(self) -> socket.socket:
        """A connection on which nothing has been sent. It is closed with the lab."""
        client = self.router.lab.cleanup.enter_context(self.router.socket("127.0.0.1"))
        client.settimeout(30)
        client.connect(("127.0.0.1", self.port))
        return client

    def json(self, path: str) -> Any:
        """The parsed answer, as soon as braidd gives one."""
        return json.loads(wait_for(lambda: [body for status, body in [self.get(path)]
                                            if status == 200], f"an answer at {path}")[0])

    def wait_metrics(self, wanted: dict[str, float]) -> str:
        """Wait until these series have these values, and return that scrape."""
        def scrape() -> str:
            text = self.get("/metrics")[1]
            return text if wanted.items() <= parse_metrics(text).items() else ""

        return wait_for(scrape, f"the metrics {wanted}", detail=lambda: self.get("/metrics")[1])

    def status(self) -> dict[str, str]:
        """The fields of the process's status file."""
        lines = Path(f"/proc/{self.process.pid}/status").read_text().splitlines()
        return {name: value.strip() for name, _, value in (line.partition(":") for line in lines)}

    def open_files(self) -> int:
        return len(os.listdir(f"/proc/{self.process.pid}/fd"))
