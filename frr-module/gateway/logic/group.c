// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/logic/group.h"

#include <math.h>

#define ORDINARY_GAP	(250 * MSEC)
#define ORDINARY_MARGIN SEC
#define FIRST_INTERVAL	(200 * MSEC) /* for a gateway that has no verdict yet */
#define LIFETIME_MIN	(3 * SEC)
#define LIFETIME_MAX	(10 * SEC)

#define TRIES_MIN	3
#define TRIES_MAX	10
#define TRIES_PER_SLACK 20

/* The chance, for each round, that loss alone fails a link that works. */
#define FALSE_FAILURE 1e-8

void group_init(struct group *group, unsigned int count, unsigned int quorum, enum verdict verdict,
		usec_t now)
{
	*group = (struct group){
		.count = count,
		.quorum = MIN(MAX(quorum, 1U), count),
		.timing = group->timing,
		.verdict = verdict,
		.verdict_since = now,
	};
}

const struct quality *group_quality(const struct group *group)
{
	const struct quality *best = &group->checks[0].quality;

	for (unsigned int i = 1; i < group->count; i++) {
		const struct quality *other = &group->checks[i].quality;
		int order = numcmp(best->measured, other->measured)
				    ?: numcmp(quality_loss(other, true), quality_loss(best, true))
				    ?: numcmp(other->rtt, best->rtt);

		if (order < 0)
			best = other;
	}
	return best;
}

/* The lossier the link, the more silence it takes to be sure. */
static unsigned int tries(const struct group *group)
{
	double loss = MIN(quality_loss(group_quality(group), true), 0.9);

	if (group->verdict == VERDICT_FAIL && !group->passes && !group->urgent)
		return 1;
	if (loss <= 0)
		return TRIES_MIN;
	return fmin(fmax(ceil(log(FALSE_FAILURE) / log(loss) / group->timing.fall), TRIES_MIN),
		    TRIES_MAX);
}

/* Two thirds of the detection time are for the rounds; the first is for noticing the silence. */
static usec_t urgent_round(const struct group *group)
{
	return group->timing.detect * 2 / 3 / group->timing.fall;
}

static usec_t gap(const struct group *group)
{
	return MAX(group->urgent ? urgent_round(group) / 5 : ORDINARY_GAP,
		   group->timing.slack / TRIES_PER_SLACK);
}

static usec_t timeout(const struct group *group)
{
	usec_t margin = group->urgent ? urgent_round(group) * 3 / 5 : ORDINARY_MARGIN, longest = 0;

	for (unsigned int i = 0; i < group->count; i++)
		if (group->checks[i].quality.measured)
			longest = MAX(longest, quality_timeout(&group->checks[i].quality, margin));
	return MIN(longest ?: ORDINARY_MARGIN, LIFETIME_MAX);
}

usec_t group_probe_lifetime(const struct group *group)
{
	return MIN(MAX(2 * timeout(group) + group->timing.slack, LIFETIME_MIN), LIFETIME_MAX);
}

static usec_t tries_end(const struct group *group)
{
	usec_t slack = group->verdict == VERDICT_FAIL ? 0 : group->timing.slack;

	return group->started + (tries(group) - 1) * gap(group) + slack;
}

/* Tries keep to a grid from the round's start, so a late timer does not shift the rest. */
static usec_t next_try(const struct group *group)
{
	usec_t step = gap(group), when = group->started;

	if (group->last_try)
		when += ((group->last_try - group->started) / step + 1) * step;
	return when <= tries_end(group) ? when : USEC_NEVER;
}

static usec_t deadline(const struct group *group)
{
	return MAX(tries_end(group), group->last_try) + timeout(group);
}

usec_t group_next(const struct group *group)
{
	if (!group->count)
		return USEC_NEVER;
	if (group->running)
		return next_try(group) != USEC_NEVER ? next_try(group) : deadline(group);

	/* A failure is confirmed at once. */
	if (!group->started || (group->failures && group->verdict != VERDICT_FAIL))
		return group->started;
	if (group->verdict == VERDICT_UNKNOWN)
		return group->started + MIN(group->timing.interval, FIRST_INTERVAL);
	return group->started + group->timing.interval;
}

