// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Round-trip time, jitter and loss of one check.
 *
 * A probe counts as lost once it is overdue and a later one has been answered. So a queue that
 * grows is not loss, and loss shows within a round trip. A long run of lost probes is a pause of
 * the line and counts as only a few.
 */
#ifndef BRAID_GATEWAY_LOGIC_QUALITY_H
#define BRAID_GATEWAY_LOGIC_QUALITY_H

#include "common/base.h"

#define QUALITY_WINDOW 200 /* probes */
#define FLIGHTS_MAX    32

enum outcome {
	OUTCOME_ANSWERED,
	OUTCOME_LOST,
	OUTCOME_CROWDED_OUT, /* lost while the site itself filled the link */
};

struct quality {
	bool measured;
	usec_t rtt, deviation; /* smoothed, as TCP does */
	usec_t jitter, last_rtt;
	usec_t base_rtt; /* the round trip with empty queues */

	/* The probes whose outcome is still open, oldest first, and a bit for each in the masks. */
	usec_t flights[FLIGHTS_MAX];
	unsigned int flight_count;
	uint32_t answered, crowded;
	unsigned int lost_in_a_row;

	uint8_t outcomes[QUALITY_WINDOW];
	unsigned int count, next;

	/* These summarise the outcomes. quality_settle() keeps them up to date. */
	unsigned int lost, crowded_out, since_loss;
	double expected_loss; /* the chance that the next probe is lost, for any reason */
	double excess;	      /* the log-likelihood ratio for loss above the limit */
	unsigned int excess_span;
};

/* Adds one measured round trip. */
void quality_add_rtt(struct quality *quality, usec_t rtt);

/* Notes a probe, which the time names from then on. crowded: its loss would be the site's doing. */
void quality_asked(struct quality *quality, usec_t asked, bool crowded);

/* Notes a probe's answer. One that has already been counted as lost stays so. */
void quality_answered(struct quality *quality, usec_t asked);

/* Forgets a probe that never left the router. */
void quality_unsent(struct quality *quality, usec_t asked);

/* Counts the probes whose outcome is known by now. margin is as for quality_timeout(). */
void quality_settle(struct quality *quality, usec_t now, usec_t margin, double loss_limit);

/* Returns how long an answer may take, with at least this margin. */
usec_t quality_timeout(const struct quality *quality, usec_t margin);

/* Returns the part of the window that was lost, from 0 to 1. */
double quality_loss(const struct quality *quality, bool crowded_out_too);

/* Returns whether loss is above the limit by more than chance would explain. */
bool quality_is_lossy(const struct quality *quality, double limit);

/* Returns whether loss has been well below the limit for long enough to trust the line again. */
bool quality_has_recovered(const struct quality *quality, double limit);

/* Forgets the outcomes from before the loss began, so that the window shows the present. */
void quality_forget_good_times(struct quality *quality, double limit);

/* Returns whether the round trip shows that a queue on the way is full. */
bool quality_shows_queue(const struct quality *quality);

/* Returns how many probes in a row must be lost before loss alone is less likely than this. */
unsigned int quality_tries(double loss, double chance, unsigned int least, unsigned int most);

#endif
