// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/tally.h"

/* Routers in different time zones begin the same period some hours apart. */
#define SAME_PERIOD (12 * 3600)

/* No sum of rows can overflow. */
#define ROW_MAX (INT64_MAX / 2 / TALLY_ROWS_MAX)

static bool same_period(time_t a, time_t b)
{
	return (a > b ? (uint64_t)a - b : (uint64_t)b - a) < SAME_PERIOD;
}

uint64_t tally_merge(struct tally *tally, struct tally_row row)
{
	struct tally_row *each, *oldest = NULL, *oldest_own = NULL;
	unsigned int periods = 0;
	uint64_t growth;

	row.bytes = MIN(row.bytes, (uint64_t)ROW_MAX);
	darr_foreach_p (tally->rows, each) {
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
	each = periods >= 3 ? oldest_own : darr_len(tally->rows) >= TALLY_ROWS_MAX ? oldest : NULL;
	if (each && each->start > row.start)
		return 0;
	*(each ?: darr_append(tally->rows)) = row;
	return row.bytes;
}

static int64_t sum(const struct tally *tally, time_t start, uint64_t own)
{
	const struct tally_row *row;

	darr_foreach_p (tally->rows, row)
		if (same_period(row->start, start))
			own += row->bytes;
	return (int64_t)own;
}

uint64_t tally_total(const struct tally *tally, time_t start, uint64_t own)
{
	int64_t total =
		sum(tally, start, own) + (tally->corrected_start == start ? tally->correction : 0);

	return MAX(total, 0);
}

void tally_correct(struct tally *tally, time_t start, uint64_t own, uint64_t total)
{
	tally->corrected_start = start;
	tally->correction = (int64_t)total - sum(tally, start, own);
}

void tally_free(struct tally *tally)
{
	darr_free(tally->rows);
}
