# SPDX-License-Identifier: GPL-2.0-or-later
"""Lines that lie or fail in part, and troubles that are no line's fault."""

import contextlib
import signal
import socket
import subprocess
import time
from pathlib import Path

import pytest

from helpers import changes, count_packets, wait_datagrams, wait_probes, wait_stream
from lab.net import wait_for
from lab.servers import ECHO_PORT, SOURCE_PORT
from lab.site import SERVER, SERVER6, TARGET6, TARGETS, Site, braid, gateway_block
from lab.traffic import Background, Connection, Stream, broken

PASS_DNS = ("udp dport 53 accept", "udp sport 53 accept")
QUERY = b"\0\1\1\0\0\1\0\0\0\0\0\0\0\0\1\0\1"


class Repeat(Background):
    """Does something ten times a second, whether or not it works."""

    def __init__(self, host, action):
        self.action = action
        super().__init__(host)

    def run(self):
        while self.running:
            with contextlib.suppress(OSError):
                self.action()
            self.stopping.wait(0.1)


def browse(site):
    def fetch():
        with site.client.socket(SERVER) as page:
            page.settimeout(0.1)
            page.connect((SERVER, 80))
            page.send(b"GET / HTTP/1.0\r\n\r\n")
            page.recv(1000)
    return Repeat(site.client, fetch)


def look_up_names(site, server):
    def ask():
        with site.client.socket(server, socket.SOCK_DGRAM) as query:
            query.sendto(QUERY, (server, 53))
    return Repeat(site.client, ask)


def start_with(site, *checks):
    """The first box with these checks alone, and the second as its standby."""
    site.router.start(braid(
        gateway_block("gw1", "interface eth1", "address 10.1.0.1", "hold-down 0 longest 0",
                      *checks),
        site.boxes[2].stanza("tier 2")))
    site.wait_all_up()


def findings(router):
    return router.vtysh("show braid check json")


def limit_descriptors(router, count):
    """Without CAP_SYS_RESOURCE, only braidd's own user may set its limits."""
    subprocess.run(["prlimit", "--pid", str(router.pid("braidd")), f"--nofile={count}:"],
                   user="frr", group="frr", check=True)


def wait_reason(router, name, words):
    wait_for(lambda: words in router.gateway(name)["reason"], f"the reason to say '{words}'",
             detail=router.report)


def test_nothing_that_the_box_or_the_provider_answers_keeps_a_dead_line_up(site):
    box = site.boxes[1]
    start_with(site, f"dns-server {box.dns}", f"ping-target {TARGETS[0]}")
    box.spawn_module("lab.servers", "10.1.0.1", stdin=subprocess.PIPE)
    browse(site)
    look_up_names(site, box.dns)

    def resets():
        box.fault(*PASS_DNS, "meta l4proto tcp reject with tcp reset", "reject")

    def portal():
        box.nft("add rule inet lab inbound tcp dport 80 redirect")
        box.fault(*PASS_DNS, "drop")

    for lie in (resets, lambda: box.fault(*PASS_DNS, "drop"), portal):
        lie()
        site.router.wait_states(gw1="down")
        assert site.ways() == {2}
        box.mend()
        site.router.wait_states(gw1="up")
    assert changes(site.router, "gw2") == []


def test_a_portal_deeper_in_the_providers_network_is_nearer_than_the_targets(site):
    """The target's replies are made to look three routers away, and the web server's one."""
    site.internet.nft("table inet far { chain out { type filter hook output priority 0; "
                      "icmp type echo-reply ip ttl set 62; }; }")
    start_with(site, f"ping-target {TARGETS[0]}")
    pages = count_packets(site.boxes[1], "tcp dport 80 tcp flags syn")
    browse(site)
    wait_for(lambda: pages()[0] > 5, "some pages")
    site.boxes[1].fault("tcp dport 80 accept", "tcp sport 80 accept", "drop")
    site.router.wait_states(gw1="down")


def test_a_far_side_that_goes_on_sending_does_not_keep_a_line_up(site):
    start_with(site, f"ping-target {TARGETS[0]}")
    listener = site.lab.cleanup.enter_context(site.internet.socket(SERVER, socket.SOCK_DGRAM))
    listener.bind((SERVER, 5004))
    listener.settimeout(10)
    phone = site.lab.cleanup.enter_context(site.client.socket(SERVER, socket.SOCK_DGRAM))
    phone.sendto(b"hello", (SERVER, 5004))
    peer = listener.recvfrom(100)[1]
    Repeat(site.internet, lambda: [listener.sendto(bytes(160), peer) for _ in range(5)])
    call = Stream(site.client, SERVER)
    wait_stream(call, 1)

    site.boxes[1].fault("iifname lan drop")
    wait_stream(call, 2)
    assert site.router.gateway("gw1")["state"] == "down"