static void start_round(struct group *group, bool urgent, usec_t now)
{
	group->running = true;
	group->urgent = urgent;
	group->excused = false;
	group->started = now;
	group->last_try = 0;
	for (unsigned int i = 0; i < group->count; i++)
		group->checks[i].answered = false;
}

static void decide(struct group *group, enum verdict verdict, usec_t now)
{
	if (group->verdict == verdict)
		return;
	group->verdict = verdict;
	group->verdict_since = now;
	/* An outage is not loss. */
	for (unsigned int i = 0; i < group->count; i++)
		quality_forget_outcomes(&group->checks[i].quality);
}

static void pass_round(struct group *group, usec_t now)
{
	group->running = group->urgent = group->was_excused = false;
	group->failures = group->urgent_failures = 0;
	if (++group->passes >= group->timing.rise)
		decide(group, VERDICT_PASS, now);
}

static void fail_round(struct group *group, usec_t now)
{
	bool urgent = group->urgent;

	group->running = group->urgent = false;
	group->was_excused = group->excused;
	group->passes = 0;
	for (unsigned int i = 0; i < group->count; i++)
		if (!group->checks[i].answered)
			group->checks[i].last_miss = now;

	if (group->excused) {
		group->failures = group->urgent_failures = 0;
		return;
	}
	if (++group->failures >= group->timing.fall)
		decide(group, VERDICT_FAIL, now);
	if (urgent && ++group->urgent_failures < group->timing.fall)
		start_round(group, true, now);
}

uint32_t group_poll(struct group *group, usec_t now)
{
	uint32_t silent = 0;

	if (group->running && next_try(group) == USEC_NEVER && now >= deadline(group))
		fail_round(group, now);
	if (!group->running && now >= group_next(group))
		start_round(group, false, now);
	if (!group->running || now < next_try(group))
		return 0;

	group->last_try = now;
	for (unsigned int i = 0; i < group->count; i++)
		silent |= (uint32_t)!group->checks[i].answered << i;
	return silent;
}

static void record(struct group *group, struct check *check, usec_t sent, enum outcome outcome)
{
	if (group->verdict == VERDICT_PASS && sent >= group->verdict_since)
		quality_add_outcome(&check->quality, outcome);
}

void group_answer(struct group *group, unsigned int index, usec_t sent, usec_t now)
{
	struct check *check = &group->checks[index];
	unsigned int answers = 0;

	quality_add_rtt(&check->quality, now - sent);
	record(group, check, sent, OUTCOME_ANSWERED);
	check->last_answer = now;
	check->error[0] = '\0';
	check->answered = true;
	group_calm(group);

	for (unsigned int i = 0; i < group->count; i++)
		answers += group->checks[i].answered;
	if (group->running && answers >= group->quorum)
		pass_round(group, now);
}

void group_miss(struct group *group, unsigned int index, usec_t sent, enum outcome outcome,
		const char *error)
{
	struct check *check = &group->checks[index];

	record(group, check, sent, outcome);
	check->last_miss = MAX(check->last_miss, sent);
	if (sent > check->last_answer)
		strlcpy(check->error, error ?: "", sizeof(check->error));
}

void group_hurry(struct group *group, usec_t now)
{
	if (group->count && !group->urgent) {
		group->urgent_failures = 0;
		start_round(group, true, now);
	}
}

void group_calm(struct group *group)
{
	/* Failures judged in haste do not count towards an ordinary verdict. */
	if (group->verdict != VERDICT_FAIL)
		group->failures -= MIN(group->failures, group->urgent_failures);
	group->urgent_failures = 0;
	group->urgent = false;
}

bool group_is_at_brink(const struct group *group, usec_t now)
{
	return group->urgent && now >= deadline(group) &&
	       (group->urgent_failures + 1 >= group->timing.fall ||
		(group->verdict != VERDICT_FAIL && group->failures + 1 >= group->timing.fall));
}
