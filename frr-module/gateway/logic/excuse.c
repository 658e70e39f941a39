// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/logic/excuse.h"

/* Checks that fall silent within this time of each other have done so together. */
#define TOGETHER (10 * SEC)

/* The longest that a verdict waits for other lines' probes. */
#define WAIT_MAX (5 * SEC)

/* Without a DNS server to watch the line, proof by new flows holds only this long. */
#define PROOF_LIFE MINUTE

/* A failed line is tried again after this time, if its targets are silent everywhere. */
#define RETRY_AFTER (30 * SEC)

#define RECENT_REPLY  (1250 * MSEC)
#define LONG_SILENCE  (2 * SEC)
#define STRANDED_LATE (5 * SEC)

/* Numbers of unanswered flows that count against a weak excuse, and against a strong one. */
#define FEW_FLOWS  3
#define MANY_FLOWS 10

/* A full table is no excuse once it has let this many probes of another line through in a row. */
#define PROBES_PASS	  5
#define PROBES_PASS_AFTER (8 * SEC)

enum testimony { NOT_SHARED, SILENT_THERE, PENDING, HEARD_THERE };

/* Users' traffic since the group fell silent. */
struct window {
	struct traffic_counts counts;
	uint64_t answers, failed;
	uint64_t failed_in_a_row; /* also those from before the window */
	bool near_lately;	  /* one of those was answered from near by */
};

static struct window window_of(const struct health *health, enum group_id id, usec_t now)
{
	const struct group *group = &health->groups[id];
	const struct evidence *evidence = &health->evidence;
	usec_t rtt = group_timeout(group, group_all(group), 0);
	usec_t since = (group->silent_since ?: now) + group_best(group)->quality.base_rtt;
	struct window window = { evidence_since(evidence, since) };
	uint64_t waiting = evidence_since(evidence, now - rtt - EVIDENCE_SLOT).opened;
	uint64_t run = MIN(evidence->unanswered,
			   evidence->total.opened - health->accusations[id].opened_before);

	window.answers = window.counts.tcp_answers + window.counts.other_answers;
	window.failed = evidence_failed_flows(evidence, since, now - rtt);
	window.failed_in_a_row = run > waiting ? run - waiting : 0;
	window.near_lately = evidence->last_near_answer > MAX(evidence->last_answer, since);
	return window;
}

static bool most_flows_work(const struct window *window)
{
	return window->answers && 4 * window->answers >= 3 * window->counts.opened;
}

static bool flows_fail(const struct window *window, uint64_t least)
{
	return (window->failed >= least && !most_flows_work(window)) ||
	       window->failed_in_a_row >= least;
}

/* On a line that works, scans leave many flows unanswered, and the provider's caches take many. */
static bool nearly_all_flows_fail(const struct window *window)
{
	uint64_t near = window->counts.near_answers;

	return (window->failed >= MANY_FLOWS + near &&
		4 * (window->answers + near) < window->counts.opened) ||
	       (window->failed_in_a_row >= MANY_FLOWS && !window->near_lately);
}

static bool is_silent(const struct group *group, const struct check *check)
{
	return check->heard < group->silent_since || check_is_failing(check);
}

/* Returns whether the other group beyond the box has been answered since this one fell silent. */
static bool other_group_answers(const struct health *health, enum group_id id)
{
	const struct group *other = &health->groups[id == GROUP_DNS ? GROUP_TARGETS : GROUP_DNS];

	if (other->failures)
		return false;
	for (unsigned int i = 0; i < other->count; i++)
		if (other->checks[i].heard &&
		    other->checks[i].heard >= health->groups[id].silent_since)
			return true;
	return false;
}

static bool other_group_is_pending(const struct health *health, enum group_id id)
{
	const struct group *other = &health->groups[id == GROUP_DNS ? GROUP_TARGETS : GROUP_DNS];

	return other->count && !other->failures && other->verdict != VERDICT_FAIL;
}

static bool peer_probes_pass(const struct peers *peers, usec_t now)
{
	for (unsigned int i = 0; i < peers->count; i++) {
		enum group_id id = health_primary_group(peers->lines[i]);

		if (id < GROUPS && peers->lines[i]->groups[id].passes >= PROBES_PASS &&
		    now - peers->lines[i]->groups[id].last_pass < LONG_SILENCE &&
		    now - group_best(&peers->lines[i]->groups[id])->last_miss > PROBES_PASS_AFTER)
			return true;
	}
	return false;
}

static bool cannot_send(const struct group *group)
{
	unsigned int unsent = 0, answering = 0;

	for (const struct check *check = group->checks; check < group->checks + group->count;
	     check++)
		if (!is_silent(group, check))
			answering++;
		else if (check_cannot_be_sent(group, check))
			unsent++;
	return unsent && unsent + answering >= group->quorum;
}

