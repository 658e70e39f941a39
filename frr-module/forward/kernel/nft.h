// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Braid's nftables table. Each change is one transaction that replaces the rules and leaves
 * counters and sets with their content, or that only changes the elements of maps. When someone
 * else touches the table, it is made anew.
 */
#ifndef BRAID_FORWARD_KERNEL_NFT_H
#define BRAID_FORWARD_KERNEL_NFT_H

#include "forward/plan/ruleset.h"

struct traffic {
	/* Names this life of the counters: readings with different epochs are not comparable. */
	uint64_t epoch;
	uint64_t bytes[EXITS_MAX + 1][FAMILIES][COUNTERS];
};

/* These return false if they should be tried again. */
bool nft_apply(const struct plan *plan);
bool nft_remove(const char *table);

/* Returns false if there is no table. */
bool nft_read_traffic(struct traffic *traffic);

void nft_finish(void);

#endif
