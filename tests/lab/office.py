# SPDX-License-Identifier: GPL-2.0-or-later
"""The manual's branch office, run from the files of examples/branch-office.

    laptop, web --lan-- router --ethN-- box N -- internet, which is also the head office
"""

import shutil
import subprocess
import tempfile
from pathlib import Path

from lab.frr import Router
from lab.net import Host, Lab, link, wait_for
from lab.site import SERVER, Box, Internet

EXAMPLE = Path(__file__).parents[2] / "examples/branch-office"
WEB, HEAD_OFFICE = "192.168.1.5", "10.200.0.1"


class Office:
    """Everything is cabled, and the providers work. start() sets the router up."""

    def __init__(self, lab: Lab) -> None:
        self.folder = Path(tempfile.mkdtemp())
        lab.cleanup.callback(shutil.rmtree, self.folder)
        self.folder.chmod(0o755)
        self.internet = Internet(lab)
        self.router = Router(lab, "router")
        self.router.sysctl("ipv4/ip_forward", 0)
        self.boxes = {n: Box(self.internet, n) for n in (1, 2)}
        for box in self.boxes.values():
            self._connect_provider(box)
        switch, self.laptop, self.web = map(lab.host, ("switch", "laptop", "web"))
        switch.ip("link add bridge0 type bridge", "link set bridge0 up")
        for host, interface in ((self.router, "lan"), (self.laptop, "eth0"), (self.web, "eth0")):
            link(host, interface, switch, host.name)
            switch.ip(f"link set {host.name} master bridge0")
        self.router.ip("link set lan down")
        self.web.address("eth0", f"{WEB}/24")
        self.web.ip("route add default via 192.168.1.1")
        self.web.spawn_module("lab.servers", WEB, stdin=subprocess.PIPE)

    def _connect_provider(self, box: Box) -> None:
        """The box leases one address, passes port 8080 on to it, and routes no other to it."""
        n = box.number
        link(self.router, f"eth{n}", box, "lan")
        box.address("lan", f"10.{n}.0.1/24")
        box.nft(f"add rule inet lab inbound iifname wan tcp dport 8080 dnat ip to 10.{n}.0.2")
        box.spawn("dnsmasq", "-k", "--conf-file=/dev/null", "--port=0", "--pid-file", "--no-ping",
                  "--leasefile-ro", f"--dhcp-range=10.{n}.0.2,10.{n}.0.2,1h")
        self.internet.ignore(f"ip daddr {box.dns} ip saddr != {box.public}")

    def _apart(self, *folders: str) -> list[str]:
        """A command's prefix that gives it these folders of its own, empty."""
        mounts = "".join(f"mkdir -p {each}; mount -t tmpfs tmpfs {each}; " for each in folders)
        return ["unshare", "--mount", "sh", "-ec", mounts + 'exec "$@"', "sh"]

    def _wg_quick(self, host: Host, name: str, config: str) -> None:
        """Bring a tunnel up, with this office's folder in place of /etc/wireguard."""
        (self.folder / f"{name}.conf").write_text(config)
        host.lab.cleanup.callback(host.run, "ip", "link", "del", name, check=False)
        with host.inside(), open(self.router.logs / "wireguard.log", "a") as log:
            subprocess.run([*self._apart("/run/wireguard"), "sh", "-ec",
                            'mount --bind "$0" /etc/wireguard; wg-quick up "$1"', self.folder,
                            name], stdin=subprocess.DEVNULL, stdout=log, stderr=log, check=True)

    def _new_key(self, name: str) -> str:
        """Write a private key, and return its public one."""
        private = self.router.run("wg", "genkey")
        (self.folder / f"{name}.key").write_text(private)
        return self.router.run("wg", "pubkey", stdin=private).strip()

    def start(self) -> None:
        """Start the router's programs, each with its file. The laptop then asks for an address."""
        router = self.router
        router.run("nft", "-f", str(EXAMPLE / "nftables.conf"))
        router.start_service((EXAMPLE / "frr.conf").read_text(), "braidd")
        with open(router.logs / "programs.log", "a") as log:
            router.spawn(*self._apart("/run/dhcpcd", "/var/lib/dhcpcd"), "dhcpcd", "--nobackground",
                         "-f", str(EXAMPLE / "dhcpcd.conf"), stdout=log, stderr=log)
            router.spawn(*self._apart("/var/lib/misc"), "dnsmasq", "-k", "--pid-file",
                         f"--conf-file={EXAMPLE}/dnsmasq.conf", stdout=log, stderr=log)
            self.laptop.spawn(*self._apart("/run/dhcpcd", "/var/lib/dhcpcd"), "dhcpcd", "-4BLA",
                              "-f", "/dev/null", "-c", "/bin/true", "eth0", stdout=log, stderr=log)
        wait_for(lambda: self.laptop.ip("route show default"), "the laptop's lease", 90,
                 router.report)

    def start_tunnel(self) -> None:
        """Start both ends. The head office knows no address of the branch until it hears one."""
        branch, head = self._new_key("wg0"), self._new_key("head")
        # wireguard-go answers from the route's source address, not from the one that was called.
        self.internet.ip(*(f"route add {box.public} dev isp{n} src {SERVER}"
                           for n, box in self.boxes.items()))
        self._wg_quick(self.internet, "head", (
            f"[Interface]\nAddress = {HEAD_OFFICE}/32\nListenPort = 51820\nMTU = 1420\n"
            "PostUp = wg set %i private-key /etc/wireguard/%i.key\n"
            f"[Peer]\nPublicKey = {branch}\nAllowedIPs = 10.200.1.2/32, 192.168.1.0/24\n"))
        self._wg_quick(self.router, "wg0",
                       (EXAMPLE / "wg0.conf").read_text().replace("HEAD-OFFICE-PUBLIC-KEY", head))
