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

/* Returns the family of a point. */
static inline enum family point_family(uint64_t point)
{
	return point >> POINT_BITS ? IPV6 : IPV4;
}

/* Returns the stretch of the prefix of this length that holds the point. */
static inline struct stretch stretch_around(uint64_t point, unsigned int length)
{
	uint64_t size = 1ULL << (POINT_BITS - MIN(length, (unsigned int)POINT_BITS));

	return (struct stretch){ point & ~(size - 1), (point & ~(size - 1)) + size };
}

/* Returns all addresses of a family. */
static inline struct stretch stretch_of_family(enum family family)
{
	return stretch_around((uint64_t)family << POINT_BITS, 0);
}

/* Returns the point of an address, which is given as its bytes. */
uint64_t point_of(enum family family, const void *address);

/* Returns a prefix's stretch. A prefix longer than POINT_BITS gives one point. */
struct stretch stretch_of(const struct prefix *prefix);

/* Returns the prefix of this length that starts at the point. */
struct prefix point_prefix(uint64_t point, unsigned int length);

/* Takes the largest prefix off the front of a stretch that is not empty. */
struct prefix stretch_take(struct stretch *stretch);

/* A set of addresses, such as the part of the table that one router holds. */
struct part {
	uint64_t *edges; /* dynamic array, ascending: a start, an end, a start... */
};

/* Adds a stretch, which must not begin before the end of the last one. */
void part_append(struct part *part, struct stretch stretch);

/* Frees a part, and leaves it empty. */
void part_free(struct part *part);

/* Whether the part has any of the stretch, and whether it has all of it. */
bool part_touches(const struct part *part, struct stretch stretch);
bool part_holds(const struct part *part, struct stretch stretch);

/* Whether both parts have the same points. */
bool part_same(const struct part *a, const struct part *b);

/* These three return a new part, which the caller frees. */
struct part part_copy(const struct part *part);
struct part part_everything(void);
struct part part_union(const struct part *a, const struct part *b);

/* Returns a new part with the points that are in exactly one of the two. */
struct part part_difference(const struct part *a, const struct part *b);

#endif
