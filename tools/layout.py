#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""layout.py FOLDER: holds braid's source to the shape that doc/architecture.rst describes."""
import re
import sys
from collections.abc import Iterator
from pathlib import Path

# A folder may include those before it. No feature may include another, but for one pair.
LAYERS = ["common", "zebra", "forward", "probe", "wire", "braidd", "modules"]
FEATURE_USES = {"mesh": "gateway"}

# The code for these daemons is in folders of their names.
DAEMONS = {"bgpd", "mgmtd", "vtysh"}

PURE_COMMON = {"base", "errors", "message", "model", "record"}
IO_HEADER = re.compile(
    r"(sys/(socket|ioctl|stat|time|timex|wait)|fcntl|unistd|poll|pthread|signal|netdb|ares"
    r"|lib/(zclient|vty|command|libfrr|network|sockopt|mgmt_\w+))\.h"
    r"|(libmnl|nftables|libnetfilter_conntrack|curl|bgpd|mgmtd|vtysh)/.*")

# common/base.h and the C library declare these to everyone.
IO_NAME = re.compile(r"\b(clock_now|timer_at|braid_loop|braid_privs|random_u64|hook_call"
                     r"|event_add_\w+|monotime|clock_gettime)\b|\btime\(NULL\)")
INCLUDE = re.compile(r'^#include [<"](.+)[>"]', re.M)
COMMENT = re.compile(r"/\*.*?\*/", re.S)


def is_logic(file: Path) -> bool:
    return "logic" in file.parts or file.parent == Path("forward/plan")


def is_pure(file: Path) -> bool:
    """Whether logic may include it."""
    return (is_logic(file) or (file.stem == "config" and len(file.parts) == 2)
            or (file.parts[0] == "common" and file.stem in PURE_COMMON))


def may_use(folder: str, other: str) -> bool:
    if other in (folder, FEATURE_USES.get(folder)):
        return True
    return other in (LAYERS[:LAYERS.index(folder)] if folder in LAYERS else LAYERS)


def include_faults(top: Path, file: Path, header: Path) -> Iterator[str]:
    if not (top / header).exists():
        if is_pure(file) and IO_HEADER.fullmatch(str(header)):
            yield f"logic includes {header}, which is for I/O"
        return
    if is_pure(file) and not is_pure(header):
        yield f"logic includes {header}, which is not logic"
    if not may_use(file.parts[0], header.parts[0]):
        yield f"{file.parts[0]}/ includes {header}, which is not of a layer below it"
    for daemon in DAEMONS.intersection(header.parts).difference(file.parts):
        yield f"it includes {header}, which is for code that runs in {daemon}"


def faults(top: Path) -> Iterator[str]:
    files = sorted(path.relative_to(top) for path in top.rglob("*.[ch]"))
    for folder in sorted({file.parent for file in files}):
        if not (top / folder / "build.am").exists():
            yield f"{folder}: it has no build.am"
    for file in files:
        code = COMMENT.sub("", (top / file).read_text())
        for header in INCLUDE.findall(code):
            for fault in include_faults(top, file, Path(header)):
                yield f"{file}: {fault}"
        if is_logic(file) and (name := IO_NAME.search(code)):
            yield f"{file}: logic uses {name[0]}; pass the time or the result in"


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1]))) or None)
