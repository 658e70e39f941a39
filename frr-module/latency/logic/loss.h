// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A link's loss, as a level that stays put while the link is steady.
 *
 * A moving average of 1% loss wanders between 0 and 3%, and each step would be an UPDATE for every
 * prefix. So the level moves only when chance cannot explain the probes: within seconds for heavy
 * loss, and within minutes for light loss.
 */
#ifndef BRAID_LATENCY_LOGIC_LOSS_H
#define BRAID_LATENCY_LOGIC_LOSS_H

#include "common/base.h"

#define LOSS_HISTORY 4096 /* probes */

/* A zeroed one has no probes, and a level of 0. */
struct loss {
	double level; /* a fraction, from 0 to 1 */

	/* The probes since the level last jumped, with a bit set for each that was lost. */
	uint64_t lost[LOSS_HISTORY / 64]; /* the newest is the first word's lowest bit */
	unsigned int count;
};

/* Takes a probe's outcome. */
void loss_add(struct loss *loss, bool lost);

/* Corrects a level that is only a little off, by the whole history. */
void loss_refine(struct loss *loss);

#endif
