// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What other routers have used of a quota. Each reports its whole count for the period, which only
 * grows, and the highest report stands. So a report may be lost, repeated or late.
 */
#ifndef BRAID_GATEWAY_TALLY_H
#define BRAID_GATEWAY_TALLY_H

#include "common/base.h"

#define TALLY_ROWS_MAX 4096

struct tally_row {
	uint64_t stream; /* names a router's ledger */
	time_t start;	 /* of the period */
	uint64_t bytes;
};

struct tally {
	struct tally_row *rows; /* dynamic array */

	/* An operator's correction. The counts themselves must not shrink. */
	time_t corrected_start;
	int64_t correction;
};

/* Returns by how much the row has grown. */
uint64_t tally_merge(struct tally *tally, struct tally_row row);

/* The site's use in the period that begins at start, given this router's own. */
uint64_t tally_total(const struct tally *tally, time_t start, uint64_t own);
void tally_correct(struct tally *tally, time_t start, uint64_t own, uint64_t total);

void tally_free(struct tally *tally);

#endif
