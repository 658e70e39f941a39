#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-or-later
#
# ./dev test frr: FRR's own unit tests and some of its topotests, on Debian's source with and
# without the queue. It runs in the root. Stock's results are kept until Debian's version changes.
set -euo pipefail

checkout=$PWD
work=/var/cache/frr-braid
jobs=$(nproc)
# shellcheck source=tools/dev/common.sh
. "$checkout/tools/dev/common.sh"

queue=frr-module/patches
libdir=/usr/lib/$(gcc -print-multiarch)/frr
mapfile -t topotests < <(grep -v '^#' tools/dev/topotests.txt)

# build FOLDER: FRR's tests, and an installation of its own, which has nothing of braid.
build() {
	rm -rf "$1/stage" && cd "$1/frr" && make -j "$jobs" &&
		make install DESTDIR="$1/stage" && rm -f tests/tests.xml || return
	make -j "$jobs" check || true
	cp tests/tests.xml "$1/results/unit.xml"
}

# The harness sets sysctls of the whole machine. Those files are read-only, and since the harness
# mounts /proc anew, its sysctl program writes nothing outside a network namespace's own.
protect_host() {
	local folder

	for folder in /proc/sys/{kernel,fs,vm}; do
		mount --bind -o ro "$folder" "$folder"
	done
	cp /usr/sbin/sysctl /run/sysctl
	# shellcheck disable=SC2016 # for the wrapper to expand
	printf '%s\n' '#!/bin/sh' 'case $1:$2 in -n:* | -w:net.* | net.*) exec /run/sysctl "$@" ;; esac' \
		'exit 1' >/run/net-sysctl
	chmod +x /run/net-sysctl
	mount --bind /run/net-sysctl /usr/sbin/sysctl
}

failed_suites() {
	local suite failed=/tmp/harness/.pytest_cache/v/cache/lastfailed

	for suite in "${topotests[@]}"; do
		! grep -q "\"${suite%%/*}/" "$failed" || echo "$suite"
	done
}

run_topotests() {
	local stage=$1/stage daemon path status try suites=("${topotests[@]}")

	# The harness wants to see these, though no test here starts them.
	for daemon in ospf6d ripd ripngd isisd pimd pim6d pbrd; do
		touch "$stage/usr/lib/frr/$daemon"
	done
	for path in /usr/lib/frr "$libdir" /usr/bin/vtysh; do
		mount --bind "$stage$path" "$path" || return
	done
	rm -rf /tmp/topotests /tmp/harness && cp -a "$1/frr/tests/topotests" /tmp/harness || return
	# A kernel without modules has no list of them.
	[ -e /proc/modules ] || sed -i 's|/proc/modules|/dev/null|' /tmp/harness/lib/topotest.py
	# A few time out by chance, with or without the queue, so a suite that fails is tried again.
	for try in 1 2 3; do
		status=0
		(cd /tmp/harness && PYTHONPATH='' pytest -q -n "$((jobs + 1))" \
			--dist=loadfile --junitxml="$1/results/topotests-$try.xml" "${suites[@]}") ||
			status=$?
		[ "$status" = 1 ] || break
		mapfile -t suites < <(failed_suites)
	done
	umount /usr/lib/frr "$libdir" /usr/bin/vtysh
	[ "$status" -le 1 ]
}

test_tree() {
	rm -rf "$2/results" && mkdir "$2/results"
	step "building $1 FRR's tests, and running its unit tests" "$2/results/unit.log" build "$2"
	step "running $1 FRR's topotests" "$2/results/topotests.log" run_topotests "$2"
}

protect_host
tools/dev/stock_bgpd.sh >/dev/null
stock=$(cat "$work/stock/configured" tools/dev/topotests.txt)
if [ "$(cat "$work/stock/results/of" 2>/dev/null)" != "$stock" ]; then
	test_tree stock "$work/stock"
	echo "$stock" >"$work/stock/results/of"
fi
test_tree patched "$work"

python3 tools/compare_results.py "$work/stock/results" "$work/results"
cat "$queue"/series "$queue"/*.patch | sha256sum | cut -d ' ' -f 1 >"$queue/verified"
