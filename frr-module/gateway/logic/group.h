// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A group of checks with one verdict, such as a gateway's DNS servers. No sockets and no clock.
 *
 * A group works in rounds. A round probes every check, and passes as soon as a quorum has
 * answered. It probes the silent ones again a few times, and fails when the last try times out.
 * "fall" failed rounds in a row make the verdict FAIL, and "rise" passed ones make it PASS. A late
 * answer to an earlier round counts too, so a sudden long queue teaches the timeout.
 *
 * An urgent round is the same with much less patience. It is for when users' traffic gets no reply.
 */
#ifndef BRAID_GATEWAY_LOGIC_GROUP_H
#define BRAID_GATEWAY_LOGIC_GROUP_H

#include "gateway/logic/quality.h"

#define CHECKS_MAX 16

enum verdict { VERDICT_UNKNOWN, VERDICT_PASS, VERDICT_FAIL };

/* The owner may change these at any time. */
struct group_timing {
	unsigned int fall, rise;
	usec_t interval; /* between rounds */
	usec_t detect;	 /* the time in which urgent rounds must reach a verdict */
	usec_t slack;	 /* extra patience, while the link's queue may be full */
};

struct check {
	struct quality quality;
	bool answered; /* in this round */
	usec_t last_answer, last_miss;
	char error[96]; /* what came in place of the last answer */
};

struct group {
	struct check checks[CHECKS_MAX];
	unsigned int count, quorum;
	struct group_timing timing;

	enum verdict verdict;
	usec_t verdict_since;
	unsigned int passes, failures; /* rounds in a row */
	unsigned int urgent_failures;

	bool running, urgent;
	bool excused;	  /* something else shows that the link works: this round cannot fail */
	bool was_excused; /* and the last round needed that */
	usec_t started, last_try;
};

void group_init(struct group *group, unsigned int count, unsigned int quorum, enum verdict verdict,
		usec_t now);

/* Moves time on. Returns a bit for each check that must be probed now. */
uint32_t group_poll(struct group *group, usec_t now);
usec_t group_next(const struct group *group);

void group_answer(struct group *group, unsigned int index, usec_t sent, usec_t now);
void group_miss(struct group *group, unsigned int index, usec_t sent, enum outcome outcome,
		const char *error);

/* Starts an urgent round, or makes the one that is running an ordinary one again. */
void group_hurry(struct group *group, usec_t now);
void group_calm(struct group *group);

/* Whether the next poll would fail the last of the urgent rounds. */
bool group_is_at_brink(const struct group *group, usec_t now);

/* How long a probe is worth waiting for. */
usec_t group_probe_lifetime(const struct group *group);

/* The check that says most about the link: a dead or distant target is not the link's fault. */
const struct quality *group_quality(const struct group *group);

static inline bool check_is_failing(const struct check *check)
{
	return check->last_miss > check->last_answer;
}

#endif
