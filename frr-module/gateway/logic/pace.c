// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/logic/pace.h"

#include "gateway/logic/flaw.h"

#define SLACK_MAX  (3 * SEC)
#define BUSY_SLACK (1500 * MSEC)
#define BUSY_LEVEL 0.85
#define BUSY_FOR   (5 * SEC)

/* What a link of unknown speed is assumed to carry at least. */
#define SLOWEST_KBPS 1000

/* An idle radio takes a while to wake, so a metered line then gets the longest margin. */
#define MARGIN_MIN (500 * MSEC)
#define MARGIN_MAX (1200 * MSEC)

/* An HTTPS check takes about this many turns of the event loop, and each may be delayed. */
#define HTTP_TURNS 4

#define IDLE_AFTER	   (10 * SEC)
#define METERED_SLOWDOWN   5
#define SECONDARY_SLOWDOWN 3
#define COUNTER_GAP_MIN	   (10 * MSEC)

/* The sampler's paces, as probes in each check interval and as the least gap between them. */
#define IN_USE_PACE   4
#define LOSSY_PACE    8
#define LOSSY_GAP_MIN (100 * MSEC)
#define BURST_PACE    50
#define BURST_GAP_MIN (20 * MSEC)

/* Bursts draw on an allowance of this many probes. */
#define ALLOWANCE 400

/* On a metered line, the allowance grows by one in this time, and with users' traffic. */
#define METERED_REFILL (10 * MINUTE)
#define METERED_PART   0.05
#define PING_BYTES     72

static bool is_metered(const struct health *health)
{
	return health->config.thrifty_interval;
}

bool pace_is_busy(const struct health *health, usec_t now)
{
	return health->testing || (health->last_busy && now < health->last_busy + BUSY_FOR);
}

bool pace_is_in_use(const struct health *health, usec_t now)
{
	return health->evidence.last_sent && now - health->evidence.last_sent < IDLE_AFTER;
}

/* Half the nominal rate, in bytes per microsecond: lines often fall short of it. */
static double drain_rate(const struct health *health)
{
	return (health->config.up_kbps ? health->config.up_kbps / 2 : SLOWEST_KBPS) / 8 / MSEC;
}

/* Without a known speed, only a queue shows that the traffic is too much for the line. */
static bool fills(const struct health *health, bool sent)
{
	double capacity = sent ? health->config.up_kbps : health->config.down_kbps;
	double kbps = evidence_kbps(&health->evidence, 1, sent);
	enum group_id id = health_primary_group(health);

	if (capacity)
		return kbps >= BUSY_LEVEL * capacity;
	return kbps >= SLOWEST_KBPS && id < GROUPS &&
	       quality_shows_queue(&group_best(&health->groups[id])->quality);
}

void pace_traffic(struct health *health, const struct traffic_counts *sample, usec_t span,
		  usec_t now)
{
	double rate = drain_rate(health);

	if (fills(health, true) || fills(health, false))
		health->last_busy = now;

	/* Sending faster than the link drains explains silence for as long as that queue is. */
	health->backlog += (double)sample->sent_bytes - rate * (double)span;
	health->backlog = MIN(MAX(health->backlog, 0.0), rate * SLACK_MAX);
	if (sample->tcp_replies || sample->other_replies || sample->near_replies)
		health->backlog = 0;
}

/* Returns whether something hints at trouble, which a metered line's slow rounds might miss. */
static bool has_warning_signs(const struct health *health, const struct group *group, usec_t now)
{
	const struct check *best = group_best(group);

	if (group->excuse)
		return false;
	return health->evidence.failing >= 2 ||
	       (best->silent_since &&
		now - best->silent_since > quality_timeout(&best->quality, 0) && !group->running &&
		group->started < best->silent_since);
}

