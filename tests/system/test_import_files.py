# SPDX-License-Identifier: GPL-2.0-or-later
"""braid-import reads files as they are really saved, and accounts for all that is in them."""

import importlib
import random
import re
import shlex
import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).parent
MWAN3, VYOS = ((HERE / "import" / name).read_text() for name in ("mwan3", "config.boot"))
UPLINK = {"mwan3": "config interface wan\n option enabled 1\n"
                   "config member m\n option interface wan\n"
                   "config policy p\n list use_member m\nconfig rule r\n option use_policy p\n",
          "vyos": "set interface-health eth1 nexthop dhcp\nset rule 1 interface eth1\n"}


def run(product, text, *options):
    data = text if isinstance(text, bytes) else text.encode()
    done = subprocess.run(["braid-import", *options, product, "-"], input=data, capture_output=True)
    return done.returncode, done.stdout.decode(), done.stderr.decode()


def commands(product, text, *options):
    status, block, said = run(product, text, *options)
    assert status == 0, said
    return [line.strip() for line in block.splitlines() if not line.strip().startswith("!")]


def as_uci_show(text):
    lines = {}
    for keyword, key, value in filter(None, (shlex.split(line, True) for line in text.split("\n"))):
        if keyword == "config":
            section = f"mwan3.{value}"
            lines[section] = [key]
        else:
            lines.setdefault(f"{section}.{key}", []).append(f"'{value}'")
    return "network.wan=interface\nnetwork.wan.password='swordfish'\n" + "".join(
        f"{key}={' '.join(values)}\n" for key, values in lines.items())


def as_set_commands(tree):
    lines, path = [], []
    for line in map(str.strip, tree.replace("{ }", "{\n}").splitlines()):
        if line.endswith("{"):
            path.append(line[:-1].strip())
        elif line == "}":
            if not any(each.startswith(f"set {' '.join(path)} ") for each in lines):
                lines.append(f"set {' '.join(path)}")
            path.pop()
        elif not line.startswith("/"):
            lines.append(f"set {' '.join(path)} {shlex.join(shlex.split(line))}")
    return "\n".join(lines) + "\n"


SAMPLES = [("mwan3", MWAN3), ("mwan3", as_uci_show(MWAN3)), ("vyos", VYOS),
           ("vyos", as_set_commands(VYOS))]


@pytest.mark.parametrize("product, text", SAMPLES, ids=["uci", "uci-show", "tree", "set"])
def test_every_saved_form_gives_the_same_block(product, text):
    expected = commands(product, MWAN3 if product == "mwan3" else VYOS)
    assert "weight 3" in expected and "exclude" in expected
    forms = [text, text.replace("\n", "\r\n").encode("utf-8-sig"), text.encode("utf-16"),
             text.replace("\n", "\r"), ("# Büro\n" + text).encode("cp1252"),
             text.replace("    ", "\t").replace("\n", " \t\n\n").rstrip(),
             re.sub(r"""['"]([\w./:,-]+)['"]""", r"\1", text),
             re.sub(r"'([\w./:,-]+)'", "\u201c\\1\u201d", text),
             f"\x1b[32mroot@router:~#\x1b[0m cat file\n{text}root@router:~# "]
    if product == "mwan3":
        forms += [text.replace("\n", " # it's a note\n"),
                  f"package network\nconfig interface wan\n option password swordfish\n"
                  f"package mwan3\n{text}"]
    for form in forms:
        assert commands(product, form) == expected, form
    assert "swordfish" not in run(product, forms[-1])[1]


def test_a_target_may_be_a_host_name():
    named = MWAN3.replace("track_ip '203.0.113.2'", "track_ip 'probe.example.net'", 1)
    assert "ping-target probe.example.net" in commands("mwan3", named)


def test_a_part_of_the_tree_is_enough():
    tree = "interface-health eth1 {\n nexthop 10.1.0.1\n}\n"
    for text in (tree, f"wan {{\n{tree}}}\n[edit]\n"):
        assert commands("vyos", text, "-i", "eth1=enp1s0") == [
            "router braid", "gateway eth1", "interface enp1s0", "address 10.1.0.1", "masquerade",
            "exit", "exit"]


