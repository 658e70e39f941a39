# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash
#
# inside.sh ACTION [ARGS]: the part of ./dev that runs in the Debian 13 root, as process 1, with
# the checkout as its working directory.
set -euo pipefail

checkout=$PWD
work=/var/cache/frr-braid
build=$work/build-$(printf %s "$checkout" | sha256sum | cut -c 1-12)
jobs=$(nproc)
mkdir -p "$work"

# shellcheck source=tools/dev/common.sh
. "$checkout/tools/dev/common.sh"
# shellcheck source=tools/dev/frr.sh
. "$checkout/tools/dev/frr.sh"
# shellcheck source=tools/dev/deb.sh
. "$checkout/tools/dev/deb.sh"
# shellcheck source=tools/dev/fresh.sh
. "$checkout/tools/dev/fresh.sh"
# shellcheck source=tools/dev/sanitize.sh
. "$checkout/tools/dev/sanitize.sh"

apt_install() {
	export DEBIAN_FRONTEND=noninteractive
	printf '#!/bin/sh\nexit 101\n' >/usr/sbin/policy-rc.d &&
		chmod +x /usr/sbin/policy-rc.d &&
		dpkg --configure -a &&
		apt-get update &&
		apt-get -y --no-install-recommends --fix-broken "$@" &&
		apt-get clean
}

install_packages() {
	local group stamp names=() stamps=()

	sed -n 's/^deb /deb-src /p' /etc/apt/sources.list >/etc/apt/sources.list.d/source.list
	for group; do
		stamp=$work/packages-$(grep "^$group " tools/dev/packages.txt | sha256sum | cut -c 1-12)
		[ -e "$stamp" ] && continue
		mapfile -t -O "${#names[@]}" names < <(sed -n "s/^$group //p" tools/dev/packages.txt |
			tr ' ' '\n')
		stamps+=("$stamp")
	done
	if [ "${#names[@]}" -gt 0 ]; then
		step "installing packages" "$work/packages.log" apt_install install "${names[@]}"
		touch "${stamps[@]}"
	fi
}

# The checkout stays free of build products: autotools work on a tree of links to it.
link_checkout() {
	local entry

	mkdir -p "$build/src" "$build/obj"
	for entry in "$checkout"/{configure.ac,Makefile.am,README.md,COPYING,dev,.ci,.clang-*} \
		"$checkout"/{setup.cfg,debian,doc,examples,frr-module,tests,tools,yang}; do
		[ ! -e "$entry" ] || ln -sfn "$entry" "$build/src/"
	done
}

make_braid() {
	local autotools headers
	autotools=$(find configure.ac Makefile.am frr-module tests -name '*.a[cm]' | sort | xargs cat |
		sha256sum)

	# FRR's headers count as the system's, so make does not see them change.
	headers=$(find "$(pkg-config --variable=devdir frr)" -name '*.h' | sort | xargs cat | sha256sum)
	[ "$(cat "$build/headers" 2>/dev/null)" = "$headers" ] || rm -rf "$build"
	link_checkout && echo "$headers" >"$build/headers" || return
	if [ "$(cat "$build/configured" 2>/dev/null)" != "$autotools" ]; then
		autoreconf -i "$build/src" &&
			(cd "$build/obj" && ../src/configure --prefix=/usr --enable-werror) &&
			echo "$autotools" >"$build/configured" || return
	fi
	make -k -C "$build/obj" -j "$jobs" && make -C "$build/obj" install
}

# FRR's configuration, state and logs start afresh for every command, and vanish with it.
enter_sandbox() {
	local folder

	for folder in /etc/frr /var/lib/frr /var/log/frr /var/tmp; do
		mount -t tmpfs tmpfs "$folder"
	done
	cp "$work"/etc-frr/* /etc/frr/
	install -d /run/frr
	chown -R frr:frr /etc/frr /var/lib/frr /var/log/frr /run/frr
	chmod 755 /etc/frr /var/lib/frr /var/log/frr
	ip link set lo up
	export PYTHONPATH=$checkout/tests PYTHONDONTWRITEBYTECODE=1 BRAID_BUILD=$build/obj
}

run_tests() {
	case ${1:-} in
	"") run_tests lint && run_tests unit && run_tests fuzz && run_tests system ;;
	lint) tools/lint "$build/obj" ;;
	unit)
		step "building the unit tests" "$work/unit.log" make -C "$build/obj" -j "$jobs" \
			tests/unit/unit
		"$build/obj/tests/unit/unit"
		;;
	fuzz) make -s -C "$build/obj" -j "$jobs" fuzz FUZZ_SECONDS="${2:-5}" ;;
	system) pytest -n "$((jobs + 1))" tests/system "${@:2}" ;;
	sanitize) test_sanitized "${@:2}" ;;
	*) pytest "$@" ;;
	esac
}

# Process 1 ignores signals that it has no handler for, and must outlive the command to reap
# the daemons that it leaves.
trap 'exit 130' INT
trap 'exit 143' TERM

action=$1
shift
case $action in
packages)
	install_packages "$@"
	fetch_frr
	;;
build)
	build_frr
	step "building braid" "$work/braid.log" make_braid
	;;
exec)
	enter_sandbox
	(exec "$@")
	;;
test)
	enter_sandbox
	run_tests "$@"
	;;
deb-dependencies) deb_dependencies ;;
deb) build_debs ;;
dist) step "running make distcheck" "$work/dist.log" check_tarball ;;
fresh-prepare) step "installing stock FRR" "$work/fresh.log" prepare_fresh ;;
fresh-test) test_fresh ;;
esac
