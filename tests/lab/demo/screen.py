# SPDX-License-Identifier: GPL-2.0-or-later
"""How a demo talks to the person watching."""

import os
import sys
from collections.abc import Mapping

from lab.frr import Router

BAR_WIDTH = 40


def heading(text: str) -> None:
    bold = sys.stdout.isatty() and "NO_COLOR" not in os.environ
    print(f"\n\033[1m{text}\033[0m\n" if bold else f"\n== {text}\n", flush=True)


def say(text: str) -> None:
    print("".join(f"  {line}".rstrip() + "\n" for line in text.splitlines()), flush=True)


def type_in(router: Router, command: str) -> None:
    say(f"{router.name}# {command}\n{router.vtysh(command).rstrip()}")


def bars(title: str, counts: Mapping[str, int]) -> None:
    total = sum(counts.values())
    lines = [f"{title} ({total} new flows, as the server saw them):"]
    for name, count in counts.items():
        bar = "█" * round(BAR_WIDTH * count / total)
        lines.append(f"  {name:<7}{bar:·<{BAR_WIDTH}} {count / total:4.0%}")
    say("\n".join(lines))
