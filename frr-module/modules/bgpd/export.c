// SPDX-License-Identifier: GPL-2.0-or-later
#include "modules/bgpd/export.h"

#include "bgpd/bgp_mpath.h"

static struct export_hop hop_of(const struct bgp_path_info *path, const struct prefix *prefix)
{
	const struct interface *session = path->peer->nexthop.ifp;
	const struct attr *attr = path->attr;
	struct export_hop hop = {};

	if (prefix->family == AF_INET && !BGP_ATTR_MP_NEXTHOP_LEN_IP6(attr))
		hop.via = address_from_bytes(IPV4, &attr->nexthop);
	else if (attr->mp_nexthop_len == BGP_ATTR_NHLEN_IPV6_GLOBAL_AND_LL &&
		 !CHECK_FLAG(attr->nh_flags, BGP_ATTR_NH_MP_PREFER_GLOBAL))
		hop.via = address_from_bytes(IPV6, &attr->mp_nexthop_local);
	else
		hop.via = address_from_bytes(IPV6, &attr->mp_nexthop_global);
	if (address_is_link_local(&hop.via) && session)
		hop.ifindex = session->ifindex;
	return hop;
}

unsigned int export_path_hops(const struct prefix *prefix, struct bgp_path_info *best,
			      struct export_hop *hops)
{
	unsigned int count = 0;

	for (struct bgp_path_info *path = best; path && count < EXPORT_HOPS_MAX;
	     path = bgp_path_info_mpath_next(path))
		if (path->peer != path->peer->bgp->peer_self)
			hops[count++] = hop_of(path, prefix);
	return count;
}

void export_set_path(struct exporter *exporter, const struct prefix *prefix,
		     struct bgp_path_info *best)
{
	struct export_hop hops[EXPORT_HOPS_MAX];

	export_set(exporter, prefix, hops, export_path_hops(prefix, best, hops));
}
