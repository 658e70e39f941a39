// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/logic/flaw.h"

#include "gateway/logic/pace.h"

/* A degraded link must get this far below a limit of delay or jitter to be well again. */
#define DELAY_HYSTERESIS 0.8

/* How late an answer may be before its probe is lost. Servers vary more than ping does. */
#define PING_MARGIN   (100 * MSEC)
#define SERVER_MARGIN (500 * MSEC)

/* Loss must last this long, so the moment when a queue overflows does not degrade a line. */
#define LOSS_TIME SEC

/* After a loss, it takes this many answers in a row to believe that it was chance. */
#define CLEAN_RUN 20

/* A target that loses this much more than the best one does so by itself. */
#define TARGET_LOSS 0.16

void flaw_measure(struct health *health, usec_t now)
{
	for (struct group *group = health->groups; group < health->groups + GROUPS; group++)
		for (struct check *check = group->checks; check < group->checks + group->count;
		     check++)
			quality_settle(&check->quality, now,
				       check->kind == PROBE_ECHO ? PING_MARGIN : SERVER_MARGIN,
				       health->config.loss_limit);
}

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is the name that is declared.
#define each_gauge(group, gauges, quality)                                                         \
	for (unsigned int i_ = 0; i_ < (group)->count; i_++)                                       \
		for (typeof((group)->checks->quality) *quality = &(group)->checks[i_].quality;     \
		     (quality) && (gauges) >> i_ & 1; (quality) = NULL)
// NOLINTEND(bugprone-macro-parentheses)

bool flaw_needs_probes(const struct health *health, usec_t now)
{
	const struct group *group = &health->groups[health_primary_group(health)];
	double least_loss = group_best(group)->quality.expected_loss;
	uint32_t gauges = group_gauges(group, now);
	bool all_lose = gauges;

	each_gauge (group, gauges, quality) {
		if (quality->lost && quality->since_loss < CLEAN_RUN &&
		    quality->expected_loss < least_loss + TARGET_LOSS)
			return true;
		all_lose &= quality->excess > 0;
	}
	return all_lose;
}

/* Loss is the line's only if every target that answers at all shows it. */
static bool is_lossy(struct health *health, struct group *group, usec_t now)
{
	double limit = health->config.loss_limit;
	uint32_t gauges = group_gauges(group, now);
	bool lossy = true, recovered = false, losing = false;

	if (!limit || !gauges)
		return limit && health->flaw == FLAW_LOSS;
	each_gauge (group, gauges, quality) {
		lossy &= quality_is_lossy(quality, limit);
		losing |= quality->excess > 0;
		recovered |= quality_has_recovered(quality, limit);
	}
	health->lossy_since = losing || lossy ? health->lossy_since ?: now : 0;
	if (health->flaw == FLAW_LOSS)
		return !recovered;
	if (!lossy || now - health->lossy_since < LOSS_TIME)
		return false;
	each_gauge (group, gauges, quality)
		quality_forget_good_times(quality, limit);
	return true;
}

static bool above(usec_t value, usec_t limit, bool already)
{
	return limit && (double)value > (double)limit * (already ? DELAY_HYSTERESIS : 1);
}

static enum flaw find_flaw(struct health *health, usec_t now)
{
	const struct health_config *config = &health->config;
	enum group_id id = health_primary_group(health);
	const struct quality *quality;

	if (id == GROUPS || !health->usable)
		return FLAW_NONE;
	if (health->groups[id].excuse)
		return health->groups[id].excuse == EXCUSE_LOCAL ? health->flaw : FLAW_NONE;
	if (is_lossy(health, &health->groups[id], now))
		return FLAW_LOSS;

	/* The queue that the site's own traffic builds would follow it to any other gateway. */
	if (pace_is_busy(health, now) && health->flaw != FLAW_DELAY && health->flaw != FLAW_JITTER)
		return FLAW_NONE;
	quality = &group_best(&health->groups[id])->quality;
	if (above(quality->rtt, config->delay_limit, health->flaw == FLAW_DELAY))
		return FLAW_DELAY;
	if (above(quality->jitter, config->jitter_limit, health->flaw == FLAW_JITTER))
		return FLAW_JITTER;
	return FLAW_NONE;
}

void flaw_review(struct health *health, usec_t now)
{
	enum flaw flaw = find_flaw(health, now);

	if (flaw != health->flaw)
		health->flawed_since = now;
	health->flaw = flaw;
}
