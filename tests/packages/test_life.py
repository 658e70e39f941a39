# SPDX-License-Identifier: GPL-2.0-or-later
"""A router's life with the packages, as its operator would live it. It changes the whole system,
so "./dev test packages" runs it in a root made for the purpose."""

import json
import re
import shutil
from pathlib import Path

import pytest

from helpers import kernel_state
from lab.net import Lab, LabError, wait_for
from lab.site import SERVER, Site
from lab.traffic import Bulk, Connection, broken

TOP = Path(__file__).parents[2]
PACKAGES = ("frr-braid", "frr-braid-monitor", "frr-braid-netconf", "frr-braid-doc")
CONFIG = """ip route 198.18.0.0/15 10.1.0.1
router bgp 65001
 neighbor 10.1.0.1 remote-as 65002
exit
"""


class Machine:
    """The site's router, with FRR in no path space. There is no systemd to run the init script."""

    def __init__(self, site):
        self.site, self.run = site, site.router.run

    def apt(self, *arguments):
        self.run("env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-y",
                 "--no-install-recommends", *arguments)

    def version(self, package):
        return self.run("dpkg-query", "-W", "-f", "${Version}", package)

    def service(self, verb):
        self.run("sh", "-c", f"/usr/lib/frr/frrinit.sh {verb} >>/tmp/init.log 2>&1")

    def vtysh(self, *commands):
        return self.run("vtysh", *(word for command in commands for word in ("-c", command)))

    def running_config(self):
        wait_for(lambda: "198.18.0.0/15" in self.run("ip", "route"), "the static route")
        return self.vtysh("show running-config")

    def gateways(self):
        return json.loads(self.run("vtysh", "-c", "show braid gateway json", check=False) or "{}")

    def used(self):
        return int(wait_for(self.gateways, "the gateways")["gw1"]["quotas"][0]["usedBytes"])

    def wait_ways(self, *boxes):
        wait_for(lambda: self.site.ways() == set(boxes), f"flows by {boxes}", detail=self.gateways)


def later_release(machine, folder):
    """Braid's packages with a higher version."""
    old = machine.version("frr-braid")
    for name in PACKAGES:
        package, = (TOP / "build/repository").glob(f"{name}_*.deb")
        machine.run("dpkg-deb", "--raw-extract", str(package), str(folder / name))
        control = folder / name / "DEBIAN/control"
        control.write_text(control.read_text().replace(old, f"{old}+later"))
        machine.run("dpkg-deb", "--build", str(folder / name))
    return [str(folder / f"{name}.deb") for name in PACKAGES]


def install_over_stock(machine, stock, config):
    machine.apt("install", *PACKAGES, "frr-pythontools")
    assert machine.version("frr").startswith(f"{stock}+braid")
    with open("/etc/frr/daemons", "a") as daemons:
        daemons.write("braidd=yes\n")
    machine.service("restart")
    assert machine.running_config() == config
    with pytest.raises(LabError, match="frr-braid"):
        machine.apt("install", "--allow-downgrades", "--no-remove", f"frr={stock}")


def share_gateways(machine):
    site = machine.site
    machine.vtysh("configure", *site.config(gw1=("quota 1 GB monthly",)).splitlines(), "end",
                  "write memory")
    machine.wait_ways(1, 2)
    site.boxes[2].cut()
    machine.wait_ways(1)
    download = Bulk(site.client, SERVER, limit=5e6)
    wait_for(lambda: download.bytes >= 5e6 and machine.used() >= 5e6, "5 MB to be counted")
    site.boxes[2].mend()
    machine.wait_ways(1, 2)


def upgrade(machine, folder):
    connections = [Connection(machine.site.client, SERVER) for _ in range(20)]
    used = machine.used()
    machine.apt("install", *later_release(machine, folder))
    assert machine.version("frr-braid").endswith("+later")
    assert broken(connections) == 0
    machine.service("restart")
    machine.wait_ways(1, 2)
    assert used <= machine.used() < used + 1e6


def test_from_stock_to_braid_and_back(tmp_path):
    with Lab() as lab:
        machine = Machine(Site(lab, 2))
        stock = machine.version("frr")
        assert "braid" not in stock
        Path("/etc/frr/frr.conf").write_text(CONFIG)
        daemons = Path("/etc/frr/daemons")
        daemons.write_text(daemons.read_text().replace("bgpd=no", "bgpd=yes"))
        lab.cleanup.callback(machine.service, "stop")
        machine.service("start")
        config = machine.running_config()
        assert "neighbor 10.1.0.1" in config

        install_over_stock(machine, stock, config)
        kernel = kernel_state(machine.site.router)
        share_gateways(machine)
        shutil.copytree(TOP, source := tmp_path / "source", ignore=shutil.ignore_patterns("build"))
        machine.run("autopkgtest", "--no-built-binaries", f"--summary={tmp_path}/summary",
                    str(source), "--", "null", timeout=900)
        assert re.findall(r"(\S+) +PASS", (tmp_path / "summary").read_text()) == [
            "gateways", "netconf"]
        upgrade(machine, tmp_path)

        machine.apt("purge", *PACKAGES)
        assert kernel_state(machine.site.router) == kernel
        assert machine.run("find", "/etc/ssh", "/usr", "/var/lib/frr", "-name", "*braid*") == ""

        # The saved configuration still has its "router braid", which stock FRR does not know.
        machine.apt("install", "--allow-downgrades", f"frr={stock}", "frr-pythontools-")
        machine.service("restart")
        assert set(config.splitlines()) <= set(machine.running_config().splitlines())
