// SPDX-License-Identifier: GPL-2.0-or-later
#include "latency/exits/logic/trial.h"

#define FULL_TTL 64

/* This many answers in a row give an exit a figure, and this many losses in a row make it dead. */
#define CONVINCING 3

/* The gap while an exit is new or in doubt. Routers limit their errors, so they get a long one. */
#define QUICK_GAP  (100 * MSEC)
#define ROUTER_GAP (2 * SEC)

/* A probe is lost after twice the usual round trip and this margin, or after the longest life. */
#define LIFE_MARGIN (100 * MSEC)
#define LIFE_MAX    (1500 * MSEC)

/* A trial that has found no address that answers tries again after this long. */
#define SEARCH_AGAIN (5 * MINUTE)

static int compare_times(const void *a, const void *b)
{
	return numcmp(*(const usec_t *)a, *(const usec_t *)b);
}

usec_t findings_rtt(const struct findings *found)
{
	usec_t sorted[TRIAL_SAMPLES];

	if (found->answers < CONVINCING)
		return 0;
	memcpy(sorted, found->rtts, sizeof(sorted));
	qsort(sorted, found->answers, sizeof(usec_t), compare_times);
	return sorted[(found->answers - 1) / 2];
}

double findings_loss(const struct findings *found)
{
	return found->probes ? 100.0 * __builtin_popcountll(found->lost) / found->probes : 0;
}

static void search(struct trial *trial, enum method method, usec_t now)
{
	struct candidate *exit;

	trial->method = method;
	trial->round++;
	trial->began_at = now;
	if (method == METHOD_ECHO)
		trial->target = trial->next_target;
	darr_foreach_p (trial->exits, exit) {
		exit->found = (struct findings){};
		exit->in_flight = 0;
		exit->due = now;
	}
}

static struct candidate *find_exit(struct candidate *exits, const struct ipaddr *via, int ifindex)
{
	struct candidate *exit;

	darr_foreach_p (exits, exit)
		if (exit->ifindex == ifindex && address_same(&exit->via, via))
			return exit;
	return NULL;
}

void trial_set_exits(struct trial *trial, const struct candidate *exits, size_t count, usec_t now)
{
	struct candidate *old = trial->exits;
	unsigned int was_chosen = trial->chosen;

	trial->exits = NULL;
	trial->chosen = 0;
	for (size_t i = 0; i < count; i++) {
		const struct candidate *known = find_exit(old, &exits[i].via, exits[i].ifindex);

		darr_push(trial->exits, known ? *known : exits[i]);
		trial->exits[i].source = exits[i].source;

		/* A trial that follows unicast goes on doing so when the best path changes. */
		if (was_chosen && known == old + was_chosen)
			trial->chosen = i;
	}
	if (!old)
		search(trial, METHOD_ECHO, now);
	darr_free(old);
}

bool trial_next(struct trial *trial, unsigned int index, usec_t now, struct attempt *attempt)
{
	struct candidate *exit = &trial->exits[index];
	struct findings *found = &exit->found;
	bool tracing;

	if (trial->method >= METHOD_LAST_HOP && now >= trial->began_at + SEARCH_AGAIN &&
	    (trial->method == METHOD_NONE || !trial->chosen))
		search(trial, METHOD_ECHO, now);
	if (trial->method == METHOD_NONE || now < exit->due)
		return false;

	/* A trace is one probe for each TTL, all at once. */
	tracing = trial->method == METHOD_LAST_HOP && !found->traced;
	*attempt = (struct attempt){ exit->via, exit->ifindex, trial->round, FULL_TTL,
				     tracing,	now,	       LIFE_MAX };
	exit->in_flight++;
	exit->sent_at = now;
	exit->due = USEC_NEVER;
	if (tracing) {
		attempt->ttl = ++found->probes;
		exit->due = found->probes < TRIAL_HOPS_MAX ? now : USEC_NEVER;
	} else if (trial->method == METHOD_LAST_HOP) {
		attempt->ttl = found->hops;
	}

	/* A dead exit's probes live long, in case it has only become much slower. */
	if (findings_rtt(found) && !found->dead)
		attempt->lifetime = MIN(2 * findings_rtt(found) + LIFE_MARGIN, LIFE_MAX);

	/* After one loss, the probes that tell loss from death do not wait for each other. */
	if (trial->method != METHOD_LAST_HOP && found->losses_in_row && !found->dead &&
	    found->losses_in_row + exit->in_flight < CONVINCING)
		exit->due = now + QUICK_GAP;
	return true;
}

