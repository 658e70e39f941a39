// SPDX-License-Identifier: GPL-2.0-or-later
/* Gives logic/plan.c the agent's state whenever the forwarding plan is made. */

#include "shard/shard.h"

#include "forward/forward.h"
#include "shard/logic/plan.h"

static int on_plan(struct plan *plan)
{
	const struct agent *agent = &shard.agent;

	shard_plan(plan, &agent->config, &agent->map, agent->alive);
	if (config_has_role(&agent->config, ROLE_CORE))
		plan->barrier = shard.map_barrier;
	return 0;
}

void shard_plan_init(void)
{
	hook_register(forward_plan, on_plan);
}
