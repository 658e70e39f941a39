# SPDX-License-Identifier: GPL-2.0-or-later
"""Compare FRR's test results with and without the queue.

Usage: compare_results.py STOCK-FOLDER PATCHED-FOLDER, each with unit.xml and topotests-N.xml,
where N counts the tries.
"""

import sys
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from xml.etree import ElementTree

# Tests that fail alike on both sides prove nothing, so this many suites must have a pass.
LEAST_SUITES = 12


def outcomes(paths: Iterable[Path]) -> dict[tuple[str, str], str]:
    """Each test's outcome in its last try."""
    found = {}
    for case in (each for path in sorted(paths)
                 for each in ElementTree.parse(path).iter("testcase")):
        tags = {child.tag for child in case}
        found[case.attrib["classname"], case.attrib["name"]] = (
            "failed" if tags & {"failure", "error"} else
            "skipped" if "skipped" in tags else "passed")
    return found


def compare(kind: str, stock_folder: str, patched_folder: str) -> bool:
    stock, patched = (outcomes(Path(folder).glob(f"{kind}*.xml"))
                      for folder in (stock_folder, patched_folder))
    differing = sorted(test for test in stock | patched if stock.get(test) != patched.get(test))
    suites = {suite for (suite, _), outcome in patched.items() if outcome == "passed"}
    print(f"{kind}: stock {dict(Counter(stock.values()))}, "
          f"patched {dict(Counter(patched.values()))}; {len(suites)} suites have a pass")
    for test in differing:
        print(f"  {'::'.join(test)}: stock {stock.get(test)}, patched {patched.get(test)}")
    # The queue mends some of FRR's faults.
    worse = [test for test in differing
             if (stock.get(test), patched.get(test)) != ("failed", "passed")]
    return not worse and len(suites) >= LEAST_SUITES


if __name__ == "__main__":
    sys.exit(not all([compare(kind, *sys.argv[1:]) for kind in ("unit", "topotests")]))
