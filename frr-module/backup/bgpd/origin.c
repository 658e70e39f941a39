// SPDX-License-Identifier: GPL-2.0-or-later
/* Whether the main path works, and the routes that the router itself puts in a view. */

#include "backup/bgpd/backup.h"

#include "bgpd/bgp_aspath.h"

bool origin_watches(const struct prefix *prefix)
{
	const struct side_rib *rib;

	darr_foreach_p (side_ribs, rib)
		if (ranges_hold(rib->watched, prefix))
			return true;
	return !prefix->prefixlen;
}

static bool main_path_is_lost(const struct side_rib *rib, enum family family)
{
	const struct range *watched;
	bool lost = false;

	darr_foreach_p (rib->watched, watched) {
		if (watched->prefix.family != family_af(family))
			continue;
		if (side_best_path(bgp_get_default(), &watched->prefix))
			return false;
		lost = true;
	}
	return lost;
}

/* Routes are marked as soon as the main path is lost, and unmarked after the restore delay. */
static usec_t update_mark(struct side_rib *rib, struct bgp *view, enum family family)
{
	bool lost = main_path_is_lost(rib, family);
	usec_t now = clock_now(), *restore_at = &rib->restore_at[family];

	if (lost || !rib->lost[family])
		*restore_at = 0;
	else if (!*restore_at)
		*restore_at = now + (rib->watched ? rib->restore_delay : 0);
	if (*restore_at > now)
		return *restore_at;

	if (lost != rib->lost[family]) {
		zlog_notice("backup %s: the main %s path is %s", rib->name, family_title(family),
			    lost ? "lost" : "back");
		rib->lost[family] = lost;
		if (view)
			sessions_announce(view, family);
	}
	return USEC_NEVER;
}

static void originate(struct bgp *view, const struct prefix *prefix, bool wanted)
{
	struct bgp_table *table = side_table(view, af_family(prefix->family));
	struct bgp_dest *dest = bgp_node_get(table, prefix);
	struct bgp_path_info *path = bgp_dest_get_bgp_path_info(dest);
	struct attr attr;

	while (path &&
	       (path->type != ZEBRA_ROUTE_BRAID || CHECK_FLAG(path->flags, BGP_PATH_REMOVED)))
		path = path->next;
	if (path && !wanted) {
		bgp_aggregate_decrement(view, prefix, path, table->afi, SAFI_UNICAST);
		bgp_path_info_delete(dest, path);
		bgp_process(view, dest, path, table->afi, SAFI_UNICAST);
	} else if (!path && wanted) {
		bgp_attr_default_set(&attr, view, BGP_ORIGIN_IGP);
		if (prefix->family == AF_INET)
			attr.mp_nexthop_len = BGP_ATTR_NHLEN_IPV4;
		else
			UNSET_FLAG(attr.flag, ATTR_FLAG_BIT(BGP_ATTR_NEXT_HOP));
		path = info_make(ZEBRA_ROUTE_BRAID, BGP_ROUTE_REDISTRIBUTE, 0, view->peer_self,
				 bgp_attr_intern(&attr), dest);
		aspath_unintern(&attr.aspath);
		SET_FLAG(path->flags, BGP_PATH_VALID);
		bgp_path_info_add(dest, path);
		bgp_aggregate_increment(view, prefix, path, table->afi, SAFI_UNICAST);
		bgp_process(view, dest, path, table->afi, SAFI_UNICAST);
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

static bool has_prefix(const struct prefix *list, const struct prefix *prefix)
{
	const struct prefix *each;

	darr_foreach_p (list, each)
		if (prefix_same(each, prefix))
			return true;
	return false;
}

usec_t origin_update(struct side_rib *rib, struct bgp *view)
{
	struct prefix *wanted = NULL, *prefix;
	usec_t next = USEC_NEVER;
	const struct range *own;

	each_family (family) {
		struct prefix any = { .family = family_af(family) };

		next = MIN(next, update_mark(rib, view, family));
		if (has_customer(rib) && side_best_path(bgp_get_default(), &any))
			darr_push(wanted, any);
	}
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
	return next;
}
