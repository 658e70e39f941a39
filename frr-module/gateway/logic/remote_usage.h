// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What other routers have used of a quota. Each reports its whole count for the period, which only
 * grows, and the highest report stands. So a report may be lost, repeated or late.
 */
#ifndef BRAID_GATEWAY_LOGIC_REMOTE_USAGE_H
#define BRAID_GATEWAY_LOGIC_REMOTE_USAGE_H

#include "common/base.h"

#define REMOTE_USAGE_ROWS_MAX 4096

struct remote_usage_row {
	uint64_t stream; /* names a router's usage store */
	time_t start;	 /* of the period */
	uint64_t bytes;
};

struct remote_usage {
	struct remote_usage_row *rows; /* dynamic array */

	/* An operator's correction. The counts themselves must not shrink. */
	time_t corrected_start;
	int64_t correction;
};

/* Takes another router's report. Returns by how much its row has grown. */
uint64_t remote_usage_merge(struct remote_usage *remote_usage, struct remote_usage_row row);

/* Returns the site's use in the period that begins at start, given this router's own. */
uint64_t remote_usage_total(const struct remote_usage *remote_usage, time_t start, uint64_t own);

/* Sets the correction so that the site's use in that period comes out as total. */
void remote_usage_correct(struct remote_usage *remote_usage, time_t start, uint64_t own,
			  uint64_t total);

/* Frees the rows. */
void remote_usage_free(struct remote_usage *remote_usage);

#endif
