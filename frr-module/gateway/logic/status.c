// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/logic/status.h"

const char *state_name(enum gateway_state state)
{
	static const char *const names[STATES] = {
		[STATE_PROBING] = "probing",
		[STATE_UP] = "up",
		[STATE_DEGRADED] = "degraded",
		[STATE_HELD] = "held-down",
		[STATE_DOWN] = "down",
		[STATE_DRAINED] = "drained",
		[STATE_OVER_QUOTA] = "over-quota",
	};

	return names[state];
}

enum health_state status_health(struct gateway_status status)
{
	if (status.state == STATE_DRAINED)
		return HEALTH_UP;
	return status.state == STATE_OVER_QUOTA ? HEALTH_PROBING : (enum health_state)status.state;
}
