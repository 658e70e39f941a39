# SPDX-License-Identifier: GPL-2.0-or-later
"""The shard benchmark's table: read from a file, and announced by BIRD."""

import gzip
import re
import subprocess
import tempfile
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path

from lab.fabric import OUR_AS, UP, UPSTREAM, Fabric, address
from lab.net import LabError, wait_for
from lab.prefixes import IPV6, Prefix, parse_prefix, prefix_text

# Each prefix, and its origin AS or 0.
type Table = dict[Prefix, int]

PREFIXES_MIN, PREFIXES_MAX = 1000, 2_000_000

# The lab's own addresses, and those that Linux does not forward to.
UNUSABLE = [parse_prefix(text) for text in ("0.0.0.0/8", "127.0.0.0/8", "198.18.0.0/15",
                                            "224.0.0.0/3", "::/8", "2001:2::/48", "fe00::/7")]


def read_line(words: list[str]) -> tuple[Prefix, int]:
    """Of a set of origins, as in {1,2}, the first counts."""
    origin = re.fullmatch(r"(?:AS|\{)?(\d{1,10})(?:[,_]\d+)*\}?", words[1] if words[1:] else "0")
    if not origin or int(origin[1]) >> 32:
        raise ValueError("its second word is no AS number")
    return parse_prefix(words[0]), int(origin[1])


def read_lines(lines: Iterable[str]) -> Table:
    table: Table = {}
    for number, line in enumerate(lines, 1):
        if not (words := re.split("[;#]", line)[0].split()):
            continue
        try:
            prefix, origin = read_line(words)
        except ValueError as error:
            raise ValueError(f"line {number}, {line.strip()[:60]!r}: {error}") from None
        if not any(first <= prefix[1] and prefix[0] <= last for first, last in UNUSABLE):
            table[prefix] = origin
        if len(table) > PREFIXES_MAX:
            raise ValueError(f"it has more than {PREFIXES_MAX:,} prefixes")
    if len(table) < PREFIXES_MIN:
        raise ValueError(f"it has {len(table)} usable prefixes, and {PREFIXES_MIN} are needed")
    return table


def read_table(path: Path) -> Table:
    try:
        with open(path, "rb") as raw:
            packed = raw.peek(2)[:2] == b"\x1f\x8b"
        with (gzip.open if packed else open)(path, "rt", encoding="utf-8-sig",
                                             errors="replace") as lines:
            return read_lines(lines)
    except (OSError, EOFError, zlib.error, ValueError) as error:
        raise LabError(f"{path.name}: {error}") from None


def static_routes(name: str, table: Table, enabled: bool) -> str:
    def route(prefix: Prefix, origin: int) -> str:
        path = f" {{ bgp_path.prepend({origin}); }}" * (origin not in (0, OUR_AS))
        return f"route {prefix_text(prefix)} unreachable{path};\n"

    return "".join(
        f"protocol static {name}{version} {{ ipv{version}; disabled {'no' if enabled else 'yes'};\n"
        + "".join(route(*each) for each in table.items() if (each[0][0] >= IPV6) == (version == 6))
        + "}\n" for version in (4, 6))


class Bird:
    """A transit router's upstream. Of its named sets of routes, "spare" starts switched off."""

    def __init__(self, fabric: Fabric, n: int, sets: Mapping[str, Table]) -> None:
        self.host = fabric.upstreams[n]
        folder = Path(fabric.lab.cleanup.enter_context(tempfile.TemporaryDirectory()))
        self.socket = str(folder / "socket")
        (folder / "bird.conf").write_text(f"""
            router id {address(UP + n, UPSTREAM)};
            protocol device {{ }}
            protocol bgp {{
                local as {OUR_AS + n}; neighbor {address(UP + n, n)} as {OUR_AS};
                connect delay time 1; connect retry time 1; error wait time 1, 1;
                ipv4 {{ import none; export all; }};
                ipv6 {{ import none; export all;
                        next hop address {address(UP + n, UPSTREAM, "ipv6")}; }};
            }}
        """ + "".join(static_routes(name, table, name != "spare") for name, table in sets.items()))
        self.process = self.host.spawn("bird", "-f", "-c", str(folder / "bird.conf"), "-s",
                                       self.socket, stderr=subprocess.STDOUT,
                                       stdout=subprocess.PIPE)

    def wait_started(self) -> None:
        def started() -> bool:
            if self.process.poll() is not None:
                raise LabError(f"BIRD did not start: {self.process.communicate()[0]}")
            return "up and running" in self.host.run("birdc", "-s", self.socket, "show", "status",
                                                     check=False)

        wait_for(started, "BIRD to start", 300)

    def switch(self, name: str, on: bool) -> None:
        self.host.run("birdc", "-s", self.socket, "enable" if on else "disable", f'"{name}*"')
