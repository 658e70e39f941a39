// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The largest packet that a line carries, found with pings that may not be fragmented.
 *
 * Each trial sends a large ping and a small one. The size has failed only when small pings come
 * back several times and large ones do not, so a dead or lossy line, or a host that ignores ping,
 * leads to no finding. While all is well, a search is a single trial of the interface's MTU.
 */
#ifndef BRAID_GATEWAY_LOGIC_MTU_H
#define BRAID_GATEWAY_LOGIC_MTU_H

#include "common/base.h"

/* Every IPv4 path carries this much. */
#define MTU_LEAST 576

enum mtu_outcome { MTU_LARGE_ANSWERED, MTU_ONLY_SMALL_ANSWERED, MTU_NONE_ANSWERED };

struct mtu_search {
	unsigned int least, full; /* what every path carries, and what the interface does */
	unsigned int found;	  /* the result; 0 while full-sized packets pass */

	unsigned int trial;	     /* the size to try now; 0 when no search is running */
	unsigned int passed, failed; /* the bounds so far */
	unsigned int misses, silences;
	bool verifying;
};

/* Starts a search on an interface with this MTU. It is over at once if the MTU is too small. */
void mtu_start(struct mtu_search *search, enum family family, unsigned int interface_mtu);

/* Takes the outcome of a trial, and sets the next one. */
void mtu_result(struct mtu_search *search, enum mtu_outcome outcome);

/* Returns the TCP segment size that fits what was found, or 0 if no clamp is needed. */
unsigned int mtu_mss(const struct mtu_search *search, enum family family);

#endif
