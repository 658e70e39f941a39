// SPDX-License-Identifier: GPL-2.0-or-later
/* What each router carries, against what it should. */

#include "shard/logic/balance.h"

/* A router's fair share stops at this part of its limit, so that it is relieved before that. */
#define LIMIT_FILL 0.85

static void count(struct balance *balance, const struct block *block, double sign)
{
	each_member (place, block->chosen) {
		balance->load[place] += sign * block->load / members_count(block->chosen);
		balance->routes[place] += sign * block->routes;
	}
}

static double total_weight(const struct balance *balance, members_t routers)
{
	double total = 0;

	each_member (place, routers)
		total += balance->weights[place];
	return total;
}

/* Routes are shared by weight. What a router has no room for is shared among the others. */
static void share_routes(struct balance *balance, double routes)
{
	members_t open = balance_usable(balance), before = 0;

	while (open != before) {
		double each = routes / total_weight(balance, open);

		before = open;
		each_member (place, before) {
			double room = balance->route_limits[place] * LIMIT_FILL;

			balance->fair_routes[place] = MAX(each * balance->weights[place], 1.0);
			if (balance->route_limits[place] && balance->fair_routes[place] > room) {
				balance->fair_routes[place] = room;
				routes -= room;
				open &= ~MEMBER(place);
			}
		}
		if (!open)
			break;
	}
}

void capacity_weigh(struct balance *balance)
{
	members_t usable = balance_usable(balance);
	double load = 0, routes = 0, weight = total_weight(balance, usable);
	const struct block *block;

	memset(balance->load, 0, sizeof(balance->load));
	memset(balance->routes, 0, sizeof(balance->routes));
	if (!usable)
		return;
	darr_foreach_p (balance->map->blocks, block) {
		count(balance, block, 1);
		load += block->load;
		routes += block->routes * MAX(members_count(block->chosen), 1U);
	}
	balance->mean_load = load / members_count(usable);
	balance->mean_routes = routes / members_count(usable);
	each_member (place, usable)
		balance->fair_load[place] = load > 0 ? load * balance->weights[place] / weight : 1;
	share_routes(balance, routes);
}

void capacity_choose(struct balance *balance, struct block *block, members_t chosen)
{
	if (chosen == block->chosen)
		return;
	count(balance, block, -1);
	block->chosen = chosen;
	count(balance, block, 1);
	balance->changed = true;
}

bool capacity_has_room(const struct balance *balance, unsigned int place, const struct block *block)
{
	return !balance->route_limits[place] ||
	       balance->routes[place] + block->routes <= balance->route_limits[place];
}

/* Returns the load above the fair share, in units of the tolerance. */
static double load_excess(const struct balance *balance, unsigned int place, double more)
{
	return ((balance->load[place] + more) / balance->fair_load[place] - 1) /
	       balance->config->tolerance;
}

static double route_excess(const struct balance *balance, unsigned int place, double more)
{
	return ((balance->routes[place] + more) / balance->fair_routes[place] - 1) /
	       ROUTE_TOLERANCE;
}

double capacity_strain(const struct balance *balance, unsigned int place, double load,
		       double routes)
{
	double by_load = MAX(load_excess(balance, place, load) - 0.5, 0.0);
	double by_routes = MAX(route_excess(balance, place, routes) - 0.5, 0.0);

	return by_load * by_load + by_routes * by_routes;
}

bool capacity_overloaded(const struct balance *balance, unsigned int place)
{
	return load_excess(balance, place, 0) > 1;
}

bool capacity_overfull(const struct balance *balance, unsigned int place)
{
	return route_excess(balance, place, 0) > 1;
}
