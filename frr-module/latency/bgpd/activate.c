// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The neighbors and networks of the "latency" block, which this file adds to the performance
 * family. One that bgpd's own configuration has there already is left alone.
 */

#include "latency/bgpd/latency.h"

#include "modules/bgpd/configure.h"

#define MAP_NAME_SIZE 64

/* What hiding takes away from a neighbor. */
struct shown {
	uint8_t active, map_overrides[RMAP_MAX];
	uint64_t flags, flag_overrides;
	char *maps[RMAP_MAX];
};

struct neighbor {
	struct ipaddr address;
	enum family family;
	bool next_hop_self;
	char maps[RMAP_MAX][MAP_NAME_SIZE];

	uint64_t peer_id; /* The id of the peer that we have activated, or 0. */
	struct shown shown;
};

struct network {
	struct prefix prefix;
	struct bgp_static *made; /* It is only compared, since the operator may have deleted it. */
	struct bgp_dest *hidden; /* Its node, while bgpd prints its configuration. */
};

/* Both are dynamic arrays. */
static struct neighbor *neighbors;
static struct network *networks;

static struct peer *peer_of(const struct neighbor *neighbor)
{
	struct bgp *bgp = latency_bgp();
	union sockunion address = {};
	struct peer *peer;

	sockunion_set(&address, ipaddr_family(&neighbor->address),
		      (const uint8_t *)&neighbor->address.ip,
		      family_size(address_family(&neighbor->address)));
	peer = bgp ? peer_lookup(bgp, &address) : NULL;
	return peer && !peer_dynamic_neighbor(peer) ? peer : NULL;
}

static struct peer *activated_peer(const struct neighbor *neighbor)
{
	struct peer *peer = peer_of(neighbor);

	return peer && QOBJ_ID(peer) == neighbor->peer_id ? peer : NULL;
}

static void set_policy(struct peer *peer, const struct neighbor *neighbor)
{
	afi_t afi = family_afi(neighbor->family);

	for (int way = RMAP_IN; way < RMAP_MAX; way++) {
		const char *has = peer->filter[afi][SAFI_PERFORMANCE].map[way].name;
		const char *wanted = neighbor->maps[way];

		if (*wanted && strcmp(has ?: "", wanted) != 0)
			peer_route_map_set(peer, afi, SAFI_PERFORMANCE, way, wanted,
					   route_map_lookup_by_name(wanted));
		else if (!*wanted && has)
			peer_route_map_unset(peer, afi, SAFI_PERFORMANCE, way);
	}
	if (neighbor->next_hop_self ==
	    peer_af_flag_check(peer, afi, SAFI_PERFORMANCE, PEER_FLAG_NEXTHOP_SELF))
		return;
	if (neighbor->next_hop_self)
		peer_af_flag_set(peer, afi, SAFI_PERFORMANCE, PEER_FLAG_NEXTHOP_SELF);
	else
		peer_af_flag_unset(peer, afi, SAFI_PERFORMANCE, PEER_FLAG_NEXTHOP_SELF);
}

static void deactivate(const struct neighbor *neighbor)
{
	struct peer *peer = activated_peer(neighbor);

	if (!peer)
		return;
	peer_deactivate(peer, family_afi(neighbor->family), SAFI_PERFORMANCE);
	set_policy(peer, &(struct neighbor){ .family = neighbor->family });
}

/* Returns the node of this "network" command, which the command's own lock keeps; or NULL. */
static struct bgp_dest *static_node(const struct network *network)
{
	struct bgp *bgp = latency_bgp();
	afi_t afi = family2afi(network->prefix.family);
	struct bgp_dest *dest =
		bgp ? bgp_node_lookup(bgp->route[afi][SAFI_PERFORMANCE], &network->prefix) : NULL;

	return dest ? bgp_dest_unlock_node(dest) : NULL;
}

static struct bgp_static *static_of(const struct network *network)
{
	struct bgp_dest *dest = static_node(network);

	return dest ? bgp_dest_get_bgp_static_info(dest) : NULL;
}

static void command_network(const struct network *network, const char *no)
{
	bgpd_command(latency_bgp(),
		     network->prefix.family == AF_INET ? BGP_IPV4P_NODE : BGP_IPV6P_NODE,
		     "%snetwork %pFX", no, &network->prefix);
}

unsigned int activate_review(void)
{
	struct neighbor *neighbor;
	struct network *network;
	unsigned int missing = 0;

	darr_foreach_p (neighbors, neighbor) {
		struct peer *peer = peer_of(neighbor);
		afi_t afi = family_afi(neighbor->family);

		missing += !peer;
		if (!peer || peer->afc[afi][SAFI_PERFORMANCE])
			continue;
		neighbor->peer_id = QOBJ_ID(peer);
		/* The policy comes first, so that no route passes unfiltered. */
		set_policy(peer, neighbor);
		peer_activate(peer, afi, SAFI_PERFORMANCE);
	}
	darr_foreach_p (networks, network)
		if (latency_bgp() && !static_of(network)) {
			command_network(network, "");
			network->made = static_of(network);
		}
	return missing;
}

