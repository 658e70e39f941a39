// SPDX-License-Identifier: GPL-2.0-or-later
/* A gateway's condition. The mesh sends these numbers, so add at the end. */
#ifndef BRAID_GATEWAY_LOGIC_STATUS_H
#define BRAID_GATEWAY_LOGIC_STATUS_H

#include "gateway/logic/health.h"
#include "gateway/logic/share.h"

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

/* All that routing needs to know of a gateway. */
struct gateway_status {
	enum gateway_state state;
	enum rank rank;
	bool evict;	/* its open connections should move, if there is anywhere to go */
	bool spare_tcp; /* with evict: TCP, which cannot survive a move, still waits for its return
			 */
	bool suspect;	/* new flows should avoid it, if that costs nothing */
};

struct status_facts {
	const struct health *health;
	const struct gateway_status *remote; /* another router's, which replaces the health's */
	bool usable;			     /* the link is up, with an address and a next hop */
	bool over_quota, quota_last_resort;
	bool drain, under_test;
};

/* Starts from the checks' verdict. A spent quota overrides that, and draining overrides both. */
struct gateway_status status_decide(const struct status_facts *facts);

/* Returns the verdict of the checks that lies behind a status, as far as it shows. */
enum health_state status_health(struct gateway_status status);

/* Returns the state's name in the model. */
const char *state_name(enum gateway_state state);

#endif
