# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=sh
# Read by FRR's init scripts, so that "braidd=yes" in /etc/frr/daemons starts braidd.
DAEMONS="$DAEMONS braidd"
