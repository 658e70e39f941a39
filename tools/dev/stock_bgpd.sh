#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-or-later
#
# Builds Debian's bgpd without the queue, and with the flags of ours, as a baseline. It runs in the
# root, and prints the folder of the build.
set -euo pipefail

checkout=$PWD
work=/var/cache/frr-braid
jobs=$(nproc)
# shellcheck source=tools/dev/common.sh
. "$checkout/tools/dev/common.sh"
# shellcheck source=tools/dev/frr.sh
. "$checkout/tools/dev/frr.sh"

identity=$(cat "$work"/source/*.dsc tools/dev/frr.sh | sha256sum)
mkdir -p "$work/stock"
ln -sfn "$work/source" "$work/stock/source"
work=$work/stock
queue=$work
: >"$queue/series"
if [ "$(cat "$work/configured" 2>/dev/null)" != "$identity" ]; then
	step "configuring stock FRR" "$work/bgpd.log" configure_frr
	echo "$identity" >"$work/configured"
fi

build_bgpd() {
	# shellcheck disable=SC2016 # for make to expand
	make -C "$work/frr" -j "$jobs" -f Makefile -f <(echo 'generated: $(BUILT_SOURCES)') generated &&
		make -C "$work/frr" -j "$jobs" bgpd/bgpd
}

[ -x "$work/frr/bgpd/.libs/bgpd" ] ||
	step "building stock bgpd (once; a few minutes)" "$work/bgpd.log" build_bgpd
echo "$work/frr"
