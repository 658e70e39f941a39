// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/logic/alarm.h"

/* The chances that loss alone makes a line suspect, and makes the alarm expire. */
#define FALSE_SUSPICION 1e-3
#define FALSE_FAILURE	1e-8

#define FIRST_TRIES	3
#define FIRST_TRIES_MAX 16
#define LATER_TRIES	3
#define LATER_TRIES_MAX 60
#define TRIES_PER_SLACK 20

void alarm_start(struct alarm *alarm, const struct group *group, usec_t detect, usec_t silent_since,
		 usec_t now)
{
	*alarm = (struct alarm){ .stage = ALARM_ASKING,
				 .checks = group_gauges(group, now) ?: group_all(group),
				 .detect = detect,
				 .silent_since = silent_since,
				 .started = now };
}

static bool is_costly(const struct group *group)
{
	return group->timing.thrifty || group_best(group)->kind == PROBE_HTTP;
}

static usec_t timeout(const struct alarm *alarm, const struct group *group)
{
	return group_timeout(group, alarm->checks,
			     alarm->detect / (alarm->stage == ALARM_ASKING ? 15 : 5));
}

static usec_t next_try(const struct alarm *alarm, const struct group *group)
{
	double loss = MAX(group_best(group)->quality.expected_loss, group->timing.line_loss);
	usec_t end = alarm->silent_since + alarm->detect * 9 / 10 + alarm->slack, next;

	if (!alarm->tries)
		return alarm->stage == ALARM_ASKING ? alarm->started : alarm->last_try;
	if (alarm->stage == ALARM_ASKING) {
		if (alarm->tries >=
		    quality_tries(loss, FALSE_SUSPICION, FIRST_TRIES, FIRST_TRIES_MAX))
			return USEC_NEVER;
		return alarm->last_try + alarm->detect / (is_costly(group) ? 20 : 60);
	}

	/* Tries go on for as long as an answer could come in time, so a short gap is ridden out. */
	next = alarm->last_try +
	       MAX(alarm->detect / (is_costly(group) ? 10 : 20), alarm->slack / TRIES_PER_SLACK);
	if (alarm->tries < quality_tries(loss, FALSE_FAILURE / FALSE_SUSPICION, LATER_TRIES,
					 LATER_TRIES_MAX) ||
	    next + timeout(alarm, group) <= end || alarm->last_try < alarm->started + alarm->slack)
		return next;
	return USEC_NEVER;
}

static bool is_running(const struct alarm *alarm)
{
	return alarm->stage == ALARM_ASKING || alarm->stage == ALARM_SUSPECT;
}

usec_t alarm_next(const struct alarm *alarm, const struct group *group)
{
	if (!is_running(alarm))
		return USEC_NEVER;
	if (next_try(alarm, group) != USEC_NEVER)
		return next_try(alarm, group);
	return MAX(alarm->last_try + timeout(alarm, group),
		   alarm->silent_since + alarm->detect / 4);
}

void alarm_expire(struct alarm *alarm, const struct group *group, usec_t listened)
{
	if (!is_running(alarm) || next_try(alarm, group) != USEC_NEVER ||
	    listened < alarm_next(alarm, group))
		return;
	alarm->stage++;
	alarm->tries = 0;

	/* Only the pings have been asked so far, and it may be only ping that is filtered. */
	for (unsigned int i = 0; i < group->count; i++)
		if (group->checks[i].last_answer && !check_is_failing(&group->checks[i]))
			alarm->checks |= 1U << i;
}

uint32_t alarm_poll(struct alarm *alarm, const struct group *group, usec_t now)
{
	if (!is_running(alarm) || now < next_try(alarm, group))
		return 0;
	alarm->last_try = now;
	alarm->tries++;
	return alarm->checks;
}
