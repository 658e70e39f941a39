# SPDX-License-Identifier: GPL-2.0-or-later
"""Live demonstrations. Each module has run(lab)."""
