#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-or-later
#
# enter.sh ROOT CHECKOUT FILE ACTION...: already in new namespaces, make ROOT the root and start
# inside.sh. The checkout, and FILE if it is not empty, keep their paths.
set -euo pipefail

root=$1 checkout=$2 file=$3
shift 3

# "ip netns" needs the root to be a mount point, which a chroot is not.
mount --bind "$root" "$root"
mount -t proc proc "$root/proc"
mount -t sysfs sysfs "$root/sys"
mount --rbind /dev "$root/dev"
mount -t tmpfs -o mode=755 tmpfs "$root/run"
mount -t tmpfs tmpfs "$root/tmp"
cp --remove-destination -L /etc/resolv.conf /etc/hosts "$root/run/" 2>/dev/null || true
ln -sfn /run/resolv.conf "$root/etc/resolv.conf"
ln -sfn /run/hosts "$root/etc/hosts"

mkdir -p "$root$checkout"
mount --bind "$checkout" "$root$checkout"
if [ -n "$file" ]; then
	mkdir -p "$root$(dirname "$file")"
	[ -e "$root$file" ] || touch "$root$file"
	mount --bind -o ro "$file" "$root$file"
fi

keep=()
for name in TERM COLUMNS NO_COLOR CI CK_RUN_CASE http_proxy https_proxy no_proxy "${!BRAID_@}"; do
	[ -z "${!name:-}" ] || keep+=("$name=${!name}")
done

cd "$root"
pivot_root . mnt
PATH=/usr/sbin:/usr/bin
hash -r
umount --lazy /mnt
cd "$checkout"
exec env -i PATH=/usr/sbin:/usr/bin HOME=/root LANG=C.UTF-8 "${keep[@]}" \
	bash "$checkout/tools/dev/inside.sh" "$@"
