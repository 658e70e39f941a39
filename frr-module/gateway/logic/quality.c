// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/logic/quality.h"

#include <math.h>

/*
 * Loss is judged by a cumulative sum test (CUSUM) of half the limit against 1.6 times the limit.
 * At twice the default limit this threshold takes about 70 probes; at half of it, chance reaches
 * the threshold once in some 300,000.
 */
#define EXCESS_SURE 9.0

/* Standard deviations by which a whole window's losses must exceed the limit. */
#define CONFIDENCE 1.5

/* A lossy line is well again below these parts of the limit, over all or half of the window. */
#define RECOVERED      0.6
#define RECOVERED_SOON 0.2

#define RECENT 20 /* probes */

/* A run of losses that the measured loss would cause less often than this is a pause. */
#define PAUSE_CHANCE  0.05
#define PAUSE_RUN_MIN 3
#define PAUSE_RUN_MAX 24

#define QUEUE_DELAY (20 * MSEC)

void quality_add_rtt(struct quality *quality, usec_t rtt)
{
	if (!quality->measured) {
		quality->measured = true;
		quality->rtt = quality->last_rtt = quality->base_rtt = rtt;
		quality->deviation = rtt / 2;
	}
	quality->deviation += (llabs(rtt - quality->rtt) - quality->deviation) / 4;
	quality->rtt += (rtt - quality->rtt) / 8;
	quality->jitter += (llabs(rtt - quality->last_rtt) - quality->jitter) / 16;
	quality->last_rtt = rtt;

	/* The base creeps up, since the route to the target may have become longer. */
	quality->base_rtt = MIN(rtt, quality->base_rtt + (rtt - quality->base_rtt) / 4096 + 1);
}

static uint32_t without_bit(uint32_t mask, unsigned int bit)
{
	uint32_t below = (1U << bit) - 1;

	return (mask & below) | (mask >> 1 & ~below);
}

static void remove_flight(struct quality *quality, unsigned int index)
{
	quality->flight_count--;
	memmove(&quality->flights[index], &quality->flights[index + 1],
		(quality->flight_count - index) * sizeof(quality->flights[0]));
	quality->answered = without_bit(quality->answered, index);
	quality->crowded = without_bit(quality->crowded, index);
}

void quality_asked(struct quality *quality, usec_t asked, bool crowded)
{
	if (quality->flight_count == FLIGHTS_MAX)
		remove_flight(quality, 0);
	quality->crowded |= (uint32_t)crowded << quality->flight_count;
	quality->flights[quality->flight_count++] = asked;

	/* The site's traffic is noticed only after it has begun to fill the queue. */
	if (crowded)
		quality->crowded = UINT32_MAX >> (FLIGHTS_MAX - quality->flight_count);
}

void quality_answered(struct quality *quality, usec_t asked)
{
	for (unsigned int i = 0; i < quality->flight_count; i++)
		if (quality->flights[i] == asked)
			quality->answered |= 1U << i;
}

void quality_unsent(struct quality *quality, usec_t asked)
{
	for (unsigned int i = quality->flight_count; i-- > 0;)
		if (quality->flights[i] == asked)
			remove_flight(quality, i);
}

static enum outcome outcome_at(const struct quality *quality, unsigned int age)
{
	return quality->outcomes[(quality->next + QUALITY_WINDOW - age) % QUALITY_WINDOW];
}

static unsigned int count_latest(const struct quality *quality, unsigned int span,
				 enum outcome outcome)
{
	unsigned int found = 0;

	for (unsigned int age = 1; age <= MIN(span, quality->count); age++)
		found += outcome_at(quality, age) == outcome;
	return found;
}

static void find_excess(struct quality *quality, double limit)
{
	double good = limit / 2, bad = MIN(1.6 * limit, (1 + limit) / 2), sum = 0;
	double if_lost = log(bad / good), if_answered = log((1 - bad) / (1 - good));

	for (unsigned int age = 1; age <= quality->count; age++) {
		sum += outcome_at(quality, age) == OUTCOME_LOST ? if_lost : if_answered;
		if (sum > quality->excess) {
			quality->excess = sum;
			quality->excess_span = age;
		}
	}
}

