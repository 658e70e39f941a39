# SPDX-License-Identifier: GPL-2.0-or-later
"""Lists the names that the checkout offers, in the form in which the release's are kept."""

import re
import subprocess
from pathlib import Path

HERE = Path(__file__).parent
TOP = HERE.parents[1]
YANG_KINDS = "container|list|leaf|leaf-list|rpc|action|notification|input|output|enum|bit"


def released(name):
    return (HERE / name).read_text().splitlines()


def output(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def yang_nodes():
    """The path and kind of every node and enumeration value of the compiled model."""
    compiled = output("yanglint", "-p", TOP / "yang", "-p", "/usr/share/yang", "-f", "info",
                      TOP / "yang/frr-braid.yang")
    nodes, parents = set(), []
    for line in compiled.splitlines():
        if not line.strip():
            continue
        depth = len(line) - len(line.lstrip())
        parents = [parent for parent in parents if parent[0] < depth]
        if found := re.fullmatch(rf' *({YANG_KINDS})(?: "?([\w.-]+)"?)?(?: {{|;)', line):
            parents.append((depth, found[2] or found[1]))
            nodes.add(f"/{'/'.join(name for _, name in parents)} {found[1]}")
    return nodes | set(re.findall(r'namespace "[^"]+"', compiled))


def commands(router):
    """The commands of braid and of its FRR patches, each after the name of its vtysh node."""
    lines = (" ".join(line.split()) for line in router.vtysh("find .").splitlines())
    return {line for line in lines if re.search("braid|performance|bgp listen port", line)}


def keyword_sequences(command):
    """Each way to type a command, without its arguments. One option of a {set} is taken."""
    node, _, syntax = command.partition(") ")
    tokens = iter(re.findall(r"[][<>{}|]|[^][<>{}|\s]+", re.sub(r"\$[\w-]+|!(?=\[)", "", syntax)))

    def group():
        done, ways = set(), {()}
        for token in tokens:
            if token in "]>}":
                break
            if token == "|":
                done, ways = done | ways, {()}
            elif token in "[<{":
                inner = group() | ({()} if token == "[" else set())
                ways = {way + more for way in ways for more in inner}
            elif not re.match(r"[A-Z(.]([^a-z]|$)", token):
                ways = {(*way, token) for way in ways}
        return done | ways

    return {" ".join((f"{node})", *way)) for way in group()}


def programs():
    """Package names, the verbs and demos of ./dev, and the long options of braid's programs."""
    names = set(re.findall(r"^Package: \S+", (TOP / "debian/control").read_text(), re.MULTILINE))
    verbs = re.findall(r"^  (test [a-z]+|[a-z]+) ", output(TOP / "dev", "help"), re.MULTILINE)
    names |= {f"dev {verb}" for verb in verbs}
    names |= {f"dev demo {path.stem}" for path in TOP.glob("tests/lab/demo/[a-z]*.py")
              if path.stem != "screen"}
    for program in ("braidd", "braid-netconf"):
        path = next(path for folder in ("lib/frr", "bin", "sbin", "libexec")
                    if (path := Path("/usr", folder, program)).exists())
        done = subprocess.run([path, "--help"], capture_output=True, text=True)
        options = re.findall(r"(?<![\w-])--?[a-zA-Z][\w-]*", done.stdout + done.stderr)
        names |= {f"{program} {option}" for option in options}
    return names


def enumerations(text, indent):
    """The numbers of each enumeration that is declared with this indentation."""
    return {name: dict.fromkeys(re.findall(r"= (\d+)", body), "value") for name, body in
            re.findall(rf"^{indent}enum (\w+) {{(.*?)}}", text, re.DOTALL | re.MULTILINE)}


def messages():
    """By package and name: each message's {number: type}, and each enumeration's numbers."""
    types = {}
    for path in sorted(TOP.glob("frr-module/**/*.proto")):
        text = re.sub(r"//.*|(?s:/\*.*?\*/)", "", path.read_text())
        package = types.setdefault(re.search(r"package ([\w.]+);", text)[1], {})
        package |= enumerations(text, "")
        for message in re.split(r"\bmessage (?=\w+ {)", text)[1:]:
            name, nested = message.split()[0], enumerations(message, " +")
            package |= {f"{name}.{kind}": values for kind, values in nested.items()}
            fields = re.findall(r"^\s*(?:optional )?((?:repeated )?[\w.]+) \w+ = (\d+)", message,
                                re.MULTILINE)
            package[name] = {number: f"{name}.{kind}" if kind in nested else kind
                             for kind, number in fields}
    return types


def json_keys(value, path=""):
    """The path of every key, with the JSON type of its value."""
    if isinstance(value, list):
        return {key for item in value for key in json_keys(item, f"{path}[]")}
    if isinstance(value, dict):
        return {key for name, item in value.items() for key in json_keys(item, f"{path}/{name}")}
    return {f"{path} {({str: 'string', bool: 'boolean'}).get(type(value), 'number')}"}


def running_config(router, example):
    router.reload(example.read_text())
    lines = router.vtysh("show running-config").splitlines()
    return [line for line in lines[lines.index("!"):]
            if not line.startswith(("frr version", "hostname", "domainname"))]
