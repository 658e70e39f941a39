// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/logic/share.h"

double share_cost(double up_kbps, double down_kbps)
{
	return 1e7 / (0.25 * up_kbps + 0.75 * down_kbps);
}

double share_cost_of_weight(unsigned int weight)
{
	return share_cost(weight * 1000.0, weight * 1000.0);
}

static int compare_candidates(const void *left, const void *right)
{
	const struct candidate *a = left, *b = right;

	/* 1. The better state. */
	if (a->rank != b->rank)
		return numcmp(a->rank, b->rank);
	/* 2. The lower tier. */
	if (a->tier != b->tier)
		return numcmp(a->tier, b->tier);
	/* 3. The lower cost. */
	if (a->cost != b->cost)
		return numcmp(a->cost, b->cost);
	/* 4. The lower id, so that the choice holds still. */
	return numcmp(a->id, b->id);
}

static unsigned int share_by_rank(struct candidate *candidates, unsigned int count,
				  unsigned int max_paths)
{
	const struct candidate *best = candidates;
	unsigned int chosen = 0;
	double sum = 0;

	if (count)
		qsort(candidates, count, sizeof(*candidates), compare_candidates);
	while (chosen < MIN(count, max_paths) && best->rank != RANK_NEVER &&
	       candidates[chosen].rank == best->rank && candidates[chosen].tier == best->tier)
		sum += 1 / candidates[chosen++].cost;
	for (unsigned int i = 0; i < count; i++)
		candidates[i].share = i < chosen ? 1 / candidates[i].cost / sum : 0;
	return chosen;
}

unsigned int share_out(struct candidate *candidates, unsigned int count, unsigned int max_paths)
{
	unsigned int chosen = share_by_rank(candidates, count, max_paths), fit = 0;
	bool any_suspect = false;

	for (unsigned int i = 0; i < chosen; i++)
		any_suspect |= candidates[i].suspect;
	if (!any_suspect)
		return chosen;

	/* Those that may stand in move to the front. If there are none, nothing moves. */
	for (unsigned int i = 0; i < count; i++) {
		struct candidate candidate = candidates[i];

		if (candidate.suspect || !rank_works(candidate.rank) ||
		    (candidate.metered && !candidate.share))
			continue;
		candidates[i] = candidates[fit];
		candidates[fit++] = candidate;
	}
	if (!fit)
		return chosen;
	for (unsigned int i = fit; i < count; i++)
		candidates[i].share = 0;
	return share_by_rank(candidates, fit, max_paths);
}
