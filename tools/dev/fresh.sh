# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash
#
# Tests the packages in a Debian 13 root that has only stock FRR and what the tests need.

: "${checkout:?}" "${work:?}"

# The test has no network, so all that it will install is fetched first.
prepare_fresh() {
	apt_install install autopkgtest conntrack dpkg-dev ethtool frr iproute2 iputils-ping netbase \
		nftables openssh-client procps python3-ncclient python3-pytest python3-pytest-xdist &&
		(cd /var/cache/apt/archives && apt-get download frr) &&
		echo "deb [trusted=yes] file:$checkout/build/repository ./" \
			>/etc/apt/sources.list.d/braid.list &&
		apt-get update &&
		apt-get -y --no-install-recommends --download-only install frr-braid frr-braid-netconf \
			frr-braid-monitor frr-braid-doc frr-pythontools
}

test_fresh() {
	ip link set lo up
	install -d -o frr -g frr /run/frr
	PYTHONPATH=$checkout/tests:$checkout/tests/system PYTHONDONTWRITEBYTECODE=1 pytest tests/packages
}
