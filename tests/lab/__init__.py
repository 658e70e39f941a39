# SPDX-License-Identifier: GPL-2.0-or-later
"""Networks of namespaces with real FRR daemons, for the tests, the demos and the benchmarks."""
