# SPDX-License-Identifier: GPL-2.0-or-later
"""Commands as people type and paste them: what is understood, and what is said of the rest."""

import subprocess

import pytest

from lab.frr import DAEMONS, Router
from lab.site import block, braid, gateway_block

BASE = braid(gateway_block("fibre", "interface eth1"), gateway_block("lte", "interface wwan0"))

# For each block: lines as they are typed, and as they are then printed.
SPELLINGS = {
    "gateway fibre": [
        ("check-interval 1.5s", "check-interval 1500"),
        ("detect-time 150ms", "detect-time 150"),
        ("hold-down 1 min longest 2h", "hold-down 60 longest 7200"),
        ("degraded loss 0.5", "degraded loss 0.5"),
        ("degraded delay 150 ms  # for calls", "degraded delay 150"),
        ("bandwidth down 1Gbit up 300M", "bandwidth down 1000 up 300"),
        ("bandwidth-test interval 12h", "bandwidth-test interval 720"),
        ("bandwidth-test budget 0,5gb", "bandwidth-test budget 0.5 GB"),
        ("quota 30GB Monthly", "quota 30 GB monthly"),
        ("quota down 30 gb weekly reset-day Fri", "quota download 30 GB weekly reset-day friday"),
        ("quota upload 2 GiB daily", "quota upload 2 GiB daily"),
        ("quota-warning 75%", "quota-warning 75"),
        ("description Line #1 ! 30GB", "description Line #1 ! 30GB"),
        ("ping-target 0.pool.lab.test", "ping-target 0.pool.lab.test"),
        ("tcp-target 2001:DB8:0::1 port 80", "tcp-target 2001:db8::1 port 80"),
        ("tier 1", None)],
    "gateway lte": [
        ("bandwidth down 512kbps", "bandwidth down 0.512"),
        ("degraded loss 5 %", "degraded loss 5")],
    "policy calls": [
        ("match dscp ef", "match dscp 46"),
        ("match protocol UDP", "match protocol udp"),
        ("match destination-port 5060-5080", "match destination-port 5060 to 5080"),
        ("match source 192.168.1.20", "match source 192.168.1.20/32"),
        ("match source 10.1.0.0 255.255.0.0", "match source 10.1.0.0/16"),
        ("match destination 2001:DB8::1", "match destination 2001:db8::1/128"),
        ("match input-interface lan, guest", "match input-interface lan"),
        ("match input-interface dmz", "match input-interface guest\n  match input-interface dmz"),
        ("sticky 10min", "sticky 600")],
    "mesh": [
        ("hello-interval 1s", "hello-interval 1000"),
        ("port wlan0 speed 1G", "port wlan0 speed 1000")],
    "backup side": [("lease 2 days", "lease 172800"), ("watch 192.0.2.1", "watch 192.0.2.1/32")],
    "latency": [
        ("match dscp AF41", "match dscp 34"),
        ("loss-penalty 2ms", "loss-penalty 2000"),
        ("hysteresis 10%", "hysteresis 10")],
    "disjoint": [("interval 1m", "interval 60"), ("prefix 10.0.0.1", "prefix 10.0.0.1/32")],
    "shard": [("half-life 1h", "half-life 3600"), ("tolerance 15%", "tolerance 15")],
}

