// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/logic/quota.h"

/* 2026-01-01. A clock that shows less has not been set. */
#define EARLIEST_CREDIBLE 1767225600

#define DAY_SECONDS 86400

const char *quota_direction_name(enum quota_direction direction)
{
	static const char *const names[] = { "total", "download", "upload" };

	return names[direction];
}

/* mktime() carries days and months that are out of range. */
static time_t midnight(int year, int month, int day)
{
	struct tm date = { .tm_year = year, .tm_mon = month, .tm_mday = day, .tm_isdst = -1 };

	return mktime(&date);
}

/* In a month too short for the reset day, its last day. */
static time_t billing_day(int year, int month, unsigned int reset_day)
{
	return MIN(midnight(year, month, (int)reset_day), midnight(year, month + 1, 0));
}

/* The start of the period that is this many after the one that holds now. */
static time_t boundary(const struct quota_config *config, time_t now, int ahead)
{
	struct tm today;
	int back;

	localtime_r(&now, &today);
	switch (config->period) {
	case QUOTA_DAILY:
		return midnight(today.tm_year, today.tm_mon, today.tm_mday + ahead);
	case QUOTA_WEEKLY:
		back = (today.tm_wday + 7 - (int)config->reset_day) % 7;
		return midnight(today.tm_year, today.tm_mon, today.tm_mday - back + 7 * ahead);
	case QUOTA_MONTHLY:
		break;
	}
	back = now < billing_day(today.tm_year, today.tm_mon, config->reset_day);
	return billing_day(today.tm_year, today.tm_mon - back + ahead, config->reset_day);
}

time_t quota_period_start(const struct quota_config *config, time_t now)
{
	return boundary(config, now, 0);
}

time_t quota_period_end(const struct quota_config *config, time_t now)
{
	return boundary(config, now, 1);
}

/* When the clock is back in a period that was set aside, all counted since belongs to it. */
uint64_t usage_bytes(const struct usage *usage)
{
	uint64_t bytes = usage->current.bytes;
	bool is_back = false;

	for (unsigned int i = 0; usage->seen && i <= OLDER_COUNTS; i++) {
		const struct quota_count *count =
			i < OLDER_COUNTS ? &usage->older[i] : &usage->previous;

		is_back |= count->start == usage->seen;
		bytes += is_back ? count->bytes : 0;
	}
	return bytes;
}

static void restart(struct usage *usage, time_t start, uint64_t bytes, struct quota_count previous)
{
	usage->current = (struct quota_count){ start, bytes };
	usage->previous = previous;
	memset(usage->older, 0, sizeof(usage->older));
}

/* Returns a free place among the older counts. The smallest gives way: a wrong clock is brief. */
static struct quota_count *make_room(struct quota_count older[OLDER_COUNTS])
{
	unsigned int smallest = 0;

	for (unsigned int i = 0; i < OLDER_COUNTS; i++) {
		if (!older[i].start)
			return &older[i];
		if (older[i].bytes <= older[smallest].bytes)
			smallest = i;
	}
	if (smallest)
		older[smallest - 1].bytes += older[smallest].bytes;
	memmove(older + smallest, older + smallest + 1,
		(OLDER_COUNTS - 1 - smallest) * sizeof(*older));
	return &older[OLDER_COUNTS - 1];
}

static void jump_ahead(struct usage *usage, time_t start)
{
	if (usage->previous.start)
		*make_room(usage->older) = usage->previous;

	/* Bytes of unknown date are taken to be recent: too many is safer than too few. */
	usage->previous = usage->current;
	usage->previous.bytes -= usage->undated;
	usage->current = (struct quota_count){ start, usage->undated };
}

void usage_tick(struct usage *usage, const struct quota_config *config, struct wall_clock clock)
{
	uint32_t calendar = 1 + config->period * 32 + config->reset_day;
	struct quota_count none = {}, so_far = { usage->seen, usage_bytes(usage) };
	time_t start;

	if (clock.now < EARLIEST_CREDIBLE) {
		usage->seen = 0;
		return;
	}
	start = quota_period_start(config, clock.now);

	if (calendar != usage->calendar) {
		/* A new billing day is no reason to forget what was used. */
		restart(usage, start, so_far.bytes, none);
	} else if (usage->seen && start > usage->seen && !clock.stepped) {
		restart(usage, start, 0, so_far);
	} else if (start > usage->current.start) {
		jump_ahead(usage, start);
	} else if (start < usage->current.start && clock.synchronised) {
		usage->seen = start;
		restart(usage, start, usage_bytes(usage), none);
	}
	usage->calendar = calendar;
	usage->seen = start;
	usage->undated = 0;
}

void usage_add(struct usage *usage, uint64_t bytes)
{
	usage->current.bytes += bytes;
	if (!usage->seen)
		usage->undated += bytes;
}

void usage_set(struct usage *usage, uint64_t bytes)
{
	restart(usage, usage->seen, bytes, (struct quota_count){});
	usage->undated = usage->seen ? 0 : bytes;
}

/* Rounded, since a change of daylight saving time makes a day longer or shorter. */
static uint64_t days_between(time_t from, time_t to)
{
	return (to - from + DAY_SECONDS / 2) / DAY_SECONDS;
}

uint64_t quota_allowance(const struct quota_config *config, time_t now)
{
	time_t start, tomorrow;

	if (!config->spread || now < EARLIEST_CREDIBLE)
		return config->limit;
	start = quota_period_start(config, now);
	tomorrow = quota_period_end(&(struct quota_config){ .period = QUOTA_DAILY }, now);
	return config->limit * days_between(start, tomorrow) /
	       days_between(start, quota_period_end(config, now));
}

enum quota_level quota_level(const struct quota_config *config, uint64_t used, time_t now)
{
	if (!config->limit)
		return QUOTA_FINE;
	if (used >= quota_allowance(config, now))
		return QUOTA_EXHAUSTED;
	return used >= config->limit / 100 * config->warn_percent ? QUOTA_WARNING : QUOTA_FINE;
}
