# SPDX-License-Identifier: GPL-2.0-or-later
"""A router: a host that runs FRR in a path space of its own."""

import json
import os
import re
import shutil
import signal
import subprocess
from pathlib import Path
from typing import Any

from lab.net import Host, Lab, LabError, wait_for

DAEMONS = Path("/usr/lib/frr")

# A daemon that misses its server's socket waits a while before it tries again.
SERVERS = ("mgmtd", "zebra")
BACKENDS = {"zebra", "staticd", "braidd"}

# The protocol of the routes that braidd writes itself, and its next hop on links that need none.
DIRECT = "200"
ANY_NEIGHBOUR = "fe80::b:7a1d"


class Router(Host):
    def __init__(self, lab: Lab, name: str) -> None:
        super().__init__(lab, name)
        self.forward()
        self.etc, self.run_dir, self.lib, self.logs = folders = [
            Path(top, self.namespace) for top in
            ("/etc/frr", "/run/frr", "/var/lib/frr", "/var/log/frr")]
        for folder in folders:
            folder.mkdir()
            shutil.chown(folder, "frr", "frr")
            lab.cleanup.callback(shutil.rmtree, folder)
        self.write("vtysh.conf", "service integrated-vtysh-config\n")
        self.write("frr.conf", "")
        self.daemons: dict[str, subprocess.Popen[str]] = {}
        self.options: dict[str, list[str]] = {}
        self.wrappers: dict[str, list[str]] = {}

    def write(self, name: str, text: str) -> Path:
        """Write a file in the router's /etc/frr folder, and return its path."""
        path = self.etc / name
        path.write_text(text)
        shutil.chown(path, "frr", "frr")
        return path

    def launch(self, daemon: str) -> None:
        """Start one daemon, with its options and wrappers, and do not wait for it."""
        (self.run_dir / f"{daemon}.vty").unlink(missing_ok=True)
        with open(self.logs / f"{daemon}.log", "a") as log:
            self.daemons[daemon] = self.spawn(
                *self.wrappers.get(daemon, []), str(DAEMONS / daemon), "-N", self.namespace,
                "-P", "0", "--log", "stdout", "--log-level", "debug", *self.options.get(daemon, []),
                stdout=log, stderr=log)

    def start(self, config: str | None = None, *daemons: str) -> None:
        """Start the daemons named, or those that braid needs, and load a configuration."""
        daemons = daemons or (*SERVERS, "braidd")
        for daemon in SERVERS:
            if daemon in daemons:
                self.launch(daemon)
                self.wait_started(daemon)
        for daemon in daemons:
            if daemon not in SERVERS:
                self.launch(daemon)
        for daemon in self.daemons:
            self.wait_started(daemon)
        if "mgmtd" in self.daemons:
            self.wait_backends(BACKENDS & set(self.daemons))
        if config is not None:
            self.load(config)

    def wait_started(self, daemon: str) -> None:
        """Wait for a daemon's vty socket. Raises LabError, with the log, if the daemon ends."""
        process, socket = self.daemons[daemon], self.run_dir / f"{daemon}.vty"
        wait_for(lambda: socket.exists() or process.poll() is not None, f"{daemon} to start", 120)
        if process.poll() is not None:
            raise LabError(f"{daemon} did not start on {self.name}:\n{self.log(daemon)}")

    def wait_backends(self, backends: set[str]) -> None:
        """Wait until mgmtd has handed these daemons their configuration. It begins on a timer,
        some time after each connects, and refuses or delays other commits until it is done."""
        def state() -> str:
            return self.try_vtysh(
                "-d", "mgmtd", "-c", "show mgmt backend-adapter all", "-c", "show event timers",
                "-c", "show mgmt transaction all").stdout

        def done() -> bool:
            words = set(state().split())
            return backends <= words and not words & {"mgmt_be_adapter_conn_init", "CONFIG"}

        wait_for(done, f"mgmtd to configure {sorted(backends)}", 120, state)

    def stop(self, daemon: str, how: signal.Signals = signal.SIGTERM) -> int:
        """Signal a daemon, wait until it has ended, and return its exit status."""
        process = self.daemons.pop(daemon)
        process.send_signal(how)
        return process.wait(30)

    def start_service(self, config: str, *daemons: str) -> None:
        """Start FRR as a machine does, with its init script and watchfrr."""
        self.write("frr.conf", config)
        self.write("daemons", "".join(f"{daemon}=yes\n" for daemon in daemons) +
                   'vtysh_enable=yes\nwatchfrr_options="--min-restart-interval=1 -i 1"\n'
                   f'frr_global_options="--log file:{self.logs}/service.log"\n')
        self.lab.cleanup.callback(self.service, "stop")
        self.service("start")

    def service(self, verb: str) -> None:
        """Run the init script with this verb, and wait for the daemons unless it is "stop"."""
        with self.inside(), open(self.logs / "init.log", "a") as log:
            subprocess.run([DAEMONS / "frrinit.sh", verb, self.namespace], stdin=subprocess.DEVNULL,
                           stdout=log, stderr=log, check=True, timeout=120)
        if verb != "stop":
            self.wait_service()

    def wait_service(self) -> None:
        """Wait until watchfrr has all its daemons up, and is loading no configuration."""
        def state() -> str:
            return self.try_vtysh("-c", "show watchfrr").stdout

        def all_up() -> set[str]:
            shown = state()
            daemons = dict(re.findall(r"^  (\w+) +(\w+)$", shown, re.MULTILINE))
            resting = set(daemons.values()) == {"Up"} and "restart running" not in shown
            return set(daemons) if resting else set()

        self.wait_backends(BACKENDS & wait_for(all_up, "watchfrr to rest", 120, state))

    def pid(self, daemon: str) -> int:
        return int((self.run_dir / f"{daemon}.pid").read_text())

    def log(self, daemon: str = "braidd") -> str:
        """All that a daemon has logged, across its restarts."""
        return (self.logs / f"{daemon}.log").read_text(errors="replace")

    def try_vtysh(self, *arguments: str) -> subprocess.CompletedProcess[str]:
        """Run vtysh with these arguments, and do not raise if it fails. Errors are in stdout."""
        return subprocess.run(["vtysh", "-N", self.namespace, *arguments], text=True, timeout=120,
                              stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                              stderr=subprocess.STDOUT, errors="replace")

    def _checked(self, *arguments: str) -> str:
        done = self.try_vtysh(*arguments)
        if done.returncode:
            raise LabError(f"{self.name}: vtysh {' '.join(arguments)}\n{done.stdout}")
        return done.stdout

    def vtysh(self, *commands: str) -> str:
        """Run the commands in one vtysh, and return its output. A failure raises LabError."""
        return self._checked(*(word for command in commands for word in ("-c", command)))

    def show(self, command: str) -> Any:
        """The parsed output of "show COMMAND json"."""
        return json.loads(self.vtysh(f"show {command} json"))

    def rpc(self, name: str, **inputs: str) -> None:
        """Call one of braid's YANG RPCs through mgmtd."""
        data = json.dumps({f"frr-braid:{name}": inputs}, separators=(",", ":"))
        self.vtysh("configure", f"mgmt rpc /frr-braid:{name} {data}")

    def configure(self, *lines: str) -> None:
        """Type lines into "router braid"."""
        self.vtysh("configure", "router braid", *lines)

    def load(self, config: str) -> None:
        """Add a configuration in one transaction."""
        self._checked("-f", str(self.write("load.conf", config)))

    def reload(self, config: str) -> None:
        """Make this the whole configuration, with frr-reload.py."""
        self.reload_file(self.write("reload.conf", config))

    def reload_file(self, path: Path) -> None:
        self.run(str(DAEMONS / "frr-reload.py"), "--reload", "--stdout", "-N", self.namespace,
                 "--confdir", "/etc/frr", "--rundir", str(self.run_dir), str(path))

    def braid_config(self) -> str:
        """The "router braid" block of the running configuration."""
        running = self.vtysh("show running-config")
        start = running.find("router braid\n")
        return running[start:running.index("\nexit\n", start) + 6] if start >= 0 else ""

    def gateways(self) -> dict[str, Any]:
        """The JSON of "show braid gateway"; empty if braidd does not answer."""
        done = self.try_vtysh("-c", "show braid gateway json")
        return {} if done.returncode else dict(json.loads(done.stdout))

    def gateway(self, name: str) -> Any:
        return self.gateways().get(name, {})

    def wait_states(self, family: str = "", timeout: float = 30, **states: str) -> dict[str, Any]:
        """Wait until gateways are in these states, and the kernel has the routes to match."""
        def reached() -> dict[str, Any]:
            seen = self.gateways()
            parts = {name: entry.get(family, {}) if family else entry
                     for name, entry in seen.items()}
            matches = all(parts.get(name, {}).get("state") == state
                          for name, state in states.items())
            return seen if matches else {}

        seen = wait_for(reached, f"{self.name} to have {states}", timeout, self.report)
        self.wait_routes()
        return seen

    def wait_routes(self) -> None:
        """Wait until each of braid's tables has in the kernel the next hops that braid wants."""
        def hops(route: dict[str, Any]) -> set[tuple[str, str | None]]:
            found = {(hop["dev"], hop.get("gateway") or hop.get("via", {}).get("host"))
                     for hop in route.get("nexthops", [route])}
            return {(name, None if via == ANY_NEIGHBOUR else via) for name, via in found}

        def weights_match(route: dict[str, Any], rib: dict[str, Any]) -> bool:
            weights = sorted(hop["weight"] for hop in route.get("nexthops", [{"weight": 1}]))
            shares = sorted(hop["share"] for hop in rib["nextHops"])
            return all(abs(100 * weight / sum(weights) - share) < 1
                       for weight, share in zip(weights, shares))

        def installed() -> bool:
            kernel = {(family, route.get("table")): route for family in ("ipv4", "ipv6")
                      for route in json.loads(self.run("ip", f"-{family[-1]}", "-j", "route",
                                                       "show", "table", "all", "proto", DIRECT))}
            for rib in self.show("braid rib").get("ribs", []):
                route = kernel.get((rib["family"], str(rib.get("table"))))
                wanted = {(hop["interface"], hop.get("address")) for hop in rib["nextHops"]}
                if rib.get("table", 254) == 254 or rib.get("fromBgp"):
                    continue
                if bool(route) != bool(wanted):
                    return False
                if route and (hops(route) != wanted or not weights_match(route, rib)):
                    return False
            return True

        wait_for(installed, "the kernel to have braid's routes", detail=self.report)

    def report(self) -> str:
        """The gateways, RIBs, routes and the ends of the logs, for a failure's message."""
        shown = self.try_vtysh("-c", "show braid gateway", "-c", "show braid rib").stdout
        routes = self.run("ip", "route", "show", "table", "all", "proto", "braid", check=False)
        logs = "".join(path.read_text(errors="replace")[-3000 if "braidd" in path.name else -400:]
                       for path in sorted(self.logs.iterdir()))
        return f"{shown}\n{routes}\n{logs}"

    def cpu_seconds(self, daemon: str = "braidd") -> float:
        """Processor time so far, of all threads, from the scheduler's exact count."""
        tasks = Path(f"/proc/{self.pid(daemon)}/task")
        return sum(int((tasks / task / "schedstat").read_text().split()[0])
                   for task in os.listdir(tasks)) / 1e9

    def resident_mb(self, daemon: str = "braidd") -> float:
        pages = int(Path(f"/proc/{self.pid(daemon)}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGESIZE") / 1e6

    def anonymous_mb(self, daemon: str) -> float:
        """Resident memory without the pages of files, which the kernel drops when it likes."""
        rollup = Path(f"/proc/{self.pid(daemon)}/smaps_rollup").read_text()
        return int(rollup.partition("Anonymous:")[2].split()[0]) * 1024 / 1e6
