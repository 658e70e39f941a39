# SPDX-License-Identifier: GPL-2.0-or-later
"""Braid's models are fit for the tools and the people that read them."""

import re
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

TOP = Path(__file__).parents[2]
FILES = sorted([*TOP.glob("yang/*.yang"), *TOP.glob("frr-module/netconf/*.yang")])
DESCRIBED = {"module", "submodule", "container", "list", "leaf", "leaf-list", "choice", "anyxml",
             "anydata", "rpc", "action", "notification", "typedef", "grouping", "identity",
             "feature", "enum", "bit"}


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_every_node_is_described(file):
    is_part = "\nsubmodule " in file.read_text()
    which = ["-s", file.stem, TOP / "yang/frr-braid.yang"] if is_part else [file]
    done = subprocess.run(["yanglint", "-p", file.parent, "-p", "/usr/share/yang", "-f", "yin",
                           *which], capture_output=True, text=True, check=True)
    root = ElementTree.fromstring(done.stdout)
    assert root.get("name") == file.stem and not done.stderr
    assert [f"{node.tag.split('}')[1]} {node.get('name')}" for node in root.iter()
            if node.tag.split("}")[1] in DESCRIBED and
            not node.findtext("{*}description/{*}text", "").strip()] == []


@pytest.mark.parametrize("file", sorted(TOP.glob("yang/frr-braid-*.yang")),
                         ids=lambda file: file.stem)
def test_a_submodule_takes_nothing_from_another(file):
    """YANG 1.1 allows it, but pyang then fails. Shared types belong in frr-braid-types."""
    def named(keywords, text):
        return set(re.findall(rf"^ *(?:{keywords}) (?:braid:)?([\w-]+)[ ;]", text, re.MULTILINE))

    text = file.read_text()
    others = "".join(other.read_text() for other in TOP.glob("yang/*.yang") if other != file)
    foreign = named("typedef|grouping", others) - named("typedef|grouping", text)
    assert named("type|uses", text) & foreign == set()


@pytest.mark.parametrize("file", sorted(TOP.glob("yang/*.yang")), ids=lambda file: file.stem)
def test_a_model_avoids_what_yangcli_cannot_read(file):
    """Write a pattern for what is allowed, and a range of decimals as "0.1 .. 5"."""
    assert not re.findall(r'^ *(modifier .*|range "[^"]*\d\.\d+\.\..*)', file.read_text(), re.M)
