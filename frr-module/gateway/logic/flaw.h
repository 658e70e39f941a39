// SPDX-License-Identifier: GPL-2.0-or-later
/* Whether a line that works has too much loss, delay or jitter. */
#ifndef BRAID_GATEWAY_LOGIC_FLAW_H
#define BRAID_GATEWAY_LOGIC_FLAW_H

#include "gateway/logic/health.h"

/* Counts the probes of every check that are known by now to be answered or lost. */
void flaw_measure(struct health *health, usec_t now);

/* Brings health->flaw up to date. */
void flaw_review(struct health *health, usec_t now);

/* Returns whether the line has lost probes of late, and more are needed to tell how many. */
bool flaw_needs_probes(const struct health *health, usec_t now);

#endif
