// SPDX-License-Identifier: GPL-2.0-or-later
/* The latest samples of forwarded packets. They can be counted by the blocks of any map. */
#ifndef BRAID_SHARD_LOGIC_LOAD_H
#define BRAID_SHARD_LOGIC_LOAD_H

#include "shard/logic/map.h"

#define LOAD_SAMPLES 65536

struct load {
	struct load_sample *ring; /* dynamic array */
	size_t next;
	usec_t began;
};

/* Drops all samples, and measures from now on. */
void load_restart(struct load *load, usec_t now);

/* Frees the samples. */
void load_free(struct load *load);

/* Adds a sample; the oldest makes room. entering means that it came from outside the hierarchy. */
void load_add(struct load *load, const struct ipaddr *destination, bool entering, usec_t now);

/* Fills in the packet rate over the window and, unless blocks is NULL, each block's samples. */
void load_report(const struct load *load, const struct block *blocks, uint32_t one_in,
		 usec_t window, usec_t now, Braid__Shard__Report *report);

#endif
