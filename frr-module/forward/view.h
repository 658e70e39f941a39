// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What the kernel knows of interfaces, addresses and other programs' default routes.
 *
 * This comes from the kernel, not from zebra, for three reasons: zebra passes on only the one
 * default route that it selects, it does not say which addresses are deprecated, and braidd must
 * judge what it finds at start without waiting for another daemon.
 */
#ifndef BRAID_FORWARD_VIEW_H
#define BRAID_FORWARD_VIEW_H

#include "common/base.h"

#include <net/if.h>

struct view_link {
	int ifindex; /* 0 if there is no such interface */
	char name[IFNAMSIZ];
	bool enabled, carrier;
	bool ethernet;	     /* frames have Ethernet headers */
	bool point_to_point; /* a route needs no next hop */
	bool bridge;
	int master; /* the bridge or bond that it belongs to */
	uint8_t mac[ETH_ALEN];
	uint32_t mtu;
};

struct view_address {
	int ifindex;
	struct ipaddr local, peer;
	struct prefix subnet;
	bool second_choice; /* secondary, temporary or deprecated */
};

/* A default route in the main table, or an IPv6 route that rejects a delegated prefix. */
struct view_route {
	enum family family;
	int ifindex;
	struct ipaddr via;
	struct prefix from;	/* of a source-specific default */
	struct prefix rejected; /* set instead of all the above */
	uint32_t metric;
};

/* The members are dynamic arrays. */
struct view {
	struct view_link *links;
	struct view_address *addresses;
	struct view_route *routes;
};

/* Something in the view may have changed. */
DECLARE_HOOK(view_changed, (), ());

/* Valid until the next call. Its routes may be stale: reading them is slow beside a full table. */
const struct view *view_get(void);
const struct view *view_get_with_routes(void);

/* Never NULL. */
const struct view_link *view_link(const struct view *view, const char *name);
const struct view_link *view_link_by_index(const struct view *view, int ifindex);

void view_finish(void);

#endif
