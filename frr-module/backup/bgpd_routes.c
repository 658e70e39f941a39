// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The tables: each RIB's own, and the stand-ins of all.
 *
 * A route that loses its mark stands in a little longer, the longer the nearer its origin is. So
 * the far routers return to the main path first. In the other order, a near one would send traffic
 * up its main path to a far one that still sends it down the side.
 */

#include "backup/bgpd.h"

#include "bgpd/bgp_aspath.h"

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
static size_t by_length[FAMILIES][IPV6_MAX_BITLEN + 1];
static struct exporter *exporter;
static struct prefix *thrown;
static struct event *t_sweep;

void routes_set_stand_in_table(uint32_t table)
{
	if (!exporter) {
		stand_ins_init(&stand_ins);
		exporter = export_new(table);
	}
	export_move(exporter, table);
}

static size_t *count_of(const struct prefix *prefix)
{
	return &by_length[af_family(prefix->family)][prefix->prefixlen];
}

static void drop(struct stand_in *route)
{
	export_set(exporter, &route->prefix, NULL, 0);
	(*count_of(&route->prefix))--;
	stand_ins_del(&stand_ins, route);
	XFREE(MTYPE_STAND_IN, route);
}

static void sweep(struct event *event)
{
	usec_t now = clock_now();
	struct stand_in *route;
	bool more = false;

	frr_each_safe(stand_ins, &stand_ins, route)
	{
		more |= route->until > now;
		if (route->until && route->until <= now)
			drop(route);
	}
	if (more)
		timer_at(now + SWEEP_GAP, sweep, NULL, &t_sweep);
	side_wake();
}

/* The first RIB's marked path, or else the first RIB's path. best is that of the RIB changed. */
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
		(*count_of(prefix))++;
	}
	if (route && !path)
		drop(route);
	if (!route || !path)
		return;

	export_set_path(exporter, prefix, path);
	if (marked)
		route->until = 0;
	else if (!route->until)
		route->until =
			clock_now() + LINGER / MAX(aspath_count_hops(path->attr->aspath), 1U);
	if (route->until && !t_sweep)
		timer_at(clock_now() + SWEEP_GAP, sweep, NULL, &t_sweep);
}

void routes_update(struct side_rib *rib, const struct prefix *prefix, struct bgp_path_info *best)
{
	update_stand_in(prefix, rib, best);
	export_set_path(rib->exporter, prefix, best);
}

void routes_review(void)
{
	struct stand_in *route;
	struct side_rib *rib;

	frr_each_safe(stand_ins, &stand_ins, route) update_stand_in(
		&(struct prefix){ route->prefix.family, route->prefix.prefixlen, route->prefix.u },
		NULL, NULL);
	darr_foreach_p (side_ribs, rib) {
		struct bgp *view = side_view(rib);

		each_family (family)
			for (struct bgp_dest *dest = view ? bgp_table_top(side_table(view, family))
							  : NULL;
			     dest; dest = bgp_route_next(dest))
				routes_update(rib, bgp_dest_get_prefix(dest),
					      side_best_path(view, bgp_dest_get_prefix(dest)));
	}
}

static bool is_covered(const struct prefix *prefix)
{
	for (struct stand_in key = { .prefix = *prefix }; key.prefix.prefixlen-- > 1;) {
		apply_mask(&key.prefix);
		if (*count_of(&key.prefix) && stand_ins_find(&stand_ins, &key))
			return true;
	}
	return false;
}

static void list_inside(struct prefix **list, struct bgp *bgp, const struct prefix *prefix)
{
	struct bgp_dest *top =
		bgp_table_subtree_lookup(side_table(bgp, af_family(prefix->family)), prefix);

	for (struct bgp_dest *dest = top; dest; dest = bgp_route_next_until(dest, top))
		if (side_best_path(bgp, bgp_dest_get_prefix(dest)))
			darr_push(*list, *bgp_dest_get_prefix(dest));
}

/* The main BGP routes and the connected subnets that lie within stand-ins. */
static struct prefix *list_hidden(void)
{
	struct vrf *vrf = vrf_lookup_by_id(VRF_DEFAULT);
	struct prefix *list = NULL;
	struct connected *address;
	struct stand_in *route;
	struct interface *ifp;

	if (!stand_ins_count(&stand_ins))
		return NULL;
	frr_each (stand_ins, &stand_ins, route)
		if (bgp_get_default())
			list_inside(&list, bgp_get_default(), &route->prefix);
	FOR_ALL_INTERFACES(vrf, ifp)
	{
		frr_each (if_connected, ifp->connected, address) {
			struct prefix subnet = *CONNECTED_PREFIX(address);

			apply_mask(&subnet);
			if (if_is_operative(ifp) && is_covered(&subnet))
				darr_push(list, subnet);
		}
	}
	return list;
}

static int compare_prefixes(const void *a, const void *b)
{
	return prefix_cmp((const struct prefix *)a, (const struct prefix *)b);
}

static void set_throw(const struct prefix *prefix, bool wanted)
{
	if (!stand_ins_find(&stand_ins, &(struct stand_in){ .prefix = *prefix }))
		export_set(exporter, prefix, &EXPORT_THROW, wanted);
}

/* A rule that asks main for its longer routes first would stop at an aggregate's blackhole. */
void routes_uncover(void)
{
	struct prefix *hidden = list_hidden(), *prefix;

	if (hidden)
		qsort(hidden, darr_len(hidden), sizeof(*hidden), compare_prefixes);
	darr_foreach_p (thrown, prefix)
		if (!hidden ||
		    !bsearch(prefix, hidden, darr_len(hidden), sizeof(*hidden), compare_prefixes))
			set_throw(prefix, false);
	darr_foreach_p (hidden, prefix)
		set_throw(prefix, true);
	darr_free(thrown);
	thrown = hidden;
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
	darr_free(thrown);
}
