// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Getting a view's routes to its neighbours without delay.
 *
 * The global "bgp suppress-fib-pending" applies to views too. bgpd then announces only what it has
 * installed, which in a view is nothing, and gathers updates for a second. Both are undone here.
 */

#include "backup/bgpd/backup.h"

#include "bgpd/bgp_fsm.h"
#include "bgpd/bgp_packet.h"
#include "bgpd/bgp_updgrp.h"

/* The prefixes that have changed in any view since the last turn of the event loop. */
static struct prefix *changed;
static struct event *t_hurry;

static void set_installed(struct bgp_dest *dest)
{
	SET_FLAG(dest->flags, BGP_NODE_FIB_INSTALLED);
	UNSET_FLAG(dest->flags, BGP_NODE_FIB_INSTALL_PENDING);
}

/* When only a next hop or the multipaths change, bgpd waits again after the hook has returned. */
static void stop_waiting(struct bgp *view, const struct prefix *prefix)
{
	struct bgp_table *table = side_table(view, af_family(prefix->family));
	struct bgp_dest *dest = bgp_node_lookup(table, prefix);

	if (!dest)
		return;
	if (CHECK_FLAG(dest->flags, BGP_NODE_FIB_INSTALL_PENDING)) {
		set_installed(dest);
		group_announce_route(view, table->afi, SAFI_UNICAST, dest,
				     side_best_path(view, prefix));
	}
	bgp_dest_unlock_node(dest);
}

static void send_now(struct peer *peer)
{
	struct peer_connection *connection = peer->connection;

	if (!peer_established(connection) || !PEER_ROUTE_ADV_DELAY(peer))
		return;
	UNSET_FLAG(peer->thread_flags, PEER_THREAD_SUBGRP_ADV_DELAY);
	if (!connection->t_generate_updgrp_packets)
		return;
	event_cancel(&connection->t_generate_updgrp_packets);
	event_add_timer_msec(bm->master, bgp_generate_updgrp_packets, connection, 0,
			     &connection->t_generate_updgrp_packets);
}

static void hurry(struct event *event)
{
	const struct prefix *prefix;
	const struct side_rib *rib;
	struct listnode *node;
	struct peer *peer;

	darr_foreach_p (side_ribs, rib) {
		struct bgp *view = side_view(rib);

		if (!view)
			continue;
		darr_foreach_p (changed, prefix)
			stop_waiting(view, prefix);
		for (ALL_LIST_ELEMENTS_RO(view->peer, node, peer))
			send_now(peer);
	}
	darr_free(changed);
}

void side_announce_on_route(struct bgp_dest *dest)
{
	struct bgp *view = bgp_dest_table(dest)->bgp;

	set_installed(dest);
	if (!BGP_SUPPRESS_FIB_ENABLED(view))
		return;
	prefix_copy(darr_appendz(changed), bgp_dest_get_prefix(dest));
	event_add_event(braid_loop, hurry, NULL, 0, &t_hurry);
}

static int announce_group(struct update_group *group, void *arg)
{
	struct update_subgroup *subgroup;

	UPDGRP_FOREACH_SUBGRP(group, subgroup)
	subgroup_announce_route(subgroup);
	return UPDWALK_CONTINUE;
}

/* bgp_announce_route() would first wait for up to half a second. */
void side_announce_again(struct bgp *view, enum family family)
{
	update_group_af_walk(view, family_afi(family), SAFI_UNICAST, announce_group, NULL);
	event_add_event(braid_loop, hurry, NULL, 0, &t_hurry);
}

void side_announce_end(void)
{
	event_cancel(&t_hurry);
	darr_free(changed);
}
