// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Graceful restart (RFC 4724) of the backup RIBs.
 *
 * If a view has it on, zebra is asked to keep the module's routes while bgpd is away. When bgpd is
 * back, the views send nothing until their neighbours and the main table's have sent all that they
 * have. bgpd alone would wait only for the sessions that are already up, and its End-of-RIB would
 * make the first neighbour drop the routes that the second has yet to send.
 */

#include "backup/bgpd/backup.h"

#include "bgpd/bgp_fsm.h"
#include "bgpd/bgp_vty.h"

#define CONFIG_WAIT  (2 * MINUTE) /* for the views to be configured */
#define SESSION_WAIT (15 * SEC)	  /* for a session to come up */
#define ROUTES_WAIT  2		  /* seconds, for a neighbour that may send no End-of-RIB */
#define SETTLE	     (500 * MSEC) /* for the best paths to be selected and exported */

static enum { AWAITING_VIEWS, LEARNING, EXPORTING, DONE } phase;

/* When the phase began, and since when every neighbour has been heard in full. */
static usec_t began, heard_at;

/* Whether zebra has been asked to keep the routes. At first it may have been, by the last bgpd. */
static enum { KEEP_UNKNOWN, KEEP_NO, KEEP_YES } keeping;

static bool is_graceful(struct bgp *view)
{
	const struct peer *peer;
	struct listnode *node;

	for (ALL_LIST_ELEMENTS_RO(view->peer, node, peer))
		if (CHECK_FLAG(peer->flags, PEER_FLAG_GRACEFUL_RESTART))
			return true;
	return bgp_global_gr_mode_get(view) == GLOBAL_GR;
}

static struct bgp *first_graceful_view(void)
{
	const struct side_rib *rib;

	darr_foreach_p (side_ribs, rib)
		if (side_view(rib) && is_graceful(side_view(rib)))
			return side_view(rib);
	return NULL;
}

static bool views_are_configured(void)
{
	const struct side_rib *rib;

	darr_foreach_p (side_ribs, rib)
		if (!side_view(rib))
			return false;
	return !bgp_config_inprocess();
}

/* A neighbour that has restarted too may be waiting for our End-of-RIB. */
static bool has_sent_all(const struct peer *peer)
{
	bool ends_its_routes = CHECK_FLAG(peer->cap, PEER_CAP_RESTART_RCV) &&
			       !CHECK_FLAG(peer->cap, PEER_CAP_GRACEFUL_RESTART_R_BIT_RCV);

	if (!peer_established(peer->connection))
		return BGP_PEER_START_SUPPRESSED(peer) || clock_now() - began > SESSION_WAIT;
	if (!ends_its_routes && monotime(NULL) - peer->uptime > ROUTES_WAIT)
		return true;
	each_family (family)
		if (peer->afc_nego[family_afi(family)][SAFI_UNICAST] &&
		    !CHECK_FLAG(peer->af_sflags[family_afi(family)][SAFI_UNICAST],
				PEER_STATUS_EOR_RECEIVED))
			return false;
	return true;
}

static bool has_heard_all(struct bgp *bgp)
{
	const struct peer *peer;
	struct listnode *node;

	if (!bgp)
		return true;
	for (ALL_LIST_ELEMENTS_RO(bgp->peer, node, peer))
		if (CHECK_FLAG(peer->flags, PEER_FLAG_CONFIG_NODE) && !has_sent_all(peer))
			return false;
	return true;
}

static bool has_learnt(const struct bgp *graceful)
{
	bool heard = has_heard_all(bgp_get_default());
	const struct side_rib *rib;
	usec_t now = clock_now();

	darr_foreach_p (side_ribs, rib)
		heard = heard && has_heard_all(side_view(rib));
	heard_at = !heard ? 0 : heard_at ?: now;
	return (heard && now - heard_at >= SETTLE) ||
	       now - began > graceful->select_defer_time * SEC;
}

bool restart_is_under_way(void)
{
	return phase <= LEARNING && first_graceful_view();
}

void restart_hold_updates(struct bgp *view)
{
	if (restart_is_under_way())
		view->main_peers_update_hold = 1;
}

void restart_release_updates(struct bgp *view)
{
	/* "update-delay" uses the same flag, and holds zebra's updates with it. */
	if (!view->main_peers_update_hold || view->main_zebra_update_hold)
		return;
	view->main_peers_update_hold = 0;
	bgp_start_routeadv(view);
}

static void tell_zebra(struct zapi_cap capability)
{
	capability.vrf_id = VRF_DEFAULT;
	capability.safi = SAFI_UNICAST;
	zclient_capabilities_send(ZEBRA_CLIENT_CAPABILITIES, bgpd_zebra, &capability);
}

static void advance(const struct bgp *graceful)
{
	usec_t now = clock_now();

	began = began ?: now;
	if (phase == AWAITING_VIEWS && (views_are_configured() || now - began > CONFIG_WAIT)) {
		phase = LEARNING;
		began = now;
	}
	if (phase == LEARNING && (!graceful || has_learnt(graceful))) {
		phase = graceful ? EXPORTING : DONE;
		began = now;
	}
	if (phase == EXPORTING && now - began >= SETTLE && !export_backlog() &&
	    bgpd_zebra_is_connected()) {
		each_family (family)
			tell_zebra((struct zapi_cap){ .cap = ZEBRA_CLIENT_ROUTE_UPDATE_COMPLETE,
						      .afi = family_afi(family) });
		zlog_info("backup: the routes have been learnt again, and stale ones are removed");
		phase = DONE;
	}
}

void restart_update(void)
{
	const struct bgp *graceful = first_graceful_view();
	const struct side_rib *rib;

	advance(graceful);
	darr_foreach_p (side_ribs, rib) {
		struct bgp *view = side_view(rib);

		if (view && restart_is_under_way())
			restart_hold_updates(view);
		else if (view)
			restart_release_updates(view);
	}

	/* Turning it off also removes what an earlier bgpd left. */
	if (!bgpd_zebra_is_connected() || keeping == (graceful ? KEEP_YES : KEEP_NO) ||
	    (!graceful && phase == AWAITING_VIEWS))
		return;
	tell_zebra((struct zapi_cap){
		.cap = graceful ? ZEBRA_CLIENT_GR_CAPABILITIES : ZEBRA_CLIENT_GR_DISABLE,
		.stale_removal_time = graceful ? graceful->rib_stale_time : 0 });
	keeping = graceful ? KEEP_YES : KEEP_NO;
}

int restart_on_zebra(void)
{
	keeping = KEEP_UNKNOWN;
	return 0;
}