static bool has_local_cause(const struct health *health, const struct peers *peers,
			    enum group_id id, const struct window *window, usec_t now)
{
	if (health->groups[id].verdict != VERDICT_PASS)
		return false;
	if (health->table_full_since)
		return now - health->table_full_since < PROBES_PASS_AFTER ||
		       !peer_probes_pass(peers, now);
	return cannot_send(&health->groups[id]) && !nearly_all_flows_fail(window);
}

/* What another line knows of a check that has been silent here since this time. */
static enum testimony ask_line(const struct group *theirs, uint64_t key, usec_t since, usec_t now)
{
	const struct check *check = theirs->checks;

	while (check < theirs->checks + theirs->count && check->key != key)
		check++;
	if (check == theirs->checks + theirs->count)
		return NOT_SHARED;
	if (check->heard >= since && !check_is_failing(check))
		return HEARD_THERE;
	if (check->silent_since && check->silent_since < since - TOGETHER &&
	    check_is_failing(check))
		return NOT_SHARED;
	if (!check->silent_since)
		return PENDING;

	/* A line that is about to fail is waited for, so that no flow is moved onto it. */
	if (theirs->accused || theirs->excuse || theirs->verdict == VERDICT_FAIL)
		return SILENT_THERE;
	if (theirs->last_pass > check->silent_since &&
	    now - check->silent_since > group_timeout(theirs, group_all(theirs), SEC))
		return SILENT_THERE;
	return PENDING;
}

/* Without patience, a line that has not answered by now counts as silent. */
static enum testimony ask_peers(const struct group *group, const struct peers *peers,
				enum group_id id, bool patient, usec_t now)
{
	unsigned int accounted_for = 0;
	enum testimony overall = NOT_SHARED;

	for (const struct check *check = group->checks; check < group->checks + group->count;
	     check++) {
		enum testimony testimony = NOT_SHARED;

		if (!is_silent(group, check)) {
			accounted_for++;
			continue;
		}
		/* A target that died long ago explains nothing of the others' silence now. */
		if (check->silent_since && check->silent_since < group->silent_since - TOGETHER &&
		    check->unanswered > FEW_FLOWS)
			continue;
		for (unsigned int i = 0; i < peers->count; i++)
			testimony = MAX(testimony, ask_line(&peers->lines[i]->groups[id],
							    check->key, group->silent_since, now));
		if (testimony == PENDING && !patient)
			testimony = SILENT_THERE;
		accounted_for += testimony == SILENT_THERE;
		overall = MAX(overall, testimony);
	}
	return overall == SILENT_THERE && accounted_for < group->quorum ? NOT_SHARED : overall;
}

/* Traffic can stand in only for checks of its own kind, and never for a portal's wrong answer. */
static bool traffic_may_excuse(const struct health *health, enum group_id id, bool *needs_tcp)
{
	const struct group *group = &health->groups[id];

	*needs_tcp = false;
	for (const struct check *check = group->checks; check < group->checks + group->count;
	     check++) {
		if (!is_silent(group, check))
			continue;
		if (check->misled)
			return false;
		*needs_tcp |= check->kind == PROBE_TCP || check->kind == PROBE_HTTP;
	}
	return id != GROUP_DNS || health->config.dns_from_lease;
}

static bool new_flows_prove(const struct window *window, bool needs_tcp)
{
	return most_flows_work(window) && (!needs_tcp || window->counts.tcp_answers);
}

static bool open_flows_suggest(const struct health *health, enum group_id id,
			       const struct window *window, bool needs_tcp, usec_t now)
{
	const struct evidence *evidence = &health->evidence;
	const struct traffic_counts *counts = &window->counts;

	if (counts->tcp_replies && evidence_tcp_flows(evidence))
		return !flows_fail(window, FEW_FLOWS);

	/* The far side may be sending into a half-dead line, so a check must vouch for the rest. */
	if (flows_fail(window, 1) || (id == GROUP_TARGETS && !other_group_answers(health, id)))
		return false;
	if (counts->tcp_replies && now - evidence->last_tcp_reply < RECENT_REPLY)
		return true;
	return !needs_tcp && counts->other_replies && now - evidence->last_reply < RECENT_REPLY &&
	       4 * (counts->other_replies + counts->near_replies) >= 3 * counts->sent;
}

