// SPDX-License-Identifier: GPL-2.0-or-later
#include "latency/bgpd/latency.h"

#include "bgpd/bgp_ecommunity.h"
#include "bgpd/bgp_nexthop.h"
#include "bgpd/bgp_updgrp.h"

#include "latency/logic/summary.h"

/* This is the highest MED that all vendors treat as an ordinary number. */
#define MED_WORST (UINT32_MAX - 1)

enum { SEND, HOLD_BACK };

/* Whose address goes out as the next hop. */
enum next_hop { HOP_SELF, HOP_UNCHANGED, HOP_OTHER };

static const uint8_t *find_community(const struct attr *attr, uint8_t type, uint8_t subtype)
{
	const struct ecommunity *communities = bgp_attr_get_ecommunity(attr);

	return communities ? (const uint8_t *)ecommunity_lookup(communities, type, subtype) : NULL;
}

bool attr_says_capable(const struct attr *attr)
{
	return find_community(attr, CAPABLE_TYPE, CAPABLE_SUBTYPE);
}

bool attr_covers_our_class(const struct attr *attr, enum family family)
{
	const uint8_t *community = find_community(attr, CLASS_TYPE, CLASS_SUBTYPE);
	uint64_t theirs = 0;

	for (int i = 2; community && i < ECOMMUNITY_SIZE; i++)
		theirs = theirs << 8 | community[i];
	return !community || summary_covers(theirs, latency_class(family));
}

/* Removes the extended communities of a kind, and adds one with this value if it is wanted. */
static void set_community(struct attr *attr, uint8_t type, uint8_t subtype, bool wanted,
			  uint64_t value)
{
	struct ecommunity *old = bgp_attr_get_ecommunity(attr), *new;
	uint64_t bytes = htobe64((uint64_t)type << 56 | (uint64_t)subtype << 48 | value);
	struct ecommunity_val community;

	if (!wanted && !find_community(attr, type, subtype))
		return;
	memcpy(&community, &bytes, sizeof(community));
	new = old ? ecommunity_dup(old) : ecommunity_new();
	ecommunity_strip(new, type, subtype);
	if (wanted)
		ecommunity_add_val(new, &community, false, false);
	if (!new->size)
		ecommunity_free(&new);
	if (old && !old->refcnt)
		ecommunity_free(&old);
	bgp_attr_set_ecommunity(attr, new);
}

static void set_capable(struct attr *attr, bool capable)
{
	set_community(attr, CAPABLE_TYPE, CAPABLE_SUBTYPE, capable, 0);
}

static enum next_hop next_hop_for(struct bgp_path_info *path, struct peer *peer, safi_t safi,
				  struct attr *attr, bool reset)
{
	afi_t afi = bgp_dest_table(path->net)->afi;
	uint64_t flags = peer->af_flags[afi][safi];

	if (reset || CHECK_FLAG(attr->rmap_change_flags, BATTR_RMAP_NEXTHOP_PEER_ADDRESS))
		return HOP_SELF;
	if (CHECK_FLAG(attr->rmap_change_flags,
		       BATTR_RMAP_IPV4_NHOP_CHANGED | BATTR_RMAP_IPV6_GLOBAL_NHOP_CHANGED))
		return bgp_nexthop_self(peer->bgp, afi, ZEBRA_ROUTE_BGP, BGP_ROUTE_NORMAL, attr,
					path->net)
			       ? HOP_SELF
			       : HOP_OTHER;
	if (path_is_local(path))
		return HOP_SELF;
	if (peer->sort != BGP_PEER_EBGP || CHECK_FLAG(flags, PEER_FLAG_NEXTHOP_UNCHANGED) ||
	    CHECK_FLAG(attr->rmap_change_flags | path->attr->rmap_change_flags,
		       BATTR_RMAP_NEXTHOP_UNCHANGED) ||
	    CHECK_FLAG(flags & path->peer->af_flags[afi][safi], PEER_FLAG_RSERVER_CLIENT))
		return HOP_UNCHANGED;
	return HOP_SELF;
}

