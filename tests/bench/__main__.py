# SPDX-License-Identifier: GPL-2.0-or-later
"""./dev bench NAME [FILE] [OPTIONS]"""

import importlib
import sys

from bench.report import Report
from lab.net import LabError, check_kernel

NAMES = ["failover", "forwarding", "uplinks", "mesh", "backup", "latency", "disjoint", "shard",
         "soak", "monitor"]


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1] not in NAMES:
        sys.exit(f"bench: the benchmarks are {', '.join(NAMES)}")
    report = Report()
    try:
        check_kernel()
        importlib.import_module(f"bench.{sys.argv[1]}").run(report, sys.argv[2:])
    except LabError as error:
        sys.exit(f"bench: {error}")
    report.print()


main()