static bool proof_still_holds(const struct health *health, enum group_id id,
			      const struct window *window, usec_t now)
{
	const struct evidence *evidence = &health->evidence;
	usec_t proved_at = health->accusations[id].proved_at;

	if (!proved_at || flows_fail(window, FEW_FLOWS))
		return false;
	if (id == GROUP_TARGETS && health->groups[GROUP_DNS].count)
		return other_group_answers(health, id);
	if (evidence->waiting_since && evidence->last_sent - evidence->waiting_since > LONG_SILENCE)
		return false;
	return now - proved_at < PROOF_LIFE;
}

static enum excuse traffic_excuse(const struct health *health, enum group_id id,
				  const struct window *window, usec_t now)
{
	bool needs_tcp;

	if (health->groups[id].verdict != VERDICT_PASS ||
	    !traffic_may_excuse(health, id, &needs_tcp))
		return EXCUSE_NONE;
	if (new_flows_prove(window, needs_tcp) || proof_still_holds(health, id, window, now))
		return EXCUSE_NEW_FLOWS;
	return open_flows_suggest(health, id, window, needs_tcp, now) ? EXCUSE_OPEN_FLOWS
								      : EXCUSE_NONE;
}

/* Lines also fail together, so silence elsewhere excuses only one on which something answers. */
static bool shows_life(const struct health *health, enum group_id id, const struct window *window,
		       usec_t now)
{
	const struct group *group = &health->groups[id];

	for (unsigned int i = 0; i < group->count; i++)
		if (!is_silent(group, &group->checks[i]))
			return true;
	return other_group_answers(health, id) ||
	       ((window->counts.tcp_replies || window->counts.other_replies) &&
		now - health->evidence.last_reply < RECENT_REPLY);
}

struct finding excuse_find(struct health *health, const struct peers *peers, enum group_id id,
			   usec_t now)
{
	const struct group *group = &health->groups[id];
	struct accusation *accusation = &health->accusations[id];
	struct window window = window_of(health, id, now);
	bool patient = now - accusation->since < WAIT_MAX, needs_tcp;
	enum testimony testimony =
		id == GROUP_ECHO ? NOT_SHARED : ask_peers(group, peers, id, patient, now);
	enum excuse excuse = traffic_excuse(health, id, &window, now);

	if (group->verdict == VERDICT_FAIL)
		return (struct finding){};
	if (has_local_cause(health, peers, id, &window, now))
		return (struct finding){ EXCUSE_LOCAL };
	if (traffic_may_excuse(health, id, &needs_tcp) && new_flows_prove(&window, needs_tcp))
		accusation->proved_at = now;
	if (testimony == SILENT_THERE && shows_life(health, id, &window, now) &&
	    !nearly_all_flows_fail(&window))
		return (struct finding){ EXCUSE_SHARED };
	if (excuse)
		return (struct finding){ excuse };
	if (testimony == SILENT_THERE)
		patient &= other_group_is_pending(health, id) && !other_group_answers(health, id);
	return (struct finding){ .wait = patient &&
					 (testimony == PENDING || testimony == SILENT_THERE) };
}

static bool a_peer_is_excused(const struct peers *peers, enum group_id id)
{
	for (unsigned int i = 0; i < peers->count; i++)
		if (peers->lines[i]->groups[id].excuse == EXCUSE_SHARED)
			return true;
	return false;
}

enum excuse excuse_find_late(struct health *health, const struct peers *peers, enum group_id id,
			     usec_t now)
{
	const struct group *group = &health->groups[id];
	struct window window;
	bool needs_tcp;

	if (group->passes || !group->silent_since)
		return EXCUSE_NONE;

	/*
	 * Only a last resort carries a fair sample of users' flows. Any other failed line gets just
	 * those that are routed to it, perhaps for the provider's own servers.
	 */
	window = window_of(health, id, now);
	if (health->stranded_at && now - health->stranded_at < STRANDED_LATE &&
	    now - group->verdict_since > LONG_SILENCE && window.answers >= FEW_FLOWS &&
	    traffic_may_excuse(health, id, &needs_tcp) && new_flows_prove(&window, needs_tcp)) {
		health->accusations[id].proved_at = now;
		return EXCUSE_NEW_FLOWS;
	}
	if (id != GROUP_ECHO && now - group->verdict_since >= RETRY_AFTER &&
	    a_peer_is_excused(peers, id) && other_group_answers(health, id) &&
	    !nearly_all_flows_fail(&window) &&
	    ask_peers(group, peers, id, true, now) == SILENT_THERE)
		return EXCUSE_SHARED;
	return EXCUSE_NONE;
}

bool excuse_is_at_hand(const struct health *health, enum group_id id, usec_t now)
{
	struct window window = window_of(health, id, now);

	return health->table_full_since || cannot_send(&health->groups[id]) ||
	       traffic_excuse(health, id, &window, now);
}
