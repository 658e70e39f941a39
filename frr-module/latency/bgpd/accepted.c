// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * "accept-metric": external peers without the family may tell their delay as MED or AIGP. Each such
 * unicast path costs that and our own metric to its next hop, and the class takes the cheapest.
 */

#include "latency/bgpd/latency.h"

/* Changes that come together are reviewed together, after bgpd's own selection. */
#define GATHER (200 * MSEC)

/* With more changed prefixes than this, the whole table is walked instead. */
#define CHANGED_MAX 50000

/* This MED says that the peer's metric is unknown. */
#define MED_UNKNOWN (UINT32_MAX - 1)

static struct prefix *changed; /* dynamic array */
static bool all_changed, any_chosen;
static struct event *t_review;

static bool enabled(void)
{
	return latency_settings.accept_med || latency_settings.accept_aigp;
}

bool accepted_metric(const struct bgp_path_info *path, metric_t *metric)
{
	const struct attr *attr = path->attr;

	if (latency_settings.accept_aigp && CHECK_FLAG(attr->flag, ATTR_FLAG_BIT(BGP_ATTR_AIGP)))
		*metric = MIN(bgp_attr_get_aigp_metric(attr), (uint64_t)METRIC_UNKNOWN);
	else if (latency_settings.accept_med &&
		 CHECK_FLAG(attr->flag, ATTR_FLAG_BIT(BGP_ATTR_MULTI_EXIT_DISC)))
		*metric = attr->med < MED_UNKNOWN ? attr->med : METRIC_UNKNOWN;
	else
		return false;
	return !peer_has_family(path->peer, af_family(bgp_dest_get_prefix(path->net)->family)) &&
	       unicast_may_replace(path, path, true);
}

/* Returns false if the path does not compete. One whose next hop is new has no total yet. */
static bool price_unicast(const struct bgp_path_info *path, struct price *price)
{
	struct path_facts facts = { .to_hop = METRIC_UNKNOWN, .reach = REACH_ADJACENT };
	const struct hop *hop;

	if (!accepted_metric(path, &facts.received))
		return false;
	hop = hop_of_path(path);
	if (hop)
		facts.to_hop = hop->link.metric;
	*price = price_path(&facts);
	return true;
}

/*
 * Gives the way of the cheapest path, unless that is unicast's best. If the best has no total,
 * nothing shows that another is faster.
 */
static bool choose(const struct prefix *prefix, struct bgp_dest *dest, struct export_hop *way)
{
	const struct bgp_path_info *best = selected_path(dest), *winner = best;
	const struct export_hop *in_use = route_chosen(prefix, CHOICE_ACCEPTED);
	struct price least, price;

	if (!best || !prefix->prefixlen || !price_unicast(best, &least) ||
	    least.total == METRIC_UNKNOWN || interior_covers(prefix, prefix->prefixlen))
		return false;
	least.incumbent = !in_use;
	for (const struct bgp_path_info *path = dest->info; path; path = path->next) {
		if (path == best || !price_unicast(path, &price) ||
		    !unicast_may_replace(path, best, false) || !unicast_way(path, way))
			continue;
		price.incumbent = in_use && export_hops_same(in_use, way, 1);
		if (price_compare(&price, &least, latency_settings.hysteresis) > 0) {
			least = price;
			winner = path;
		}
	}
	return winner != best && unicast_way(winner, way);
}

static void review_prefix(const struct prefix *prefix, struct bgp_dest *dest)
{
	struct export_hop way;
	bool chosen = dest && choose(prefix, dest, &way);

	any_chosen |= chosen;
	route_choose(prefix, CHOICE_ACCEPTED, chosen ? &way : NULL);
}

static void review(struct event *event)
{
	struct bgp *bgp = enabled() ? latency_bgp() : NULL;
	struct prefix *prefix;

	if (all_changed) {
		darr_free(changed);
		changed = routes_chosen(CHOICE_ACCEPTED);
		any_chosen = false;
	}
	darr_foreach_p (changed, prefix)
		review_prefix(prefix, unicast_find(prefix));
	darr_free(changed);
	for (afi_t afi = AFI_IP; bgp && all_changed && afi <= AFI_IP6; afi++)
		for (struct bgp_dest *dest = bgp_table_top(bgp->rib[afi][SAFI_UNICAST]); dest;
		     dest = bgp_route_next(dest))
			if (dest->info)
				review_prefix(bgp_dest_get_prefix(dest), dest);
	all_changed = false;
}

static void review_soon(void)
{
	if (!t_review)
		timer_at(clock_now() + GATHER, review, NULL, &t_review);
}

void accepted_review_all(void)
{
	if (!enabled() && !any_chosen)
		return;
	all_changed = true;
	review_soon();
}

void accepted_review(const struct prefix *prefix)
{
	if (!enabled())
		return;
	all_changed |= darr_len(changed) >= CHANGED_MAX;
	if (!all_changed)
		prefix_copy(darr_appendz(changed), prefix);
	review_soon();
}

void accepted_finish(void)
{
	event_cancel(&t_review);
	darr_free(changed);
	any_chosen = false;
}
