// SPDX-License-Identifier: GPL-2.0-or-later
/* Gives the planner the gateways' facts, and acts on what it decides. */

#include "gateway/gateway.h"

#include "gateway/logic/planner.h"
#include "zebra/client.h"

static void plan_family(struct plan *plan, enum family family)
{
	struct path_facts paths[EXITS_MAX];
	struct path_outcome outcomes[EXITS_MAX];
	struct site_facts site = {
		.family = family,
		.paths = paths,
		.settings = &gateway_settings,
		.kernel = kernel_state_get_with_routes(),
		.max_paths = MIN(gateway_settings.max_paths, zebra_path_limit()),
	};

	each_gateway (gateway) {
		const struct path *path = &gateway->paths[family];

		paths[site.count++] =
			(struct path_facts){ gateway->id,  &gateway->config,	  path->uplink,
					     path->status, gateway_cost(gateway), path->evicted };
	}
	planner_run(plan, &site, outcomes);

	for (unsigned int i = 0; i < site.count; i++) {
		gateways[i]->paths[family].share = outcomes[i].share;
		gateways[i]->paths[family].evicted = outcomes[i].evicted;
		if (outcomes[i].flush)
			forward_flush(paths[i].id, family, outcomes[i].closed);
	}
}

static int on_plan(struct plan *plan)
{
	each_family (family)
		if (darr_len(gateways))
			plan_family(plan, family);
	return 0;
}

void gateway_plan_init(void)
{
	hook_register(forward_plan, on_plan);
}