static int announce_as_next_hop(struct bgp_path_info *path, struct peer *peer, struct attr *attr)
{
	const struct prefix *prefix = bgp_dest_get_prefix(path->net);
	struct price price = path_price(path);

	/* Packets sent to us take the best path, so ADD-PATH's other paths are not advertised. */
	if (!CHECK_FLAG(path->flags, BGP_PATH_SELECTED) || price.obstacle == OBSTACLE_OWN_ADDRESS ||
	    (price.obstacle && path_is_to_neighbour(path)) ||
	    !route_advertised_metric(prefix, &attr->performance))
		return HOLD_BACK;
	attr->has_performance = true;
	SET_FLAG(attr->rmap_change_flags, BATTR_LOCAL_LABEL);

	/* On a shared subnet bgpd would name a third party, to some peers of a group only. */
	if (!CHECK_FLAG(attr->rmap_change_flags,
			BATTR_RMAP_IPV4_NHOP_CHANGED | BATTR_RMAP_IPV6_GLOBAL_NHOP_CHANGED)) {
		subgroup_announce_reset_nhop(AF_INET, attr);
		subgroup_announce_reset_nhop(AF_INET6, attr);
	}
	set_capable(attr, peer->sort == BGP_PEER_IBGP && path_is_local(path) &&
				  path_is_to_own_address(path));

	/* Packets for a prefix of our own follow unicast from here, so any class will do. */
	set_community(attr, CLASS_TYPE, CLASS_SUBTYPE, !price.obstacle && hop_of_path(path),
		      latency_class(af_family(prefix->family)));
	return SEND;
}

static int announce_performance(struct bgp_path_info *path, struct peer *peer, struct attr *attr,
				enum next_hop next_hop)
{
	if (next_hop == HOP_SELF)
		return announce_as_next_hop(path, peer, attr);
	if (next_hop == HOP_UNCHANGED) {
		SET_FLAG(attr->rmap_change_flags, BATTR_RMAP_NEXTHOP_UNCHANGED);
	} else {
		attr->has_performance = false;
		attr->performance = 0;
	}
	if (peer->sort == BGP_PEER_EBGP || next_hop == HOP_OTHER)
		set_capable(attr, false);
	return SEND;
}

/* A MED that a route map has set stays. */
static void add_unicast_metric(struct bgp_path_info *path, struct peer *peer, struct attr *attr)
{
	bool has_med = CHECK_FLAG(attr->flag, ATTR_FLAG_BIT(BGP_ATTR_MULTI_EXIT_DISC)) && attr->med;
	metric_t metric;

	if (!paced_metric(bgp_dest_get_prefix(path->net), &metric))
		return;
	if (latency_settings.med && peer->sort == BGP_PEER_EBGP && !has_med)
		bgp_attr_set_med(attr, MIN(metric, MED_WORST));
	if (latency_settings.aigp && AIGP_TRANSMIT_ALLOWED(peer) && metric != METRIC_UNKNOWN)
		bgp_attr_set_aigp_metric(attr, metric);
}

static int on_announce(struct bgp_path_info *path, struct peer *peer, safi_t safi,
		       struct attr *attr, bool reset)
{
	if (safi == SAFI_PERFORMANCE)
		return announce_performance(path, peer, attr,
					    next_hop_for(path, peer, safi, attr, reset));
	if ((latency_settings.med || latency_settings.aigp) && safi == SAFI_UNICAST &&
	    peer->bgp->inst_type == BGP_INSTANCE_TYPE_DEFAULT &&
	    next_hop_for(path, peer, safi, attr, reset) == HOP_SELF)
		add_unicast_metric(path, peer, attr);
	return SEND;
}

void announce_again(const struct prefix *prefix, safi_t safi)
{
	afi_t afi = family2afi(prefix->family);
	struct bgp *bgp = latency_bgp();
	struct bgp_dest *dest = bgp ? bgp_node_lookup(bgp->rib[afi][safi], prefix) : NULL;

	if (!dest)
		return;
	for (struct bgp_path_info *path = dest->info; path; path = path->next)
		if (CHECK_FLAG(path->flags, BGP_PATH_SELECTED))
			group_announce_route(bgp, afi, safi, dest, path);
	bgp_dest_unlock_node(dest);
}

void announce_start(void)
{
	hook_register(bgp_route_announce, on_announce);
}
