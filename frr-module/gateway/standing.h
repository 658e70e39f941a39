// SPDX-License-Identifier: GPL-2.0-or-later
/* A gateway's condition. The mesh sends these numbers, so add at the end. */
#ifndef BRAID_GATEWAY_STANDING_H
#define BRAID_GATEWAY_STANDING_H

#include "gateway/health.h"
#include "gateway/share.h"

/* The first five are enum health_state. */
enum gateway_state {
	STATE_PROBING = HEALTH_PROBING,
	STATE_UP = HEALTH_UP,
	STATE_DEGRADED = HEALTH_DEGRADED,
	STATE_HELD = HEALTH_HELD,
	STATE_DOWN = HEALTH_DOWN,
	STATE_DRAINED,
	STATE_OVER_QUOTA,
	STATES,
};

/* All that routing needs to know of it. */
struct standing {
	enum gateway_state state;
	enum rank rank;
	bool evict; /* its open connections should move, if there is anywhere to go */
};

/* The verdict of the checks that lies behind a standing, as far as it shows. */
enum health_state standing_health(struct standing standing);

const char *state_name(enum gateway_state state);

#endif