def test_traffic_does_not_stand_in_for_tcp_or_for_a_quorum(site):
    start_with(site, f"tcp-target {SERVER} port 80")
    flows = Stream(site.client, SERVER, new_flows=True)
    site.boxes[1].fault("meta l4proto tcp drop")
    assert "TCP target" in site.router.wait_states(gw1="down")["gw1"]["reason"]

    site.boxes[1].mend()
    site.router.configure("gateway gw1", f"ping-target {TARGETS[1]}", "quorum 2")
    site.router.wait_states(gw1="up")
    wait_stream(flows, 1)
    site.boxes[1].fault(f"iifname lan ip daddr != {TARGETS[1]} drop")
    assert "fewer than 2" in site.router.wait_states(gw1="down")["gw1"]["reason"]


def test_silent_targets_do_not_move_the_office_to_a_metered_line(site):
    site.start(gw2=("tier 2", "quota 30 GB monthly"))
    site.internet.ignore("icmp type echo-request")
    for name in ("gw1", "gw2"):
        wait_reason(site.router, name, "neither do they by the other gateways")
    assert site.ways() == {1}
    assert "silentTargets" in findings(site.router)
    assert changes(site.router, "gw1") == changes(site.router, "gw2") == []

    call = Stream(site.client, SERVER)
    wait_stream(call, 1)
    site.boxes[1].cut()
    wait_stream(call, 2)


def test_suspicion_moves_new_flows_but_not_onto_a_metered_line(site):
    """A line is suspect after one failed round, and here down only after twenty."""
    site.start(gw1=("thresholds fall 20 rise 3",), gw2=("tier 2",))
    site.boxes[1].cut()
    wait_for(lambda: site.router.gateway("gw1")["suspect"], "suspicion")
    site.router.wait_routes()
    assert site.router.gateway("gw2")["share"] == 100
    assert "10.2.0.1" in site.router.ip("route get 192.0.2.1")

    site.router.configure("gateway gw2", "quota 30 GB monthly")
    seen = site.router.gateway("gw1")
    assert (seen["state"], seen["suspect"], seen["share"]) == ("up", True, 100)
    assert "10.1.0.1" in site.router.ip("route show default")


def test_tcp_waits_out_the_grace_while_udp_moves(site):
    site.start(every=("masquerade",), gw1=("tcp-grace 3600", "hold-down 0 longest 0"),
               gw2=("tier 2",))
    connections = [Connection(site.client, SERVER) for _ in range(10)]
    call = Stream(site.client, SERVER)
    wait_stream(call, 1)
    site.boxes[1].cut()
    wait_stream(call, 2)
    for connection in connections:
        connection.socket.send(b"!")
    site.boxes[1].mend()
    assert broken(connections, 30) == 0

    def tracked():
        return site.router.run("conntrack", "-L", "-p", "tcp", "--dport", str(ECHO_PORT))

    site.router.wait_states(gw1="up")
    site.router.configure("gateway gw1", "tcp-grace 1")
    assert "10.1.0.2" in tracked()
    site.boxes[1].cut()
    wait_for(lambda: "10.1.0.2" not in tracked(), "the connections to be given up")


def test_the_routers_own_troubles_are_named_and_take_no_line_down(site):
    router = site.router
    site.start()
    router.nft("table inet firewall { chain out { type filter hook output priority 0; "
               "icmp type echo-request drop; }; }")
    wait_reason(router, "gw1", "this router cannot send its probes")
    assert "probesNotSent" in findings(router)
    router.nft("delete table inet firewall")
    wait_reason(router, "gw1", "DNS and targets answer")

    # Idle vty sessions take the free descriptors, up to the limit.
    def open_descriptors():
        return {int(entry.name) for entry in Path(f"/proc/{router.pid('braidd')}/fd").iterdir()}

    def take_all():
        session = site.lab.cleanup.enter_context(socket.socket(socket.AF_UNIX))
        session.connect(str(router.run_dir / "braidd.vty"))
        return all(set(range(48)) <= open_descriptors() for _ in range(50))

    wait_for(take_all, "the first 48 descriptors to be taken")
    limit_descriptors(router, 48)
    wait_probes(site.boxes[1], 1)
    queries = count_packets(site.boxes[1], "udp dport 53")
    wait_probes(site.boxes[1], 4)
    assert queries()[0] == 0
    limit_descriptors(router, 1024)
    wait_reason(router, "gw1", "DNS and targets answer")
    assert changes(router, "gw1") == changes(router, "gw2") == []


def test_a_starved_daemon_takes_its_times_from_the_kernel(lab):
    site = Site(lab, 2, delays={1: 15})
    site.start(gw1=("degraded delay 400",))
    site.internet.ignore("udp dport 9")
    syslog = site.lab.cleanup.enter_context(site.client.socket(SERVER, socket.SOCK_DGRAM))
    Repeat(site.client, lambda: [syslog.sendto(b"x", (SERVER, 9)) for _ in range(5)])
    braidd = site.router.daemons["braidd"]
    for pause in [1.5, 0.7, 1.5, 3.2, 1.5]:
        braidd.send_signal(signal.SIGSTOP)
        time.sleep(pause)
        braidd.send_signal(signal.SIGCONT)
        time.sleep(0.01)
    assert "starved" in findings(site.router)
    assert changes(site.router, "gw1") == changes(site.router, "gw2") == []


