// SPDX-License-Identifier: GPL-2.0-or-later
#include "mesh/logic/election.h"

#define REMEMBERED   256
#define DISTANCE_MAX 2000

uint32_t election_priority(uint32_t id, unsigned int routers, unsigned int gateways,
			   uint32_t weight)
{
	return 10000 * routers + 5000 * gateways + id % 10000 + weight;
}

int vote_compare(const struct vote *a, const struct vote *b)
{
	/* 1. The higher priority. */
	if (a->priority != b->priority)
		return numcmp(a->priority, b->priority);
	/* 2. The higher id. */
	if (a->master != b->master)
		return numcmp(a->master, b->master);
	/* 3. A restarted router has two incarnations. Any order will do: the old one expires. */
	if (a->incarnation != b->incarnation)
		return numcmp(a->incarnation, b->incarnation);
	/* 4. The shorter way to it. */
	return numcmp(b->distance, a->distance);
}

static struct vote *remembered(const struct election *election, const struct vote *vote)
{
	struct vote *each;

	darr_foreach_p (election->passed_on, each)
		if (each->master == vote->master && each->incarnation == vote->incarnation)
			return each;
	return NULL;
}

bool election_may_follow(const struct election *election, const struct vote *vote)
{
	const struct vote *earlier = remembered(election, vote);

	if (!vote->master || vote->master == election->own.master || vote->distance >= DISTANCE_MAX)
		return false;
	return !earlier || vote->sequence > earlier->sequence ||
	       (vote->sequence == earlier->sequence && vote->distance < earlier->distance);
}

void election_follow(struct election *election, const struct vote *vote)
{
	struct vote *earlier = vote ? remembered(election, vote) : NULL;

	election->best = vote ? *vote : election->own;
	if (!vote)
		return;
	election->best.distance++;

	/* The latest goes last, so the current master is never the one to be forgotten. */
	if (earlier || darr_len(election->passed_on) == REMEMBERED)
		darr_remove(election->passed_on, earlier ? earlier - election->passed_on : 0);
	darr_push(election->passed_on, election->best);
}

void election_free(struct election *election)
{
	darr_free(election->passed_on);
}
