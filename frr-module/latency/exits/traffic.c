// SPDX-License-Identifier: GPL-2.0-or-later
#include "latency/exits/exits.h"

#include <math.h>

#include "forward/forward.h"
#include "forward/kernel/sampler.h"
#include "forward/kernel/state.h"

/* The rate of sampling is changed in steps of 4, to keep the samples a second between these. */
#define SAMPLES_LOW  500
#define SAMPLES_HIGH 5000
#define ONE_IN_MAX   65536

/* It falls slowly, since each change reloads a chain of nftables. */
#define FALL_AFTER (5 * SEC)

#define SEND_GAP (100 * MSEC)

/* A load is an average over about this long. */
#define LOAD_MEMORY (4 * SEC)

struct load {
	int ifindex;
	double rate; /* bits a second */
};

static struct load *loads; /* dynamic array */
static Braid__LatencySamples *batch;
static uint32_t one_in = 1;
static uint64_t counted; /* samples since counted_since */
static usec_t counted_since, sent_at;

static struct load *load_of(int ifindex)
{
	struct load *load;

	darr_foreach_p (loads, load)
		if (load->ifindex == ifindex)
			return load;
	darr_push(loads, ((struct load){ .ifindex = ifindex }));
	return darr_last(loads);
}

double traffic_load(int ifindex)
{
	return load_of(ifindex)->rate;
}

void traffic_move(int from, int to, double rate)
{
	double left = MAX(traffic_load(from) - rate, 0.0);

	load_of(from)->rate = left;
	load_of(to)->rate += rate;
}

static bool in_class(const struct sample *sample)
{
	struct packet packet = sample->packet;

	strlcpy(packet.in, kernel_link_by_index(kernel_state_get(), sample->ifindex)->name,
		sizeof(packet.in));
	return class_matches(&latency.config.class, &packet);
}

static int on_samples(const struct sample *samples)
{
	uint64_t worth = forward_applied_plan()->sampling.one_in;
	const struct sample *sample;

	if (!latency.config.exits.mode)
		return 0;
	counted += darr_len(samples);
	darr_foreach_p (samples, sample) {
		Braid__LatencySample *one;

		load_of(sample->out)->rate +=
			(double)(worth * sample->size) * 8 * SEC / LOAD_MEMORY;
		if (!in_class(sample))
			continue;
		batch = batch ?: message_new(&braid__latency_samples__descriptor);
		one = message_append(batch, samples,
				     message_new(&braid__latency_sample__descriptor));
		one->destination = message_address(&sample->packet.destination);
		one->bytes = worth * sample->size;
		one->ifindex = sample->out;
	}
	return 0;
}

static void adapt_sampling(usec_t now)
{
	double rate = (double)counted * SEC / (double)MAX(now - counted_since, 200 * MSEC);
	uint32_t before = one_in;

	for (double left = rate; left > SAMPLES_HIGH && one_in < ONE_IN_MAX; left /= 4)
		one_in *= 4;
	if (one_in == before && now < counted_since + FALL_AFTER)
		return;
	if (rate < SAMPLES_LOW && one_in > 1)
		one_in /= 4;
	counted = 0;
	counted_since = now;
	if (one_in != before)
		forward_changed();
}

void traffic_tick(usec_t now)
{
	Braid__LatencyToBgpd message = BRAID__LATENCY_TO_BGPD__INIT;
	struct load *load;

	if (now < sent_at + SEND_GAP)
		return;
	darr_foreach_p (loads, load)
		load->rate *= exp((double)(sent_at - now) / LOAD_MEMORY);
	sent_at = now;
	adapt_sampling(now);
	if (!batch)
		return;
	message.samples = batch;
	latency_send(&message);
	message_free(batch);
	batch = NULL;
}

/* There is one sampler. If shard has set its rate, that serves here too. */
static int on_plan(struct plan *plan)
{
	if (latency.config.exits.mode && !plan->sampling.one_in)
		plan->sampling = (struct sampling){ one_in, latency.config.exits.sample_group };
	return 0;
}

void traffic_init(void)
{
	hook_register_prio(forward_plan, HOOK_DEFAULT_PRIORITY + 1, on_plan);
	hook_register(sampler_batch, on_samples);
}

void traffic_stop(void)
{
	darr_free(loads);
	message_free(batch);
	batch = NULL;
	one_in = 1;
}
