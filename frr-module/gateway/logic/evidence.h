// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What users' traffic says about a line, from the counters of forward/plan/ruleset_evidence.c.
 *
 * The best evidence is an answer to a new flow from far away: it needs both directions, and the
 * provider's equipment did not make it. Replies on open flows are weaker, since the far side may
 * go on sending into a line that is dead the other way. Replies from near by prove nothing.
 */
#ifndef BRAID_GATEWAY_LOGIC_EVIDENCE_H
#define BRAID_GATEWAY_LOGIC_EVIDENCE_H

#include "common/base.h"

#define EVIDENCE_SLOTS 16
#define EVIDENCE_SLOT  (250 * MSEC)

struct traffic_counts {
	uint64_t sent_bytes, received_bytes;

	/* Packets. */
	uint64_t sent;
	uint64_t tcp_replies, other_replies; /* on flows that were answered from afar */
	uint64_t near_replies;		     /* from DNS servers, and from near by */

	/* Flows that users opened, apart from DNS and NTP, and the first answers that they got. */
	uint64_t opened, tcp_answers, other_answers;
	uint64_t near_answers;
};

struct evidence {
	usec_t sampled;
	struct traffic_counts total;

	/* The totals at the start of each slot, newest first. */
	struct evidence_slot {
		usec_t start;
		struct traffic_counts total;
	} slots[EVIDENCE_SLOTS];

	usec_t last_sent, last_reply, last_tcp_reply, last_answer, last_near_answer;

	/* Packets have left since this time, and nothing has come back; 0 if that is not so. */
	usec_t waiting_since;
	unsigned int silent_samples; /* the samples of that time in which packets left */
	usec_t usual_wait;	     /* the longest recent wait that a reply did end */

	/* New flows since the last answer: all of them, and a count that leaks and skips bursts. */
	uint64_t unanswered;
	double failing;
};

/* Adds counts to a sum, or with a sign of -1 takes them from it. */
void traffic_counts_add(struct traffic_counts *sum, const struct traffic_counts *more, int sign);

/* Adds the counts since the last sample. */
void evidence_add(struct evidence *evidence, const struct traffic_counts *sample, usec_t now);

/* Ends the wait for a reply, when a probe has shown that the line works. */
void evidence_end_wait(struct evidence *evidence);

/* Returns the counts of the slots that began at or after this time, at most 4 s of them. */
struct traffic_counts evidence_since(const struct evidence *evidence, usec_t since);

/* Returns how many flows opened from since to until have had no answer by now, at least. */
uint64_t evidence_failed_flows(const struct evidence *evidence, usec_t since, usec_t until);

/* Returns in how many of the latest slots TCP segments came from afar. */
unsigned int evidence_tcp_slots(const struct evidence *evidence, unsigned int latest);

/* Returns whether TCP data is arriving steadily, which it does only while both directions work. */
bool evidence_tcp_flows(const struct evidence *evidence);

/* Returns the rate in one direction over the latest full slots, in kbit/s. */
double evidence_kbps(const struct evidence *evidence, unsigned int slots, bool sent);

#endif
