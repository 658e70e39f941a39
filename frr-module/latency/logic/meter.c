// SPDX-License-Identifier: GPL-2.0-or-later
#include "latency/logic/meter.h"

#include <math.h>

/* The moving averages remember about this many samples. */
#define QUICK 16
#define SLOW  128

/* A smaller rise does not count early. It takes effect when the old minimum leaves the window. */
#define RISE_PERCENT 5
#define RISE_FLOOR   200

#define UNDONE_WITHIN	(5 * SEC)
#define FALSE_RISES_MAX 6

/* A base that moves by this much counts at once, and then takes this long to settle. */
#define LARGE_PERCENT 10
#define SETTLE	      MINUTE

/* Jitter counts at once when it has doubled or halved, and moved by this much. */
#define JITTER_FLOOR 200

/* With loss as the only basis, a percent counts as this many microseconds if none are set. */
#define LOSS_ALONE 10000

static void forget_minima(struct meter *meter)
{
	for (int i = 0; i < METER_BUCKETS; i++)
		meter->minima[i] = USEC_NEVER;
}

void meter_init(struct meter *meter)
{
	*meter = (struct meter){ .metric = METRIC_UNKNOWN, .base = USEC_NEVER };
	forget_minima(meter);
}

static void note_minimum(struct meter *meter, usec_t window, usec_t now, usec_t rtt)
{
	if (now >= meter->bucket_end) {
		memmove(meter->minima + 1, meter->minima, sizeof(meter->minima) - sizeof(usec_t));
		meter->minima[0] = USEC_NEVER;
		meter->bucket_end = now + window / METER_BUCKETS;
	}
	meter->base = meter->minima[0] = MIN(meter->minima[0], rtt);
	for (int i = 1; i < METER_BUCKETS; i++)
		meter->base = MIN(meter->base, meter->minima[i]);
}

static void extend_run(struct meter *meter, usec_t rtt)
{
	usec_t low = MIN(meter->run.low, rtt), high = MAX(meter->run.high, rtt);

	/* The rise itself counts as jitter, so a run is judged by what came before it. */
	if (!meter->run.count)
		meter->run.noise = (usec_t)(3 * meter->jitter);
	if (rtt - meter->base <= meter->run.noise + meter->base * RISE_PERCENT / 100 + RISE_FLOOR) {
		meter->run.count = 0;
	} else if (meter->run.count && high - low <= (low - meter->base) / 4 + meter->run.noise) {
		meter->run.count++;
		meter->run.low = low;
		meter->run.high = high;
	} else {
		meter->run.count = 1;
		meter->run.low = meter->run.high = rtt;
	}
}

static void watch_for_rise(struct meter *meter, usec_t window, usec_t now, usec_t rtt)
{
	unsigned int needed = METER_RISE_AFTER;

	if (rtt < meter->undone_below && now < meter->rose_at + UNDONE_WITHIN) {
		meter->false_rises = MIN(meter->false_rises + 1, (unsigned int)FALSE_RISES_MAX);
		meter->undone_below = 0;
	}
	if (now > meter->rose_at + 2 * window)
		meter->false_rises = 0;

	/* Each false rise after the first makes the next need four times as many samples. */
	for (unsigned int i = 1; i < meter->false_rises; i++)
		needed *= 4;
	extend_run(meter, rtt);

	/* In a restless queue, a few samples may agree by chance. */
	if (meter->run.count < needed || meter->jitter > (double)meter->run.low / 8 ||
	    meter->run.low <= 2 * meter->queue.rtt)
		return;
	meter->rose_at = now;
	meter->settled_at = now + SETTLE;
	meter->undone_below = (meter->base + meter->run.low) / 2;
	meter->run.count = 0;
	forget_minima(meter);
	meter->minima[0] = meter->run.low;
}

static void add_answer(struct meter *meter, usec_t window, usec_t now, usec_t rtt)
{
	if (meter->answers) {
		double difference = fabs((double)(rtt - meter->last));

		watch_for_rise(meter, window, now, rtt);
		meter->jitter +=
			(difference - meter->jitter) / MIN(meter->answers, (unsigned int)QUICK);

		/* One late answer must not double the slow average. */
		if (meter->answers > QUICK)
			difference = MIN(difference, 4 * meter->slow_jitter + MSEC);
		meter->slow_jitter += (difference - meter->slow_jitter) / meter->answers;
	}
	note_minimum(meter, window, now, rtt);
	meter->answers = MIN(meter->answers + 1, (unsigned int)SLOW);
	standing_queue_add(&meter->queue, now, rtt, meter->base);

	/* Losses count when their run ends, since one that ends in silence is an outage instead. */
	for (; meter->losses; meter->losses--)
		if (meter->answers > METER_WARM_UP)
			loss_add(&meter->loss, true);
	loss_add(&meter->loss, false);
	meter->last = rtt;
}

static metric_t weigh(const struct meter *meter, const struct meter_settings *settings)
{
	double jitter = meter->counted_jitter / 2, percent_lost = meter->loss.level * 100;
	double metric = (double)MAX(meter->counted_base, meter->queue.rtt) / 2 +
			jitter * settings->jitter_weight / 100 +
			percent_lost * settings->loss_penalty;

	if (settings->basis == BASIS_JITTER)
		metric = jitter;
	else if (settings->basis == BASIS_LOSS)
		metric = percent_lost * (settings->loss_penalty ?: LOSS_ALONE);
	return (metric_t)MIN(metric, (double)METRIC_UNKNOWN - 1);
}

/* Lets large changes into the metric, and small ones if it has stood for long enough. */
static void count_changes(struct meter *meter, usec_t now)
{
	bool refine = now >= meter->changed_at + METER_REFINE_GAP;
	double more = MAX(meter->slow_jitter, meter->counted_jitter);
	double less = MIN(meter->slow_jitter, meter->counted_jitter);

	if (llabs(meter->base - meter->counted_base) > meter->counted_base * LARGE_PERCENT / 100)
		meter->settled_at = now + SETTLE;
	if (refine || now < meter->settled_at)
		meter->counted_base = meter->base;
	if (refine || more > 2 * less + JITTER_FLOOR)
		meter->counted_jitter = meter->slow_jitter;
	if (refine)
		loss_refine(&meter->loss);
}

/* When the next hop answers again, it may be by another path, so its delay is measured afresh. */
static bool fall_silent(struct meter *meter)
{
	struct loss loss = meter->loss;
	bool was_silent = meter->silent;

	meter_init(meter);
	meter->silent = true;

	/* Heavy loss brings silence now and then, and must not be forgotten for that. */
	meter->loss = loss;
	return !was_silent;
}

bool meter_add(struct meter *meter, const struct meter_settings *settings, usec_t now, usec_t rtt)
{
	metric_t metric;

	if (rtt == METER_LOST) {
		meter->run.count = 0;
		return ++meter->losses >= METER_SILENT_AFTER && fall_silent(meter);
	}
	add_answer(meter, settings->window, now, rtt);
	if (meter->answers < METER_WARM_UP)
		return false;

	count_changes(meter, now);
	metric = weigh(meter, settings);
	if (!metric_moved(meter->metric, metric, settings->threshold))
		return false;
	meter->metric = metric;
	meter->changed_at = now;
	meter->silent = false;
	return true;
}