static usec_t metered_interval(const struct health *health, enum group_id id, usec_t now)
{
	const struct health_config *config = &health->config;
	const struct group *group = &health->groups[id];
	usec_t brisk = METERED_SLOWDOWN * config->interval;
	usec_t thrifty = MAX(config->thrifty_interval, brisk);
	bool stranded = health->stranded_at == now;

	if (!health_group_decides(health, id))
		return thrifty;
	if (group->verdict == VERDICT_PASS && !pace_is_in_use(health, now))
		return thrifty;
	if (group->verdict == VERDICT_PASS)
		return id == health_primary_group(health) && has_warning_signs(health, group, now)
			       ? config->interval
			       : brisk;
	if (group->passes)
		return config->interval;

	/* Most outages are short, so look often at first. */
	return MIN(MAX((now - group->verdict_since) / 4, config->interval),
		   stranded ? brisk : thrifty);
}

static usec_t interval_of(const struct health *health, enum group_id id, usec_t now)
{
	if (is_metered(health))
		return metered_interval(health, id, now);
	return health->config.interval *
	       (health_group_decides(health, id) ? 1 : SECONDARY_SLOWDOWN);
}

static bool has_http(const struct group *group)
{
	for (unsigned int i = 0; i < group->count; i++)
		if (group->checks[i].kind == PROBE_HTTP)
			return true;
	return false;
}

static usec_t slack_of(const struct health *health, const struct group *group)
{
	usec_t queue = (usec_t)(health->backlog / drain_rate(health));

	if (health->testing)
		return SLACK_MAX;
	return MAX(queue, has_http(group) ? HTTP_TURNS * MIN(health->stall, SLACK_MAX) : 0);
}

void pace_set_timing(struct health *health, usec_t now)
{
	const struct health_config *config = &health->config;
	const struct group *targets = &health->groups[GROUP_TARGETS];
	const struct check *line = group_best(targets);
	bool asleep = is_metered(health) && !pace_is_in_use(health, now);
	usec_t margin = MIN(MAX(config->detect * 5 / 6, MARGIN_MIN), MARGIN_MAX);

	for (enum group_id id = 0; id < GROUPS; id++) {
		struct group *group = &health->groups[id];

		group->timing = (struct group_timing){
			.fall = config->fall,
			.rise = config->rise,
			.interval = interval_of(health, id, now),
			.margin = asleep ? MARGIN_MAX : margin,
			.slack = MAX(slack_of(health, group),
				     pace_is_busy(health, now) ? BUSY_SLACK : 0),
			.thrifty = is_metered(health),
		};
	}

	/* Pings are sent more often than queries, so they learn of loss and of a queue first. */
	if (targets->count && !targets->excuse && line->kind == PROBE_ECHO) {
		health->groups[GROUP_DNS].timing.line_rtt =
			line->quality.last_rtt - line->quality.base_rtt;
		health->groups[GROUP_DNS].timing.line_loss = line->quality.expected_loss;
	}
	health->alarm.slack = slack_of(health, &health->groups[health->alarm_group]);
}

usec_t pace_sample_interval(const struct health *health, usec_t now)
{
	return MAX(health->config.detect / (pace_is_in_use(health, now) ? 24 : 6), COUNTER_GAP_MIN);
}

/* Where replies came without a break, a first break is news. Elsewhere a round trip is not. */
usec_t pace_patience(const struct health *health, const struct group *group)
{
	usec_t rtt = group_best(group)->quality.rtt, usual = health->evidence.usual_wait;
	usec_t patience = MIN(rtt + rtt / 4, usual + usual / 4);

	if (health->evidence.waiting_since - health->evidence.last_reply >
	    health->config.detect / 6)
		patience = rtt + rtt / 4;
	if (patience < pace_sample_interval(health, health->evidence.sampled) / 2)
		patience = 0;
	return patience;
}

usec_t pace_quiet_time(const struct health *health)
{
	return health->config.detect / 3 * (is_metered(health) ? 10 : 1);
}

