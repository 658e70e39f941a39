// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Choosing the owners of blocks. These functions change only who is chosen and how the blocks
 * are cut; manager.c takes the routers through the moves.
 *
 * Each router has a fair share of the traffic and of the routes, by its weight. It is out of
 * balance when it exceeds either by a tolerance, and is then relieved down to half of that
 * tolerance, so that noise moves nothing.
 */
#ifndef BRAID_SHARD_LOGIC_BALANCE_H
#define BRAID_SHARD_LOGIC_BALANCE_H

#include "shard/config.h"

/* How far a router may exceed its share of the routes. */
#define ROUTE_TOLERANCE 0.15

struct balance {
	struct map *map;
	const struct shard_config *config;

	/* The routers that may be given blocks, and what they can take. A limit of 0 is none. */
	members_t usable[FAMILIES];
	uint32_t weights[MEMBERS_MAX], route_limits[MEMBERS_MAX];

	/* Results. */
	bool changed;
	unsigned int homeless; /* blocks that no usable router has room for */
	bool pin_failed;       /* there are too many blocks to cut out a pin */

	/* For the functions below. */
	double load[MEMBERS_MAX], routes[MEMBERS_MAX];
	double fair_load[MEMBERS_MAX], fair_routes[MEMBERS_MAX];
	double mean_load, mean_routes;
};

/* Does what cannot wait: applies pins, and gives each block its number of usable owners. */
void balance_repair(struct balance *balance);

/* Whether a router is out of balance, or a block too large. */
bool balance_is_due(struct balance *balance);

/* Splits blocks, or moves them. After a split, call it again with fresh figures. */
void balance_improve(struct balance *balance);

/* Takes back the extra owners and the splits of blocks that have cooled. */
void balance_tidy(struct balance *balance);

/* capacity.c. Only balance.c calls these. */

/* Works out each router's load and routes, and its fair share of both. */
void capacity_weigh(struct balance *balance);

/* Sets a block's chosen owners, and updates the routers' totals. */
void capacity_choose(struct balance *balance, struct block *block, members_t chosen);

/* Whether a router could take the block's routes within its route limit. */
bool capacity_has_room(const struct balance *balance, unsigned int place,
		       const struct block *block);

/*
 * Returns how badly a router would need relief with this much more load and routes. It is zero up
 * to half of the tolerance, and then grows as a square.
 */
double capacity_strain(const struct balance *balance, unsigned int place, double load,
		       double routes);

/* Whether a router is beyond the tolerance in its traffic, and in its routes. */
bool capacity_overloaded(const struct balance *balance, unsigned int place);
bool capacity_overfull(const struct balance *balance, unsigned int place);

/* Returns the routers that are usable in either family. */
static inline members_t balance_usable(const struct balance *balance)
{
	return balance->usable[IPV4] | balance->usable[IPV6];
}

#endif
