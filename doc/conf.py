# SPDX-License-Identifier: GPL-2.0-or-later
"""Sphinx's settings for the manual."""

project = "frr-braid"
author = "The frr-braid authors"
copyright = "2026, the frr-braid authors"
highlight_language = "none"
man_pages = [
    ("braidd", "braidd", "route by what paths really do", [author], 8),
    ("braid-monitor", "braid-monitor", "status page and metrics for braidd", [author], 8),
    ("braid-netconf", "braid-netconf", "NETCONF server for FRRouting", [author], 8),
    ("braid-import", "braid-import", "convert mwan3's or VyOS's load balancing", [author], 1),
]
