// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The spare default, which keeps the networks behind this one from losing their default route.
 *
 * While a backup RIB has a default, the main BGP table has one more path to it: a copy of the real
 * one, with the lowest preference. When the real one goes, bgpd selects the copy and withdraws
 * nothing. The copy has the same AS path and communities, so the outbound policies pass it to the
 * same neighbours, and the main provider rejects it as a loop. It is never installed.
 */

#include "backup/bgpd/backup.h"

#include "bgpd/bgp_aspath.h"
#include "bgpd/bgp_community.h"
#include "bgpd/bgp_lcommunity.h"

/* A router prefers its own spare to another's, or two would each give way to the other. */
#define OWN_PREFERENCE	1
#define SENT_PREFERENCE 0

/* How long the spare outlasts the real default while the main path does not count as lost. */
#define GRACE (10 * SEC)

static usec_t grace_ends[FAMILIES];

static bool is_own_spare(const struct bgp_path_info *path)
{
	return path->type == ZEBRA_ROUTE_BRAID && path->sub_type != BGP_ROUTE_REDISTRIBUTE;
}

static bool is_spare(const struct bgp_path_info *path)
{
	const struct side_rib *rib;

	darr_foreach_p (side_ribs, rib)
		if (path->peer->sort != BGP_PEER_EBGP &&
		    path->attr->local_pref == SENT_PREFERENCE && policy_is_marked(rib, path->attr))
			return true;
	return is_own_spare(path);
}

/* Returns a usable path that is not the router's own or, in the main table, not a spare. */
static struct bgp_path_info *real_path(struct bgp *bgp, const struct prefix *prefix)
{
	struct bgp_dest *dest =
		bgp ? bgp_node_lookup(side_table(bgp, af_family(prefix->family)), prefix) : NULL;
	struct bgp_path_info *path, *found = NULL;

	if (!dest)
		return NULL;
	for (path = bgp_dest_get_bgp_path_info(dest); path; path = path->next) {
		bool is_own = bgp->inst_type == BGP_INSTANCE_TYPE_VIEW
				      ? path->peer == bgp->peer_self
				      : !prefix->prefixlen && is_spare(path);

		if (!is_own && !BGP_PATH_HOLDDOWN(path) &&
		    (!found || CHECK_FLAG(path->flags, BGP_PATH_SELECTED)))
			found = path;
	}
	bgp_dest_unlock_node(dest);
	return found;
}

const struct bgp_path_info *main_path_to(const struct prefix *prefix)
{
	return real_path(bgp_get_default(), prefix);
}

struct bgp_path_info *side_default(struct bgp *view, enum family family)
{
	return real_path(view, &(struct prefix){ .family = family_af(family) });
}

static bool is_copy(const struct attr *copy, const struct attr *attr)
{
	return copy->aspath == attr->aspath && copy->origin == attr->origin &&
	       bgp_attr_get_community(copy) == bgp_attr_get_community(attr) &&
	       bgp_attr_get_lcommunity(copy) == bgp_attr_get_lcommunity(attr);
}

static void add_copy(struct bgp_dest *dest, const struct attr *model)
{
	struct attr attr;

	bgp_attr_default_set(&attr, bgp_dest_table(dest)->bgp, model->origin);
	aspath_unintern(&attr.aspath);
	attr.aspath = model->aspath;
	bgp_attr_set_community(&attr, bgp_attr_get_community(model));
	bgp_attr_set_lcommunity(&attr, bgp_attr_get_lcommunity(model));
	attr.weight = 0;
	attr.local_pref = OWN_PREFERENCE;
	SET_FLAG(attr.flag, ATTR_FLAG_BIT(BGP_ATTR_LOCAL_PREF));
	origin_add(dest, &attr);
}

/* The spare must not displace a real default that has been given the lowest preference too. */
static bool outranks_the_spare(const struct bgp_path_info *path)
{
	return path->attr->weight || path->attr->local_pref > OWN_PREFERENCE ||
	       !CHECK_FLAG(path->attr->flag, ATTR_FLAG_BIT(BGP_ATTR_LOCAL_PREF));
}

static void update_family(struct bgp *bgp, enum family family)
{
	struct prefix any = { .family = family_af(family) };
	const struct bgp_path_info *real = main_path_to(&any), *side = NULL;
	struct bgp_dest *dest = bgp_node_get(side_table(bgp, family), &any);
	struct bgp_path_info *spare = origin_find(dest);
	const struct side_rib *rib;
	bool lost = false, wanted;

	darr_foreach_p (side_ribs, rib) {
		const struct bgp_path_info *path =
			watch_is_on(rib, family) ? side_default(side_view(rib), family) : NULL;

		side = side ?: path;
		lost |= path && rib->lost[family];
	}
	if (real)
		grace_ends[family] = clock_now() + GRACE;
	wanted = side && (real ? outranks_the_spare(real)
			       : lost || (spare && clock_now() < grace_ends[family]));

	if (spare && (!wanted || (real && !is_copy(spare->attr, real->attr)))) {
		origin_withdraw(dest, spare);
		spare = NULL;
	}
	if (wanted && !spare)
		add_copy(dest, (real ?: side)->attr);
	bgp_dest_unlock_node(dest);
}

void spare_update(void)
{
	struct bgp *bgp = bgp_get_default();

	if (!bgp || !bgp->peer_self || CHECK_FLAG(bgp->flags, BGP_FLAG_DELETE_IN_PROGRESS))
		return;
	each_family (family)
		update_family(bgp, family);
}

/* Under "bgp suppress-fib-pending", a static path is announced without being installed. */
void spare_on_selection(struct bgp_dest *dest, const struct bgp_path_info *best)
{
	struct bgp_path_info *spare = origin_find(dest);

	if (spare)
		spare->sub_type = spare == best ? BGP_ROUTE_STATIC : BGP_ROUTE_NORMAL;
}

void spare_on_announce(const struct peer *peer, const struct bgp_path_info *path, struct attr *attr)
{
	const struct side_rib *rib;

	if (!is_own_spare(path) || peer->sort == BGP_PEER_EBGP)
		return;
	attr->local_pref = SENT_PREFERENCE;
	darr_foreach_p (side_ribs, rib)
		policy_mark(rib, attr);
}