# A block, a line that is wrong in it, and what the answer must say.
MISTAKES = [
    ("gateway fibre", "tier 17", "expected a number from 1 to 16"),
    ("gateway fibre", "masqerade", 'Did you mean "masquerade"?'),
    ("gateway fibre", "frobnicate", "expected address, bandwidth, "),
    ("gateway fibre", "use lte", 'belongs in "policy"'),
    ("gateway fibre", "gateway 192.0.2.1", 'Did you mean "address 192.0.2.1"?'),
    ("gateway fibre", "address 192.0.2.1/24", "expected an IPv4 address or an IPv6 address"),
    ("gateway fibre", "ping-target 203.0.113.800", "an IPv6 address, or a host name"),
    ("gateway fibre", "bandwidth down", "incomplete: expected a number of Mbit/s"),
    ("gateway fibre", "bandwidth down 30MB/s", "kbit, Mbit or Gbit"),
    ("gateway fibre", "bandwidth down 1,500", '"1,500" is not allowed'),
    ("gateway fibre", "detect-time 5", "milliseconds from 60 to 60000"),
    ("gateway fibre", "hold-down 1500ms longest 60", "whole seconds"),
    ("gateway fibre", "degraded loss 95%", "from 0 to 90"),
    ("gateway fibre", "quota 30 monthly", "kB, MB, GB, TB, KiB"),
    ("gateway fibre", "quota 30GB montly", 'Did you mean "quota 30 GB monthly"?'),
    ("gateway fibre", "source-prefix 2001:db8::1", "expected an IPv6 prefix"),
    ("policy p", "use fiber", 'no gateway "fiber". Did you mean "fibre"?'),
    ("policy p", "source 10.0.0.0/8", 'Did you mean "match source 10.0.0.0/8"?'),
    ("policy p", "match dscp gold", "af11 to af43"),
    ("policy p", "match input-interface eth+", "wildcard"),
    ("policy p", "match mark blue", "expected a whole number"),
    ("mesh", "interface eth+", "wildcard"),
    ("backup side", "lease 1s", "seconds from 3 to 31536000"),
    ("latency", "safi 128", "from 71 to 127"),
    ("disjoint", "policy fastets", 'Did you mean "policy fastest"?'),
    ("shard", "role edge", "expected core, distribution, manager or transit"),
]


@pytest.fixture
def router(lab):
    router = Router(lab, "router")
    router.start(BASE)
    return router


def lines(config):
    return sorted(line.strip() for line in config.splitlines())


def try_typing(router, *commands):
    return router.try_vtysh(*(word for command in ["configure", "router braid", *commands]
                              for word in ("-c", command)))


def paste(router, text):
    """Unlike -c, a terminal goes on after a refused line."""
    return subprocess.run(["vtysh", "-N", router.namespace], input=f"configure\n{text}", text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=120).stdout


def test_what_has_one_meaning_is_taken_and_a_second_reload_changes_nothing(router):
    def config(column):
        return braid(*(block(header, *{"gateway fibre": ["interface eth1"],
                                       "gateway lte": ["interface wwan0"]}.get(header, []),
                             *(pair[column] for pair in pairs if pair[column]))
                       for header, pairs in SPELLINGS.items()))

    typed, printed = config(0), lines(config(1))
    router.vtysh("configure", *typed.splitlines())
    assert lines(router.braid_config()) == printed
    for apply in (router.load, router.reload):
        router.vtysh("configure", "no router braid")
        apply(typed)
        assert lines(router.braid_config()) == printed

    changes = router.run(str(DAEMONS / "frr-reload.py"), "--test", "-N", router.namespace,
                         str(router.etc / "reload.conf"))
    assert "braid" not in changes
    quotas = {each["direction"]: each["limitBytes"] for each in router.gateway("fibre")["quotas"]}
    assert quotas == {"total": 30e9, "download": 30e9, "upload": 2 * 2**30}

    router.configure("gateway fibre", "bandwidth down 100M", "no quota 30GB monthly",
                     "policy calls", "no match source 192.168.1.20", "no match input-interface lan")
    assert set(printed) ^ set(lines(router.braid_config())) == {
        "bandwidth down 1000 up 300", "bandwidth down 100 up 300", "quota 30 GB monthly",
        "match source 192.168.1.20/32", "match input-interface lan"}


def test_a_mistake_is_refused_with_what_is_allowed(router):
    for header, line, answer in MISTAKES:
        router.configure(header)
        before = router.braid_config()
        done = try_typing(router, header, line)
        assert done.returncode and answer in done.stdout, (line, done.stdout)
        assert router.braid_config() == before

        path = router.write("bad.conf", BASE + braid(block(header, line)))
        done = router.try_vtysh("-C", "-f", str(path))
        assert done.returncode and answer in done.stdout, (line, done.stdout)
        assert f"line {len(BASE.splitlines()) + 3}: %" in done.stdout


