# SPDX-License-Identifier: GPL-2.0-or-later
"""braid-import turns another load balancer's configuration into a "router braid" block.

uci and vyos_file read files into settings, mwan3 and vyos translate those, and block prints the
result. Each setting begins with a remark, which is printed as a comment unless a translator clears
it. A setting that no code knows about therefore cannot vanish without a word.
"""
