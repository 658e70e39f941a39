# SPDX-License-Identifier: GPL-2.0-or-later
"""Debian's Chromium without a window, driven over its debugging pipe."""

import base64
import itertools
import json
import subprocess
import tempfile
from typing import Any

from lab.net import Host, LabError, wait_for


class Browser:
    def __init__(self, host: Host) -> None:
        profile = host.lab.cleanup.enter_context(
            tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        self.process = host.spawn(
            "sh", "-c", 'exec chromium "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "chromium",
            "--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking",
            "--hide-scrollbars", "--remote-debugging-pipe", f"--user-data-dir={profile}",
            stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.numbers = itertools.count(1)
        self.session: dict[str, str] = {}
        self.events: list[Any] = []
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Runtime", "Network", "Log"):
            self.call(f"{domain}.enable")

    def call(self, method: str, **params: object) -> Any:
        """Send a command and return its result. Events that come meanwhile go to self.events."""
        pipe_in, pipe_out = self.process.stdin, self.process.stdout
        assert pipe_in and pipe_out
        number = next(self.numbers)
        pipe_in.write(json.dumps({"id": number, "method": method, "params": params,
                                  **self.session}) + "\0")
        pipe_in.flush()
        while text := "".join(itertools.takewhile("\0".__ne__, iter(lambda: pipe_out.read(1), ""))):
            message = json.loads(text)
            if message.get("id") != number:
                self.events.append(message)
            elif "error" in message:
                raise LabError(f"{method}: {message['error']}")
            else:
                return message["result"]
        raise LabError("Chromium has ended")

    def value(self, expression: str) -> Any:
        """What some JavaScript gives on the page."""
        return self.call("Runtime.evaluate", expression=expression,
                         returnByValue=True)["result"].get("value")

    def text(self) -> str:
        return str(self.value("document.body.innerText"))

    def wait_text(self, *pieces: str) -> None:
        wait_for(lambda: all(piece in self.text() for piece in pieces), f"the page to say {pieces}",
                 60, lambda: (self.text(), self.heard("Runtime.exceptionThrown")))

    def heard(self, method: str) -> list[Any]:
        """The parameters of each such event so far."""
        return [event["params"] for event in self.events if event.get("method") == method]

    def resize(self, width: int, mobile: bool = False) -> None:
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=700,
                  deviceScaleFactor=1, mobile=mobile)

    def screenshot(self) -> bytes:
        """The whole page as a PNG file."""
        size = self.call("Page.getLayoutMetrics")["cssContentSize"]
        shot = self.call("Page.captureScreenshot", captureBeyondViewport=True,
                         clip=size | {"scale": 1})
        return base64.b64decode(shot["data"])
