// SPDX-License-Identifier: GPL-2.0-or-later
/* The unicast paths among which a router may choose alone, without the family. */

#include "latency/bgpd/latency.h"

#include "bgpd/bgp_fsm.h"
#include "bgpd/bgp_nexthop.h"
#include "bgpd/bgp_nht.h"

struct bgp_dest *unicast_find(const struct prefix *prefix)
{
	struct bgp *bgp = latency_bgp();
	struct bgp_dest *dest =
		bgp ? bgp_node_lookup(bgp->rib[family2afi(prefix->family)][SAFI_UNICAST], prefix)
		    : NULL;

	/* A node that has paths is locked by them. */
	if (dest)
		bgp_dest_unlock_node(dest);
	return dest;
}

/* Returns the interface on whose subnet the next hop is, or 0 if it is further away. */
static int connected_interface(const struct bgp_path_info *path, struct ipaddr *address)
{
	const struct nexthop *next = path->nexthop ? path->nexthop->nexthop : NULL;
	int scope;

	*address = path_next_hop(path, &scope);
	if (scope)
		return scope;
	if (next && next->type == NEXTHOP_TYPE_IFINDEX)
		return next->ifindex;

	/* bgpd may track a link-local next hop in place of the global one beside it. */
	if (path->attr->mp_nexthop_len == BGP_ATTR_NHLEN_IPV6_GLOBAL_AND_LL &&
	    path->peer->shared_network && path->peer->nexthop.ifp)
		return path->peer->nexthop.ifp->ifindex;
	return 0;
}

bool unicast_way(const struct bgp_path_info *path, struct export_hop *way)
{
	const struct nexthop *next = path->nexthop ? path->nexthop->nexthop : NULL;

	*way = (struct export_hop){};
	if (path_is_local(path) || !CHECK_FLAG(path->flags, BGP_PATH_VALID) ||
	    CHECK_FLAG(path->flags, BGP_PATH_UNUSEABLE))
		return false;
	way->ifindex = connected_interface(path, &way->via);
	if (way->ifindex || !next || next->type == NEXTHOP_TYPE_BLACKHOLE)
		return way->ifindex;
	way->ifindex = next->ifindex;
	way->via = address_from_bytes(
		next->type == NEXTHOP_TYPE_IPV4 || next->type == NEXTHOP_TYPE_IPV4_IFINDEX ? IPV4
											   : IPV6,
		&next->gate);
	return way->ifindex;
}

static uint32_t local_preference(const struct bgp_path_info *path)
{
	return CHECK_FLAG(path->attr->flag, ATTR_FLAG_BIT(BGP_ATTR_LOCAL_PREF))
		       ? path->attr->local_pref
		       : path->peer->bgp->default_local_pref;
}

bool unicast_may_replace(const struct bgp_path_info *path, const struct bgp_path_info *best,
			 bool any_preference)
{
	struct export_hop way;

	if (path->peer->sort != BGP_PEER_EBGP || CHECK_FLAG(path->flags, BGP_PATH_STALE) ||
	    !unicast_way(path, &way) || !connected_interface(path, &way.via))
		return false;

	/* Linux cannot send IPv6 to an IPv4 next hop. */
	if (bgp_dest_get_prefix(path->net)->family == AF_INET6 && IS_IPADDR_V4(&way.via))
		return false;
	return any_preference || (path->attr->weight >= best->attr->weight &&
				  local_preference(path) >= local_preference(best));
}

static void unicast_changed(struct bgp_dest *dest)
{
	bool accepting = latency_settings.accept_med || latency_settings.accept_aigp;
	const struct bgp_table *table =
		dest && (accepting || latency_settings.busy_prefixes) ? bgp_dest_table(dest) : NULL;

	if (!table || table->safi != SAFI_UNICAST || table->bgp != latency_bgp())
		return;
	busy_review_soon();
	if (!accepting)
		return;
	accepted_review(bgp_dest_get_prefix(dest));
	hops_count_soon();
}

static int on_update(struct bgp *bgp, afi_t afi, safi_t safi, struct bgp_dest *dest,
		     struct peer *peer, bool withdraw)
{
	unicast_changed(dest);
	return 0;
}

static int on_validity(struct bgp *bgp, struct bgp_path_info *path, bool valid)
{
	unicast_changed(path->net);
	return 0;
}

static int on_fib_update(struct bgp_dest *dest, struct bgp_path_info *selected)
{
	unicast_changed(dest);
	return 0;
}

/* Graceful restart makes a peer's paths stale, and an instance ends, without any hook for each. */
static int on_session_down(struct peer *peer)
{
	accepted_review_all();
	busy_review_soon();
	return 0;
}

void unicast_start(void)
{
	hook_register(bgp_process, on_update);
	hook_register(bgp_nht_path_update, on_validity);
	hook_register(bgp_fib_update, on_fib_update);
	hook_register(peer_backward_transition, on_session_down);
}
