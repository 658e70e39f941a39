// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Choosing the master, and the neighbour that leads to it. No sockets and no clock.
 *
 * Every router passes on the best vote that it hears, or else its own. Votes for a dead master
 * would go round for ever, so one counts only if it is newer or nearer than any that the router
 * has itself passed on for that master: Babel's feasibility condition (RFC 8966).
 */
#ifndef BRAID_MESH_LOGIC_ELECTION_H
#define BRAID_MESH_LOGIC_ELECTION_H

#include "common/base.h"

struct vote {
	uint32_t master, priority, distance;
	uint64_t incarnation, sequence;
};

struct election {
	struct vote own, best;
	struct vote *passed_on; /* dynamic array: the latest for each master */
};

/* Returns a router's priority, from the numbers of its adjacent routers and usable gateways. */
uint32_t election_priority(uint32_t id, unsigned int routers, unsigned int gateways,
			   uint32_t weight);

/* Returns above 0 if a is the better vote, below 0 if b is, and 0 if they are equal. */
int vote_compare(const struct vote *a, const struct vote *b);

/* Whether a neighbour's vote is for another router, and meets the feasibility condition. */
bool election_may_follow(const struct election *election, const struct vote *vote);

/* Makes a neighbour's vote the best, one hop further. With NULL, the router votes for itself. */
void election_follow(struct election *election, const struct vote *vote);

/* Frees the record of the votes that were passed on. */
void election_free(struct election *election);

#endif
