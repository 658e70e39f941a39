// SPDX-License-Identifier: GPL-2.0-or-later
#include "shard/bgpd/logic/sketch.h"

#include "lib/jhash.h"

#define ROWS		    4
#define WIDTH_MIN	    4096
#define COUNTERS_PER_PREFIX 32 /* in a row */

DEFINE_MTYPE_STATIC(BRAID, SKETCH, "Braid shard sample counts");

void sketch_init(struct sketch *sketch, uint32_t frequent, uint32_t seed)
{
	*sketch = (struct sketch){ .width = WIDTH_MIN, .seed = seed };
	while (sketch->width < frequent * COUNTERS_PER_PREFIX)
		sketch->width *= 2;
	sketch->counters = XCALLOC(MTYPE_SKETCH, sizeof(uint16_t) * ROWS * sketch->width);
}

void sketch_free(struct sketch *sketch)
{
	XFREE(MTYPE_SKETCH, sketch->counters);
	sketch->width = 0;
}

unsigned int sketch_add(struct sketch *sketch, const struct prefix *prefix, unsigned int more)
{
	uint32_t seed = sketch->seed + (prefix->family << 8 | prefix->prefixlen);
	uint32_t hash = jhash(prefix->u.val, PSIZE(prefix->prefixlen), seed);
	uint32_t stride = jhash(prefix->u.val, PSIZE(prefix->prefixlen), ~seed) | 1;
	unsigned int count = UINT16_MAX;
	uint16_t *counters[ROWS];

	for (size_t row = 0; row < ROWS; row++, hash += stride) {
		counters[row] =
			&sketch->counters[row * sketch->width + (hash & (sketch->width - 1))];
		count = MIN(count, *counters[row]);
	}
	count = MIN(count + more, (unsigned int)UINT16_MAX);
	for (size_t row = 0; row < ROWS; row++)
		*counters[row] = MAX(*counters[row], count);
	return count;
}

void sketch_halve(struct sketch *sketch)
{
	for (size_t i = 0; i < (size_t)ROWS * sketch->width; i++)
		sketch->counters[i] /= 2;
}
