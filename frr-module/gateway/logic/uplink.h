// SPDX-License-Identifier: GPL-2.0-or-later
/* Where a gateway is right now: its interface, next hop, source address and delegated prefix. */
#ifndef BRAID_GATEWAY_LOGIC_UPLINK_H
#define BRAID_GATEWAY_LOGIC_UPLINK_H

#include "forward/plan/kernel_state.h"
#include "gateway/config.h"

enum uplink_fault {
	UPLINK_FINE,
	UPLINK_NO_INTERFACE_SET,
	UPLINK_NO_INTERFACE,
	UPLINK_DISABLED,
	UPLINK_NO_CARRIER,
	UPLINK_NO_ADDRESS,
	UPLINK_NO_NEXT_HOP,
	UPLINK_OWN_ADDRESS,
	UPLINK_DUPLICATE, /* set by the caller, which knows the other gateways */
};

struct uplink {
	enum uplink_fault fault;
	bool wanted; /* the gateway has this family, or is configured to */
	bool placed; /* the interface and next hop are known, whether or not they work */

	int ifindex;
	bool ethernet, bridge;
	struct ethaddr mac;
	struct ipaddr via, source;
	struct prefix subnet, delegated;
};

/* previous is the last result, or all zero. */
struct uplink uplink_find(const struct gateway_config *config, enum family family,
			  const struct kernel_state *kernel, const struct uplink *previous);

enum stale_connections { STALE_NONE, STALE_OUTBOUND, STALE_ALL };

/* Which of a gateway's connections cannot go on after its uplink has changed in this way. */
enum stale_connections uplink_stale_connections(const struct gateway_config *config,
						enum family family, const struct uplink *old,
						const struct uplink *new);

static inline bool uplink_same_way(const struct uplink *a, const struct uplink *b)
{
	return a->ifindex == b->ifindex && address_same(&a->via, &b->via);
}

#endif
