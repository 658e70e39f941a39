// SPDX-License-Identifier: GPL-2.0-or-later
#include "shard/logic/space.h"

#define POINT_BYTES (POINT_BITS / 8)

uint64_t point_of(enum family family, const void *address)
{
	const uint8_t *bytes = address;
	uint64_t point = family;

	for (size_t i = 0; i < POINT_BYTES; i++)
		point = point << 8 | (i < family_size(family) ? bytes[i] : 0);
	return point;
}

struct stretch stretch_of(const struct prefix *prefix)
{
	return stretch_around(point_of(af_family(prefix->family), prefix->u.val),
			      prefix->prefixlen);
}

struct prefix point_prefix(uint64_t point, unsigned int length)
{
	struct prefix prefix = { .family = family_af(point_family(point)), .prefixlen = length };

	for (size_t i = 0; i < POINT_BYTES; i++)
		prefix.u.val[i] = point >> 8 * (POINT_BYTES - 1 - i);
	return prefix;
}

struct prefix stretch_take(struct stretch *stretch)
{
	for (unsigned int length = 0;; length++) {
		struct stretch front = stretch_around(stretch->start, length);

		if (front.start == stretch->start && front.end <= stretch->end) {
			stretch->start = front.end;
			return point_prefix(front.start, length);
		}
	}
}

void part_append(struct part *part, struct stretch stretch)
{
	if (darr_len(part->edges) && *darr_last(part->edges) == stretch.start) {
		*darr_last(part->edges) = stretch.end;
		return;
	}
	darr_push(part->edges, stretch.start);
	darr_push(part->edges, stretch.end);
}

void part_free(struct part *part)
{
	darr_free(part->edges);
}

/* The point is in the part if this is odd. */
static size_t edges_up_to(const struct part *part, uint64_t point)
{
	size_t low = 0, high = darr_len(part->edges);

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (part->edges[middle] <= point)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static uint64_t edge(const struct part *part, size_t index)
{
	return index < darr_len(part->edges) ? part->edges[index] : UINT64_MAX;
}

bool part_touches(const struct part *part, struct stretch stretch)
{
	size_t passed = edges_up_to(part, stretch.start);

	return passed % 2 || edge(part, passed) < stretch.end;
}

bool part_holds(const struct part *part, struct stretch stretch)
{
	size_t passed = edges_up_to(part, stretch.start);

	return passed % 2 && edge(part, passed) >= stretch.end;
}

bool part_same(const struct part *a, const struct part *b)
{
	for (size_t i = 0; i <= darr_len(a->edges); i++)
		if (edge(a, i) != edge(b, i))
			return false;
	return true;
}

static struct part combine(const struct part *a, const struct part *b, bool keep_common)
{
	struct part result = {};
	size_t i = 0, j = 0;
	uint64_t point;

	while ((point = MIN(edge(a, i), edge(b, j))) != UINT64_MAX) {
		bool inside;

		i += edge(a, i) == point;
		j += edge(b, j) == point;
		inside = (keep_common ? i | j : i ^ j) % 2;
		if (inside != darr_len(result.edges) % 2)
			darr_push(result.edges, point);
	}
	return result;
}

struct part part_copy(const struct part *part)
{
	return part_union(part, part);
}

struct part part_everything(void)
{
	struct part part = {};

	part_append(&part, (struct stretch){ 0, POINTS_END });
	return part;
}

struct part part_union(const struct part *a, const struct part *b)
{
	return combine(a, b, true);
}

struct part part_difference(const struct part *a, const struct part *b)
{
	return combine(a, b, false);
}
