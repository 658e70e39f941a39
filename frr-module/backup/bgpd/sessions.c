// SPDX-License-Identifier: GPL-2.0-or-later
/* The neighbours that grants call for. One that the operator has configured is left alone. */

#include "backup/bgpd/backup.h"

#include "bgpd/bgp_fsm.h"
#include "bgpd/bgp_updgrp.h"

/* A view does not hear that a next hop is back, so it must keep trying. */
#define CONNECT_RETRY 2

const struct side_session *session_of(const struct side_rib *rib, const struct peer *peer)
{
	const struct side_session *session;

	/* An update group's copy of a neighbour has the address only as text, so compare that. */
	darr_foreach_p (rib->sessions, session)
		if (peer->by_module && !strcmp(session->host, peer->host))
			return session;
	return NULL;
}

static union sockunion socket_address(const struct ipaddr *address)
{
	union sockunion result = {};

	sockunion_set(&result, ipaddr_family(address), (const uint8_t *)&address->ip,
		      family_size(address_family(address)));
	return result;
}

static bool is_as_wanted(const struct side_rib *rib, const struct peer *peer)
{
	const struct side_session *session = session_of(rib, peer);

	return session && peer->bgp->listen_port && peer->as == session->as &&
	       peer->port == session->port &&
	       !strcmp(peer->group ? peer->group->name : "", rib->peer_group);
}

static void create(const struct side_rib *rib, struct bgp *view, const struct side_session *session)
{
	struct peer_group *group = peer_group_lookup(view, rib->peer_group);
	union sockunion address = socket_address(&session->address);
	struct peer *peer;
	as_t as = session->as;

	/* The peer group may hold the password, so no session is made until the group is usable. */
	if ((rib->peer_group[0] && (!group || group->conf->as_type != AS_UNSPECIFIED)) ||
	    peer_lookup(view, &address))
		return;
	peer = peer_create(&address, NULL, view, view->as, as, AS_SPECIFIED, NULL, true, NULL);
	peer->by_module = true;
	if (group && peer_group_bind(view, &address, peer, group, &as)) {
		peer_delete(peer);
		return;
	}
	peer_port_set(peer, session->port);
	peer_flag_set(peer, PEER_FLAG_LONESOUL);
	if (!CHECK_FLAG(peer->flags, PEER_FLAG_TIMER_CONNECT))
		peer_timers_connect_set(peer, CONNECT_RETRY);
	if (address_is_set(&session->local)) {
		address = socket_address(&session->local);
		peer_update_source_addr_set(peer, &address);
	}
	peer_activate(peer, AFI_IP, SAFI_UNICAST);
	peer_activate(peer, AFI_IP6, SAFI_UNICAST);
}

static struct peer *find_unwanted(const struct side_rib *rib, struct bgp *view)
{
	struct listnode *node;
	struct peer *peer;

	for (ALL_LIST_ELEMENTS_RO(view->peer, node, peer))
		if (peer->by_module && !is_as_wanted(rib, peer))
			return peer;
	return NULL;
}

void sessions_update(const struct side_rib *rib, struct bgp *view)
{
	const struct side_session *session;
	struct peer *peer;

	/* Deleting a neighbour can take the next one in the list with it. */
	while ((peer = find_unwanted(rib, view))) {
		if (peer->doppelganger && peer->doppelganger->connection->status != Deleted)
			peer_delete(peer->doppelganger);
		peer_notify_unconfig(peer->connection);
		peer_delete(peer);
	}
	darr_foreach_p (rib->sessions, session)
		if (view->listen_port)
			create(rib, view, session);
}

/* bgpd does this only for the instance that owns the interface. */
int sessions_on_link_down(struct interface *ifp)
{
	const struct side_rib *rib;
	struct listnode *node;
	struct peer *peer;

	darr_foreach_p (side_ribs, rib) {
		struct bgp *view = side_view(rib);

		if (!view || CHECK_FLAG(view->flags, BGP_FLAG_NO_FAST_EXT_FAILOVER))
			continue;
		for (ALL_LIST_ELEMENTS_RO(view->peer, node, peer)) {
			if (peer->nexthop.ifp != ifp ||
			    (peer->ttl != BGP_DEFAULT_TTL &&
			     peer->gtsm_hops != BGP_GTSM_HOPS_CONNECTED))
				continue;
			peer->last_reset = PEER_DOWN_IF_DOWN;
			BGP_EVENT_ADD(peer->connection, BGP_Stop);
		}
	}
	return 0;
}

static void drop_forbidden(const struct side_rib *rib, struct peer *peer, struct bgp_table *table)
{
	for (struct bgp_dest *dest = bgp_table_top(table); dest; dest = bgp_route_next(dest)) {
		struct bgp_path_info *path, *next;

		for (path = bgp_dest_get_bgp_path_info(dest); path; path = next) {
			next = path->next;
			if (path->peer == peer && !CHECK_FLAG(path->flags, BGP_PATH_REMOVED) &&
			    !policy_accepts(rib, peer, bgp_dest_get_prefix(dest), path->attr))
				bgp_rib_remove(dest, path, peer, table->afi, SAFI_UNICAST);
		}
	}
}

void sessions_refresh(const struct side_rib *rib, struct peer *peer)
{
	each_family (family) {
		struct bgp_table *table = side_table(peer->bgp, family);

		/* A neighbour may ignore the request to send its routes again. */
		if (peer->by_module)
			drop_forbidden(rib, peer, table);
		if (peer->afc_nego[table->afi][SAFI_UNICAST])
			peer_clear_soft(peer, table->afi, SAFI_UNICAST, BGP_CLEAR_SOFT_BOTH);
	}
}

static int announce_group(struct update_group *group, void *arg)
{
	struct update_subgroup *subgroup;

	UPDGRP_FOREACH_SUBGRP(group, subgroup)
	subgroup_announce_route(subgroup);
	return UPDWALK_CONTINUE;
}

/* bgp_announce_route() would first wait for up to half a second. */
void sessions_announce(struct bgp *view, enum family family)
{
	update_group_af_walk(view, side_table(view, family)->afi, SAFI_UNICAST, announce_group,
			     NULL);
}
