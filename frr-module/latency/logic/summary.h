// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A traffic class of one address family in 48 bits, which routes carry.
 *
 * A relay sends by unicast what is not in its class, and unicast may lead straight back. So a
 * router takes a path only if the next hop's class covers its own. Each field is 0 if the class
 * does not ask for such a thing.
 */
#ifndef BRAID_LATENCY_LOGIC_SUMMARY_H
#define BRAID_LATENCY_LOGIC_SUMMARY_H

#include "forward/plan/class.h"

#define SUMMARY_LOCAL	  (1ULL << 47)	     /* it names interfaces, or has no packets at all */
#define SUMMARY_DSCP	  (0x7fULL << 40)    /* plus one */
#define SUMMARY_ADDRESSES (0xfffffULL << 20) /* a digest of the sources and destinations */
#define SUMMARY_SERVICES  0xfffffULL	     /* a digest of the protocols, ports and mark */

/* The summary of a class that has no packets in the family. */
#define SUMMARY_EMPTY (SUMMARY_LOCAL | SUMMARY_DSCP)

/* Takes the class's selectors for one family, as a dynamic array. Their order does not matter. */
uint64_t summary_of_class(const struct selector *selectors);

/* Whether every packet of our class is surely in theirs. */
static inline bool summary_covers(uint64_t theirs, uint64_t ours)
{
	const uint64_t fields[] = { SUMMARY_DSCP, SUMMARY_ADDRESSES, SUMMARY_SERVICES };
	bool covers = !(theirs & SUMMARY_LOCAL);

	for (size_t i = 0; i < array_size(fields); i++)
		covers &= !(theirs & fields[i]) || !((theirs ^ ours) & fields[i]);
	return covers || ours == SUMMARY_EMPTY;
}

#endif
