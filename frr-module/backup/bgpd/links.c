// SPDX-License-Identifier: GPL-2.0-or-later
/* bgpd tells only the instance that owns an interface of its changes. This tells the views. */

#include "backup/bgpd/backup.h"

#include "bgpd/bgp_fsm.h"
#include "bgpd/bgp_zebra.h"

int links_on_down(struct interface *ifp)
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

int links_on_delete(struct interface *ifp)
{
	struct listnode *node, *peer_node;
	struct peer *peer;
	struct bgp *bgp;

	links_on_down(ifp);
	for (ALL_LIST_ELEMENTS_RO(bm->bgp, node, bgp)) {
		if (bgp->inst_type != BGP_INSTANCE_TYPE_VIEW)
			continue;
		for (ALL_LIST_ELEMENTS_RO(bgp->peer, peer_node, peer)) {
			if (peer->ifp == ifp)
				peer->ifp = NULL;
			if (peer->nexthop.ifp == ifp)
				peer->nexthop.ifp = NULL;
		}
	}
	return 0;
}

static bool awaits_its_neighbour(const struct peer *peer)
{
	return peer->conf_if && CHECK_FLAG(peer->flags, PEER_FLAG_CONFIG_NODE) &&
	       peer->connection->status == Idle && !peer->connection->t_start &&
	       !BGP_PEER_START_SUPPRESSED(peer);
}

void links_start_unnumbered(struct bgp *view)
{
	struct peer **waiting = NULL, **each, *peer;
	struct listnode *node;

	/* A neighbour moves in the view's list when it gets its address. */
	for (ALL_LIST_ELEMENTS_RO(view->peer, node, peer))
		if (awaits_its_neighbour(peer))
			darr_push(waiting, peer);
	darr_foreach_p (waiting, each) {
		peer = *each;
		bgp_peer_conf_if_to_su_update(peer->connection);

		/* The far end learns our address from router advertisements, as we do its. */
		if (peer->ifp)
			bgp_zebra_initiate_radv(view, peer);
		if (peer_active(peer->connection))
			BGP_EVENT_ADD(peer->connection, BGP_Start);
	}
	darr_free(waiting);
}
