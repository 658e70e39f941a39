# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash
#
# The system tests, with braid built with ASan and UBSan. FRR is not built again: mgmtd and bgpd
# only get the sanitizers' run time, for braid's modules.

: "${build:?}" "${jobs:?}"

build_sanitized() {
	local flags="-O1 -g -fno-omit-frame-pointer -fsanitize=address,undefined"

	# FRR's containers do arithmetic on null pointers; ASan still catches any use of one.
	flags+=" -fno-sanitize-recover=all -fno-sanitize=pointer-overflow,null,object-size"
	mkdir -p "$build/sanitized" && cd "$build/sanitized" || return
	[ Makefile -nt ../src/configure ] || ../src/configure --prefix=/usr CFLAGS="$flags" || return
	make -j "$jobs" && make install DESTDIR=/run/sanitized
}

# vtysh keeps its plain module: it frees nothing at exit, and the tests start it all the time.
mount_sanitized() {
	local file daemon

	for daemon in mgmtd bgpd; do
		cp "/usr/lib/frr/$daemon" /run/sanitized/usr/lib/frr/
		patchelf --add-needed "$(basename "$(readlink "$(gcc -print-file-name=libasan.so)")")" \
			"/run/sanitized/usr/lib/frr/$daemon"
	done
	while IFS= read -r file; do
		mount --bind "$file" "${file#/run/sanitized}"
	done < <(find /run/sanitized -type f -executable ! -name '*.la' ! -path '*/vtysh.d/*')
}

test_sanitized() {
	local reports=/var/tmp/sanitizers status=0

	step "building braid with sanitizers" "$build/sanitized.log" build_sanitized
	mount_sanitized
	install -d -m 1777 "$reports"
	cp tools/dev/frr-leaks.txt /run/

	# One test preloads libfaketime.
	ASAN_OPTIONS=log_path=$reports/asan:log_exe_name=1:verify_asan_link_order=0 \
		UBSAN_OPTIONS=log_path=$reports/ubsan:log_exe_name=1:print_stacktrace=1 \
		LSAN_OPTIONS=suppressions=/run/frr-leaks.txt:print_suppressions=0 BRAID_SANITIZED=1 \
		pytest -n "$((jobs + 1))" tests/system "$@" || status=$?
	[ -z "$(ls "$reports")" ] && return "$status"
	head -n 40 "$reports"/*
	die "the sanitizers wrote $(find "$reports" -type f | wc -l) reports"
}
