# SPDX-License-Identifier: GPL-2.0-or-later
"""The command line."""

import argparse
import sys

from . import mwan3, vyos
from .block import INTERFACE
from .source import SIZE_LIMIT, Unreadable, decode

TRANSLATORS = {"mwan3": mwan3.translate, "vyos": vyos.translate}


def renaming(text: str) -> tuple[str, list[str]]:
    name, _, devices = text.partition("=")
    if not name or not all(map(INTERFACE.fullmatch, devices.split(","))):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not NAME=DEVICE, with a device's name of up to 15 characters")
    return name, devices.split(",")


def main() -> int:
    """Print the block for the file that the arguments name, and return the exit status."""
    parser = argparse.ArgumentParser(
        prog="braid-import", description='Prints the "router braid" block that matches another '
        "load balancer's configuration, with a comment for each setting that is not carried over.")
    parser.add_argument("-i", "--interface", metavar="NAME=DEVICE", type=renaming, action="append",
                        default=[], help="the device here for an interface of the file; repeats")
    parser.add_argument("product", choices=TRANSLATORS)
    parser.add_argument("file", metavar="FILE", help="its configuration, or - for standard input")
    arguments = parser.parse_args()
    try:
        with sys.stdin.buffer if arguments.file == "-" else open(arguments.file, "rb") as file:
            text = decode(file.read(SIZE_LIMIT + 1))
        block = TRANSLATORS[arguments.product](text, dict(arguments.interface))
    except (OSError, Unreadable) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        print(f"braid-import: {arguments.file}: {cause}", file=sys.stderr)
        return 1
    sys.stdout.buffer.write(block.text().encode())
    for name, _ in arguments.interface:
        if not any(name in setting.path for setting in block.settings):
            print(f"braid-import: the file has no interface {name}", file=sys.stderr)
    if remarks := sum(bool(setting.remark) for setting in block.settings):
        print(f"braid-import: read the comments on {remarks} of the {len(block.settings)} settings",
              file=sys.stderr)
    return 0
