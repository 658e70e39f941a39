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

	/* Of frames other than hellos. */
	double loss, repeats;
	usec_t jitter;
	unsigned long in_flight;
	usec_t last_arrival[FRAME_KINDS];

	void (*watch)(void); /* called after each event */
};

extern struct net net;

/* The model's defaults, for an edge router with or without a prefix. */
struct explorer_config net_defaults(unsigned int index, bool prefix);

void net_create(unsigned int routers);

/* Returns its index. */
unsigned int net_add_segment(const unsigned int *routers, size_t count, usec_t delay);

/* Gives a router a fresh explorer. */
void net_boot(unsigned int index, const struct explorer_config *config, uint64_t serial);

/* To be called after changing a segment's carrier or cost, or calling an explorer directly. */
void net_update(void);

void net_run(usec_t duration);

/* Runs until only hellos have crossed for this long. */
void net_settle(usec_t quiet);
void net_free(void);

unsigned int net_segment_of(struct end end);

/* What one edge router has with another; NULL if nothing. */
const struct pair *net_pair(unsigned int from, unsigned int to);

#endif
