// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A group of checks with one verdict, such as a gateway's DNS servers.
 *
 * A group works in rounds. A round probes every check, and passes as soon as a quorum has
 * answered. It probes the silent ones again a few times, and fails when the last try times out.
 * Any answer counts for the round that is running, so a sudden long queue teaches the timeout.
 *
 * "rise" passed rounds in a row make the verdict PASS. "fall" failed ones only accuse the line:
 * the owner looks for other causes, and then calls group_convict() or group_excuse().
 */
#ifndef BRAID_GATEWAY_LOGIC_GROUP_H
#define BRAID_GATEWAY_LOGIC_GROUP_H

#include "gateway/logic/quality.h"
#include "probe/logic/target.h"

#define CHECKS_MAX 16

enum verdict { VERDICT_UNKNOWN, VERDICT_PASS, VERDICT_FAIL };

/* Why a group's failure is not held against the line. */
enum excuse {
	EXCUSE_NONE,
	EXCUSE_LOCAL,	   /* this router cannot send the probes */
	EXCUSE_SHARED,	   /* the same targets have fallen silent on the other lines */
	EXCUSE_NEW_FLOWS,  /* users' new flows are answered from afar */
	EXCUSE_OPEN_FLOWS, /* users' open flows get replies, and no new ones fail */
};

/* The owner may change these at any time. */
struct group_timing {
	unsigned int fall, rise;
	usec_t interval; /* between rounds */
	usec_t margin;	 /* the least time to wait beyond the expected round trip */
	usec_t slack;	 /* extra patience, while the link's queue may be full */
	bool thrifty;	 /* a try is repeated only when its answer is overdue */

	/* What other groups have measured on the same line. */
	usec_t line_rtt;
	double line_loss;
};

struct check {
	enum probe_kind kind;
	uint64_t key; /* equal for checks that ask the same of the same host */
	struct quality quality;

	bool answered; /* in this round */
	usec_t last_answer, last_miss;
	usec_t heard;		 /* when the latest probe that was answered was sent */
	usec_t silent_since;	 /* when the first probe after that was sent; 0 if none was */
	unsigned int unanswered; /* probes since the last answer */

	usec_t unsent_at; /* when this router last failed to send a probe */
	bool misled;	  /* a server accepted the connection, and gave no good answer */
	char error[96];	  /* what came in place of the last answer */
};

struct group {
	struct check checks[CHECKS_MAX];
	unsigned int count, quorum;
	struct group_timing timing;

	enum verdict verdict;
	usec_t verdict_since;
	unsigned int passes, failures; /* rounds in a row */
	usec_t last_pass;
	usec_t silent_since; /* the start of the first round since then; 0 if there is none */

	bool accused; /* the failed rounds call for a decision, or for a lasting excuse */
	enum excuse excuse;
	bool on_retrial; /* the excuse has lapsed, and one more round decides */

	bool running, wanted_now;
	usec_t started, previous_start, last_try;
	unsigned int tries;
};

/* Starts afresh with this verdict. The checks keep their kinds and keys. */
void group_reset(struct group *group, enum verdict verdict, usec_t now);

/* Fails the running round if its time ran out before listened, up to which answers are in. */
void group_expire(struct group *group, usec_t listened);

/* Starts a round or a try if one is due. Returns a bit for each check to probe now. */
uint32_t group_poll(struct group *group, usec_t now);

/* Returns when one of the two functions above next has something to do. */
usec_t group_next(const struct group *group);

/* Makes the next round due at once, unless one is running. */
void group_ask_now(struct group *group);

/* Notes probes that are sent now, for a round or for any other purpose. */
void group_asked(struct group *group, uint32_t which, usec_t now, bool crowded);

/* Notes the answer to the probe of time asked. rtt is negative if it could not be measured. */
void group_answer(struct group *group, unsigned int index, usec_t asked, usec_t rtt, usec_t now);

/* Notes a probe that ended without a good answer. error may be NULL. */
void group_miss(struct group *group, unsigned int index, usec_t asked, enum probe_fault fault,
		const char *error);

/* Makes the verdict FAIL. */
void group_convict(struct group *group, usec_t now);

/* Makes the verdict PASS although the checks fail. The group stays accused until they pass. */
void group_excuse(struct group *group, enum excuse excuse, usec_t now);

/* Gives an excused group one more round, at once, which accuses it again if it fails. */
void group_retry(struct group *group);

/* Returns how long the slowest of these checks may take to answer, with at least this margin. */
usec_t group_timeout(const struct group *group, uint32_t which, usec_t margin);

/* Returns how long a probe is worth waiting for. */
usec_t group_probe_lifetime(const struct group *group);

/*
 * Returns a bit for each check that is fit for frequent probes: those that have answered of late,
 * and of them only the pings if there are any. It is 0 if none has.
 */
uint32_t group_gauges(const struct group *group, usec_t now);

/* Returns the check that says most about the link: a dead or distant target is not its fault. */
const struct check *group_best(const struct group *group);

static inline uint32_t group_all(const struct group *group)
{
	return (1U << group->count) - 1;
}

static inline bool check_is_failing(const struct check *check)
{
	return check->last_miss > check->last_answer;
}

/* Returns whether this router has failed to send the check's probes in the last two rounds. */
static inline bool check_cannot_be_sent(const struct group *group, const struct check *check)
{
	return check->unsent_at > check->heard && check->unsent_at >= group->previous_start;
}

#endif
