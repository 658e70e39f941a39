// SPDX-License-Identifier: GPL-2.0-or-later
#include "shard/logic/load.h"

#include "common/message.h"

struct load_sample {
	uint64_t point : 63, entering : 1;
	usec_t when;
};

void load_restart(struct load *load, usec_t now)
{
	load_free(load);
	load->began = now;
}

void load_free(struct load *load)
{
	darr_free(load->ring);
	load->next = 0;
}

void load_add(struct load *load, const struct ipaddr *destination, bool entering, usec_t now)
{
	struct load_sample sample = { point_of(address_family(destination), &destination->ip),
				      entering, now };

	if (darr_len(load->ring) < LOAD_SAMPLES) {
		darr_push(load->ring, sample);
		return;
	}
	load->began = load->ring[load->next].when;
	load->ring[load->next] = sample;
	load->next = (load->next + 1) % LOAD_SAMPLES;
}

void load_report(const struct load *load, const struct block *blocks, uint32_t one_in,
		 usec_t window, usec_t now, Braid__Shard__Report *report)
{
	usec_t since = MAX(load->began, now - window);
	const struct load_sample *sample;
	unsigned int count = 0;

	for (size_t i = 0; i < darr_len(blocks); i++)
		message_append(report, samples, 0);
	darr_foreach_p (load->ring, sample) {
		if (sample->when < since)
			continue;
		count++;
		if (blocks && sample->entering)
			report->samples[blocks_find(blocks, sample->point)]++;
	}
	report->sample_worth = (double)one_in * SEC / (double)MAX(now - since, 100 * MSEC);
	report->load = (uint64_t)(count * report->sample_worth);
}
