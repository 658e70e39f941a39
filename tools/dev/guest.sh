#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-or-later
#
# ./dev test guest: the tests in tests/guest, which need MPLS, GRE, WireGuard or flowtables,
# under Debian's own kernel in QEMU.
# It runs in the root, which the guest shares. The guest has no network device.
set -euo pipefail

if [ "${1:-}" = --in-guest ]; then
	modprobe -a veth sch_netem mpls_router mpls_iptunnel nf_tables nf_conntrack_netlink ip_gre \
		wireguard nft_flow_offload nf_flow_table_inet
	for folder in /etc/frr /var/lib/frr /var/log/frr /run/frr; do
		mkdir -p "$folder"
		mount -t tmpfs -o uid=frr,gid=frr,mode=755 tmpfs "$folder"
	done
	export PATH=/usr/sbin:/usr/bin PYTHONPATH=$PWD/tests PYTHONDONTWRITEBYTECODE=1
	exec pytest -q -rP -p no:cacheprovider tests/guest "${@:2}"
fi

kernel=$(find /boot -name 'vmlinuz-*' | sort -V | tail -n 1)
options=(--run "$kernel" --memory 2G --cpus "$(nproc)" --disable-microvm --force-9p)
[ -w /dev/kvm ] && [ -z "${BRAID_NO_KVM:-}" ] || options+=(--disable-kvm)

# boot KERNEL-ARGUMENT PYTEST-ARGUMENT...: virtme-ng needs a terminal.
boot() {
	timeout 1800 script --quiet --return --log-out /dev/null --command \
		"vng ${options[*]} --append $1 -- tools/dev/guest.sh --in-guest ${*:2}" </dev/null
}

boot ipv6.disable=0 --ignore tests/guest/test_without_ipv6.py
boot ipv6.disable=1 -k without_ipv6
