// SPDX-License-Identifier: GPL-2.0-or-later
/* What bgpd tells braidd of the backup RIBs. */

#include "backup/bgpd/backup.h"

#include "bgpd/bgp_debug.h"

#define ROUTES_LISTED 100 /* of each family */

static void describe_problem(const struct side_rib *rib, struct bgp *view,
			     Braid__Backup__RibStatus *status)
{
	const struct peer_group *group = view ? peer_group_lookup(view, rib->peer_group) : NULL;
	char text[REASON_SIZE] = "";

	if (!view && rib->view.port && !bgp_get_default())
		snprintf(text, sizeof(text),
			 "there is no main \"router bgp\", whose AS the view takes");
	else if (!view)
		snprintf(text, sizeof(text), "there is no \"router bgp ASN view %s\"", rib->name);
	else if (!view->listen_port)
		snprintf(text, sizeof(text), "view %s has no \"bgp listen port\"", rib->name);
	else if (view->listen_errno)
		snprintf(text, sizeof(text), "cannot listen on TCP port %u: %s", view->listen_port,
			 safe_strerror(view->listen_errno));
	else if (rib->peer_group[0] && !group)
		snprintf(text, sizeof(text), "view %s has no peer group %s", rib->name,
			 rib->peer_group);
	else if (group && group->conf->as_type != AS_UNSPECIFIED)
		snprintf(text, sizeof(text), "peer group %s must not have a remote-as",
			 rib->peer_group);
	status->problem = message_text(text);
}

static Braid__Backup__SessionStatus *describe_session(const struct side_rib *rib,
						      const struct peer *peer)
{
	Braid__Backup__SessionStatus *status =
		message_new(&braid__backup__session_status__descriptor);
	const struct side_session *session = session_of(rib, peer);
	const union sockunion *address = &peer->connection->su;

	if (sockunion_get_addrlen(address))
		status->address =
			message_bytes(sockunion_get_addr(address), sockunion_get_addrlen(address));
	status->as = peer->as;
	status->kind = message_text(!session		? "neighbour"
				    : session->customer ? "customer"
							: "provider");
	status->state = message_text(lookup_msg(bgp_status_msg, peer->connection->status, NULL));
	status->prefixes = peer->pcount[AFI_IP][SAFI_UNICAST] + peer->pcount[AFI_IP6][SAFI_UNICAST];
	return status;
}

static void describe_routes(const struct side_rib *rib, struct bgp *view, enum family family,
			    Braid__Backup__RibStatus *status)
{
	struct bgp_dest *dest = bgp_table_top(side_table(view, family));
	size_t limit = status->n_routes + ROUTES_LISTED;

	/* The router's own routes are not listed, and may be many: the walk is bounded too. */
	for (int left = 100 * ROUTES_LISTED; dest && left && status->n_routes < limit;
	     dest = bgp_route_next(dest), left--) {
		struct range range = range_of(bgp_dest_get_prefix(dest));
		const struct bgp_path_info *path =
			range.prefix.prefixlen ? selected_path(dest) : side_default(view, family);
		Braid__Backup__RouteStatus *route;

		if (!path || path->peer == view->peer_self)
			continue;
		route = message_append(status, routes,
				       message_new(&braid__backup__route_status__descriptor));
		route->prefix = range_message(&range);
		route->neighbour = message_text(path->peer->host);
		route->marked = policy_is_marked(rib, path->attr);
	}
	if (dest)
		bgp_dest_unlock_node(dest);
}

static Braid__Backup__RibStatus *describe_rib(const struct side_rib *rib)
{
	Braid__Backup__RibStatus *status = message_new(&braid__backup__rib_status__descriptor);
	struct bgp *view = side_view(rib);
	const struct peer *peer;
	struct listnode *node;

	status->name = message_text(rib->name);
	describe_problem(rib, view, status);
	if (!view)
		return status;
	status->as = view->as;
	status->port = view->listen_port;
	status->route_count = export_count(rib->exporter);
	for (ALL_LIST_ELEMENTS_RO(view->peer, node, peer))
		if (CHECK_FLAG(peer->flags, PEER_FLAG_CONFIG_NODE))
			message_append(status, sessions, describe_session(rib, peer));
	each_family (family) {
		message_append(status, lost, rib->lost[family]);
		describe_routes(rib, view, family, status);
	}
	return status;
}

Braid__Backup__Status *side_status(void)
{
	Braid__Backup__Status *status = message_new(&braid__backup__status__descriptor);
	const struct side_rib *rib;

	darr_foreach_p (side_ribs, rib)
		message_append(status, ribs, describe_rib(rib));
	status->stand_ins = routes_stand_ins();
	return status;
}