static void add_trace(struct candidate *exit, const struct attempt *attempt)
{
	struct findings *found = &exit->found;

	if (attempt->expired && attempt->ttl > found->hops) {
		found->hops = attempt->ttl;
		found->last_hop = attempt->sender;
	}
	if (exit->in_flight || found->probes < TRIAL_HOPS_MAX)
		return;
	found->traced = true;
	found->probes = 0;
	found->dead = !found->hops;
	found->losses_in_row = found->dead ? CONVINCING : 0;
}

static void add_answer(struct findings *found, const struct attempt *attempt)
{
	memmove(found->rtts + 1, found->rtts, sizeof(found->rtts) - sizeof(usec_t));
	found->rtts[0] = MAX(attempt->rtt, 1);
	found->answers = MIN(found->answers + 1, (unsigned int)TRIAL_SAMPLES);
	found->answered_at = MAX(found->answered_at, attempt->sent);
	found->losses_in_row = 0;
	if (++found->answers_in_row >= CONVINCING)
		found->dead = false;
}

static void add_loss(struct findings *found, const struct attempt *attempt)
{
	if (!found->losses_in_row++)
		found->lost_since = attempt->sent;
	found->answers_in_row = 0;

	/* When it comes back, it may be by another path. */
	if (found->losses_in_row >= CONVINCING) {
		found->dead = true;
		found->answers = 0;
	}
}

static void add_outcome(const struct trial *trial, struct findings *found,
			const struct attempt *attempt)
{
	/* An expiry anywhere else says that the path has changed, or loops. */
	bool answered = attempt->answered &&
			(!attempt->expired || (trial->method == METHOD_LAST_HOP &&
					       address_same(&attempt->sender, &found->last_hop)));

	/* An outage counts as a few losses, however long it lasts. */
	if (answered || found->losses_in_row < CONVINCING) {
		found->lost = found->lost << 1 | !answered;
		found->probes = MIN(found->probes + 1, 64U);
	}
	if (answered)
		add_answer(found, attempt);
	else
		add_loss(found, attempt);
}

static usec_t gap_after(const struct trial *trial, const struct trial_settings *settings,
			const struct candidate *exit)
{
	const struct findings *found = &exit->found;
	bool settled = found->losses_in_row >= CONVINCING ||
		       (!found->losses_in_row && !found->dead && found->answers >= CONVINCING);
	usec_t gap = exit == &trial->exits[trial->chosen] ? TRIAL_WATCH_GAP : TRIAL_COMPARE_GAP;

	if (trial->method == METHOD_LAST_HOP)
		return settled ? (usec_t)(TRIAL_COMPARE_GAP * settings->slowdown) : ROUTER_GAP;
	return settled ? (usec_t)((double)gap * settings->slowdown) : QUICK_GAP;
}

static void probe_others_now(struct trial *trial, const struct candidate *except, usec_t now)
{
	struct candidate *exit;

	darr_foreach_p (trial->exits, exit)
		if (exit != except && !exit->in_flight)
			exit->due = MIN(exit->due, now);
}

/* If no exit reaches the target, the target has gone, or never answered in this way. */
static void search_if_all_dead(struct trial *trial, usec_t now)
{
	const struct candidate *exit;
	bool has_answered = false;

	darr_foreach_p (trial->exits, exit) {
		if (exit->found.losses_in_row < CONVINCING)
			return;
		has_answered |= exit->found.answered_at != 0;
	}
	search(trial, has_answered ? METHOD_ECHO : trial->method + 1, now);
}

void trial_add(struct trial *trial, const struct trial_settings *settings, usec_t now,
	       const struct attempt *attempt)
{
	struct candidate *exit = find_exit(trial->exits, &attempt->via, attempt->ifindex);

	if (!exit || attempt->round != trial->round || !exit->in_flight)
		return;
	exit->in_flight--;
	if (attempt->tracing)
		add_trace(exit, attempt);
	else
		add_outcome(trial, &exit->found, attempt);

	if (!exit->in_flight && (!attempt->tracing || exit->found.traced))
		exit->due = exit->sent_at + gap_after(trial, settings, exit);
	if (trial->method == METHOD_LAST_HOP && exit->found.traced && !exit->found.hops)
		exit->due = USEC_NEVER;

	/* By the time that the exit in use is dead, it must be known which of the others work. */
	if (exit == &trial->exits[trial->chosen] && exit->found.losses_in_row && !exit->found.dead)
		probe_others_now(trial, exit, now);
	search_if_all_dead(trial, now);
}