@pytest.mark.parametrize("product, lines, matches", [
    ("vyos", ["destination address '!128.0.0.0/2'"],
     ["destination 0.0.0.0/1", "destination 192.0.0.0/2"]),
    ("vyos", ["protocol 6", "source port '!22,1024-65535'"],
     ["protocol tcp", "source-port 1 to 21", "source-port 23 to 1023"]),
    ("vyos", ["protocol ospf", "inbound-interface any"], ["protocol 89"]),
    ("mwan3", ["src_ip '10.0.0.9/8, 192.168.1.5'"], ["source 10.0.0.0/8", "source 192.168.1.5/32"]),
    ("mwan3", ["proto udp", "dest_port 1024:"], ["protocol udp", "destination-port 1024 to 65535"]),
    # A rule that cannot be matched exactly is left out, so that it takes no more than it did.
    ("vyos", ["protocol '!tcp'"], None),
    ("vyos", ["source mac-address 02:00:00:00:00:01"], None),
    ("vyos", ["destination group domain-group VIDEO"], None),
    ("vyos", ["inbound-interface eth+"], None),
    ("vyos", ["source address '!10.0.0.1'", "destination address '!10.0.0.1'"], None),
    ("mwan3", ["dest_ip www.example.org"], None),
    ("mwan3", ["proto tcp", "dest_port 70000"], None),
    ("mwan3", ["family ipv6", "dest_ip 10.0.0.0/8"], None),
])
def test_a_rule_is_matched_exactly_or_left_out(product, lines, matches):
    start = "set rule 1 " if product == "vyos" else "option "
    _, block, _ = run(product, UPLINK[product] + "".join(f"{start}{line}\n" for line in lines))
    assert re.findall(r"^  match (.*)", block, re.MULTILINE) == (matches or [])
    assert ("left out" in block, "\n policy" in block) == (not matches, bool(matches))


@pytest.mark.parametrize("product, text, words", [
    ("mwan3", "", 'no "config interface"'),
    ("mwan3", VYOS, "line 1: expected"),
    ("mwan3", MWAN3.replace("'ipv4'", "'ipv4", 1), "line 8: a quote"),
    ("mwan3", "option enabled 1\n", "line 1: enabled comes before"),
    ("mwan3", b"\x1f\x8b\x08\x00", "not a text file"),
    ("vyos", MWAN3, 'no "load-balancing wan interface-health"'),
    ("vyos", VYOS[:VYOS.index("        rule 100")], 'line 19: this "{" is not closed'),
    ("vyos", "wan {\n- hook x\n}\n", "line 2: '-' marks a change"),
    ("vyos", UPLINK["vyos"] + "ste rule 1 failover\n", "line 3: expected"),
    ("vyos", "set load-balance group G interface eth0\n", "EdgeOS"),
], ids=lambda value: repr(value)[:20])
def test_a_file_that_cannot_be_read_prints_only_the_cause(product, text, words):
    status, block, said = run(product, text)
    assert (status, block) == (1, "") and words in said and said.count("\n") == 1, said


@pytest.fixture
def translate(monkeypatch):
    """The translation without a new process, for tests that run it hundreds of times."""
    monkeypatch.syspath_prepend(HERE.parents[1] / "frr-module/import")
    main = importlib.import_module("braid_import.main")

    def translated(product, text):
        try:
            return main.TRANSLATORS[product](main.decode(text.encode()), {}).text()
        except main.Unreadable:
            return None

    return translated


@pytest.mark.parametrize("product, text", [SAMPLES[0], SAMPLES[3]], ids=["mwan3", "vyos"])
def test_no_setting_vanishes_without_a_word(translate, product, text):
    """An unknown setting gets a comment wherever it stands."""
    lines = text.splitlines()
    for number, line in enumerate(lines):
        if product == "mwan3" and number > 2:
            extra = "option novelty 7"
        elif " wan " in line:
            path = shlex.split(line)[:-1]
            extra = shlex.join([*path[:max(3, len(path) - number % 3)], "novelty", "7"])
        else:
            continue
        block = translate(product, "\n".join([*lines[:number + 1], extra, *lines[number + 1:]]))
        assert re.search(rf"! line {number + 2}: .*novelty", block), (extra, block)


@pytest.mark.parametrize("product, text", SAMPLES, ids=["uci", "uci-show", "tree", "set"])
def test_a_damaged_file_gives_an_error_or_a_block_that_loads(translate, tmp_path, product, text):
    dice = random.Random(1)
    pieces = re.split(r"(\s+)", text)
    odd = ["''", "'", "!", "{", "}", "0", "-1", "9" * 30, "::", "json", "'a\nexit'", "é", "\x0b",
           "'x\u2028exit'", "/*", "\\", "²", "10.0.0.9-10.0.0.1", "fe80::1%eth0", "1-", "\n"]
    blocks = {}
    for _ in range(400):
        damaged = list(pieces)
        for _ in range(dice.randint(1, 3)):
            damaged[dice.randrange(len(pieces))] = dice.choice(dice.choice([odd, pieces]))
        if block := translate(product, "".join(damaged)):
            blocks[re.sub(r" *!.*\n", "", block)] = block
            for line in block.splitlines():
                assert re.fullmatch(r" *(! .*|[a-z-]+( [\w.:/@=-]+)*)", line, re.ASCII), line
    assert len(blocks) > 10
    for block in list(blocks.values())[:15]:
        (tmp_path / "frr.conf").write_text(block)
        done = subprocess.run(["vtysh", "-C", "-f", tmp_path / "frr.conf"], capture_output=True)
        assert done.returncode == 0, (done.stdout + done.stderr).decode() + block