static void set_neighbors(const Braid__LatencyFamily *family)
{
	struct neighbor *earlier = neighbors, *old;

	neighbors = NULL;
	for (size_t i = 0; family && i < family->n_neighbors; i++) {
		const Braid__LatencyNeighbor *message = family->neighbors[i];
		struct neighbor new = { message_read_address(message->address),
					message->ipv6 ? IPV6 : IPV4, message->next_hop_self };
		struct peer *peer;

		if (!address_is_set(&new.address))
			continue;
		strlcpy(new.maps[RMAP_IN], message->route_map_in, MAP_NAME_SIZE);
		strlcpy(new.maps[RMAP_OUT], message->route_map_out, MAP_NAME_SIZE);
		darr_foreach_p (earlier, old)
			if (old->family == new.family &&
			    address_same(&old->address, &new.address)) {
				new.peer_id = old->peer_id;
				old->peer_id = 0;
			}
		peer = activated_peer(&new);
		if (peer)
			set_policy(peer, &new);
		darr_push(neighbors, new);
	}
	darr_foreach_p (earlier, old)
		deactivate(old);
	darr_free(earlier);
}

static void set_networks(const Braid__LatencyFamily *family)
{
	struct network *earlier = networks, *old;

	networks = NULL;
	for (size_t i = 0; family && i < family->n_networks; i++) {
		struct network new = {};

		if (!str2prefix(family->networks[i], &new.prefix))
			continue;
		darr_foreach_p (earlier, old)
			if (prefix_same(&old->prefix, &new.prefix)) {
				new.made = old->made;
				old->made = NULL;
			}
		darr_push(networks, new);
	}
	darr_foreach_p (earlier, old)
		if (old->made && old->made == static_of(old))
			command_network(old, "no ");
	darr_free(earlier);
}

void activate_set(const Braid__LatencyFamily *family)
{
	set_neighbors(family);
	set_networks(family);
	activate_review();
}

static void hide_neighbor(struct peer *peer, afi_t afi, struct shown *shown)
{
	const safi_t safi = SAFI_PERFORMANCE;

	*shown = (struct shown){ .active = peer->afc[afi][safi],
				 .flags = peer->af_flags[afi][safi],
				 .flag_overrides = peer->af_flags_override[afi][safi] };
	peer->afc[afi][safi] = 0;
	UNSET_FLAG(peer->af_flags[afi][safi], PEER_FLAG_NEXTHOP_SELF);
	UNSET_FLAG(peer->af_flags_override[afi][safi], PEER_FLAG_NEXTHOP_SELF);
	for (int way = RMAP_IN; way < RMAP_MAX; way++) {
		shown->maps[way] = peer->filter[afi][safi].map[way].name;
		shown->map_overrides[way] = peer->filter_override[afi][safi][way];
		peer->filter[afi][safi].map[way].name = NULL;
		UNSET_FLAG(peer->filter_override[afi][safi][way], PEER_FT_ROUTE_MAP);
	}
}

static void show_neighbor(struct peer *peer, afi_t afi, const struct shown *shown)
{
	const safi_t safi = SAFI_PERFORMANCE;

	peer->afc[afi][safi] = shown->active;
	peer->af_flags[afi][safi] = shown->flags;
	peer->af_flags_override[afi][safi] = shown->flag_overrides;
	for (int way = RMAP_IN; way < RMAP_MAX; way++) {
		peer->filter[afi][safi].map[way].name = shown->maps[way];
		peer->filter_override[afi][safi][way] = shown->map_overrides[way];
	}
}

static int hide(bool hiding)
{
	struct neighbor *neighbor;
	struct network *network;

	darr_foreach_p (neighbors, neighbor) {
		struct peer *peer = activated_peer(neighbor);

		if (peer && hiding)
			hide_neighbor(peer, family_afi(neighbor->family), &neighbor->shown);
		else if (peer)
			show_neighbor(peer, family_afi(neighbor->family), &neighbor->shown);
	}
	darr_foreach_p (networks, network) {
		if (hiding && network->made && network->made == static_of(network))
			network->hidden = static_node(network);
		if (network->hidden)
			bgp_dest_set_bgp_static_info(network->hidden,
						     hiding ? NULL : network->made);
		if (!hiding)
			network->hidden = NULL;
	}
	return 0;
}

void activate_start(void)
{
	hook_register(bgpd_hide_settings, hide);
}

void activate_finish(void)
{
	darr_free(neighbors);
	darr_free(networks);
}
