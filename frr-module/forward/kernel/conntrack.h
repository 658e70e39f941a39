// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The kernel's tracked connections, of which braid touches only those that it has pinned.
 *
 * All changes are made by one sweep over the table, a few milliseconds in each turn of the event
 * loop. Orders that come during a sweep join it, and get another for the part that they missed. A
 * sweep that fails is repeated.
 */
#ifndef BRAID_FORWARD_KERNEL_CONNTRACK_H
#define BRAID_FORWARD_KERNEL_CONNTRACK_H

#include "forward/plan/pin.h"

struct sweep_orders {
	uint8_t flush[FAMILIES][EXITS_MAX + 1]; /* an enum flush for each exit */
	bool strays; /* forget outbound connections on an exit that the plan would not give them now
		      */
};

/* The plan gives the layout, and must stay where it is. The sweep sees later changes to it. */
void conntrack_sweep(const struct plan *plan, const struct sweep_orders *orders);

/* Takes the pins of an old layout out of every connection's labels, its mark, or both. */
void conntrack_unpin(const struct layout *old, bool labels, bool marks);

struct tracked_flow {
	unsigned int pin;
	struct packet packet;
	bool answered, translated;
};

/* A dynamic array of the pinned ones among the table's first few thousand connections. */
struct tracked_flow *conntrack_sample(const struct layout *layout);

struct nlattr;

/* A connection's pin, from the attributes of its netlink message; 0 if it has none. */
unsigned int conntrack_pin(const struct layout *layout, const struct nlattr **found);

/* Completes the sweeps that are due. */
void conntrack_finish(void);

#endif
