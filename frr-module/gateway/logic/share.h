// SPDX-License-Identifier: GPL-2.0-or-later
/* Which gateways get new flows, and how many. */
#ifndef BRAID_GATEWAY_LOGIC_SHARE_H
#define BRAID_GATEWAY_LOGIC_SHARE_H

#include "common/base.h"

/* From best to worst. Only the gateways of the best rank that has any are used. */
enum rank {
	RANK_UP,
	RANK_DEGRADED,
	RANK_RESERVE, /* works, but is held down or being measured */

	/* These are guesses, for when nothing works. */
	RANK_NO_DNS,
	RANK_OVER_QUOTA,
	RANK_BOX_ANSWERS,
	RANK_CARRIER,

	RANK_NEVER,
};

static inline bool rank_works(enum rank rank)
{
	return rank <= RANK_RESERVE;
}

struct candidate {
	unsigned int id;
	enum rank rank;
	unsigned int tier;
	double cost;
	bool suspect, metered;
	double share; /* the result, of 1 */
};

/* Returns the cost of a gateway with these rates. */
double share_cost(double up_kbps, double down_kbps);

/* Returns the cost for a fixed weight, which counts like as many Mbit/s. */
double share_cost_of_weight(unsigned int weight);

/*
 * Sorts the candidates from the best down. Returns how many, from the first, have a share.
 *
 * A suspect one gets none if another that works can take its place. A metered one takes that place
 * only if it had a share anyway.
 */
unsigned int share_out(struct candidate *candidates, unsigned int count, unsigned int max_paths);

#endif
