// SPDX-License-Identifier: GPL-2.0-or-later
/* The neighbours that grants call for. One that the operator has configured is left alone. */

#include "backup/bgpd/backup.h"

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

/*
 * bgpd refuses a mix of internal and external members, unless the group has an AS. The side
 * sessions of one router can be of both kinds, so the group is lent one.
 */
static bool join_group(struct peer *peer, struct peer_group *group)
{
	as_t as = peer->as, own = group->conf->as;
	int error;

	group->conf->as = as;
	error = peer_group_bind(peer->bgp, &peer->connection->su, peer, group, &as);
	group->conf->as = own;
	return !error;
}

/*
 * Within an AS, routes follow the requests from router to router. So each router reflects those of
 * its customers, and is the next hop of all, since no IGP knows the side links.
 */
static void make_internal(struct peer *peer, const struct side_session *session)
{
	each_family (family) {
		afi_t afi = family_afi(family);

		peer_af_flag_set(peer, afi, SAFI_UNICAST, PEER_FLAG_FORCE_NEXTHOP_SELF);
		if (session->customer)
			peer_af_flag_set(peer, afi, SAFI_UNICAST, PEER_FLAG_REFLECTOR_CLIENT);
	}
}

static void create(const struct side_rib *rib, struct bgp *view, const struct side_session *session)
{
	struct peer_group *group = peer_group_lookup(view, rib->peer_group);
	union sockunion address = socket_address(&session->address);
	struct peer *peer;

	/* The peer group may hold the password, so no session is made until the group is usable. */
	if ((rib->peer_group[0] && (!group || group->conf->as_type != AS_UNSPECIFIED)) ||
	    peer_lookup(view, &address))
		return;
	peer = peer_create(&address, NULL, view, view->as, session->as, AS_SPECIFIED, NULL, true,
			   NULL);
	peer->by_module = true;
	if (group && !join_group(peer, group)) {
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
	if (peer->sort == BGP_PEER_IBGP)
		make_internal(peer, session);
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
