// SPDX-License-Identifier: GPL-2.0-or-later
/* What the kernel knows of interfaces, addresses and other programs' routes, as plain data. */
#ifndef BRAID_FORWARD_PLAN_KERNEL_STATE_H
#define BRAID_FORWARD_PLAN_KERNEL_STATE_H

#include "common/base.h"

#include <net/if.h>

struct kernel_link {
	int ifindex; /* 0 if there is no such interface */
	char name[IFNAMSIZ];
	bool enabled, carrier;
	bool ethernet;	     /* frames have Ethernet headers */
	bool point_to_point; /* a route needs no next hop */
	bool bridge;
	int master; /* the bridge or bond that it belongs to */
	uint8_t mac[ETH_ALEN];
	uint32_t mtu;

	int parent; /* of a macvlan device */
	bool tunnel;
	struct ipaddr remote; /* a tunnel's far end, if the device names one */

	/* This changes whenever the kernel may have dropped the link's routes without notice. */
	uint32_t generation;
};

struct kernel_address {
	int ifindex;
	struct ipaddr local, peer;
	struct prefix subnet;
	bool second_choice; /* secondary, temporary or deprecated */
};

/*
 * One next hop of another program's route in the main table, or an IPv6 route that rejects a
 * delegated prefix. Of routing protocols' routes, only the defaults are known.
 */
struct kernel_route {
	enum family family;
	int ifindex;
	struct ipaddr via;	/* an IPv4 route may have an IPv6 next hop */
	struct prefix to;	/* unset for a default */
	struct prefix from;	/* of a source-specific default */
	struct prefix rejected; /* set instead of all the above */
	uint32_t metric;
};

static inline bool route_is_default(const struct kernel_route *route)
{
	return !route->to.family && !route->rejected.family;
}

/* Whether it lies in a range that the Internet does not route: RFC 1918, 3927, 4193 or 6598. */
bool prefix_is_private(const struct prefix *prefix);

/* The members are dynamic arrays. */
struct kernel_state {
	struct kernel_link *links;
	struct kernel_address *addresses;
	struct kernel_route *routes;
};

/* These never return NULL: an interface that does not exist has the index 0. */
const struct kernel_link *kernel_link(const struct kernel_state *kernel, const char *name);
const struct kernel_link *kernel_link_by_index(const struct kernel_state *kernel, int ifindex);

#endif
