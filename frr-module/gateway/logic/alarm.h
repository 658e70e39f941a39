// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The quick probes that are sent when users' traffic stops getting replies.
 *
 * A few go out at once. If they time out the line is suspect, a quarter of the detection time
 * after the silence began. More follow, and if those time out too, the alarm has expired. The
 * owner stops the alarm at any answer or reply.
 */
#ifndef BRAID_GATEWAY_LOGIC_ALARM_H
#define BRAID_GATEWAY_LOGIC_ALARM_H

#include "gateway/logic/group.h"

enum alarm_stage { ALARM_OFF, ALARM_ASKING, ALARM_SUSPECT, ALARM_EXPIRED };

struct alarm {
	enum alarm_stage stage;
	uint32_t checks; /* a bit for each check that it probes */
	usec_t detect;
	usec_t silent_since, started, last_try;
	unsigned int tries;
	usec_t slack; /* extra patience for a full queue, which the owner keeps up to date */
};

/* Starts the alarm for traffic that has had no reply since silent_since. */
void alarm_start(struct alarm *alarm, const struct group *group, usec_t detect, usec_t silent_since,
		 usec_t now);

/* Moves on a stage if its time ran out before listened, up to which answers are in. */
void alarm_expire(struct alarm *alarm, const struct group *group, usec_t listened);

/* Returns a bit for each of the group's checks to probe now. */
uint32_t alarm_poll(struct alarm *alarm, const struct group *group, usec_t now);

/* Returns when one of the two functions above next has something to do. */
usec_t alarm_next(const struct alarm *alarm, const struct group *group);

#endif
