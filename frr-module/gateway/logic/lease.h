// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Reads the DNS servers from the files that DHCP clients keep. Their content comes from the
 * provider, so nothing in it is trusted.
 */
#ifndef BRAID_GATEWAY_LOGIC_LEASE_H
#define BRAID_GATEWAY_LOGIC_LEASE_H

#include "common/base.h"

#define LEASE_SERVERS_MAX 3

enum lease_format {
	LEASE_KEY_VALUE,   /* systemd-networkd's and NetworkManager's state files */
	LEASE_RESOLV_CONF, /* what dhcpcd's hook and resolvconf keep for an interface */
	LEASE_DHCLIENT,	   /* dhclient's lease database, in which the last lease counts */
	LEASE_BOOTP,	   /* the DHCP message itself, as dhcpcd stores it */
};

struct lease_query {
	enum family family;
	const char *interface;
	struct ipaddr address; /* an IPv4 lease that names another address is stale */
};

struct lease_servers {
	struct ipaddr addresses[LEASE_SERVERS_MAX];
	unsigned int count;
};

/* Returns the first unicast servers of the family that a file names; none if it is malformed. */
struct lease_servers lease_parse(enum lease_format format, const uint8_t *bytes, size_t size,
				 const struct lease_query *query);

#endif
