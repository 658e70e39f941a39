// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Braid's nftables table. Each change is one transaction, which replaces only the chains that
 * differ and leaves counters and sets with their content. When someone else may have touched the
 * table, all its chains are replaced. It is made anew only if it is no longer the one that braid
 * made since the router booted, since the counters of a restored listing would be charged twice.
 */
#ifndef BRAID_FORWARD_KERNEL_NFT_H
#define BRAID_FORWARD_KERNEL_NFT_H

#include "forward/plan/ruleset.h"

struct traffic {
	/* Names this life of the counters: readings with different epochs are not comparable. */
	uint64_t epoch;
	uint64_t clashes; /* packets that came with braid's bits in their mark */
	uint64_t boot; /* names the boot in which the table was made; 0 if the first release made it
			*/
	uint64_t bytes[EXITS_MAX + 1][FAMILIES][COUNTERS];
	uint64_t packets[EXITS_MAX + 1][FAMILIES][COUNTERS];
};

/* These return false if they should be tried again. */
bool nft_apply(const struct plan *plan);
bool nft_remove(const char *table);

/* Whether the kernel took the last plan's rules. */
bool nft_is_applied(void);

/* Returns false if there is no table. */
bool nft_read_traffic(struct traffic *traffic);

void nft_finish(void);

#endif
