// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The tables: each RIB's own; its way out, which has the same routes while the main path is lost
 * and comes before the main default; and the stand-ins of all, which are an overlay.
 *
 * A route that loses its mark stands in a little longer, the longer the nearer its origin is. So
 * the far routers return to the main path first. In the other order, a near one would send traffic
 * up its main path to a far one that still sends it down the side.
 */

#include "backup/bgpd/backup.h"

#include "bgpd/bgp_aspath.h"

#include "modules/bgpd/overlay.h"

#define LINGER	  (4 * SEC) /* divided by the length of the AS path */
#define SWEEP_GAP (100 * MSEC)

DEFINE_MTYPE_STATIC(BRAID, STAND_IN, "Braid stand-in route");

PREDECL_HASH(stand_ins);

struct stand_in {
	struct stand_ins_item item;
	struct prefix prefix;
	usec_t until; /* 0 while it is marked */
};

static int compare(const struct stand_in *a, const struct stand_in *b)
{
	return prefix_cmp(&a->prefix, &b->prefix);
}

static uint32_t hash(const struct stand_in *route)
{
	return prefix_hash_key(&route->prefix);
}

DECLARE_HASH(stand_ins, struct stand_in, item, compare, hash);

static struct stand_ins_head stand_ins;
static struct overlay *overlay;
static struct event *t_sweep;

static void drop(struct stand_in *route)
{
	overlay_claim(overlay, &route->prefix, CLAIM_NONE);
	stand_ins_del(&stand_ins, route);
	XFREE(MTYPE_STAND_IN, route);
}

static void sweep(struct event *event)
{
	usec_t now = clock_now();
	struct stand_in *route;
	bool more = false;

	frr_each_safe (stand_ins, &stand_ins, route) {
		more |= route->until > now;
		if (route->until && route->until <= now)
			drop(route);
	}
	if (more)
		timer_at(now + SWEEP_GAP, sweep, NULL, &t_sweep);
	side_wake();
}

/*
 * Returns the marked path of the first RIB that has one, or else the first path. For the RIB that
 * has changed, best stands for its path.
 */
static struct bgp_path_info *choose(const struct prefix *prefix, const struct side_rib *changed,
				    struct bgp_path_info *best, bool *marked)
{
	struct bgp_path_info *first = NULL;
	const struct side_rib *rib;

	darr_foreach_p (side_ribs, rib) {
		struct bgp_path_info *path =
			rib == changed ? best : side_best_path(side_view(rib), prefix);

		if (!path || path->peer == path->peer->bgp->peer_self)
			continue;
		if ((*marked = policy_is_marked(rib, path->attr)))
			return path;
		first = first ?: path;
	}
	return first;
}

/* Each router that a route has passed within this AS counts as an eighth of a network. */
static usec_t linger(const struct bgp_path_info *path)
{
	unsigned int routers = path->peer->sort == BGP_PEER_IBGP;

	routers += BGP_CLUSTER_LIST_LENGTH(path->attr) / sizeof(struct in_addr);
	return 8 * LINGER / (8 * MAX(aspath_count_hops(path->attr->aspath), 1U) + MIN(routers, 7U));
}

static void update_stand_in(const struct prefix *prefix, const struct side_rib *changed,
			    struct bgp_path_info *best)
{
	struct stand_in *route =
		stand_ins_find(&stand_ins, &(struct stand_in){ .prefix = *prefix });
	bool marked = false;
	struct bgp_path_info *path =
		prefix->prefixlen ? choose(prefix, changed, best, &marked) : NULL;

	if (!route && marked) {
		route = XCALLOC(MTYPE_STAND_IN, sizeof(*route));
		route->prefix = *prefix;
		stand_ins_add(&stand_ins, route);
	}
	if (route && !path)
		drop(route);
	if (!route || !path)
		return;

	if (overlay_claim(overlay, prefix, CLAIM_ROUTE))
		export_set_path(overlay->exporter, prefix, path);
	if (marked)
		route->until = 0;
	else if (!route->until)
		route->until = clock_now() + linger(path);
	if (route->until && !t_sweep)
		timer_at(clock_now() + SWEEP_GAP, sweep, NULL, &t_sweep);
}

/* It takes a copy, since it may free the route that holds the prefix. */
static void review_stand_in(const struct prefix *prefix)
{
	struct prefix copy = {};

	prefix_copy(&copy, prefix);
	update_stand_in(&copy, NULL, NULL);
}

void routes_review_way_out(struct side_rib *rib, struct bgp *view, enum family family)
{
	for (struct bgp_dest *dest = bgp_table_top(side_table(view, family)); dest;
	     dest = bgp_route_next(dest)) {
		const struct prefix *prefix = bgp_dest_get_prefix(dest);

		export_set_path(rib->way_out, prefix,
				rib->lost[family] ? side_best_path(view, prefix) : NULL);
	}
}

void routes_set_stand_in_table(uint32_t table)
{
	if (!overlay) {
		stand_ins_init(&stand_ins);
		overlay = overlay_new(review_stand_in);
		bypass_start(overlay);
	}
	overlay_move(overlay, table);
}

/*
 * The default that a router offers its customers is its view's best, and forwards nothing. Its
 * provider's is installed instead, and so is ready the moment that the main default goes.
 */
static void export_default(struct side_rib *rib, enum family family, struct bgp_path_info *path)
{
	rib->default_from[family] = path ? path->peer : NULL;
	export_set_path(rib->exporter, &(struct prefix){ .family = family_af(family) }, path);
}

void routes_review_defaults(struct side_rib *rib, struct bgp *view)
{
	each_family (family) {
		struct bgp_path_info *path = side_default(view, family);

		if (rib->default_from[family] != (path ? path->peer : NULL))
			export_default(rib, family, path);
	}
}

void routes_update(struct side_rib *rib, struct bgp_dest *dest, struct bgp_path_info *best)
{
	const struct prefix *prefix = bgp_dest_get_prefix(dest);
	enum family family = af_family(prefix->family);

	update_stand_in(prefix, rib, best);
	export_set_path(rib->way_out, prefix, rib->lost[family] ? best : NULL);
	if (prefix->prefixlen) {
		export_set_path(rib->exporter, prefix, best);
	} else {
		struct bgp *view = bgp_dest_table(dest)->bgp;

		export_default(rib, family,
			       best && best->peer == view->peer_self ? side_default(view, family)
								     : best);
		bypass_on_default(rib, family, best);
	}
	side_announce_on_route(dest);
}

void routes_review(void)
{
	struct stand_in *route;
	struct side_rib *rib;

	frr_each_safe (stand_ins, &stand_ins, route)
		review_stand_in(&route->prefix);
	each_family (family)
		bypass_review(family);
	darr_foreach_p (side_ribs, rib) {
		struct bgp *view = side_view(rib);

		each_family (family)
			for (struct bgp_dest *dest = view ? bgp_table_top(side_table(view, family))
							  : NULL;
			     dest; dest = bgp_route_next(dest))
				routes_update(rib, dest,
					      side_best_path(view, bgp_dest_get_prefix(dest)));
	}
}

size_t routes_stand_ins(void)
{
	return stand_ins_count(&stand_ins);
}

void routes_end(void)
{
	struct stand_in *route;

	event_cancel(&t_sweep);
	while ((route = stand_ins_pop(&stand_ins)))
		XFREE(MTYPE_STAND_IN, route);
	stand_ins_fini(&stand_ins);
}
