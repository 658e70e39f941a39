// SPDX-License-Identifier: GPL-2.0-or-later
/* Which of a trial's exits its packets take. */

#include "latency/exits/logic/trial.h"

/* Fewer losses than this among the latest 64 probes may be chance, and do not count. */
#define LOSSES_THAT_COUNT 5

/* A smaller gain in the round trip never counts, whatever the hysteresis says. */
#define GAIN_FLOOR MSEC

/* After a change, only an exit that is dead or overloaded is left within this time. */
#define HOLD (20 * SEC)

#define NO_EXIT UINT_MAX

/* Routers before a black hole answer too, and sooner than the destination would. */
bool trial_can_compare(const struct trial *trial, unsigned int exit)
{
	const struct findings *found = &trial->exits[exit].found;

	if (found->dead || !findings_rtt(found))
		return false;
	return trial->method != METHOD_LAST_HOP || prefix_holds(&trial->prefix, &found->last_hop) ||
	       address_same(&found->last_hop, &trial->exits[0].found.last_hop);
}

static usec_t cost(const struct findings *found, const struct trial_settings *settings)
{
	bool lossy = __builtin_popcountll(found->lost) >= LOSSES_THAT_COUNT;

	return findings_rtt(found) +
	       (lossy ? (usec_t)(2 * findings_loss(found) * settings->loss_penalty) : 0);
}

/* Returns how far the round trips are from their median, leaving out the one that is furthest. */
static usec_t noise(const struct findings *found)
{
	usec_t median = findings_rtt(found), sum = 0, furthest = 0;

	for (unsigned int i = 0; i < found->answers; i++) {
		usec_t distance = llabs(found->rtts[i] - median);

		sum += distance;
		furthest = MAX(furthest, distance);
	}
	return found->answers > 1 ? (sum - furthest) / (found->answers - 1) : 0;
}

/* Of the other exits that have room and have answered since then, returns the cheapest. */
static unsigned int best_other(const struct trial *trial, const struct trial_settings *settings,
			       usec_t since)
{
	unsigned int best = NO_EXIT;

	for (unsigned int i = 0; i < darr_len(trial->exits); i++) {
		const struct candidate *exit = &trial->exits[i];

		if (i == trial->chosen || exit->full || !trial_can_compare(trial, i) ||
		    exit->found.losses_in_row || exit->found.answered_at < since)
			continue;
		if (best == NO_EXIT ||
		    cost(&exit->found, settings) < cost(&trial->exits[best].found, settings))
			best = i;
	}
	return best;
}

static bool is_clearly_better(const struct findings *other, const struct findings *in_use,
			      const struct trial_settings *settings)
{
	usec_t now = cost(in_use, settings);
	usec_t margin = MAX(now * settings->hysteresis / 100, GAIN_FLOOR);

	return cost(other, settings) + MAX(margin, 3 * (noise(other) + noise(in_use))) < now;
}

static enum move move_to(struct trial *trial, unsigned int exit, enum move why, usec_t now)
{
	trial->chosen = exit;
	trial->chosen_at = now;
	if (!trial->exits[exit].in_flight && trial->method != METHOD_LAST_HOP)
		trial->exits[exit].due = MIN(trial->exits[exit].due, now + TRIAL_WATCH_GAP);
	return why;
}

/* The first choice waits for every exit's first figure, so that it need not be made twice. */
static bool all_have_spoken(const struct trial *trial)
{
	const struct candidate *exit;

	darr_foreach_p (trial->exits, exit)
		if (!exit->found.dead && !exit->found.losses_in_row && !findings_rtt(&exit->found))
			return false;
	return true;
}

static bool answer_awaited(const struct trial *trial)
{
	const struct candidate *exit;

	darr_foreach_p (trial->exits, exit)
		if (exit->in_flight && !exit->found.dead && !exit->found.losses_in_row)
			return true;
	return false;
}

enum move trial_choose(struct trial *trial, const struct trial_settings *settings, usec_t now)
{
	const struct candidate *in_use = &trial->exits[trial->chosen];
	const struct findings *found = &in_use->found;
	unsigned int other;

	/* 1. A dead exit is left for one that has answered since, or the target may have died. */
	if (found->dead) {
		other = best_other(trial, settings, found->lost_since);
		if (other != NO_EXIT)
			return move_to(trial, other, MOVE_DEAD, now);
		if (answer_awaited(trial))
			return MOVE_NONE;
	}

	/* 2. Without a figure for the exit, BGP's choice is the safer. */
	if (!trial_can_compare(trial, trial->chosen))
		return trial->chosen
			       ? move_to(trial, 0, found->dead ? MOVE_DEAD : MOVE_UNMEASURED, now)
			       : MOVE_NONE;

	/* 3. What was moved to an overloaded exit takes the best that has room, or goes back.
	 */
	other = best_other(trial, settings, 0);
	if (trial->chosen && in_use->overloaded &&
	    (other != NO_EXIT || !trial->exits[0].found.dead))
		return move_to(trial, other == NO_EXIT ? 0 : other, MOVE_OVERLOADED, now);

	/* 4. Another exit must be better by more than the hysteresis, and more than the noise. */
	if (other == NO_EXIT || (trial->chosen_at && now < trial->chosen_at + HOLD) ||
	    !all_have_spoken(trial) ||
	    !is_clearly_better(&trial->exits[other].found, found, settings))
		return MOVE_NONE;
	return move_to(trial, other, MOVE_BETTER, now);
}