def test_lines_do_not_spill_into_another_block(router):
    for wrong, answer in [(" gateway bad'name\n", "A name has"),
                          (" gatway cable\n", "gateway cable")]:
        said = paste(router, f"router braid\n gateway lte\n{wrong}  interface eth9\n  drain\n"
                             " exit\n gateway fibre\n  tier 3\n exit\nexit\n")
        assert answer in said and said.count("Ignored") == 2, said
        assert router.braid_config() == BASE.replace("eth1\n", "eth1\n  tier 3\n")
        assert "eth9" not in router.vtysh("show running-config")
        router.reload(BASE)

    unclosed = "router braid\n gateway lte\n  tier 2\n!\ninterface guest\n description LAN\n!\n"
    flat = "router braid\ngateway lte\ntier 2\ninterface guest\nip address 10.9.0.1/24\n"
    for apply, text in [(lambda text: paste(router, text), unclosed), (router.load, unclosed),
                        (router.load, flat)]:
        apply(text)
        assert router.braid_config() == BASE.replace("wwan0\n", "wwan0\n  tier 2\n")
        assert "\ninterface guest\n " in router.vtysh("show running-config")
        router.reload(BASE)


def test_a_gateway_without_an_interface_gets_a_warning(router):
    warning = 'Gateway "fiber" has no interface, and is not used. Did you mean "fibre"?'
    assert warning in try_typing(router, "gateway fiber", "drain").stdout
    path = router.write("new.conf", BASE + braid(gateway_block("fiber", "drain")))
    done = router.try_vtysh("-C", "-f", str(path))
    assert done.returncode == 0 and warning in done.stdout
    assert try_typing(router, "gateway fibre2", "interface eth3").stdout == ""


@pytest.mark.parametrize("header", [["policy cctv"], ["latency"], ["disjoint", "class cctv"]],
                         ids=lambda header: header[-1].split()[0])
def test_a_class_takes_effect_whole_when_it_is_left(router, header):
    def visit(*commands):
        return paste(router, "\n".join(["router braid", *header, *commands, ""]))

    said = visit("match source 192.168.1.300", "match protocol udp", "exit")
    assert "is left as it was" in said and f" {header[-1]}\n" not in router.braid_config()

    said = visit("match protocol udp", "match source 192.168.1.300", "match source 192.168.1.30",
                 "do show running-config")
    assert f" {header[-1]}\n" not in said.partition("Current configuration")[2]
    assert {"match protocol udp", "match source 192.168.1.30/32"} < {*lines(router.braid_config())}

    visit("no match source 192.168.1.30", "match source 192.168.1.31", "end")
    assert "192.168.1.31" in router.braid_config() and "192.168.1.30" not in router.braid_config()

    visit("match dscp ef", "do write memory", "match protocol tcp")
    saved = (router.etc / "frr.conf").read_text()
    assert "match dscp 46" in saved and "tcp" not in saved and "tcp" in router.braid_config()


def test_interface_names_are_completed(router):
    router.ip("link add uplink7 type bridge")
    for header, start in [("gateway lte", "interface"), ("policy p", "match input-interface"),
                          ("mesh", "port"), ("shard", "fabric-interface")]:
        assert "uplink7" in try_typing(router, header, f"{start} ?").stdout, header


def test_a_policy_matches_each_of_its_input_interfaces(site):
    site.start(block("policy p", "match input-interface guest lan", "use gw2"))
    assert site.ways() == {2}
    site.router.configure("policy p", "no match input-interface guest")
    site.router.wait_routes()
    assert site.ways() == {2}
    site.router.configure("policy p", "no match input-interface", "match input-interface dmz")
    site.router.wait_routes()
    assert site.ways() == {1, 2}
