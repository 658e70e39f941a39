// SPDX-License-Identifier: GPL-2.0-or-later
/* Gives the planner the gateways' facts, and acts on what it decides. */

#include "gateway/gateway.h"

#include "forward/plan/steering.h"
#include "gateway/checker.h"
#include "gateway/logic/planner.h"
#include "zebra/client.h"

static void plan_family(struct plan *plan, enum family family)
{
	static uint8_t own_exits[FAMILIES][POLICIES_MAX];
	struct path_facts paths[EXITS_MAX];
	struct path_outcome outcomes[EXITS_MAX];
	struct site_facts site = {
		.family = family,
		.paths = paths,
		.settings = &gateway_settings,
		.kernel = darr_len(gateways) ? kernel_state_get_with_routes() : kernel_state_get(),
		.max_paths = MIN(gateway_settings.max_paths, zebra_path_limit()),
		.own_exits = own_exits[family],
	};

	each_gateway (gateway) {
		const struct path *path = &gateway->paths[family];

		paths[site.count++] = (struct path_facts){ gateway->id,
							   &gateway->config,
							   path->uplink,
							   path->status,
							   gateway_cost(gateway),
							   path->evicted,
							   path->targets[GROUP_DNS],
							   mtu_mss(&path->mtu.search, family),
							   checker_horizon(path) };
	}
	planner_run(plan, &site, outcomes);
	each_rib_of (plan, family, RIB_POLICY, rib)
		own_exits[family][rib->policy.id] = rib->policy.own_exit;

	for (unsigned int i = 0; i < site.count; i++) {
		gateways[i]->paths[family].share = outcomes[i].share;
		gateways[i]->paths[family].evicted = outcomes[i].evicted;
		if (outcomes[i].flush)
			forward_flush(paths[i].id, family,
				      outcomes[i].closed ? FLUSH_ALL : outcomes[i].flush);
	}
}

static int on_plan(struct plan *plan)
{
	/* A policy that refuses must hold even while there is no gateway at all. */
	each_family (family)
		if (darr_len(gateways) || gateway_settings.policies)
			plan_family(plan, family);
	return 0;
}

void gateway_plan_init(void)
{
	hook_register(forward_plan, on_plan);
}
