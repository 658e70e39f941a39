#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Draws doc/plots from the tables of doc/benchmarks.rst. With --check, only compares them."""

import re
import sys
from html import escape
from pathlib import Path
from typing import NamedTuple

DOC = Path(__file__).parents[1] / "doc"
COLOURS = ("#1f6fb2", "#d08a2e", "#7a7a7a", "#3c9a5f")
WIDTH, LEFT, LONGEST, BAR, GAP = 680, 210, 400, 16, 12


class Plot(NamedTuple):
    section: str
    title: str
    unit: str
    rows: list[str]
    columns: dict[str, int]


PLOTS = {
    "failover": Plot("Failover", "Outage; shorter is better", "s",
                     ["Silent loss under traffic", "Carrier loss", "Silent loss while idle"],
                     {"Braid": 1, "foolsm": 2, "foolsm tuned": 3, "BFD": 4}),
    "mesh": Plot("Mesh", "Time until so many routers agree, simulated", "s", ["10", "100", "1000"],
                 {"Start": 1, "Partition": 2, "Merge": 3, "Master lost": 4}),
    "disjoint": Plot("Disjoint paths", "Paths found, of all that exist, simulated", "%",
                     ["Repeated Dijkstra", "One shot", "With the augmenting pass"],
                     {"Link-disjoint": 1, "Node-disjoint": 2}),
    "shard": Plot("Shard", "Time to load so many prefixes; shorter is better", "s",
                  ["100,000", "250,000", "500,000", "1,000,000"], {"One of 4": 1, "Plain FRR": 3}),
}


def table_rows(section: str) -> dict[str, list[str]]:
    """The cells of a section's list tables and simple tables, by each row's first."""
    text = (DOC / "benchmarks.rst").read_text().partition(f"\n{section}\n---")[2]
    rows: list[list[str]] = []
    starts: list[int] = []
    for line in text.partition("\n---")[0].splitlines():
        if line.startswith("=") or not line:
            starts = [rule.start() for rule in re.finditer("=+", line)]
        elif starts:
            rows.append([line[a:b].strip() for a, b in zip(starts, [*starts[1:], len(line)])])
        elif line.startswith("   * -"):
            rows.append([line[7:]])
        elif line.startswith("     -"):
            rows[-1].append(line[7:])
    return {row[0]: row for row in rows}


def figure(cell: str, unit: str) -> float:
    found = re.search(rf"([\d.]+) ?{unit}", cell)
    if not found:
        sys.exit(f"plots: there is no figure in {unit} in '{cell}'")
    return float(found[1])


def draw(plot: Plot) -> str:
    cells = table_rows(plot.section)
    groups = {row: [figure(cells[row][column], plot.unit) for column in plot.columns.values()]
              for row in plot.rows}
    scale = LONGEST / max(max(values) for values in groups.values())
    parts = [f'<text x="10" y="20" font-weight="bold">{escape(plot.title)}</text>']
    for n, name in enumerate(plot.columns):
        parts.append(f'<text x="{LEFT + 110 * n}" y="42" fill="{COLOURS[n]}">■ {name}</text>')
    y = 54
    for row, values in groups.items():
        parts.append(f'<text x="{LEFT - 10}" y="{y + BAR * len(values) // 2 + 4}" '
                     f'text-anchor="end">{escape(row)}</text>')
        for value, colour in zip(values, COLOURS):
            length = max(round(value * scale), 1)
            parts.append(f'<rect x="{LEFT}" y="{y}" width="{length}" height="{BAR - 2}" '
                         f'fill="{colour}"/><text x="{LEFT + length + 6}" y="{y + 12}">'
                         f'{value:g} {plot.unit}</text>')
            y += BAR
        y += GAP
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{y}" '
                      'font-family="sans-serif" font-size="13">',
                      f'<rect width="{WIDTH}" height="{y}" fill="white"/>', *parts, "</svg>\n"])


def main() -> None:
    for name, plot in PLOTS.items():
        path = DOC / f"plots/{name}.svg"
        if sys.argv[1:] != ["--check"]:
            path.write_text(draw(plot))
        elif path.read_text() != draw(plot):
            sys.exit(f"plots: {path.name} does not match its table; run tools/plots.py")


if __name__ == "__main__":
    main()
