// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Whether failed checks are the line's fault. They are not if this router cannot send them, if the
 * same targets have fallen silent on the other lines, or if users' traffic shows that the line
 * works. Every excuse is looked for again at each poll, and lapses when users' flows fail.
 */
#ifndef BRAID_GATEWAY_LOGIC_EXCUSE_H
#define BRAID_GATEWAY_LOGIC_EXCUSE_H

#include "gateway/logic/health.h"

struct finding {
	enum excuse excuse;
	bool wait; /* there is none so far, but probes that are under way may give one */
};

/* Looks for an excuse for an accused group. */
struct finding excuse_find(struct health *health, const struct peers *peers, enum group_id id,
			   usec_t now);

/* Looks for one for a group that has already failed, which takes stronger evidence. */
enum excuse excuse_find_late(struct health *health, const struct peers *peers, enum group_id id,
			     usec_t now);

/* Returns whether the line's own evidence would excuse the group if it were accused now. */
bool excuse_is_at_hand(const struct health *health, enum group_id id, usec_t now);

#endif
