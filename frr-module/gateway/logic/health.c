// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/logic/health.h"

#include "lib/jhash.h"

#include "gateway/logic/excuse.h"
#include "gateway/logic/flaw.h"
#include "gateway/logic/flow_verdict.h"
#include "gateway/logic/pace.h"

/* A link that works for this long is forgiven its earlier failures. */
#define FORGIVE (5 * MINUTE)

/* How often an accusation is looked at again while other lines' answers are awaited. */
#define REVIEW_GAP (20 * MSEC)

#define SOLICIT_GAP (2 * SEC)

/* TCP connections are not given up while segments came in this many slots of the last 4 s. */
#define TCP_ALIVE_SLOTS 3

struct health_config health_defaults(void)
{
	return (struct health_config){ .fall = 2,
				       .rise = 3,
				       .interval = SEC,
				       .detect = 600 * MSEC,
				       .tcp_grace = 10 * SEC,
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
	if (group == GROUP_DNS && !health->config.dns_from_lease)
		return health->groups[group].count;
	return group == health_primary_group(health);
}

static void forget_findings(struct health *health, enum verdict verdict, usec_t now)
{
	for (enum group_id id = 0; id < GROUPS; id++) {
		group_reset(&health->groups[id], verdict, now);
		health->accusations[id] = (struct accusation){};
	}
	evidence_end_wait(&health->evidence);
	health->evidence.failing = 0;
	health->alarm.stage = ALARM_OFF;
	health->fell_silent = false;
	health->flows = (struct flow_verdict){};
	health->flaw = FLAW_NONE;
}

static uint64_t key_of(const struct probe_target *target)
{
	char text[PROBE_TEXT_SIZE + 64];
	uint32_t size;

	snprintfrr(text, sizeof(text), "%d %pIA %u %s", target->kind, &target->address,
		   target->port, target->kind == PROBE_DNS ? "" : target->text);
	size = strlen(text);
	return (uint64_t)jhash(text, size, 1) << 32 | jhash(text, size, 2);
}

void health_set_checks(struct health *health, struct probe_target *const targets[GROUPS],
		       unsigned int quorum, bool trust, usec_t now)
{
	enum verdict verdict = VERDICT_UNKNOWN;
	bool adopted = health_primary_group(health) == GROUPS;

	if (trust && health->working)
		verdict = VERDICT_PASS;
	else if (trust && health->usable && health->state == HEALTH_DOWN && adopted)
		verdict = VERDICT_FAIL;

	for (enum group_id id = 0; id < GROUPS; id++) {
		struct group *group = &health->groups[id];

		group->count = MIN(darr_len(targets[id]), CHECKS_MAX + 0U);
		group->quorum = MIN(id == GROUP_TARGETS ? MAX(quorum, 1U) : 1, group->count);
		for (unsigned int i = 0; i < group->count; i++) {
			group->checks[i].kind = targets[id][i].kind;
			group->checks[i].key = key_of(&targets[id][i]);
		}
	}
	forget_findings(health, verdict, now);
}

void health_set_usable(struct health *health, bool usable, usec_t now)
{
	if (usable == health->usable)
		return;
	health->usable = usable;
	forget_findings(health, VERDICT_UNKNOWN, now);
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

/* The alarm asks the first deciding group whose silence would mean something. */
static enum group_id alarm_group(const struct health *health)
{
	enum group_id id = 0;

	while (id < GROUPS && (!health_group_decides(health, id) || health->groups[id].excuse))
		id++;
	return id;
}

static void consider_alarm(struct health *health, usec_t span, usec_t now)
{
	const struct evidence *evidence = &health->evidence;
	enum group_id id = alarm_group(health);

	if (health->alarm.stage || !evidence->waiting_since || id == GROUPS || !health->usable ||
	    health->testing || health_is_dead(health) || now < health->quiet_until ||
	    evidence->last_sent <= health->alarm.started ||
	    health->groups[id].verdict == VERDICT_UNKNOWN ||
	    now - evidence->waiting_since < pace_patience(health, &health->groups[id]))
		return;
	health->alarm_group = id;
	alarm_start(&health->alarm, &health->groups[id], health->config.detect,
		    now - MIN(span, pace_sample_interval(health, now)), now);
}

bool health_traffic(struct health *health, const struct traffic_counts *sample, usec_t now)
{
	usec_t span = health->evidence.sampled ? now - health->evidence.sampled : 0;

	evidence_add(&health->evidence, sample, now);
	pace_traffic(health, sample, span, now);
	if (sample->tcp_replies || sample->other_replies || sample->near_replies) {
		health->alarm.stage = ALARM_OFF;
		health->quiet_until = 0;
	}
	if (sample->tcp_replies || sample->other_replies)
		health->fell_silent = false;
	consider_alarm(health, span, now);
	return sample->sent || sample->received_bytes || health->alarm.stage;
}

void health_result(struct health *health, const struct health_result *result, usec_t now)
{
	struct group *group = &health->groups[result->group];

	if (!result->answered) {
		group_miss(group, result->index, result->asked, result->fault, result->error);
		return;
	}
	group_answer(group, result->index, result->asked, result->rtt, now);
	if (result->group != alarm_group(health) &&
	    !(health->alarm.stage && result->group == health->alarm_group))
		return;

	/* A probe from before the silence may have got out just before the line died. */
	if (health->alarm.stage == ALARM_ASKING && result->asked < health->alarm.started)
		return;

	/* Traffic that never gets replies, such as syslog, must not keep the probes running. */
	if (health->evidence.waiting_since && result->asked >= health->evidence.waiting_since)
		health->quiet_until = now + pace_quiet_time(health);
	evidence_end_wait(&health->evidence);
	health->alarm.stage = ALARM_OFF;
	health->fell_silent = false;
}

void health_ask_now(struct health *health)
{
	group_ask_now(&health->groups[GROUP_TARGETS]);
	group_ask_now(&health->groups[GROUP_DNS]);
}

/* One unanswered packet, such as a last ACK, is reason to look but not to judge in haste. */
static bool alarm_has_reached(const struct health *health, enum alarm_stage stage)
{
	return health->alarm.stage >= stage && health->evidence.silent_samples >= 2;
}

static void move_alarm_on(struct health *health, usec_t listened)
{
	struct alarm *alarm = &health->alarm;
	struct group *group = &health->groups[health->alarm_group];
	enum alarm_stage before = alarm->stage;

	alarm_expire(alarm, group, listened);
	if (alarm->stage == ALARM_SUSPECT && before != ALARM_SUSPECT)
		for (enum group_id id = 0; id < GROUPS; id++)
			group_ask_now(&health->groups[id]);
	if (alarm->stage == ALARM_EXPIRED && !alarm_has_reached(health, ALARM_EXPIRED))
		alarm->stage = ALARM_OFF;
}

/* Decides what a group's failure means. Returns whether the peers should be asked about it. */
static bool review(struct health *health, const struct peers *peers, enum group_id id, usec_t now)
{
	struct accusation *accusation = &health->accusations[id];
	struct group *group = &health->groups[id];
	bool alarmed = id == health->alarm_group && alarm_has_reached(health, ALARM_EXPIRED);
	bool is_new = !accusation->since;
	struct finding finding = {};

	if (!group->accused && !alarmed) {
		if (group->verdict == VERDICT_FAIL && health_group_decides(health, id))
			finding.excuse = excuse_find_late(health, peers, id, now);
		if (finding.excuse)
			group_excuse(group, finding.excuse, now);
		else if (!group->excuse)
			*accusation = (struct accusation){ 0, health->evidence.total.opened };
		return false;
	}
	accusation->since = accusation->since ?: now;
	if (alarmed)
		group->silent_since = group->silent_since ?: health->alarm.started;
	if (health_group_decides(health, id))
		finding = excuse_find(health, peers, id, now);

	if (finding.excuse) {
		group_excuse(group, finding.excuse, now);
	} else if (group->excuse && !group->on_retrial) {
		group_retry(group);
	} else if (finding.wait) {
		if (is_new)
			health_ask_now(health);
		return is_new;
	} else {
		group_convict(group, now);
		health->fell_silent |= alarmed;
	}
	if (alarmed)
		health->alarm.stage = ALARM_OFF;
	return is_new && health_group_decides(health, id);
}

static bool any_verdict(const struct health *health, enum verdict verdict)
{
	for (enum group_id id = 0; id < GROUPS; id++)
		if (health_group_decides(health, id) && health->groups[id].verdict == verdict)
			return true;
	return false;
}

static bool is_suspect(const struct health *health, usec_t now)
{
	if (!health->working)
		return false;
	for (enum group_id id = 0; id < GROUPS; id++) {
		const struct group *group = &health->groups[id];
		bool alarmed =
			id == health->alarm_group && alarm_has_reached(health, ALARM_SUSPECT);

		if (health_group_decides(health, id) && !group->excuse &&
		    (alarmed || group->failures) && !excuse_is_at_hand(health, id, now))
			return true;
	}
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

static bool probes_say_dead(const struct health *health)
{
	enum group_id primary_group = health_primary_group(health);

	if (health->fell_silent && health->groups[health->alarm_group].verdict == VERDICT_FAIL)
		return true;
	return primary_group != GROUPS && primary_group != GROUP_DNS &&
	       health->groups[primary_group].verdict == VERDICT_FAIL;
}

bool health_is_dead(const struct health *health)
{
	return !health->usable || probes_say_dead(health) || flow_verdict_is_dead(health);
}

/* The grace starts again whenever a round passes, since the line may be coming back. */
static usec_t grace_end(const struct health *health)
{
	enum group_id id = health_primary_group(health);
	usec_t last_pass =
		id < GROUPS && probes_say_dead(health) ? health->groups[id].last_pass : 0;

	return MAX(health->dead_since, last_pass) + health->config.tcp_grace;
}

static void judge_tcp(struct health *health, usec_t now)
{
	bool sure = probes_say_dead(health) || health->flows.confirmed;
	bool alive = evidence_tcp_slots(&health->evidence, EVIDENCE_SLOTS) >= TCP_ALIVE_SLOTS &&
		     health->evidence.last_tcp_reply > health->dead_since;

	if (!health_is_dead(health)) {
		health->dead_since = 0;
		health->tcp_given_up = false;
		return;
	}
	alive &= health->dead_since != 0;
	health->dead_since = health->dead_since ?: now;

	/* Without a link the kernel has no route by which a connection could wait. */
	health->tcp_given_up |= !health->usable || (sure && !alive && now >= grace_end(health));
}

void health_judge(struct health *health, usec_t now)
{
	bool failed =
		!health->usable || any_verdict(health, VERDICT_FAIL) || health->flows.failed_at;
	bool working = !failed && !any_verdict(health, VERDICT_UNKNOWN);

	if (health->working && now - MAX(health->working_changed, health->held_until) >= FORGIVE)
		health->flaps = 0;
	if (working != health->working) {
		health->flaps += failed;
		health->working = working;
		health->working_changed = now;
	}
	health->held_until = working ? health->working_changed + hold_time(health) : 0;
	health->suspect = is_suspect(health, now);
	flaw_review(health, now);
	judge_tcp(health, now);

	if (!working)
		health->state = failed ? HEALTH_DOWN : HEALTH_PROBING;
	else if (now < health->held_until && health->state != HEALTH_UP &&
		 health->state != HEALTH_DEGRADED)
		health->state = HEALTH_HELD;
	else
		health->state = health->flaw ? HEALTH_DEGRADED : HEALTH_UP;
}

/* A box that was replaced, or whose standby took over, may have told nobody its new address. */
static bool should_solicit(struct health *health, usec_t now)
{
	const struct group *echo = &health->groups[GROUP_ECHO];
	usec_t gap = MAX(SOLICIT_GAP, health->state == HEALTH_DOWN ? echo->timing.interval : 0);

	if (!echo->count || !echo->checks[0].silent_since || now - health->solicited < gap ||
	    now - echo->checks[0].silent_since < health->config.detect / 4 ||
	    !(health->suspect || health->state == HEALTH_DOWN))
		return false;
	health->solicited = now;
	return true;
}

struct health_actions health_poll(struct health *health, const struct peers *peers, usec_t now,
				  usec_t listened)
{
	struct health_actions actions = {};
	enum group_id primary_group = health_primary_group(health);
	bool was_suspect = health->suspect;

	health->polled = now;
	if (!health->usable) {
		health_judge(health, now);
		return actions;
	}
	flaw_measure(health, now);
	pace_set_timing(health, now);
	move_alarm_on(health, listened);
	for (enum group_id id = 0; id < GROUPS; id++)
		group_expire(&health->groups[id], listened);
	for (enum group_id id = 0; id < GROUPS; id++)
		actions.consult |= review(health, peers, id, now);
	flow_verdict_review(health, peers, now);
	health_judge(health, now);
	if (health->suspect && !was_suspect)
		group_ask_now(&health->groups[GROUP_ECHO]);

	pace_set_timing(health, now);
	actions.probes[health->alarm_group] =
		alarm_poll(&health->alarm, &health->groups[health->alarm_group], now);
	for (enum group_id id = 0; id < GROUPS; id++) {
		actions.probes[id] |= group_poll(&health->groups[id], now);
		if (id == primary_group)
			actions.probes[id] |= pace_poll_sampler(health, actions.probes[id], now);
		group_asked(&health->groups[id], actions.probes[id], now,
			    pace_is_busy(health, now) || health->table_full_since);
	}
	actions.solicit = should_solicit(health, now);
	return actions;
}

usec_t health_next(const struct health *health)
{
	usec_t next = health->state == HEALTH_HELD ? health->held_until : USEC_NEVER;

	if (!health->usable)
		return next;
	for (enum group_id id = 0; id < GROUPS; id++) {
		const struct group *group = &health->groups[id];

		next = MIN(next, group_next(group));
		if (group->accused && (!group->excuse || group->on_retrial))
			next = MIN(next, health->polled + REVIEW_GAP);
	}
	if (health->alarm.stage == ALARM_EXPIRED)
		next = MIN(next, health->polled + REVIEW_GAP);
	if (health->dead_since && !health->tcp_given_up)
		next = MIN(next, MAX(grace_end(health), health->polled + EVIDENCE_SLOT));
	next = MIN(next, alarm_next(&health->alarm, &health->groups[health->alarm_group]));
	next = MIN(next, flow_verdict_next(health));
	return MIN(next, pace_next_sample(health));
}
