# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash
#
# The part of ./dev that runs on the host: it makes the Debian 13 root and enters it.
# Each stage leaves a stamp only when it is complete, so an interrupted run resumes.

: "${checkout:?}"
# shellcheck source=tools/dev/common.sh
. "$checkout/tools/dev/common.sh"

cache=${XDG_CACHE_HOME:-$HOME/.cache}/frr-braid
root=$cache/root
shared_file=
export PATH=$PATH:/usr/sbin:/sbin

check_host() {
	[ "$(id -u)" = 0 ] || die "this needs root, to make namespaces: run it with sudo"
	unshare --mount --pid --fork true 2>/dev/null ||
		die "cannot make mount and pid namespaces: this needs CAP_SYS_ADMIN"
	unshare --net true 2>/dev/null ||
		die "cannot make a network namespace: the kernel needs CONFIG_NET_NS"
}

# The host's Debian mirrors for trixie; nothing, and so mmdebstrap's default, on other systems.
mirrors() {
	local label uri

	# shellcheck disable=SC2016 # apt's placeholders, not the shell's
	apt-get indextargets --format '$(LABEL) $(REPO_URI)' | sort -u | sort -u -k 1,1 |
		while read -r label uri; do
			case $label in
			Debian) echo "deb $uri trixie main" ;;
			Debian-Security) echo "deb $uri trixie-security main" ;;
			esac
		done
}

install_mmdebstrap() {
	apt-get update &&
		DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
			mmdebstrap debian-archive-keyring
}

make_root() {
	local sources proxy options=()

	[ -d "$root" ] && return
	if ! command -v mmdebstrap >/dev/null || [ ! -e /usr/share/keyrings/debian-archive-keyring.gpg ]
	then
		command -v apt-get >/dev/null || die "this needs mmdebstrap, or apt to install it"
		step "installing mmdebstrap" "$cache/host.log" install_mmdebstrap
	fi

	mapfile -t sources < <(mirrors)
	[[ ${sources[*]} == *" trixie main"* ]] || sources=()
	while read -r proxy; do
		options+=("--aptopt=$proxy")
	done < <(apt-config dump | grep -iE '^Acquire::(https?::Proxy|Check-(Date|Valid-Until))')

	rm -rf --one-file-system "$root.new"
	step "making a Debian 13 root in $root" "$cache/root.log" \
		unshare --mount --pid --fork --kill-child \
		mmdebstrap --variant=apt --include=mount --dpkgopt=force-unsafe-io "${options[@]}" \
		trixie "$root.new" "${sources[@]}"
	mv "$root.new" "$root"
}

# inside online|offline ACTION [ARGS]: run an action of inside.sh in the root. The pid namespace
# ends with it, so nothing is left running.
inside() {
	local network=$1 namespaces=(--mount --pid --uts --ipc)
	shift

	[ "$network" = offline ] && namespaces+=(--net)
	unshare "${namespaces[@]}" --fork --kill-child \
		"$checkout/tools/dev/enter.sh" "$root" "$checkout" "$shared_file" "$@"
}

# Runs of ./dev share the root, so only one at a time may change it.
locked() {
	{
		if ! flock --nonblock 9; then
			say "waiting for another ./dev to finish building"
			flock 9
		fi
		"$@" 9>&-
	} 9>"$cache/lock"
}

prepare_locked() {
	make_root
	inside online packages "$@"
	inside offline build
}

# prepare GROUP...: a root with these groups of packages, the patched FRR and this checkout.
prepare() {
	check_host
	mkdir -p "$cache"
	locked prepare_locked "$@" </dev/null >&2
}

make_packages() {
	prepare base deb
	locked inside online deb-dependencies
	locked inside offline deb
}

test_packages() {
	local root=$cache/fresh

	rm -rf --one-file-system "$root"
	make_root
	inside online fresh-prepare
	inside offline fresh-test
	rm -rf --one-file-system "$root"
}

test_tarball() {
	local copies=$cache/copies

	prepare base
	rm -rf "$copies" "$checkout"/build/frr-braid-*.tar.gz
	locked inside offline dist
	mkdir -p "$copies/tarball"
	tar -C "$copies/tarball" --strip-components 1 -xf "$checkout"/build/frr-braid-*.tar.gz
	"$copies/tarball/dev" demo
	if [ -e "$checkout/.git" ]; then
		git clone --quiet "$checkout" "$copies/clone"
		"$copies/clone/dev" demo
	fi
	rm -rf "$copies"
}