static void summarise(struct quality *quality, double limit)
{
	double recent = count_latest(quality, RECENT, OUTCOME_LOST) +
			count_latest(quality, RECENT, OUTCOME_CROWDED_OUT);

	quality->lost = count_latest(quality, QUALITY_WINDOW, OUTCOME_LOST);
	quality->crowded_out = count_latest(quality, QUALITY_WINDOW, OUTCOME_CROWDED_OUT);
	quality->expected_loss = fmax(recent / RECENT, (quality->lost + quality->crowded_out) /
							       fmax(quality->count, RECENT));
	quality->excess = 0;
	if (limit && quality->lost)
		find_excess(quality, limit);
}

static void add_outcome(struct quality *quality, enum outcome outcome)
{
	quality->lost_in_a_row = outcome == OUTCOME_ANSWERED ? 0 : quality->lost_in_a_row + 1;
	if (quality->lost_in_a_row >
	    quality_tries(quality->expected_loss, PAUSE_CHANCE, PAUSE_RUN_MIN, PAUSE_RUN_MAX))
		return;
	quality->outcomes[quality->next] = outcome;
	quality->next = (quality->next + 1) % QUALITY_WINDOW;
	quality->count = MIN(quality->count + 1, QUALITY_WINDOW + 0U);
	quality->since_loss = outcome == OUTCOME_LOST ? 0 : quality->since_loss + 1;
}

void quality_settle(struct quality *quality, usec_t now, usec_t margin, double loss_limit)
{
	unsigned int before = quality->flight_count;

	while (quality->answered) {
		if (quality->answered & 1)
			add_outcome(quality, OUTCOME_ANSWERED);
		else if (now - quality->flights[0] < quality_timeout(quality, margin))
			break;
		else
			add_outcome(quality,
				    quality->crowded & 1 ? OUTCOME_CROWDED_OUT : OUTCOME_LOST);
		remove_flight(quality, 0);
	}
	if (quality->flight_count != before)
		summarise(quality, loss_limit);
}

usec_t quality_timeout(const struct quality *quality, usec_t margin)
{
	usec_t rtt = MAX(quality->rtt, quality->last_rtt);

	return rtt + rtt / 4 + MAX(4 * quality->deviation, margin);
}

double quality_loss(const struct quality *quality, bool crowded_out_too)
{
	unsigned int lost = quality->lost + (crowded_out_too ? quality->crowded_out : 0);

	return quality->count ? (double)lost / quality->count : 0;
}

/* The sum shows heavy loss soon. The whole window shows loss that is just above a low limit. */
bool quality_is_lossy(const struct quality *quality, double limit)
{
	return quality->excess >= EXCESS_SURE ||
	       quality->lost - CONFIDENCE * sqrt(quality->lost) >= limit * QUALITY_WINDOW;
}

bool quality_has_recovered(const struct quality *quality, double limit)
{
	const unsigned int half = QUALITY_WINDOW / 2;

	if (quality->count < half || quality_is_lossy(quality, limit))
		return false;
	return quality_loss(quality, false) < RECOVERED * limit ||
	       count_latest(quality, half, OUTCOME_LOST) < RECOVERED_SOON * limit * half;
}

void quality_forget_good_times(struct quality *quality, double limit)
{
	if (quality->excess < EXCESS_SURE)
		return;
	quality->count = quality->excess_span;
	summarise(quality, limit);
}

bool quality_shows_queue(const struct quality *quality)
{
	return quality->last_rtt > 2 * quality->base_rtt + QUEUE_DELAY;
}

unsigned int quality_tries(double loss, double chance, unsigned int least, unsigned int most)
{
	if (loss <= 0)
		return least;
	return (unsigned int)fmin(fmax(ceil(log(chance) / log(fmin(loss, 0.95))), least), most);
}
