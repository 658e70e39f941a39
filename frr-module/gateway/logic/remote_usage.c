// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/logic/remote_usage.h"

/* Routers in different time zones begin the same period some hours apart. */
#define SAME_PERIOD (12 * 3600)

/* No sum of rows can overflow. */
#define ROW_MAX (INT64_MAX / 2 / REMOTE_USAGE_ROWS_MAX)

static bool same_period(time_t a, time_t b)
{
	return (a > b ? (uint64_t)a - b : (uint64_t)b - a) < SAME_PERIOD;
}

uint64_t remote_usage_merge(struct remote_usage *remote_usage, struct remote_usage_row row)
{
	struct remote_usage_row *each, *oldest = NULL, *oldest_own = NULL;
	unsigned int periods = 0;
	uint64_t growth;

	row.bytes = MIN(row.bytes, (uint64_t)ROW_MAX);
	darr_foreach_p (remote_usage->rows, each) {
		if (!oldest || each->start < oldest->start)
			oldest = each;
		if (each->stream != row.stream)
			continue;
		if (same_period(each->start, row.start)) {
			growth = row.bytes - MIN(row.bytes, each->bytes);
			each->bytes += growth;
			return growth;
		}
		periods++;
		if (!oldest_own || each->start < oldest_own->start)
			oldest_own = each;
	}

	/* Three periods of a router are kept, as its clock may be ahead of ours, or wrong. */
	each = periods >= 3					       ? oldest_own
	       : darr_len(remote_usage->rows) >= REMOTE_USAGE_ROWS_MAX ? oldest
								       : NULL;
	if (each && each->start > row.start)
		return 0;
	*(each ?: darr_append(remote_usage->rows)) = row;
	return row.bytes;
}

static int64_t sum(const struct remote_usage *remote_usage, time_t start, uint64_t own)
{
	const struct remote_usage_row *row;

	darr_foreach_p (remote_usage->rows, row)
		if (same_period(row->start, start))
			own += row->bytes;
	return (int64_t)own;
}

uint64_t remote_usage_total(const struct remote_usage *remote_usage, time_t start, uint64_t own)
{
	int64_t total = sum(remote_usage, start, own) +
			(remote_usage->corrected_start == start ? remote_usage->correction : 0);

	return MAX(total, 0);
}

void remote_usage_correct(struct remote_usage *remote_usage, time_t start, uint64_t own,
			  uint64_t total)
{
	remote_usage->corrected_start = start;
	remote_usage->correction = (int64_t)total - sum(remote_usage, start, own);
}

void remote_usage_free(struct remote_usage *remote_usage)
{
	darr_free(remote_usage->rows);
}
