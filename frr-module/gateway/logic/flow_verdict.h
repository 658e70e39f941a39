// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The verdict of users' new flows on a line that has no targets. Its box, and often its DNS
 * servers, go on answering when the Internet is out of reach.
 *
 * The line fails when new flows have been opened for some time and none has been answered. No
 * probe can show its return, so after a while it is simply given flows again, on trial. The
 * hold-down of a flapping gateway makes those trials ever rarer.
 */
#ifndef BRAID_GATEWAY_LOGIC_FLOW_VERDICT_H
#define BRAID_GATEWAY_LOGIC_FLOW_VERDICT_H

#include "gateway/logic/health.h"

/* Brings health->flows up to date. */
void flow_verdict_review(struct health *health, const struct peers *peers, usec_t now);

/* Returns when the verdict may change without any new evidence. */
usec_t flow_verdict_next(const struct health *health);

/* Returns whether the failure is sure enough, or the line silent enough, to move open flows. */
bool flow_verdict_is_dead(const struct health *health);

#endif
