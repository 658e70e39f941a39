# SPDX-License-Identifier: GPL-2.0-or-later
"""Benchmarks. Each module has run(report, arguments), and measures a baseline in the same run."""
