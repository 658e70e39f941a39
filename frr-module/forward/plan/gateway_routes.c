// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/plan/gateway_routes.h"

#include <linux/rtnetlink.h>

/* Each prefix length has two places, the longest first, among the dead routes and the living. */
#define LENGTHS_MAX 16

enum { PLACE_DEAD = 0, PLACE_UNPINNED = 2 * LENGTHS_MAX, PLACE_LIVING };

static struct rib *add_rib(struct plan *plan, enum family family, unsigned int place,
			   enum rib_action action)
{
	struct rib *rib = plan_add_rib(plan, family, BAND_MAIN, 0, "main");

	rib->hidden = true;
	rib->place = place;
	rib->action = action;
	rib->table = action == RIB_SKIP ? 0 : RT_TABLE_MAIN;
	rib->skip_to = BAND_WIDTH - 1;
	return rib;
}

static void add_route(struct plan *plan, const struct gateway_route *route, unsigned int place)
{
	enum family family = af_family(route->prefix.family);
	struct rib *rib;

	if (route->prefix.prefixlen < 8 * family_size(family)) {
		rib = add_rib(plan, family, place, RIB_LOOK_UP_SPECIFIC);
		rib->too_short = route->prefix.prefixlen;
		selector_set_destination(darr_appendz(rib->selectors), &route->prefix);
	}

	/* Connections on the route's only gateway keep the route, which may have an MTU. */
	if (!route->dead && __builtin_popcountll(route->exits) == 1) {
		rib = add_rib(plan, family, place, RIB_LOOK_UP_SPECIFIC);
		selector_set_destination(
			rib_match_tag(plan, rib, __builtin_ctzll(route->exits), TAG_ALL),
			&route->prefix);
	}
	rib = add_rib(plan, family, place + 1, RIB_SKIP);
	selector_set_destination(darr_appendz(rib->selectors), &route->prefix);
}

/* Returns whether there were any. */
static bool add_routes(struct plan *plan, enum family family, bool dead, unsigned int first_place)
{
	const struct gateway_route *route;
	unsigned int lengths = 0;

	for (int length = IPV6_MAX_BITLEN; length > 0 && lengths < LENGTHS_MAX; length--) {
		bool found = false;

		darr_foreach_p (plan->gateway_routes, route) {
			if (route->prefix.family != family_af(family) || route->dead != dead ||
			    route->prefix.prefixlen != length)
				continue;
			add_route(plan, route, first_place + 2 * lengths);
			found = true;
		}
		lengths += found;
	}
	return lengths;
}

void gateway_routes_add_ribs(struct plan *plan, enum family family)
{
	struct rib *unpinned;

	add_routes(plan, family, true, PLACE_DEAD);
	if (!add_routes(plan, family, false, PLACE_LIVING))
		return;
	unpinned = add_rib(plan, family, PLACE_UNPINNED, RIB_SKIP);
	unpinned->skip_to = PLACE_MAIN;
	rib_match_tag(plan, unpinned, 0, TAG_ALL);
	rib_match_tag(plan, unpinned, TAG_CHOSEN, TAG_CHOSEN);
}

const struct gateway_route *gateway_route_to(const struct plan *plan, const struct ipaddr *address)
{
	const struct gateway_route *route, *best = NULL;

	darr_foreach_p (plan->gateway_routes, route)
		if (!route->dead && prefix_holds(&route->prefix, address) &&
		    (!best || route->prefix.prefixlen > best->prefix.prefixlen))
			best = route;
	return best;
}
