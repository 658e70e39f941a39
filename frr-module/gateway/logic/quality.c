// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/logic/quality.h"

#include <math.h>

#define SHORTEST_SPAN 50

/* Standard deviations by which a count of losses must exceed the threshold. */
#define CONFIDENCE 1.5

void quality_add_rtt(struct quality *quality, usec_t rtt)
{
	if (!quality->measured) {
		quality->measured = true;
		quality->rtt = quality->last_rtt = rtt;
		quality->deviation = rtt / 2;
	}
	quality->deviation += (llabs(rtt - quality->rtt) - quality->deviation) / 4;
	quality->rtt += (rtt - quality->rtt) / 8;
	quality->jitter += (llabs(rtt - quality->last_rtt) - quality->jitter) / 16;
	quality->last_rtt = rtt;
}

void quality_add_outcome(struct quality *quality, enum outcome outcome)
{
	quality->outcomes[quality->next] = outcome;
	quality->next = (quality->next + 1) % QUALITY_WINDOW;
	quality->count = MIN(quality->count + 1, QUALITY_WINDOW + 0U);
}

void quality_forget_outcomes(struct quality *quality)
{
	quality->count = 0;
}

usec_t quality_timeout(const struct quality *quality, usec_t margin)
{
	usec_t rtt = MAX(quality->rtt, quality->last_rtt);

	return rtt + rtt / 4 + MAX(4 * quality->deviation, margin);
}

static unsigned int count_latest(const struct quality *quality, unsigned int span,
				 enum outcome outcome)
{
	unsigned int found = 0;

	for (unsigned int age = 1; age <= span; age++)
		found += quality->outcomes[(quality->next + QUALITY_WINDOW - age) %
					   QUALITY_WINDOW] == outcome;
	return found;
}

double quality_loss(const struct quality *quality, bool crowded_out_too)
{
	unsigned int lost = count_latest(quality, quality->count, OUTCOME_LOST);

	if (crowded_out_too)
		lost += count_latest(quality, quality->count, OUTCOME_CROWDED_OUT);
	return quality->count ? (double)lost / quality->count : 0;
}

/* Short spans show heavy loss soon; long ones show loss that is just above the threshold. */
bool quality_loss_exceeds(const struct quality *quality, double threshold, bool surely)
{
	for (unsigned int span = SHORTEST_SPAN; span <= quality->count; span += SHORTEST_SPAN) {
		double lost = count_latest(quality, span, OUTCOME_LOST);

		if (lost - (surely ? CONFIDENCE * sqrt(lost) : 0) >= threshold * span)
			return true;
	}
	return false;
}
