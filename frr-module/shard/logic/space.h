// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Both families' addresses as one line of numbers, and sets of stretches of that line.
 *
 * A point is an address's first 48 bits, with the family above them. No block is longer than
 * that, so a block is a stretch, and any prefix lies in one block or covers whole ones.
 */
#ifndef BRAID_SHARD_LOGIC_SPACE_H
#define BRAID_SHARD_LOGIC_SPACE_H

#include "common/base.h"

#define POINT_BITS 48
#define POINTS_END ((uint64_t)FAMILIES << POINT_BITS)

/* The end is the first point outside. */
struct stretch {
	uint64_t start, end;
};

static inline enum family point_family(uint64_t point)
{
	return point >> POINT_BITS ? IPV6 : IPV4;
}

/* The prefix of this length that holds the point. */
static inline struct stretch stretch_around(uint64_t point, unsigned int length)
{
	uint64_t size = 1ULL << (POINT_BITS - MIN(length, (unsigned int)POINT_BITS));

	return (struct stretch){ point & ~(size - 1), (point & ~(size - 1)) + size };
}

static inline struct stretch stretch_of_family(enum family family)
{
	return stretch_around((uint64_t)family << POINT_BITS, 0);
}

uint64_t point_of(enum family family, const void *address);
struct stretch stretch_of(const struct prefix *prefix);
struct prefix point_prefix(uint64_t point, unsigned int length);

/* Takes the largest prefix off the front of a stretch that is not empty. */
struct prefix stretch_take(struct stretch *stretch);

struct part {
	uint64_t *edges; /* dynamic array, ascending: a start, an end, a start... */
};

/* The stretch must not begin before the end of the last one. */
void part_append(struct part *part, struct stretch stretch);
void part_free(struct part *part);

bool part_touches(const struct part *part, struct stretch stretch);
bool part_holds(const struct part *part, struct stretch stretch);
bool part_same(const struct part *a, const struct part *b);

struct part part_copy(const struct part *part);
struct part part_everything(void);
struct part part_union(const struct part *a, const struct part *b);

/* What is in one and not in the other. */
struct part part_difference(const struct part *a, const struct part *b);

#endif
