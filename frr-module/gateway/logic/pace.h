// SPDX-License-Identifier: GPL-2.0-or-later
/* How often a line is probed and its counters read, and how much patience its probes get. */
#ifndef BRAID_GATEWAY_LOGIC_PACE_H
#define BRAID_GATEWAY_LOGIC_PACE_H

#include "gateway/logic/health.h"

/* Notes how full the link is, after a sample that covers span has been added to the evidence. */
void pace_traffic(struct health *health, const struct traffic_counts *sample, usec_t span,
		  usec_t now);

/* Returns whether the site's own traffic has lately filled the link. */
bool pace_is_busy(const struct health *health, usec_t now);

/* Returns whether users have lately sent anything by the line. */
bool pace_is_in_use(const struct health *health, usec_t now);

/* Sets the timing of every group and of the alarm. */
void pace_set_timing(struct health *health, usec_t now);

/* Returns how often the line's counters should be read. */
usec_t pace_sample_interval(const struct health *health, usec_t now);

/* Returns how long traffic may go without a reply before this group is asked about it. */
usec_t pace_patience(const struct health *health, const struct group *group);

/* Returns for how long an answer keeps further unanswered traffic from raising the alarm. */
usec_t pace_quiet_time(const struct health *health);

/*
 * Returns a bit for each check of the primary group to probe now, to measure loss. asked holds
 * those that are being probed anyway.
 */
uint32_t pace_poll_sampler(struct health *health, uint32_t asked, usec_t now);

/* Returns when the next such probe is due. */
usec_t pace_next_sample(const struct health *health);

#endif
