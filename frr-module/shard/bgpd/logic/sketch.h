// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * How often each prefix has been sampled, in a fixed amount of memory: a count-min sketch with
 * conservative update. A count may be too high, and is never too low until it saturates.
 */
#ifndef BRAID_SHARD_BGPD_LOGIC_SKETCH_H
#define BRAID_SHARD_BGPD_LOGIC_SKETCH_H

#include "common/base.h"

struct sketch {
	uint16_t *counters;
	uint32_t width, seed;
};

/* Makes a sketch that is wide enough to tell this many frequent prefixes apart. */
void sketch_init(struct sketch *sketch, uint32_t frequent, uint32_t seed);

/* Frees the counters. */
void sketch_free(struct sketch *sketch);

/* Adds to a prefix's count, and returns the new count. */
unsigned int sketch_add(struct sketch *sketch, const struct prefix *prefix, unsigned int more);

/* Halves every count. */
void sketch_halve(struct sketch *sketch);

/* Returns a prefix's count. */
static inline unsigned int sketch_count(struct sketch *sketch, const struct prefix *prefix)
{
	return sketch_add(sketch, prefix, 0);
}

#endif
