// SPDX-License-Identifier: GPL-2.0-or-later
/* Round-trip time, jitter and loss of one check. */
#ifndef BRAID_GATEWAY_LOGIC_QUALITY_H
#define BRAID_GATEWAY_LOGIC_QUALITY_H

#include "common/base.h"

#define QUALITY_WINDOW 200 /* probes */

enum outcome {
	OUTCOME_ANSWERED,
	OUTCOME_LOST,
	OUTCOME_CROWDED_OUT, /* lost while the site itself filled the link */
};

struct quality {
	bool measured;
	usec_t rtt, deviation; /* smoothed, as TCP does */
	usec_t jitter, last_rtt;

	uint8_t outcomes[QUALITY_WINDOW];
	unsigned int count, next;
};

void quality_add_rtt(struct quality *quality, usec_t rtt);
void quality_add_outcome(struct quality *quality, enum outcome outcome);
void quality_forget_outcomes(struct quality *quality);

/* How long an answer may take, with at least this margin. */
usec_t quality_timeout(const struct quality *quality, usec_t margin);

/* The part of the window that was lost, of 1. */
double quality_loss(const struct quality *quality, bool crowded_out_too);

/* Whether recent loss is above a threshold; with surely, by more than chance would explain. */
bool quality_loss_exceeds(const struct quality *quality, double threshold, bool surely);

#endif
