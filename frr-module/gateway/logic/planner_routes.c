// SPDX-License-Identifier: GPL-2.0-or-later
/* Finds the main table's routes that lead through gateways; see forward/plan/gateway_routes.h. */

#include "gateway/logic/planner_private.h"

static const struct exit *exit_of_hop(const struct plan *plan, const struct kernel_route *hop)
{
	const struct exit *exit;

	darr_foreach_p (plan->exits, exit)
		if (exit->family == hop->family && exit->ifindex == hop->ifindex &&
		    (!address_is_set(&exit->via) || address_same(&exit->via, &hop->via)))
			return exit;
	return NULL;
}

/* Returns a route with no exits if the best one for the prefix has a hop that is no gateway. */
static struct gateway_route examine(const struct planner *planner, const struct kernel_route *first)
{
	struct gateway_route route = { first->to, .dead = true };
	const struct kernel_route *hop;

	darr_foreach_p (planner->site->kernel->routes, hop) {
		const struct exit *exit;

		if (hop->metric > first->metric || !prefix_same(&hop->to, &first->to))
			continue;
		exit = exit_of_hop(planner->plan, hop);
		if (hop->metric < first->metric || hop < first || !exit)
			return (struct gateway_route){};
		route.exits |= exit_bit(exit->id);
		route.dead &= exit->dead;
	}

	/* No other gateway leads to a private network, such as that of the modem's own pages. */
	route.dead &= rank_works(best_rank(&planner->general)) && !prefix_is_private(&route.prefix);
	return route;
}

void planner_add_gateway_routes(struct planner *planner)
{
	const struct kernel_route *hop;
	unsigned int count = 0;

	if (planner->general.count < 2)
		return;
	darr_foreach_p (planner->site->kernel->routes, hop) {
		struct gateway_route route;

		if (hop->family != planner->family || !hop->to.family || hop->from.family ||
		    count == GATEWAY_ROUTES_MAX || !exit_of_hop(planner->plan, hop))
			continue;
		route = examine(planner, hop);
		if (!route.exits)
			continue;
		darr_push(planner->plan->gateway_routes, route);
		count++;
	}
}
