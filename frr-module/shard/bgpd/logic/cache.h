// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The fast table: the regions (shard/bgpd/logic/region.h) that are sampled most, within a budget.
 *
 * Every entry is right by itself, so entries come and go in any order. Room is made before it is
 * used, so the budget holds after each single change.
 */
#ifndef BRAID_SHARD_BGPD_LOGIC_CACHE_H
#define BRAID_SHARD_BGPD_LOGIC_CACHE_H

#include "shard/bgpd/logic/region.h"
#include "shard/bgpd/logic/sketch.h"

struct cache {
	const struct source *source;
	const struct part *part;

	/* Gives an entry the next hops of a route, or with NULL removes it. */
	void (*set)(const struct prefix *region, struct route_node *route);

	uint32_t budget, count;
	uint32_t samples, hits; /* recent ones */

	struct route_table *entries[FAMILIES];
	struct sketch sketch;
	struct ranked *contenders; /* dynamic array: regions that missed, and may deserve a place */
	unsigned int weakest;	   /* the least count of an entry, when that was last known */
	struct prefix widened;	   /* the last entry that was tried for a wider region */
};

/* Makes an empty cache with a budget of 0. Set source, part and set first. */
void cache_init(struct cache *cache);

/* Frees the entries, without calling set(). */
void cache_free(struct cache *cache);

/* Sets the most entries allowed, and evicts the least sampled. seed keys the sketch's hashes. */
void cache_set_budget(struct cache *cache, uint32_t budget, uint32_t seed);

/* Counts a sampled packet, for its entry or for the region that could become one. */
void cache_sample(struct cache *cache, const struct ipaddr *destination);

/* Promotes, evicts and joins, by the samples so far. */
void cache_round(struct cache *cache);

/* Makes all samples so far count half. */
void cache_age(struct cache *cache);

/*
 * Call it at once when a route changes, before the slow table is told. A route that is withdrawn
 * may still be in the source.
 */
void cache_route_changed(struct cache *cache, const struct prefix *prefix, bool withdrawn);

/* Evicts the entries that are no longer wholly in the part. */
void cache_part_changed(struct cache *cache);

#endif
