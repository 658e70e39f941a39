// SPDX-License-Identifier: GPL-2.0-or-later
/* The routes that the router itself puts in a view: its own prefixes, and a default. */

#include "backup/bgpd/backup.h"

#include "bgpd/bgp_aspath.h"

#include "modules/bgpd/overlay.h"

/* A neighbour that sends this many prefixes is a transit provider: no exchange point has them. */
static const uint32_t full_table[FAMILIES] = { 500000, 100000 };

/* A router that has had a default needs one: without it, it is cut off. */
static bool has_had_default[FAMILIES];

struct bgp_path_info *origin_find(struct bgp_dest *dest)
{
	struct bgp_path_info *path = bgp_dest_get_bgp_path_info(dest);

	/* "redistribute braid" makes paths of the same type. */
	while (path &&
	       (path->type != ZEBRA_ROUTE_BRAID || path->sub_type == BGP_ROUTE_REDISTRIBUTE ||
		CHECK_FLAG(path->flags, BGP_PATH_REMOVED)))
		path = path->next;
	return path;
}

void origin_withdraw(struct bgp_dest *dest, struct bgp_path_info *path)
{
	const struct bgp_table *table = bgp_dest_table(dest);

	bgp_aggregate_decrement(table->bgp, bgp_dest_get_prefix(dest), path, table->afi,
				SAFI_UNICAST);
	bgp_path_info_delete(dest, path);
	bgp_process(table->bgp, dest, path, table->afi, SAFI_UNICAST);
}

/*
 * The path is of the kind that a neighbour's is. Under "bgp suppress-fib-pending", bgpd withdraws a
 * prefix that has a path of any other kind beside its best one.
 */
void origin_add(struct bgp_dest *dest, struct attr *attr)
{
	const struct bgp_table *table = bgp_dest_table(dest);
	struct bgp_path_info *path;

	if (table->afi == AFI_IP)
		attr->mp_nexthop_len = BGP_ATTR_NHLEN_IPV4;
	else
		UNSET_FLAG(attr->flag, ATTR_FLAG_BIT(BGP_ATTR_NEXT_HOP));
	path = info_make(ZEBRA_ROUTE_BRAID, BGP_ROUTE_NORMAL, 0, table->bgp->peer_self,
			 bgp_attr_intern(attr), dest);
	SET_FLAG(path->flags, BGP_PATH_VALID);
	bgp_path_info_add(dest, path);
	bgp_aggregate_increment(table->bgp, bgp_dest_get_prefix(dest), path, table->afi,
				SAFI_UNICAST);
	bgp_process(table->bgp, dest, path, table->afi, SAFI_UNICAST);
}

static void originate(struct bgp *view, const struct prefix *prefix, bool wanted)
{
	struct bgp_dest *dest = bgp_node_get(side_table(view, af_family(prefix->family)), prefix);
	struct bgp_path_info *path = origin_find(dest);
	struct attr attr;

	if (path && !wanted) {
		origin_withdraw(dest, path);
	} else if (!path && wanted) {
		bgp_attr_default_set(&attr, view, BGP_ORIGIN_IGP);
		origin_add(dest, &attr);
		aspath_unintern(&attr.aspath);
	}
	bgp_dest_unlock_node(dest);
}

static bool has_customer(const struct side_rib *rib)
{
	const struct side_session *session;

	darr_foreach_p (rib->sessions, session)
		if (session->customer)
			return true;
	return false;
}

static bool is_provider(const struct side_rib *rib, const struct peer *peer)
{
	const struct side_session *session;

	darr_foreach_p (rib->sessions, session)
		if (!session->customer && session->as == peer->as && peer->sort == BGP_PEER_EBGP)
			return true;
	return false;
}

/* Whether the main BGP table reaches the Internet without a default route. */
static bool is_default_free(const struct side_rib *rib, enum family family)
{
	struct bgp *bgp = bgp_get_default();
	const struct peer *peer;
	struct listnode *node;

	if (!bgp)
		return false;
	for (ALL_LIST_ELEMENTS_RO(bgp->peer, node, peer)) {
		uint32_t count = peer->pcount[family_afi(family)][SAFI_UNICAST];

		if (count >= full_table[family] ||
		    (count && !has_had_default[family] && is_provider(rib, peer)))
			return true;
	}

	/* With no provider of any kind, this is the top, and what it has is all that there is. */
	return !rib->has_providers && !has_had_default[family] &&
	       bgp_table_count(side_table(bgp, family));
}

static bool reaches_the_internet(const struct side_rib *rib, enum family family)
{
	struct prefix any = { .family = family_af(family) };
	bool has_default =
		main_path_to(&any) || overlay_has_interior(&any) || side_gateway_default[family];

	has_had_default[family] |= has_default;
	if (watch_is_on(rib, family))
		return !rib->lost[family] && (has_default || !restart_is_under_way());
	return has_default || is_default_free(rib, family);
}

static bool has_prefix(const struct prefix *list, const struct prefix *prefix)
{
	const struct prefix *each;

	darr_foreach_p (list, each)
		if (prefix_same(each, prefix))
			return true;
	return false;
}

void origin_update(struct side_rib *rib, struct bgp *view)
{
	struct prefix *wanted = NULL, *prefix;
	const struct range *own;

	each_family (family)
		if (reaches_the_internet(rib, family) && has_customer(rib))
			darr_push(wanted, (struct prefix){ .family = family_af(family) });
	darr_foreach_p (rib->own, own)
		darr_push(wanted, own->prefix);

	darr_foreach_p (rib->originated, prefix)
		if (view && !has_prefix(wanted, prefix))
			originate(view, prefix, false);
	darr_foreach_p (wanted, prefix)
		if (view)
			originate(view, prefix, true);
	darr_free(rib->originated);
	rib->originated = wanted;
}
