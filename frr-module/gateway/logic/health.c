// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/logic/health.h"

/* A link that works for this long is forgiven its earlier failures. */
#define FORGIVE (5 * MINUTE)

#define SLACK_MAX  (3 * SEC)
#define BUSY_SLACK (1500 * MSEC)
#define BUSY_LEVEL 0.85
#define BUSY_FOR   (5 * SEC) /* as long as the probes of that time are out */

/* What an upload of unknown speed is assumed to carry at least. */
#define SLOWEST_KBPS 1000

#define IDLE_AFTER	   (10 * SEC)
#define METERED_SLOWDOWN   5
#define SECONDARY_SLOWDOWN 3
#define LOSSY_SPEEDUP	   8
#define LOSSY_INTERVAL_MIN (100 * MSEC)

/* A degraded link must get this far below a limit to be well again. */
#define LOSS_HYSTERESIS	 0.6
#define DELAY_HYSTERESIS 0.8

struct health_config health_defaults(void)
{
	return (struct health_config){ .fall = 2,
				       .rise = 3,
				       .interval = SEC,
				       .detect = 600 * MSEC,
				       .hold_first = 5 * SEC,
				       .hold_longest = 300 * SEC,
				       .loss_limit = 0.1 };
}

enum group_id health_primary_group(const struct health *health)
{
	enum group_id id = 0;

	while (id < GROUPS && !health->groups[id].count)
		id++;
	return id;
}

bool health_group_decides(const struct health *health, enum group_id group)
{
	return health->groups[group].count &&
	       (group != GROUP_ECHO || health_primary_group(health) == GROUP_ECHO);
}

static struct group *primary_group_of(struct health *health)
{
	enum group_id id = health_primary_group(health);

	return id < GROUPS ? &health->groups[id] : NULL;
}

static void end_silence(struct health *health)
{
	health->silent_since = 0;
	health->silent_samples = 0;
	health->fell_silent = false;
}

void health_set_checks(struct health *health, const unsigned int counts[GROUPS],
		       const unsigned int quorums[GROUPS], bool trust, usec_t now)
{
	enum verdict verdict = VERDICT_UNKNOWN;

	if (trust && health->working)
		verdict = VERDICT_PASS;
	else if (trust && health->usable && health->state == HEALTH_DOWN &&
		 health_primary_group(health) == GROUPS)
		verdict = VERDICT_FAIL; /* adopted */

	for (enum group_id id = 0; id < GROUPS; id++)
		group_init(&health->groups[id], counts[id], quorums[id], verdict, now);
	end_silence(health);
}

void health_set_usable(struct health *health, bool usable, usec_t now)
{
	if (usable == health->usable)
		return;
	health->usable = usable;
	for (struct group *group = health->groups; group < health->groups + GROUPS; group++)
		group_init(group, group->count, group->quorum, VERDICT_UNKNOWN, now);
	end_silence(health);
}

void health_adopt(struct health *health, enum health_state state, unsigned int flaps, usec_t now)
{
	health->state = state;
	health->flaps = flaps;
	health->working = state == HEALTH_UP || state == HEALTH_DEGRADED;
	health->working_changed = now;
	health->usable = true;
	for (enum group_id id = 0; id < GROUPS; id++)
		health->groups[id].count = 0;
}

usec_t health_sample_interval(const struct health_config *config)
{
	return config->detect / 6;
}

static bool was_busy(const struct health *health, usec_t when)
{
	return health->testing || (health->last_busy && when < health->last_busy + BUSY_FOR);
}

/* Half the nominal rate, in bytes per microsecond: lines often fall short of it. */
static double drain_rate(const struct health *health)
{
	return (health->config.up_kbps ? health->config.up_kbps / 2 : SLOWEST_KBPS) / 8 / MSEC;
}

static bool fills(uint64_t bytes, usec_t span, double kbps)
{
	return kbps && span && (double)bytes * 8 * MSEC / (double)span >= BUSY_LEVEL * kbps;
}

static void note_replies(struct health *health)
{
	struct group *primary_group = primary_group_of(health);

	end_silence(health);
	health->backlog = 0;
	health->quiet_until = 0;
	if (primary_group)
		group_calm(primary_group);

	/* Replies stand in for targets and for the echo, but say nothing of the DNS servers. */
	health->groups[GROUP_TARGETS].excused = health->groups[GROUP_ECHO].excused = true;
}

