// SPDX-License-Identifier: GPL-2.0-or-later
/* The unicast paths among which a router may choose alone, without the family. */

#include "latency/bgpd/latency.h"

#include "bgpd/bgp_nexthop.h"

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
