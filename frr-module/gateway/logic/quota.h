// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A volume quota and its billing periods, which follow the router's time zone. No clock: the time
 * comes in as an argument.
 *
 * The wall clock is not trusted. A count is only ever set aside, never lost, when the clock jumps
 * ahead, and it comes back if the clock does. A clock that jumps back resets nothing.
 */
#ifndef BRAID_GATEWAY_LOGIC_QUOTA_H
#define BRAID_GATEWAY_LOGIC_QUOTA_H

#include "common/base.h"

/* The numbers are the model's. */
enum quota_direction { QUOTA_TOTAL, QUOTA_DOWNLOAD, QUOTA_UPLOAD, QUOTA_DIRECTIONS };
enum quota_period { QUOTA_DAILY, QUOTA_WEEKLY, QUOTA_MONTHLY };

enum quota_level { QUOTA_FINE, QUOTA_WARNING, QUOTA_EXHAUSTED };

struct quota_config {
	uint64_t limit; /* 0: there is no such quota */
	enum quota_period period;
	unsigned int reset_day; /* of the month, or of the week with Monday as 1 */
	bool spread;
	unsigned int warn_percent;
};

struct quota_count {
	time_t start; /* of the period; 0 until the clock has been credible */
	uint64_t bytes;
};

#define OLDER_COUNTS 6

struct usage {
	struct quota_count current, previous;

	/* What further jumps of the clock have set aside, oldest first; the rest are all zero. */
	struct quota_count older[OLDER_COUNTS];

	uint32_t calendar; /* the period and reset day that the starts were worked out for */
	uint64_t undated;  /* the part of current that came while the clock was not credible */
	time_t seen;	   /* the start of the period that the clock was last in */
};

struct wall_clock {
	time_t now;
	bool stepped;	   /* it did not simply run on since the last reading */
	bool synchronised; /* NTP vouches for it */
};

/* Starts a new period if the clock calls for one. Call it before adding, and once a minute. */
void usage_tick(struct usage *usage, const struct quota_config *config, struct wall_clock clock);

/* Adds to the present count. */
void usage_add(struct usage *usage, uint64_t bytes);

/* Replaces the present count, and forgets those that were set aside. */
void usage_set(struct usage *usage, uint64_t bytes);

/* Returns what has been used in the period that the clock is in. */
uint64_t usage_bytes(const struct usage *usage);

/* Returns what may be used by now: the limit, or with "spread" the part for the days so far. */
uint64_t quota_allowance(const struct quota_config *config, time_t now);

/* Returns how near this much use is to the limit. */
enum quota_level quota_level(const struct quota_config *config, uint64_t used, time_t now);

/* These return the bounds of the billing period that holds now. */
time_t quota_period_start(const struct quota_config *config, time_t now);
time_t quota_period_end(const struct quota_config *config, time_t now);

/* Returns the direction's name in the model. */
const char *quota_direction_name(enum quota_direction direction);

#endif