void health_traffic(struct health *health, uint64_t sent, uint64_t replies, usec_t now)
{
	usec_t span = health->sampled ? now - health->sampled : 0;
	struct group *primary_group = primary_group_of(health);
	double rate = drain_rate(health);

	health->sampled = now;
	if (sent)
		health->last_sent = now;
	if (fills(sent, span, health->config.up_kbps) ||
	    fills(replies, span, health->config.down_kbps))
		health->last_busy = now;
	if (replies) {
		note_replies(health);
		return;
	}

	/* Sending faster than the link drains explains silence for as long as that queue is. */
	health->backlog += (double)sent - rate * (double)span;
	health->backlog = MIN(MAX(health->backlog, 0.0), rate * SLACK_MAX);
	if (!sent || !primary_group || !health->usable || health_is_dead(health))
		return;

	health->silent_samples++;
	health->silent_since = health->silent_since ?: now;
	if (now < health->quiet_until || health->testing ||
	    primary_group->verdict == VERDICT_UNKNOWN)
		return;
	if (!primary_group->urgent && health_primary_group(health) != GROUP_ECHO)
		group_hurry(&health->groups[GROUP_ECHO], now);
	group_hurry(primary_group, now);
}

void health_answer(struct health *health, enum group_id group, unsigned int index, usec_t sent,
		   usec_t now)
{
	usec_t quiet = health->config.detect / 3;

	group_answer(&health->groups[group], index, sent, now);
	if (group != health_primary_group(health))
		return;

	/* Traffic that never gets replies, such as syslog, must not keep the probes running. */
	if (health->silent_since)
		health->quiet_until = now + (health->config.thrifty_interval ? 10 * quiet : quiet);
	end_silence(health);
}

void health_miss(struct health *health, enum group_id group, unsigned int index, usec_t sent,
		 const char *error)
{
	group_miss(&health->groups[group], index, sent,
		   was_busy(health, sent) ? OUTCOME_CROWDED_OUT : OUTCOME_LOST, error);
}

static usec_t metered_interval(const struct health *health, const struct group *group, usec_t now)
{
	const struct health_config *config = &health->config;
	usec_t brisk = METERED_SLOWDOWN * config->interval;
	usec_t thrifty = MAX(config->thrifty_interval, brisk);
	bool in_use = health->last_sent && now - health->last_sent < IDLE_AFTER;

	if (!health_group_decides(health, group - health->groups))
		return thrifty;
	if (group->verdict == VERDICT_PASS)
		return in_use ? brisk : thrifty;
	if (group->passes)
		return config->interval;

	/* Most outages are short, so look often at first. */
	return MIN(MAX((now - group->verdict_since) / 4, config->interval),
		   health->stranded ? brisk : thrifty);
}

static usec_t interval_of(const struct health *health, enum group_id id, usec_t now)
{
	const struct health_config *config = &health->config;
	const struct group *group = &health->groups[id];

	if (config->thrifty_interval)
		return metered_interval(health, group, now);

	/* The primary group finds outages. The other groups can take their time until they miss. */
	if (id != health_primary_group(health) && group->verdict == VERDICT_PASS &&
	    !group->failures)
		return SECONDARY_SLOWDOWN * config->interval;

	/* Telling 10% of loss from 5% takes a few hundred probes. */
	if (id == health_primary_group(health) && config->loss_limit &&
	    group->verdict == VERDICT_PASS &&
	    quality_loss(group_quality(group), false) >= config->loss_limit / 8)
		return MIN(config->interval,
			   MAX(config->interval / LOSSY_SPEEDUP, LOSSY_INTERVAL_MIN));
	return config->interval;
}

static void set_timing(struct health *health, usec_t now)
{
	usec_t queue = (usec_t)(health->backlog / drain_rate(health));

	for (enum group_id id = 0; id < GROUPS; id++) {
		struct group *group = &health->groups[id];
		bool patient = was_busy(health, now) && !group->urgent;

		group->timing = (struct group_timing){
			.fall = health->config.fall,
			.rise = health->config.rise,
			.interval = interval_of(health, id, now),
			.detect = health->config.detect,
			.slack = health->testing ? SLACK_MAX : MAX(queue, patient ? BUSY_SLACK : 0),
		};
	}
}

