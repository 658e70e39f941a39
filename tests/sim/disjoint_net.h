// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A simulated network of the product's explorers. Frames take their link's delay and routers take
 * no time. The router at index i has the id i + 1, and its ports are numbered from 1.
 */
#ifndef BRAID_TESTS_SIM_DISJOINT_NET_H
#define BRAID_TESTS_SIM_DISJOINT_NET_H

#include "disjoint/logic/explorer.h"

struct segment {
	struct end *ends; /* dynamic array */
	usec_t delay;
	uint32_t cost;
	bool no_carrier, silent;
};

struct net_router {
	struct explorer explorer;
	unsigned int *segments; /* dynamic array, by port */
	usec_t poll_at;
	bool frozen; /* its daemon does not run, but its kernel does */
};

struct net {
	struct net_router *routers; /* dynamic arrays */
	struct segment *segments;
	usec_t now;

	/* Hellos are never lost, repeated or delayed by jitter, and in_flight leaves them out. */
	double loss, repeats;
	usec_t jitter;
	unsigned long in_flight;
	usec_t last_arrival[FRAME_KINDS];

	void (*watch)(void); /* called after each event */
};

extern struct net net;

/* The model's defaults for an edge router. With prefix, it announces a /24 made from its index. */
struct explorer_config net_defaults(unsigned int index, bool prefix);

/* Starts a network of routers that have no links, and do not run until net_boot(). */
void net_create(unsigned int routers);

/* Joins the routers with these indexes by one link or shared segment. Returns its index. */
unsigned int net_add_segment(const unsigned int *routers, size_t count, usec_t delay);

/* Starts or restarts a router with a fresh explorer. serial is as for explorer_init(). */
void net_boot(unsigned int index, const struct explorer_config *config, uint64_t serial);

/* Call it after changing a segment's carrier or cost, or after calling an explorer directly. */
void net_update(void);

/* Advances the clock, delivering frames and running timers. */
void net_run(usec_t duration);

/* Runs until only hellos have crossed for this long. */
void net_settle(usec_t quiet);

/* Frees the network, and the frames in flight. */
void net_free(void);

/* The index of the segment that a router's port is on. */
unsigned int net_segment_of(struct end end);

/* The paths and state that one edge router has for another, by their indexes; NULL if none. */
const struct pair *net_pair(unsigned int from, unsigned int to);

#endif
