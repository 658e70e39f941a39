// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Turns the round trips to one next hop into its metric.
 *
 * Queues only ever add delay, so the link's own is the least that was seen in a long window. A
 * fall counts at once. A rise counts early if several samples in a row agree on it, as they do
 * after a change of route and seldom in a queue. A rise that ends as soon as it has counted was a
 * queue of our own traffic after all, and makes the meter slower to believe the next.
 *
 * A standing queue (queue.h) and loss (loss.h) count too. Every new metric is an UPDATE for each
 * prefix, so only a large change counts at once, and small ones once in METER_REFINE_GAP.
 */
#ifndef BRAID_LATENCY_LOGIC_METER_H
#define BRAID_LATENCY_LOGIC_METER_H

#include "latency/logic/loss.h"
#include "latency/logic/metric.h"
#include "latency/logic/queue.h"

#define METER_LOST	   ((usec_t)(-1))
#define METER_BUCKETS	   8
#define METER_WARM_UP	   3 /* answers before there is a metric */
#define METER_RISE_AFTER   6 /* samples that agree */
#define METER_SILENT_AFTER 8 /* losses in a row */
#define METER_REFINE_GAP   (10 * MINUTE)

/* What the metric is made of. The numbers are the model's. */
enum meter_basis {
	BASIS_DELAY, /* with the weighted jitter and the penalty for loss */
	BASIS_JITTER,
	BASIS_LOSS,
};

struct meter_settings {
	usec_t window;
	unsigned int threshold;	    /* percent */
	unsigned int jitter_weight; /* percent of the one-way jitter */
	unsigned int loss_penalty;  /* microseconds for each percent */
	enum meter_basis basis;
};

struct meter {
	metric_t metric; /* follows the samples in steps of the threshold */
	bool silent;

	usec_t base; /* the least of the minima */
	usec_t minima[METER_BUCKETS], bucket_end;
	unsigned int answers, losses;

	/* These are the mean differences between successive round-trip times. */
	double jitter, slow_jitter;
	usec_t last;

	struct loss loss;
	struct standing_queue queue;

	/* The base and the jitter that the metric is made of. */
	usec_t counted_base;
	double counted_jitter;
	usec_t changed_at; /* of the metric */
	usec_t settled_at; /* until then, the base is new, and counted_base follows it closely */

	/* The latest samples, if they are well above the base and close to each other. */
	struct {
		unsigned int count;
		usec_t low, high, noise;
	} run;

	usec_t rose_at, undone_below;
	unsigned int false_rises;
};

/* Starts a meter that has no samples and an unknown metric. */
void meter_init(struct meter *meter);

/* Takes a round-trip time, or METER_LOST. Returns whether metric or silent has changed. */
bool meter_add(struct meter *meter, const struct meter_settings *settings, usec_t now, usec_t rtt);

#endif