static bool above(usec_t value, usec_t limit, bool already)
{
	return limit && (double)value > (double)limit * (already ? DELAY_HYSTERESIS : 1);
}

static enum flaw find_flaw(struct health *health, usec_t now)
{
	const struct health_config *config = &health->config;
	const struct group *primary_group = primary_group_of(health);
	const struct quality *quality;

	if (!primary_group || !health->working || primary_group->was_excused)
		return FLAW_NONE;
	quality = group_quality(primary_group);

	if (config->loss_limit &&
	    (health->flaw == FLAW_LOSS
		     ? quality_loss_exceeds(quality, config->loss_limit * LOSS_HYSTERESIS, false)
		     : quality_loss_exceeds(quality, config->loss_limit, true)))
		return FLAW_LOSS;

	/* The queue that the site's own traffic builds would follow it to any other gateway. */
	if (was_busy(health, now) && health->flaw != FLAW_DELAY && health->flaw != FLAW_JITTER)
		return FLAW_NONE;
	if (above(quality->rtt, config->delay_limit, health->flaw == FLAW_DELAY))
		return FLAW_DELAY;
	if (above(quality->jitter, config->jitter_limit, health->flaw == FLAW_JITTER))
		return FLAW_JITTER;
	return FLAW_NONE;
}

static bool any_verdict(const struct health *health, enum verdict verdict)
{
	for (enum group_id id = 0; id < GROUPS; id++)
		if (health_group_decides(health, id) && health->groups[id].verdict == verdict)
			return true;
	return false;
}

/* Nothing after a first failure, and then twice as long after each further one. */
static usec_t hold_time(const struct health *health)
{
	if (health->flaps < 2)
		return 0;
	return MIN(health->config.hold_first << MIN(health->flaps - 2, 20U),
		   health->config.hold_longest);
}

void health_judge(struct health *health, usec_t now)
{
	bool failed = !health->usable || any_verdict(health, VERDICT_FAIL);
	bool working = !failed && !any_verdict(health, VERDICT_UNKNOWN);

	if (health->working && now - MAX(health->working_changed, health->held_until) >= FORGIVE)
		health->flaps = 0;
	if (working != health->working) {
		health->flaps += failed;
		health->working = working;
		health->working_changed = now;
	}
	health->held_until = working ? health->working_changed + hold_time(health) : 0;
	health->flaw = find_flaw(health, now);

	if (!working)
		health->state = failed ? HEALTH_DOWN : HEALTH_PROBING;
	else if (now < health->held_until && health->state != HEALTH_UP &&
		 health->state != HEALTH_DEGRADED)
		health->state = HEALTH_HELD;
	else
		health->state = health->flaw ? HEALTH_DEGRADED : HEALTH_UP;
}

void health_poll(struct health *health, usec_t now, uint32_t probes[GROUPS])
{
	struct group *primary_group = primary_group_of(health);

	set_timing(health, now);

	/* One unanswered packet, such as a last ACK, is reason to look but not to judge in haste.
	 */
	if (primary_group && health->silent_samples < 2 && group_is_at_brink(primary_group, now))
		group_calm(primary_group);

	for (enum group_id id = 0; id < GROUPS; id++)
		probes[id] = health->usable ? group_poll(&health->groups[id], now) : 0;

	if (primary_group && primary_group->verdict == VERDICT_FAIL &&
	    primary_group->urgent_failures >= health->config.fall && health->silent_samples >= 2)
		health->fell_silent = true;
	health_judge(health, now);
}

usec_t health_next(const struct health *health)
{
	usec_t next = health->state == HEALTH_HELD ? health->held_until : USEC_NEVER;

	for (enum group_id id = 0; health->usable && id < GROUPS; id++)
		next = MIN(next, group_next(&health->groups[id]));
	return next;
}

bool health_is_dead(const struct health *health)
{
	enum group_id primary_group = health_primary_group(health);

	if (!health->usable)
		return true;
	if (primary_group == GROUPS || health->groups[primary_group].verdict != VERDICT_FAIL)
		return false;
	return primary_group != GROUP_DNS || health->fell_silent;
}
