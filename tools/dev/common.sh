# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash
#
# Messages for every part of ./dev. They go to standard error: standard output belongs to the
# command that the user asked for.

say() {
	printf 'dev: %s\n' "$*" >&2
}

die() {
	say "$*"
	exit 1
}

# Passes its input to a log, and shows the latest line now and then.
progress() {
	local log=$1 began=$SECONDS shown=$SECONDS line

	while IFS= read -r line; do
		printf '%s\n' "$line"
		if [ $((SECONDS - shown)) -ge 15 ]; then
			shown=$SECONDS
			say "  $((SECONDS - began)) s: ${line:0:70}"
		fi
	done >"$log"
}

# step TITLE LOG COMMAND...: run a long command quietly; show the end of its log if it fails.
step() {
	local title=$1 log=$2
	shift 2

	say "$title"
	if ! "$@" </dev/null 2>&1 | progress "$log"; then
		tail -n 40 "$log" >&2
		die "failed: $title"
	fi
}
