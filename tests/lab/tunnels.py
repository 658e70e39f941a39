# SPDX-License-Identifier: GPL-2.0-or-later
"""Kernel tunnels called "vpn" from a site's router to the Internet host, to be used as gateways."""

from lab.site import TARGETS, Site, gateway_block

TUNNEL_WAY = 9
FAR_END = TARGETS[1]


def tunnel_stanza(*extra: str) -> str:
    """Flows through it are seen from 100.64.9.2, which counts as box 9."""
    return gateway_block("vpn", "interface vpn", "address 100.64.9.1", f"ping-target {TARGETS[0]}",
                         "masquerade", *extra)


def address_ends(site: Site) -> None:
    site.router.address("vpn", "100.64.9.2/24")
    site.internet.address("vpn", "100.64.9.1/24")


def vxlan(site: Site) -> None:
    """The far end sends every packet to all boxes, so the tunnel can change between them."""
    site.router.ip(f"link add vpn type vxlan id 9 remote {FAR_END} dstport 4789 nolearning")
    site.internet.ip(f"link add vpn type vxlan id 9 local {FAR_END} dstport 4789 nolearning")
    for n, box in site.boxes.items():
        box.nft(f"add rule inet lab inbound iifname wan udp dport 4789 dnat ip to 10.{n}.0.2")
        site.internet.run("bridge", "fdb", "append", "00:00:00:00:00:00", "dev", "vpn", "dst",
                          box.public)
    address_ends(site)


def gre(site: Site) -> None:
    """Over the first box only."""
    site.router.ip(f"link add vpn type gre remote {FAR_END} local 10.1.0.2 ttl 64")
    site.internet.ip(f"link add vpn type gre remote {site.boxes[1].public} local {FAR_END} ttl 64")
    address_ends(site)


def wireguard(site: Site) -> None:
    ends = (site.router, site.internet)
    keys = [site.router.run("wg", "genkey") for _ in ends]
    peers = (f"Endpoint={FAR_END}:51820\nPersistentKeepalive=1", "")
    for host, key, other, peer in zip(ends, keys, reversed(keys), peers):
        host.ip("link add vpn type wireguard")
        host.run("wg", "setconf", "vpn", "/dev/stdin",
                 stdin=f"[Interface]\nPrivateKey={key}ListenPort=51820\n[Peer]\n"
                       f"PublicKey={host.run('wg', 'pubkey', stdin=other)}"
                       f"AllowedIPs=0.0.0.0/0\n{peer}\n")
    address_ends(site)
