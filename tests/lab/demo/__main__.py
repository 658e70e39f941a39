# SPDX-License-Identifier: GPL-2.0-or-later
"""./dev demo [NAME]"""

import importlib
import sys

from lab.net import Lab, LabError, check_kernel

NAMES = ["gateways", "mesh", "backup", "latency", "disjoint", "shard", "netconf", "monitor"]


def main() -> None:
    name = sys.argv[1] if len(sys.argv) > 1 else NAMES[0]
    if name not in NAMES or len(sys.argv) > 2:
        sys.exit(f"demo: the demos are {', '.join(NAMES)}")
    try:
        check_kernel()
        with Lab() as lab:
            importlib.import_module(f"lab.demo.{name}").run(lab)
    except LabError as error:
        sys.exit(f"demo: {error}")
    except KeyboardInterrupt:
        sys.exit(130)


main()
