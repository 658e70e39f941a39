# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash
#
# Fetches Debian's FRR, applies the queue, and builds the daemons that the lab uses.

: "${checkout:?}" "${work:?}" "${jobs:?}"
queue=$checkout/frr-module/patches

download_frr() {
	rm -rf "$work/source.new" && mkdir "$work/source.new" &&
		(cd "$work/source.new" && apt-get source --download-only "frr=$1") &&
		rm -rf "$work/source" && mv "$work/source.new" "$work/source"
}

# Asks the mirror for a newer FRR at most once a day, and does without an answer when offline.
fetch_frr() {
	local version

	if [ -d "$work/source" ]; then
		[ -z "$(find "$work/source" -maxdepth 0 -mtime -1)" ] || return 0
		touch "$work/source"
		timeout 60 apt-get update >/dev/null 2>&1 || return 0
	fi
	version=$(apt-cache showsrc --only-source frr | sed -n 's/^Version: //p' | sort -V | tail -n 1)
	[ -n "$version" ] || die "the mirror has no source package frr"
	[ -e "$work/source/frr_$version.dsc" ] ||
		step "fetching FRR $version" "$work/source.log" download_frr "$version"
}

# Changes when Debian's version, the queue or the way of building does.
frr_identity() {
	cat "$work"/source/*.dsc "$queue"/series "$queue"/*.patch "$checkout/tools/dev/frr.sh" |
		sha256sum | cut -c 1-16
}

# unpack_frr FOLDER: Debian's source with the queue on top.
unpack_frr() {
	local name

	rm -rf "$1" && dpkg-source --no-copy --extract "$work"/source/*.dsc "$1" || return
	while read -r name; do
		patch -d "$1" -p1 --fuzz=0 --no-backup-if-mismatch <"$queue/$name" || return
	done <"$queue/series"
}

# Paths and limits are those of Debian's package.
configure_frr() {
	local libdir
	libdir=/usr/lib/$(gcc -print-multiarch)/frr

	unpack_frr "$work/frr" && cd "$work/frr" && autoreconf -i &&
		./configure CFLAGS=-O2 --prefix=/usr --sysconfdir=/etc --localstatedir=/var \
			--sbindir=/usr/lib/frr --libdir="$libdir" --with-moduledir="$libdir/modules" \
			--enable-user=frr --enable-group=frr --enable-vty-group=frrvty \
			--enable-configfile-mask=0640 --enable-logfile-mask=0640 --enable-multipath=256 \
			--disable-static --disable-doc \
			--disable-{ripd,ripngd,ospf6d,ldpd,nhrpd,eigrpd,babeld,isisd,pimd,pim6d,pbrd} \
			--disable-{fabricd,vrrpd,pathd,bgp-vnc,bgp-bmp,ospfapi,ospfclient,protobuf}
}

# Brings a configured tree up to the queue. Only files that differ are written, so that make
# rebuilds only what depends on them.
update_frr() {
	local file

	unpack_frr "$work/frr.new" && cd "$work/frr.new" || return
	while IFS= read -r file; do
		cmp -s "$file" "$work/frr/$file" || install -D "$file" "$work/frr/$file" || return
	done < <(find . -name .pc -prune -o -type f -print)
	cd "$work" && rm -rf frr.new
}

install_frr() {
	cd "$work/frr" && make -j "$jobs" && make install install-dev \
		devpkgconfigdir="/usr/lib/$(gcc -print-multiarch)/pkgconfig" || return

	sed -i '1c #!/usr/bin/python3' /usr/lib/frr/frr-reload.py &&
		install -D -t "$work/etc-frr" -m 640 tools/etc/frr/{daemons,vtysh.conf,frr.conf} &&
		install -D -t /etc/iproute2/rt_protos.d -m 644 tools/etc/iproute2/rt_protos.d/frr.conf &&
		mkdir -p /etc/frr /var/lib/frr /var/log/frr &&
		groupadd -f --system frr && groupadd -f --system frrvty || return
	getent passwd frr || useradd --system -g frr -G frrvty --home-dir /nonexistent frr
}

build_frr() {
	local identity base
	identity=$(frr_identity)
	base=$(cat "$work"/source/*.dsc "$checkout/tools/dev/frr.sh" | sha256sum)

	[ "$(cat "$work/frr.stamp" 2>/dev/null)" = "$identity" ] && return
	rm -f "$work/frr.stamp"
	if [ "$(cat "$work/frr/configured" 2>/dev/null)" != "$base" ]; then
		step "patching and configuring FRR" "$work/frr.log" configure_frr
		echo "$base" >"$work/frr/configured"
	else
		step "patching FRR" "$work/frr.log" update_frr
	fi
	step "building FRR (once; a few minutes)" "$work/frr.log" install_frr
	echo "$identity" >"$work/frr.stamp"
}
