// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/logic/group.h"

#define TRY_GAP		   (150 * MSEC)
#define FIRST_INTERVAL	   (200 * MSEC) /* for a gateway that has no verdict yet */
#define UNMEASURED_TIMEOUT SEC
#define LIFETIME_MIN	   (3 * SEC)
#define LIFETIME_MAX	   (10 * SEC)

#define TRIES_MIN	3
#define TRIES_MAX	20
#define TRIES_PER_SLACK 20

/* The chance that loss alone fails "fall" rounds in a row. */
#define FALSE_FAILURE 1e-8

/* A check counts as gone when it has missed this many probes, and for this long. */
#define GONE_PROBES 8
#define GONE_TIME   (2 * SEC)

void group_reset(struct group *group, enum verdict verdict, usec_t now)
{
	struct group fresh = { .count = group->count,
			       .quorum = group->quorum,
			       .timing = group->timing,
			       .verdict = verdict,
			       .verdict_since = now };

	for (unsigned int i = 0; i < group->count; i++) {
		fresh.checks[i].kind = group->checks[i].kind;
		fresh.checks[i].key = group->checks[i].key;
	}
	*group = fresh;
}

const struct check *group_best(const struct group *group)
{
	const struct check *best = &group->checks[0];

	for (const struct check *other = best + 1; other < group->checks + group->count; other++) {
		int order = numcmp(best->quality.measured, other->quality.measured)
				    ?: numcmp(other->unanswered >= GONE_PROBES &&
						      check_is_failing(other),
					      best->unanswered >= GONE_PROBES &&
						      check_is_failing(best))
				    ?: numcmp(best->kind == PROBE_ECHO, other->kind == PROBE_ECHO)
				    ?: numcmp(quality_loss(&other->quality, true),
					      quality_loss(&best->quality, true))
				    ?: numcmp(other->quality.rtt, best->quality.rtt);

		if (order < 0)
			best = other;
	}
	return best;
}

uint32_t group_gauges(const struct group *group, usec_t now)
{
	uint32_t alive = 0, pings = 0;

	for (unsigned int i = 0; i < group->count; i++) {
		const struct check *check = &group->checks[i];

		if (!check->last_answer ||
		    (check->unanswered >= GONE_PROBES && now - check->silent_since >= GONE_TIME))
			continue;
		alive |= 1U << i;
		pings |= (uint32_t)(check->kind == PROBE_ECHO) << i;
	}
	return pings ?: alive;
}

usec_t group_timeout(const struct group *group, uint32_t which, usec_t margin)
{
	usec_t longest = 0;

	for (unsigned int i = 0; i < group->count; i++)
		if (which >> i & 1 && group->checks[i].quality.measured)
			longest = MAX(longest, quality_timeout(&group->checks[i].quality, margin));
	longest = MAX(longest ?: MAX(UNMEASURED_TIMEOUT, margin), group->timing.line_rtt + margin);
	return MIN(longest, LIFETIME_MAX);
}

static usec_t timeout(const struct group *group)
{
	return group_timeout(group, group_all(group), group->timing.margin);
}

usec_t group_probe_lifetime(const struct group *group)
{
	return MIN(MAX(2 * timeout(group) + group->timing.slack, LIFETIME_MIN), LIFETIME_MAX);
}

/* The checks are known to fail, so a round only looks for their return. */
static bool is_resigned(const struct group *group)
{
	return (group->verdict == VERDICT_FAIL && !group->passes) ||
	       (group->excuse && !group->on_retrial);
}

/* Loss may have only just begun, so a round that confirms a failure tries twice as often. */
static bool is_confirming(const struct group *group)
{
	return group->failures && !is_resigned(group);
}

/* The lossier the link, the more silence it takes to be sure. */
static unsigned int tries_needed(const struct group *group)
{
	double loss = MAX(group_best(group)->quality.expected_loss, group->timing.line_loss);
	unsigned int fall = group->timing.fall;
	unsigned int tries =
		quality_tries(loss, FALSE_FAILURE, TRIES_MIN * fall, TRIES_MAX * fall) / fall;

	if (is_resigned(group))
		return 1;
	return is_confirming(group) ? 2 * tries - 1 : tries;
}

static usec_t next_try(const struct group *group)
{
	usec_t slack = is_resigned(group) ? 0 : group->timing.slack;
	usec_t gap = is_confirming(group) ? TRY_GAP / 2 : TRY_GAP;

	if (!group->tries)
		return group->started;
	if (group->timing.thrifty && !group->failures && group_best(group)->quality.measured)
		gap = MAX(gap, quality_timeout(&group_best(group)->quality, 0));
	if (group->tries >= tries_needed(group) && group->last_try >= group->started + slack)
		return USEC_NEVER;
	return group->last_try + MAX(gap, slack / TRIES_PER_SLACK);
}

