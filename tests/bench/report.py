# SPDX-License-Identifier: GPL-2.0-or-later
"""A benchmark's results: a table for people, then one line of JSON."""

import argparse
import json
import sys
from collections.abc import Callable, Mapping


class Report:
    def __init__(self) -> None:
        self.rows = [("Case", "Braid", "Goal", "Baseline")]
        self.figures: dict[str, object] = {}

    def add(self, case: str, measured: str, goal: str, baseline: str, **figures: object) -> None:
        """Add a row to the table, and the figures to the JSON, by their keys."""
        self.rows.append((case, measured, goal, baseline))
        self.figures.update({key: round(value, 4) if isinstance(value, float) else value
                             for key, value in figures.items()})
        print(f"bench: {case}: {measured}", file=sys.stderr, flush=True)

    def print(self) -> None:
        widths = [max(map(len, column)) for column in zip(*self.rows)]
        for row in self.rows:
            print("  ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip())
        print(json.dumps(self.figures))


def run_cases(name: str, cases: Mapping[str, Callable[[Report], None]], report: Report,
              arguments: list[str]) -> None:
    """Run all cases, or those that --only and --skip choose."""
    parser = argparse.ArgumentParser(prog=f"./dev bench {name}")
    parser.add_argument("--only", nargs="+", choices=list(cases), default=list(cases))
    parser.add_argument("--skip", nargs="+", choices=list(cases), default=[])
    chosen = parser.parse_args(arguments)
    for case in chosen.only:
        if case not in chosen.skip:
            cases[case](report)