def test_a_line_that_drops_large_packets_gets_a_clamp(site):
    site.boxes[1].fault("meta length > 1400 meta l4proto != tcp drop")
    site.start(gw1=("address fe80::1", f"ping-target {TARGET6}"), gw2=("tier 2",))
    wait_for(lambda: [site.router.gateway("gw1")[family].get("pathMtu")
                      for family in ("ipv4", "ipv6")] == [1400, 1400], "the search", 60)
    assert "MSS is clamped to 1360" in site.router.gateway("gw1")["reason"]
    assert "smallPathMtu" in findings(site.router)

    site.internet.run("ethtool", "-K", "isp1", "tso", "off", "gso", "off")
    site.boxes[1].fault("meta length > 1400 drop")
    for server in (SERVER, SERVER6):
        with site.client.socket(server) as download:
            download.settimeout(10)
            download.connect((server, SOURCE_PORT))
            assert download.recv(100_000)
    assert "down" not in changes(site.router, "gw1")


def test_a_box_with_a_new_mac_address_is_found_again(site):
    """The kernel would trust its entry for an hour, and the box announces nothing."""
    box = site.boxes[1]
    for family in ("ipv4", "ipv6"):
        site.router.sysctl(f"{family}/neigh/eth1/base_reachable_time_ms", 7_200_000)
    site.start(gw1=("address 2001:db8:1::1", f"ping-target {TARGET6}"), gw2=("tier 2",))
    site.router.wait_states("ipv6", gw1="up")
    own = site.router.ip("link show eth1").split()
    mac = own[own.index("link/ether") + 1]
    box.ip("link set lan address 02:00:00:00:77:01",
           *(f"neigh replace {address} dev lan lladdr {mac} nud permanent"
             for address in ("10.1.0.2", "2001:db8:1::2")))
    wait_for(lambda: all("02:00:00:00:77:01" in site.router.ip(f"neigh show {address}")
                         for address in ("10.1.0.1", "2001:db8:1::1")), "the new address")
    site.router.wait_states(gw1="up")
    wait_for(lambda: site.ways() == {1}, "flows by the first box")


def test_a_gateway_with_only_an_interface_is_judged_by_its_flows(site):
    site.router.ip("route add default via 10.1.0.1 metric 100")
    site.router.start(braid(gateway_block("gw1", "interface eth1"), site.boxes[2].stanza("tier 2")))
    site.wait_all_up()
    assert "noCheckBeyondBox" in findings(site.router)

    # One flow without replies is no failure, however much it sends.
    site.internet.ignore("udp dport 7000")
    syslog = Stream(site.client, SERVER)
    wait_datagrams(syslog, 200)
    syslog.stop()
    site.internet.heed_all()
    assert changes(site.router, "gw1") == []

    flows = Stream(site.client, SERVER, new_flows=True)
    wait_stream(flows, 1)
    site.boxes[1].cut()
    assert "new flows get no answers" in site.router.wait_states(gw1="down")["gw1"]["reason"]
    wait_stream(flows, 2)


@pytest.fixture
def lease_file():
    """Writes files where DHCP clients keep them. Each names an address that no other lab has."""
    with contextlib.ExitStack() as cleanup:
        def write(name, content):
            path = Path(name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
            cleanup.callback(path.unlink, missing_ok=True)
            return path
        yield write


def test_the_leases_dns_servers_are_learned_and_checked(site, lease_file):
    router = site.router
    router.ip("link set eth1 down", "link set eth1 name leased0 up", "address flush dev leased0",
              "address add 10.1.0.77/24 dev leased0", "route add default via 10.1.0.1")
    index = router.ip("link show leased0").split(":")[0]
    router.start(braid(gateway_block("gw1", "interface leased0")))
    router.wait_states(gw1="up")

    message = bytes(16) + bytes([10, 1, 0, 77]) + bytes(216) + bytes(
        [99, 130, 83, 99, 6, 4, 198, 51, 100, 54, 255])
    leases = [
        ("198.51.100.53", "/var/lib/dhcp/dhclient.leased0.leases",
         'lease {\n  interface "leased0";\n  fixed-address 10.1.0.77;\n'
         "  option domain-name-servers 198.51.100.53;\n}\n"),
        ("198.51.100.54", "/var/lib/dhcpcd/leased0.lease", message),
        ("198.51.100.55", f"/run/NetworkManager/devices/{index}",
         "[dhcp4]\ndhcp4.domain_name_servers=198.51.100.55\ndhcp4.ip_address=10.1.0.77\n"),
        ("198.51.100.56", f"/run/systemd/netif/leases/{index}",
         "ADDRESS=10.1.0.77\nDNS=198.51.100.56\n")]
    for server, name, content in leases:
        lease_file(name, content)
        wait_for(lambda: [(check["target"], check["result"])
                          for check in router.gateway("gw1")["ipv4"]["checks"]
                          if check["kind"] == "dns"] == [(server, "answers")], name)
    assert changes(router, "gw1") == [] and "noCheckBeyondBox" not in findings(router)
    site.boxes[1].cut()
    assert "DNS server 198.51.100.56" in router.wait_states(gw1="down")["gw1"]["reason"]