usec_t group_next(const struct group *group)
{
	usec_t try;

	if (!group->count)
		return USEC_NEVER;
	if (group->running) {
		try = next_try(group);
		return try != USEC_NEVER ?
		try : group
			->last_try + timeout(group);
	}
	if (!group->started || group->wanted_now ||
	    (is_confirming(group) && group->verdict != VERDICT_FAIL))
		return group->started;
	if (group->verdict == VERDICT_UNKNOWN)
		return group->started + MIN(group->timing.interval, FIRST_INTERVAL);
	return group->started + group->timing.interval;
}

static void start_round(struct group *group, usec_t now)
{
	group->running = true;
	group->wanted_now = false;
	group->previous_start = group->started;
	group->started = now;
	group->silent_since = group->silent_since ?: now;
	group->tries = 0;
	for (unsigned int i = 0; i < group->count; i++)
		group->checks[i].answered = false;
}

static void decide(struct group *group, enum verdict verdict, usec_t now)
{
	if (group->verdict != verdict)
		group->verdict_since = now;
	group->verdict = verdict;
}

static void pass_round(struct group *group, usec_t now)
{
	group->running = group->accused = group->on_retrial = false;
	group->excuse = EXCUSE_NONE;
	group->failures = 0;
	group->silent_since = 0;
	group->last_pass = now;
	if (++group->passes >= group->timing.rise)
		decide(group, VERDICT_PASS, now);
}

static void mark_silent_checks(struct group *group, usec_t now)
{
	for (struct check *check = group->checks; check < group->checks + group->count; check++)
		if (check->silent_since)
			check->last_miss = MAX(now, check->last_answer + 1);
}

void group_expire(struct group *group, usec_t listened)
{
	if (!group->running || next_try(group) != USEC_NEVER || listened < group_next(group))
		return;
	group->running = false;
	group->passes = 0;
	mark_silent_checks(group, listened);
	if (++group->failures >= group->timing.fall && group->verdict != VERDICT_FAIL)
		group->accused = true;
}

uint32_t group_poll(struct group *group, usec_t now)
{
	uint32_t silent = 0;

	if (!group->running && now >= group_next(group))
		start_round(group, now);
	if (!group->running || now < next_try(group))
		return 0;

	group->last_try = now;
	group->tries++;
	for (unsigned int i = 0; i < group->count; i++)
		silent |= (uint32_t)!group->checks[i].answered << i;
	return silent;
}

void group_ask_now(struct group *group)
{
	group->wanted_now = !group->running;
}

void group_asked(struct group *group, uint32_t which, usec_t now, bool crowded)
{
	for (unsigned int i = 0; i < group->count; i++) {
		struct check *check = &group->checks[i];

		if (!(which >> i & 1))
			continue;
		quality_asked(&check->quality, now, crowded);
		check->silent_since = check->silent_since ?: now;
		check->unanswered++;
	}
}

void group_answer(struct group *group, unsigned int index, usec_t asked, usec_t rtt, usec_t now)
{
	struct check *check = &group->checks[index];
	unsigned int answers = 0;

	if (rtt >= 0)
		quality_add_rtt(&check->quality, rtt);
	quality_answered(&check->quality, asked);
	check->last_answer = MAX(now, check->last_miss);
	check->heard = MAX(check->heard, asked);
	check->silent_since = 0;
	check->unanswered = 0;
	check->error[0] = '\0';
	check->misled = false;
	check->answered = true;

	for (unsigned int i = 0; i < group->count; i++)
		answers += group->checks[i].answered;
	if (answers < group->quorum)
		return;
	if (group->running)
		pass_round(group, now);
	else if (group->excuse)
		group_ask_now(group);
}

void group_miss(struct group *group, unsigned int index, usec_t asked, enum probe_fault fault,
		const char *error)
{
	struct check *check = &group->checks[index];

	if (fault == PROBE_UNSENT) {
		quality_unsent(&check->quality, asked);
		check->unsent_at = asked;
	}
	check->last_miss = MAX(check->last_miss, asked);
	if (asked <= check->last_answer)
		return;
	check->misled = fault == PROBE_MISLED;
	strlcpy(check->error, error ?: "", sizeof(check->error));
}

static void record_failure(struct group *group, usec_t now)
{
	if (group->failures < group->timing.fall)
		mark_silent_checks(group, now);
	group->failures = MAX(group->failures, group->timing.fall);
	group->passes = 0;
	group->on_retrial = false;
}

void group_convict(struct group *group, usec_t now)
{
	record_failure(group, now);
	group->accused = false;
	group->excuse = EXCUSE_NONE;
	decide(group, VERDICT_FAIL, now);
}

void group_excuse(struct group *group, enum excuse excuse, usec_t now)
{
	record_failure(group, now);
	group->accused = true;
	group->excuse = excuse;
	decide(group, VERDICT_PASS, now);
}

void group_retry(struct group *group)
{
	group->accused = group->running = false;
	group->on_retrial = group->wanted_now = true;
}
