// SPDX-License-Identifier: GPL-2.0-or-later
#include "latency/logic/queue.h"

/* A queue stands if most samples exceed the base by the first of these, or all by the second. */
#define MOST_ABOVE (20 * MSEC)
#define ALL_ABOVE  (3 * MSEC)

/* Each relapse makes the hold four times as long, up to about 11 minutes. */
#define FIRST_HOLD    (10 * SEC)
#define RELAPSES_MAX  3U
#define FORGIVE_AFTER (30 * MINUTE)

static int compare_times(const void *a, const void *b)
{
	return numcmp(*(const usec_t *)a, *(const usec_t *)b);
}

/* Returns 0 unless a queue stands. Then the lowest quarter may be from before it, and is left out.
 */
static usec_t standing(const usec_t sorted[QUEUE_SAMPLES], usec_t base)
{
	bool stands = sorted[QUEUE_SAMPLES / 4] > base + MAX(base / 4, MOST_ABOVE) ||
		      sorted[0] > base + MAX(base / 4, ALL_ABOVE);

	return stands ? sorted[QUEUE_SAMPLES * 5 / 8] : 0;
}

void standing_queue_add(struct standing_queue *queue, usec_t now, usec_t rtt, usec_t base)
{
	usec_t sorted[QUEUE_SAMPLES], typical;

	/* What came before a new base says nothing of a queue, and the base may have taken it in.
	 */
	if (base < queue->base * 9 / 10)
		memset(queue->samples, 0, sizeof(queue->samples));
	if (base > queue->rtt * 9 / 10)
		queue->rtt = 0;
	queue->base = base;

	memmove(queue->samples + 1, queue->samples, sizeof(queue->samples) - sizeof(usec_t));
	queue->samples[0] = rtt;
	if (!queue->rtt && rtt <= base + base / 4)
		return;
	memcpy(sorted, queue->samples, sizeof(sorted));
	qsort(sorted, QUEUE_SAMPLES, sizeof(usec_t), compare_times);
	typical = standing(sorted, base);

	if (typical && !queue->rtt) {
		bool again = queue->seen_at && now < queue->seen_at + FORGIVE_AFTER;

		queue->relapses = again ? MIN(queue->relapses + 1, RELAPSES_MAX) : 0;
	} else if (sorted[QUEUE_SAMPLES / 4] <= queue->rtt * 5 / 4 || !typical) {
		/* It has not grown, so it stays until it has been much shorter for the whole hold.
		 */
		if (!queue->rtt)
			return;
		if (sorted[QUEUE_SAMPLES * 3 / 4] > (base + queue->rtt) / 2)
			queue->seen_at = now;
		if (now < queue->seen_at + (FIRST_HOLD << 2 * queue->relapses))
			return;
	}
	queue->rtt = typical;
	queue->seen_at = now;
}
