// SPDX-License-Identifier: GPL-2.0-or-later
#include "latency/logic/loss.h"

#include <math.h>

#define SHORTEST_WINDOW 32

/* The probes must be e to this power times as likely at their own rate as at the level's. */
#define JUMP_EVIDENCE	12
#define REFINE_EVIDENCE 5

/* Loss up to the first of these never makes the level jump, and up to the second never counts. */
#define SLIGHT	   0.015
#define NEGLIGIBLE 0.0005

static double latest_rate(const struct loss *loss, unsigned int count)
{
	unsigned int lost = 0;

	for (unsigned int i = 0; i < count / 64; i++)
		lost += __builtin_popcountll(loss->lost[i]);
	if (count % 64)
		lost += __builtin_popcountll(loss->lost[count / 64] << (64 - count % 64));
	return (double)lost / count;
}

/* The logarithm of the likelihood ratio for count probes. The expected rate is between 0 and 1. */
static double evidence(double seen, double expected, unsigned int count)
{
	return count * ((seen > 0 ? seen * log(seen / expected) : 0) +
			(seen < 1 ? (1 - seen) * log((1 - seen) / (1 - expected)) : 0));
}

void loss_add(struct loss *loss, bool lost)
{
	double high = MAX(1.5 * loss->level, SLIGHT), low = loss->level / 2;

	for (size_t i = array_size(loss->lost) - 1; i > 0; i--)
		loss->lost[i] = loss->lost[i] << 1 | loss->lost[i - 1] >> 63;
	loss->lost[0] = loss->lost[0] << 1 | lost;
	loss->count = MIN(loss->count + 1, (unsigned int)LOSS_HISTORY);
	if (!lost && loss->level == 0)
		return;

	for (unsigned int window = SHORTEST_WINDOW; window <= loss->count; window *= 2) {
		double seen = latest_rate(loss, window);

		if (seen > high && evidence(seen, high, window) > JUMP_EVIDENCE)
			loss->level = seen;
		else if (seen < low && evidence(seen, low, window) > JUMP_EVIDENCE)
			/* The older half may hold the end of the loss that is over. */
			loss->level = latest_rate(loss, window / 2);
		else
			continue;
		loss->count = 0;
		return;
	}
}

void loss_refine(struct loss *loss)
{
	double expected = MIN(MAX(loss->level, NEGLIGIBLE), 1 - NEGLIGIBLE), seen;

	if (loss->count < SHORTEST_WINDOW)
		return;
	seen = latest_rate(loss, loss->count);
	if (evidence(seen, expected, loss->count) > REFINE_EVIDENCE)
		loss->level = seen;
}
