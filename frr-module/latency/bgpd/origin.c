// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A router originates a host route to each neighbour that it has measured, and one to each address
 * that it has on an internal session, by which the others find it behind a reflector. A reflector
 * that is not in the way of packets originates neither, and so is not measured.
 */

#include "latency/bgpd/latency.h"

#include "bgpd/bgp_aspath.h"

/* The kind is stored in the path's instance field. */
enum kind { TO_SELF, TO_NEIGHBOUR };

static struct ipaddr *own_addresses; /* dynamic array */

static struct bgp_path_info *find_path(struct bgp_dest *dest, enum kind kind)
{
	struct bgp_path_info *path = dest->info;

	while (path && (path->type != ZEBRA_ROUTE_BRAID || path->instance != kind ||
			CHECK_FLAG(path->flags, BGP_PATH_REMOVED)))
		path = path->next;
	return path;
}

static struct bgp_path_info *add_path(struct bgp *bgp, struct bgp_dest *dest, enum kind kind)
{
	struct bgp_path_info *path;
	struct attr attr;

	bgp_attr_default_set(&attr, bgp, BGP_ORIGIN_IGP);
	/* A way through another router may be better than the link. */
	if (kind == TO_NEIGHBOUR)
		attr.weight = 0;
	if (bgp_dest_table(dest)->afi == AFI_IP)
		attr.mp_nexthop_len = BGP_ATTR_NHLEN_IPV4;
	path = info_make(ZEBRA_ROUTE_BRAID, BGP_ROUTE_REDISTRIBUTE, kind, bgp->peer_self,
			 bgp_attr_intern(&attr), dest);
	aspath_unintern(&attr.aspath);
	SET_FLAG(path->flags, BGP_PATH_VALID);
	bgp_path_info_add(dest, path);
	return path;
}

static void originate(const struct ipaddr *address, enum kind kind, bool wanted)
{
	enum family family = address_family(address);
	struct prefix host = address_prefix(address, 8 * family_size(family));
	struct bgp *bgp = latency_bgp();
	struct bgp_path_info *path;
	struct bgp_dest *dest;

	if (!bgp || address_is_link_local(address))
		return;
	dest = bgp_node_get(bgp->rib[family_afi(family)][SAFI_PERFORMANCE], &host);
	path = find_path(dest, kind);
	if (wanted != !!path) {
		if (path)
			bgp_path_info_delete(dest, path);
		else
			path = add_path(bgp, dest, kind);
		bgp_process(bgp, dest, path, family_afi(family), SAFI_PERFORMANCE);
	}
	bgp_dest_unlock_node(dest);
}

static bool takes_part(struct bgp *bgp, enum family family)
{
	bool has_peers = false, reflects = false, in_the_way = false;
	struct listnode *node;
	struct peer *peer;

	for (ALL_LIST_ELEMENTS_RO(bgp->peer, node, peer)) {
		uint64_t flags = peer->af_flags[family_afi(family)][SAFI_PERFORMANCE];

		has_peers |= peer_has_family(peer, family);
		reflects |= !!CHECK_FLAG(flags, PEER_FLAG_REFLECTOR_CLIENT);
		in_the_way |= !!CHECK_FLAG(flags, PEER_FLAG_FORCE_NEXTHOP_SELF);
	}
	return has_peers && (!reflects || in_the_way);
}

static bool holds(const struct ipaddr *addresses, const struct ipaddr *address)
{
	const struct ipaddr *each;

	darr_foreach_p (addresses, each)
		if (address_same(each, address))
			return true;
	return false;
}

static void add_own_addresses(struct bgp *bgp, enum family family, struct ipaddr **addresses)
{
	struct listnode *node;
	struct peer *peer;

	for (ALL_LIST_ELEMENTS_RO(bgp->peer, node, peer)) {
		const void *bytes =
			family == IPV4 ? (const void *)&peer->nexthop.v4 : &peer->nexthop.v6_global;
		struct ipaddr address = address_from_bytes(family, bytes);

		if (peer_has_family(peer, family) && peer->sort == BGP_PEER_IBGP &&
		    !ipaddr_is_zero(&address) && !holds(*addresses, &address))
			darr_push(*addresses, address);
	}
}

void origin_review(void)
{
	struct bgp *bgp = latency_settings.table ? latency_bgp() : NULL;
	struct ipaddr *addresses = NULL, *address;
	struct hop **hops = hops_list(), **hop;
	bool active[FAMILIES];

	each_family (family) {
		active[family] = bgp && takes_part(bgp, family);
		if (active[family])
			add_own_addresses(bgp, family, &addresses);
	}
	darr_foreach_p (own_addresses, address)
		originate(address, TO_SELF, holds(addresses, address));
	darr_foreach_p (addresses, address)
		originate(address, TO_SELF, true);
	darr_free(own_addresses);
	own_addresses = addresses;

	darr_foreach_p (hops, hop)
		originate(&(*hop)->address, TO_NEIGHBOUR,
			  active[address_family(&(*hop)->address)] && (*hop)->neighbour &&
				  (*hop)->link.metric != METRIC_UNKNOWN);
	darr_free(hops);
}

void origin_forget(const struct hop *hop)
{
	originate(&hop->address, TO_NEIGHBOUR, false);
}

void origin_finish(void)
{
	darr_free(own_addresses);
}
