# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash
#
# Builds the patched FRR, with all its daemons, and braid as Debian packages; and the tarball.

: "${checkout:?}" "${work:?}" "${jobs:?}"

deb_dependencies() {
	step "installing FRR's build dependencies" "$work/packages.log" \
		apt_install build-dep "$work"/source/*.dsc
}

# The version sorts after Debian's own. It names the release of braid and the queue that it carries.
frr_debs() {
	local tree=$work/deb-frr/frr version

	rm -rf "$work/deb-frr" && mkdir "$work/deb-frr" && unpack_frr "$tree" || return
	version=$(dpkg-parsechangelog -l "$tree/debian/changelog" -S Version)+braid$1
	version+=+$(cat "$checkout"/frr-module/patches/{series,*.patch} | sha256sum | cut -c 1-8)
	{
		printf 'frr (%s) trixie; urgency=medium\n\n' "$version"
		printf '  * Apply the patch queue of frr-braid %s.\n\n' "$1"
		grep -m 1 '^ -- ' "$checkout/debian/changelog"
		echo
		cat "$tree/debian/changelog"
	} >"$tree/changelog" && mv "$tree/changelog" "$tree/debian/changelog" &&
		cd "$tree" && dpkg-buildpackage --build=binary --no-sign --build-profiles=nocheck
}

copy_checkout() {
	rm -rf "$1" && mkdir -p "$1" &&
		tar -C "$checkout" --exclude=./.git --exclude=./build -c . | tar -C "$1" -x
}

# Braid builds against the packaged FRR, which is installed over a throw-away view of the root.
braid_debs() {
	local top=$work/deb-braid view=/run/view

	rm -rf "$top" && copy_checkout "$top/frr-braid" && mkdir -p "$view"/{upper,work,root} &&
		mount -t overlay -o "lowerdir=/,upperdir=$view/upper,workdir=$view/work" overlay \
			"$view/root" &&
		mount --bind "$work" "$view/root$work" && mount --rbind /dev "$view/root/dev" &&
		mount -t proc proc "$view/root/proc" &&
		chroot "$view/root" sh -ec "
			rm -rf /usr/lib/frr /usr/lib/*/frr /usr/include/frr
			dpkg --force-confnew -i $work/deb-frr/frr_*.deb $work/deb-frr/frr-dev_*.deb
			cd $top/frr-braid
			dpkg-buildpackage --no-sign"
}

build_debs() {
	local repository=$checkout/build/repository version identity

	export DEB_BUILD_OPTIONS="parallel=$jobs noautodbgsym terse"
	version=$(dpkg-parsechangelog -l "$checkout/debian/changelog" -S Version)
	identity=$(frr_identity)-$version
	if [ "$(cat "$work/deb-frr/stamp" 2>/dev/null)" != "$identity" ]; then
		DEB_BUILD_OPTIONS+=" nocheck" step "packaging FRR (once; about ten minutes)" \
			"$work/deb.log" frr_debs "$version"
		echo "$identity" >"$work/deb-frr/stamp"
	fi
	step "packaging braid" "$work/deb.log" braid_debs
	step "running lintian" "$work/lintian.log" lintian --allow-root --fail-on error,warning \
		"$work"/deb-braid/*.changes

	rm -rf "$repository"
	install -D -m 644 -t "$repository" "$work"/deb-{frr,braid}/*.deb
	(cd "$repository" && apt-ftparchive packages . >Packages &&
		apt-ftparchive release . >/tmp/Release && mv /tmp/Release .)
	say "add this line to apt's sources:"
	echo "deb [trusted=yes] file:$repository ./"
}

# Leaves the tarball in build/.
check_tarball() {
	copy_checkout "$work/dist" && cd "$work/dist" && autoreconf -i && ./configure &&
		make -j "$jobs" distcheck && install -D -m 644 -t "$checkout/build" frr-braid-*.tar.gz
}
