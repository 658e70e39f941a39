// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/logic/evidence.h"

/* A client that retries a dead server every two seconds or less often adds up to nothing. */
#define LEAK_PER_SECOND 0.5

/* One page's burst of connections to a dead server counts as no more than this. */
#define FAILING_PER_SLOT 3

/* Retransmissions into a dead line back off, so they soon fill fewer slots than this. */
#define STEADY_SLOTS 5
#define STEADY_OF    6

void traffic_counts_add(struct traffic_counts *sum, const struct traffic_counts *more, int sign)
{
	sum->sent_bytes += sign * more->sent_bytes;
	sum->received_bytes += sign * more->received_bytes;
	sum->sent += sign * more->sent;
	sum->tcp_replies += sign * more->tcp_replies;
	sum->other_replies += sign * more->other_replies;
	sum->near_replies += sign * more->near_replies;
	sum->opened += sign * more->opened;
	sum->tcp_answers += sign * more->tcp_answers;
	sum->other_answers += sign * more->other_answers;
	sum->near_answers += sign * more->near_answers;
}

void evidence_end_wait(struct evidence *evidence)
{
	evidence->waiting_since = 0;
	evidence->silent_samples = 0;
}

static void track_wait(struct evidence *evidence, const struct traffic_counts *sample, usec_t now)
{
	if (sample->tcp_replies || sample->other_replies || sample->near_replies) {
		usec_t wait = evidence->waiting_since ? now - evidence->waiting_since : 0;

		evidence->usual_wait = MAX(wait, evidence->usual_wait - evidence->usual_wait / 8);
		evidence_end_wait(evidence);
	} else if (sample->sent) {
		evidence->waiting_since = evidence->waiting_since ?: now;
		evidence->silent_samples++;
	}
}

static void track_new_flows(struct evidence *evidence, const struct traffic_counts *sample,
			    usec_t now)
{
	uint64_t in_slot = evidence->total.opened - evidence->slots[0].total.opened;
	double leak = LEAK_PER_SECOND * (double)(now - evidence->sampled) / SEC;

	/* Some satellite modems and hypervisors always answer TCP themselves. */
	bool proxied = sample->near_answers && !evidence->total.tcp_answers;

	evidence->unanswered += sample->opened;
	evidence->failing = MAX(evidence->failing - leak, 0.0);
	if (in_slot < FAILING_PER_SLOT)
		evidence->failing += (double)MIN(sample->opened, FAILING_PER_SLOT - in_slot);
	if (sample->tcp_answers || sample->other_answers || proxied) {
		evidence->last_answer = now;
		evidence->unanswered = 0;
		evidence->failing = 0;
	}
}

void evidence_add(struct evidence *evidence, const struct traffic_counts *sample, usec_t now)
{
	track_wait(evidence, sample, now);
	track_new_flows(evidence, sample, now);
	traffic_counts_add(&evidence->total, sample, 1);
	evidence->sampled = now;
	if (sample->sent)
		evidence->last_sent = now;
	if (sample->tcp_replies || sample->other_replies)
		evidence->last_reply = now;
	if (sample->near_answers)
		evidence->last_near_answer = now;
	if (sample->tcp_replies)
		evidence->last_tcp_reply = now;

	if (now - evidence->slots[0].start < EVIDENCE_SLOT)
		return;
	memmove(evidence->slots + 1, evidence->slots,
		(EVIDENCE_SLOTS - 1) * sizeof(evidence->slots[0]));
	evidence->slots[0] = (struct evidence_slot){ now, evidence->total };
}

struct traffic_counts evidence_since(const struct evidence *evidence, usec_t since)
{
	struct traffic_counts counts = evidence->total;
	const struct traffic_counts *before = &evidence->total;

	for (unsigned int i = 0; i < EVIDENCE_SLOTS && evidence->slots[i].start >= since; i++)
		before = &evidence->slots[i].total;
	traffic_counts_add(&counts, before, -1);
	return counts;
}

uint64_t evidence_failed_flows(const struct evidence *evidence, usec_t since, usec_t until)
{
	struct traffic_counts counts = evidence_since(evidence, since);
	uint64_t excluded = counts.tcp_answers + counts.other_answers +
			    evidence_since(evidence, until - EVIDENCE_SLOT).opened;

	return counts.opened > excluded ? counts.opened - excluded : 0;
}

unsigned int evidence_tcp_slots(const struct evidence *evidence, unsigned int latest)
{
	unsigned int found = 0;

	for (unsigned int i = 0; i < MIN(latest, EVIDENCE_SLOTS - 1U); i++)
		found += evidence->slots[i].total.tcp_replies !=
			 evidence->slots[i + 1].total.tcp_replies;
	return found;
}

bool evidence_tcp_flows(const struct evidence *evidence)
{
	return evidence->sampled - evidence->last_tcp_reply < EVIDENCE_SLOT &&
	       evidence_tcp_slots(evidence, STEADY_OF) >= STEADY_SLOTS;
}

double evidence_kbps(const struct evidence *evidence, unsigned int slots, bool sent)
{
	const struct evidence_slot *end = &evidence->slots[0], *start = &evidence->slots[slots];
	uint64_t bytes = sent ? end->total.sent_bytes - start->total.sent_bytes
			      : end->total.received_bytes - start->total.received_bytes;

	return start->start ? (double)bytes * 8 * MSEC / (double)(end->start - start->start) : 0;
}