static bool may_burst(const struct health *health, usec_t now)
{
	return health->flaw != FLAW_LOSS && health->sampler.allowance >= 1 &&
	       flaw_needs_probes(health, now);
}

static usec_t in_use_gap(const struct health *health)
{
	usec_t gap = MAX(health->config.interval / IN_USE_PACE, LOSSY_GAP_MIN);
	double kbps = evidence_kbps(&health->evidence, EVIDENCE_SLOTS - 1, true) +
		      evidence_kbps(&health->evidence, EVIDENCE_SLOTS - 1, false);

	if (!is_metered(health))
		return gap;
	if (kbps < 1)
		return USEC_NEVER;
	return MAX(2 * gap, (usec_t)(PING_BYTES * 8 * MSEC / (METERED_PART * kbps)));
}

/* Returns the time between the sampler's probes, or USEC_NEVER if none are wanted. */
static usec_t sample_gap(const struct health *health, usec_t now)
{
	const struct health_config *config = &health->config;
	enum group_id id = health_primary_group(health);
	usec_t steady = MAX(config->interval / LOSSY_PACE, LOSSY_GAP_MIN);
	const struct check *best;

	if (id == GROUPS || !config->loss_limit || health->testing || health->table_full_since ||
	    health->groups[id].excuse || health->groups[id].failures ||
	    !group_gauges(&health->groups[id], now))
		return USEC_NEVER;
	best = group_best(&health->groups[id]);

	/* The longer a metered line has been lossy, the less is spent on watching it. */
	if (health->flaw == FLAW_LOSS && is_metered(health))
		return best->kind == PROBE_ECHO || best->kind == PROBE_DNS
			       ? MAX((now - health->flawed_since) / 100, config->interval)
			       : USEC_NEVER;
	if (health->flaw == FLAW_LOSS)
		return steady;
	if (best->kind == PROBE_HTTP && is_metered(health))
		return USEC_NEVER;
	if (may_burst(health, now) && best->kind != PROBE_ECHO)
		return best->kind == PROBE_HTTP ? steady : steady / 2;
	if (may_burst(health, now))
		return MAX(MAX(config->interval / BURST_PACE, BURST_GAP_MIN),
			   quality_timeout(&best->quality, 0) / (FLIGHTS_MAX / 2));
	if (best->kind == PROBE_ECHO && id == GROUP_TARGETS && pace_is_in_use(health, now))
		return in_use_gap(health);
	return USEC_NEVER;
}

static void refill(struct health *health, usec_t now)
{
	struct loss_sampler *sampler = &health->sampler;
	uint64_t bytes = health->evidence.total.sent_bytes + health->evidence.total.received_bytes;
	double span = (double)(now - sampler->refilled);

	if (!sampler->refilled)
		sampler->allowance = ALLOWANCE;
	else if (is_metered(health))
		sampler->allowance +=
			span / METERED_REFILL +
			METERED_PART * (double)(bytes - sampler->counted_bytes) / PING_BYTES;
	else
		sampler->allowance += span * LOSSY_PACE / SEC;
	sampler->allowance = MIN(sampler->allowance, (double)ALLOWANCE);
	sampler->refilled = now;
	sampler->counted_bytes = bytes;
}

uint32_t pace_poll_sampler(struct health *health, uint32_t asked, usec_t now)
{
	const struct group *group = &health->groups[health_primary_group(health)];
	uint32_t which = 1U << (group_best(group) - group->checks);

	refill(health, now);
	if (asked)
		health->sampler.last = now;
	if (now < pace_next_sample(health))
		return 0;
	health->sampler.last = now;
	if (!may_burst(health, now))
		return which;
	which = group_gauges(group, now);
	health->sampler.allowance -= is_metered(health) ? __builtin_popcount(which) : 1;
	return which;
}

usec_t pace_next_sample(const struct health *health)
{
	usec_t gap = sample_gap(health, health->polled);

	return gap == USEC_NEVER ? gap : health->sampler.last + gap;
}
