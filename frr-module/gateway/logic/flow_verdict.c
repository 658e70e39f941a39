// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/logic/flow_verdict.h"

/* Values of evidence.failing. */
#define FAILING		  10
#define FAILING_ON_TRIAL  4
#define FAILING_ELSEWHERE 3

/* How long the last of those flows is given for its answer. */
#define ANSWER_TIME (1500 * MSEC)

#define TRIAL_AFTER  (30 * SEC)
#define CONFIRM_TIME (3 * SEC)
#define CLEARED_FOR  MINUTE

static bool has_good_targets(const struct health *health)
{
	const struct group *targets = &health->groups[GROUP_TARGETS];

	return targets->count && targets->verdict == VERDICT_PASS && !targets->failures;
}

/* Returns whether the flows fail on the other lines too, and so are for servers that are dead. */
static bool flows_fail_anywhere(const struct health *health, const struct peers *peers)
{
	const struct group *dns = &health->groups[GROUP_DNS];
	unsigned int failing = 0, others = 0;

	for (unsigned int i = 0; i < peers->count; i++) {
		const struct health *peer = peers->lines[i];
		bool fails = peer->flows.failed_at || peer->evidence.failing >= FAILING_ELSEWHERE;

		if (fails && has_good_targets(peer))
			return true;
		if (peer->working || peer->flows.failed_at) {
			failing += fails;
			others++;
		}
	}
	return others && failing == others && dns->count && dns->verdict == VERDICT_PASS &&
	       !dns->failures;
}

static bool a_peer_has_answers(const struct peers *peers, usec_t since, uint64_t least)
{
	for (unsigned int i = 0; i < peers->count; i++) {
		struct traffic_counts counts = evidence_since(&peers->lines[i]->evidence, since);
		uint64_t answers = counts.tcp_answers + counts.other_answers;

		if (answers >= least && 4 * answers >= 3 * counts.opened)
			return true;
	}
	return false;
}

static bool probes_came_back(const struct health *health, usec_t since)
{
	for (enum group_id id = 0; id < GROUPS; id++)
		if (health_group_decides(health, id) &&
		    health->groups[id].verdict == VERDICT_PASS &&
		    health->groups[id].verdict_since > since)
			return true;
	return false;
}

static void review_failure(struct health *health, const struct peers *peers, usec_t now)
{
	struct flow_verdict *flows = &health->flows;

	if (health->evidence.last_answer > flows->failed_at) {
		*flows = (struct flow_verdict){};
	} else if (now - flows->failed_at >= TRIAL_AFTER ||
		   probes_came_back(health, flows->failed_at)) {
		*flows = (struct flow_verdict){ .on_trial = true };
		health->evidence.failing = 0;
	} else if (!flows->confirmed && now - flows->failed_at >= ANSWER_TIME &&
		   flows_fail_anywhere(health, peers)) {
		*flows = (struct flow_verdict){ .cleared_at = now };
	} else if (now - flows->failed_at < CONFIRM_TIME) {
		flows->confirmed |= a_peer_has_answers(peers, flows->failed_at, FAILING_ELSEWHERE);
	}
}

static usec_t answer_time(const struct health *health)
{
	const struct group *dns = &health->groups[GROUP_DNS];

	return (health->flows.on_trial ? ANSWER_TIME / 2 : ANSWER_TIME) +
	       (dns->count ? group_best(dns)->quality.rtt : 0) + dns->timing.slack;
}

void flow_verdict_review(struct health *health, const struct peers *peers, usec_t now)
{
	struct flow_verdict *flows = &health->flows;
	struct evidence *evidence = &health->evidence;

	if (health->groups[GROUP_TARGETS].count)
		return;
	if (flows->failed_at) {
		review_failure(health, peers, now);
		return;
	}
	if (evidence_tcp_flows(evidence) || health->table_full_since || health->testing)
		evidence->failing = 0;
	if (!evidence->unanswered && evidence->last_answer == evidence->sampled)
		flows->on_trial = false;
	if (flows->cleared_at &&
	    (now - flows->cleared_at >= CLEARED_FOR || a_peer_has_answers(peers, now - SEC, 1)))
		flows->cleared_at = 0;

	if (!evidence->failing || flows->cleared_at || evidence->last_answer > flows->doubted_at)
		flows->doubted_at = 0;
	if (!flows->doubted_at && !flows->cleared_at &&
	    evidence->failing >= (flows->on_trial ? FAILING_ON_TRIAL : FAILING))
		flows->doubted_at = now;
	if (!flows->doubted_at || evidence->sampled - flows->doubted_at < answer_time(health))
		return;
	if (flows_fail_anywhere(health, peers))
		*flows = (struct flow_verdict){ .cleared_at = now };
	else
		flows->failed_at = now;
}

usec_t flow_verdict_next(const struct health *health)
{
	const struct flow_verdict *flows = &health->flows;

	return flows->doubted_at || flows->failed_at ? health->polled + EVIDENCE_SLOT : USEC_NEVER;
}

bool flow_verdict_is_dead(const struct health *health)
{
	const struct flow_verdict *flows = &health->flows;

	return flows->failed_at &&
	       (flows->confirmed || health->evidence.last_reply < flows->doubted_at);
}
