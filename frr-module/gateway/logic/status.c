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

static enum rank rank_by_health(const struct health *health)
{
	static const enum rank ranks[] = {
		[HEALTH_PROBING] = RANK_NEVER,	   [HEALTH_UP] = RANK_UP,
		[HEALTH_DEGRADED] = RANK_DEGRADED, [HEALTH_HELD] = RANK_RESERVE,
		[HEALTH_DOWN] = RANK_CARRIER,
	};

	if (!health->usable)
		return RANK_NEVER;
	if (health->state == HEALTH_DOWN && !health_is_dead(health) &&
	    health_primary_group(health) == GROUP_TARGETS)
		return RANK_NO_DNS;
	if (health->state == HEALTH_DOWN && health->groups[GROUP_ECHO].verdict == VERDICT_PASS)
		return RANK_BOX_ANSWERS;
	return ranks[health->state];
}

struct gateway_status status_decide(const struct status_facts *facts)
{
	struct gateway_status status = { (enum gateway_state)facts->health->state,
					 rank_by_health(facts->health),
					 health_is_dead(facts->health) };

	status.spare_tcp = status.evict && facts->health->usable && !facts->health->tcp_given_up;
	status.suspect = facts->health->suspect;
	if (facts->remote)
		status = *facts->remote;
	if (facts->over_quota) {
		bool allowed = facts->quota_last_resort && facts->usable;

		status = (struct gateway_status){ STATE_OVER_QUOTA,
						  allowed ? RANK_OVER_QUOTA : RANK_NEVER, true };
	}
	if (facts->drain && rank_works(status.rank))
		status.state = STATE_DRAINED;
	if (facts->drain)
		status.rank = RANK_NEVER;
	if (facts->under_test)
		status.rank = MAX(status.rank, RANK_RESERVE);
	return status;
}
