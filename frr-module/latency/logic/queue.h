// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Notices a standing queue: round trips that stay well above a link's least, however noisy.
 *
 * The queue may be of the class's own traffic, and then it ends as soon as that traffic has moved
 * away. So it goes on counting for a while after its end, and for longer each time it comes back.
 */
#ifndef BRAID_LATENCY_LOGIC_QUEUE_H
#define BRAID_LATENCY_LOGIC_QUEUE_H

#include "common/base.h"

#define QUEUE_SAMPLES 20

/* A zeroed one has no samples. */
struct standing_queue {
	usec_t rtt; /* the typical round trip, which moves in large steps; 0 without a queue */

	usec_t samples[QUEUE_SAMPLES]; /* the newest first */
	usec_t seen_at;		       /* when the samples last bore rtt out */
	usec_t base;
	unsigned int relapses;
};

/* Takes a round trip, and the least that the link is known to have. */
void standing_queue_add(struct standing_queue *queue, usec_t now, usec_t rtt, usec_t base);

#endif
