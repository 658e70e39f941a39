// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Asking for a part alone. A neighbour that takes outbound route filters is sent one. From any
 * other, the rest is dropped on arrival. Either way a change needs a route refresh, and the next
 * change waits until that is over.
 */

#include "shard/bgpd/shard.h"

#include "common/message.h"

#include "bgpd/bgp_fsm.h"
#include "bgpd/bgp_io.h"
#include "bgpd/bgp_open.h"
#include "bgpd/bgp_packet.h"
#include "lib/frr_pthread.h"
#include "lib/workqueue.h"

#include "shard/bgpd/logic/orf.h"

/* A neighbour that marks no end of its routes has finished when it has been quiet for so long. */
#define QUIET_SECONDS 5

struct refresh {
	struct peer *peer;
	afi_t afi;
	time_t asked, begun; /* by the neighbour's markers (RFC 7313); 0: not yet */
	bool ended;
};

static struct part asked, wanted;
static bool dropped_asked;	  /* a route that was asked for was not wanted when it came */
static struct refresh *refreshes; /* those under way */

static bool in_session(const struct peer *peer, afi_t afi)
{
	return peer->bgp->inst_type == BGP_INSTANCE_TYPE_DEFAULT &&
	       peer_established(peer->connection) && peer->afc_nego[afi][SAFI_UNICAST];
}

static bool takes_filter(const struct peer *peer, afi_t afi)
{
	return CHECK_FLAG(peer->af_cap[afi][SAFI_UNICAST], PEER_CAP_ORF_PREFIX_SM_ADV) &&
	       CHECK_FLAG(peer->af_cap[afi][SAFI_UNICAST], PEER_CAP_ORF_PREFIX_RM_RCV) &&
	       CHECK_FLAG(peer->cap, PEER_CAP_REFRESH_RCV);
}

/* The filter takes effect with the refresh that follows it. */
static void send_filter(struct peer *peer, enum family family)
{
	struct peer_connection *connection = peer->connection;
	struct orf_piece *pieces = orf_of(&asked, family), *piece;

	frr_with_mutex(&connection->io_mtx)
	{
		if (!stream_fifo_count_safe(connection->obuf))
			peer->last_sendq_ok = monotime(NULL);
		darr_foreach_p (pieces, piece) {
			struct stream *message = stream_new(BGP_STANDARD_MESSAGE_MAX_PACKET_SIZE);

			bgp_packet_set_marker(message, BGP_MSG_ROUTE_REFRESH_NEW);
			stream_putw(message, afi_int2iana(family_afi(family)));
			stream_putc(message, BGP_ROUTE_REFRESH_NORMAL);
			stream_putc(message, IANA_SAFI_UNICAST);
			stream_putc(message, REFRESH_DEFER);
			stream_putc(message, ORF_TYPE_PREFIX);
			stream_putw(message, piece->size);
			stream_put(message, piece->bytes, piece->size);
			bgp_packet_set_size(message);
			stream_fifo_push(connection->obuf, message);
		}
	}
	bgp_writes_on(connection);
	darr_free(pieces);
}

static void await_refresh(struct peer *peer, afi_t afi)
{
	darr_push(refreshes, ((struct refresh){ peer, afi, monotime(NULL) }));
}

/* bgpd follows one refresh for each session, and so misses the end of a second family's. */
static int on_packet(struct peer *peer, uint8_t type, bgp_size_t size, struct stream *packet)
{
	const uint8_t *body = STREAM_DATA(packet) + BGP_HEADER_SIZE;
	struct refresh *refresh;

	if (type != BGP_MSG_ROUTE_REFRESH_NEW || size != BGP_MSG_ROUTE_REFRESH_MIN_SIZE ||
	    body[3] != IANA_SAFI_UNICAST)
		return 0;
	darr_foreach_p (refreshes, refresh) {
		if (refresh->peer != peer || refresh->afi != afi_iana2int(body[0] << 8 | body[1]))
			continue;
		if (body[2] == BGP_ROUTE_REFRESH_BORR)
			refresh->begun = monotime(NULL);
		refresh->ended |= body[2] == BGP_ROUTE_REFRESH_EORR && refresh->begun;
	}
	return 0;
}

static bool is_quiet(const struct peer *peer, time_t since)
{
	time_t now = monotime(NULL), last = peer->update_time;

	if (stream_fifo_count_safe(peer->connection->ibuf))
		last = now;
	return now - MAX(since, last) > QUIET_SECONDS || now - since > peer->bgp->stalepath_time;
}

/* With no route to send, FRR holds the end marker back until its next keepalive. */
static bool is_over(const struct refresh *refresh)
{
	const struct peer *peer = refresh->peer;

	if (refresh->begun || !CHECK_FLAG(peer->cap, PEER_CAP_ENHANCED_RR_RCV))
		return refresh->ended || is_quiet(peer, MAX(refresh->asked, refresh->begun));
	return monotime(NULL) - refresh->asked > peer->bgp->stalepath_time;
}

static bool has_sent_table(const struct peer *peer, afi_t afi)
{
	if (CHECK_FLAG(peer->af_sflags[afi][SAFI_UNICAST], PEER_STATUS_EOR_RECEIVED))
		return true;
	if (!CHECK_FLAG(peer->cap, PEER_CAP_RESTART_RCV))
		return is_quiet(peer, peer->uptime);
	return monotime(NULL) - peer->uptime > peer->bgp->stalepath_time;
}

static void ask_again(struct peer *peer, enum family family)
{
	if (takes_filter(peer, family_afi(family)))
		send_filter(peer, family);
	if (CHECK_FLAG(peer->cap, PEER_CAP_REFRESH_RCV)) {
		bgp_route_refresh_send(peer, family_afi(family), SAFI_UNICAST, 0, 0, 0,
				       BGP_ROUTE_REFRESH_NORMAL);
		await_refresh(peer, family_afi(family));
	} else {
		peer_clear(peer, NULL);
	}
}

static void ask_for_wanted(struct bgp *bgp)
{
	struct part change = dropped_asked ? part_everything() : part_difference(&asked, &wanted);
	struct listnode *node, *next;
	struct peer *peer;

	part_free(&asked);
	asked = part_copy(&wanted);
	dropped_asked = false;
	each_family (family)
		if (bgp && part_touches(&change, stretch_of_family(family)))
			for (ALL_LIST_ELEMENTS(bgp->peer, node, next, peer))
				if (in_session(peer, family_afi(family)))
					ask_again(peer, family);
	part_free(&change);
}

static bool any_session(bool (*is)(const struct peer *peer, afi_t afi), bool wanted_answer)
{
	struct bgp *bgp = source_instance();
	struct listnode *node;
	struct peer *peer;

	for (ALL_LIST_ELEMENTS_RO((bgp ? bgp->peer : NULL), node, peer))
		each_family (family)
			if (in_session(peer, family_afi(family)) &&
			    is(peer, family_afi(family)) == wanted_answer)
				return true;
	return false;
}

static bool has_link(const struct peer *peer, afi_t afi)
{
	return !peer->nexthop.ifp || if_is_operative(peer->nexthop.ifp);
}

bool ask_has_neighbour(void)
{
	return any_session(has_link, true);
}

void ask_report_links(Braid__Shard__Status *status)
{
	struct bgp *bgp = source_instance();
	struct listnode *node;
	struct peer *peer;

	for (ALL_LIST_ELEMENTS_RO((bgp ? bgp->peer : NULL), node, peer))
		if (in_session(peer, AFI_IP) || in_session(peer, AFI_IP6))
			message_append(status, links,
				       peer->nexthop.ifp ? peer->nexthop.ifp->ifindex : 0);
}

bool ask_poll(void)
{
	struct bgp *bgp = source_instance();

	for (size_t i = darr_len(refreshes); i-- > 0;)
		if (is_over(&refreshes[i]))
			darr_remove(refreshes, i);
	if (darr_len(refreshes) || any_session(has_sent_table, false))
		return false;
	if (dropped_asked || !part_same(&asked, &wanted)) {
		ask_for_wanted(bgp);
		return false;
	}
	return bgp && !bgp_update_delay_active(bgp) && work_queue_empty(bgp->process_queue);
}

void ask_for(const struct part *part)
{
	part_free(&wanted);
	wanted = part ? part_copy(part) : part_everything();
	if (!any_session(in_session, true))
		ask_for_wanted(NULL);
}

/* bgpd follows a new session's filter with a refresh of its own. */
static int on_peer_status(struct peer *peer)
{
	for (size_t i = darr_len(refreshes); i-- > 0;)
		if (refreshes[i].peer == peer)
			darr_remove(refreshes, i);
	each_family (family) {
		afi_t afi = family_afi(family);

		if (!in_session(peer, afi) || !takes_filter(peer, afi))
			continue;
		if (!part_holds(&asked, stretch_of_family(family)))
			send_filter(peer, family);
		if (part_touches(&asked, stretch_of_family(family)))
			await_refresh(peer, afi);
	}
	return 0;
}

/* What is no longer wanted is dropped at once: a small router may have no room for it. */
static int on_route(struct peer *peer, safi_t safi, const struct prefix *prefix, struct attr *attr)
{
	if (safi != SAFI_UNICAST || peer->bgp->inst_type != BGP_INSTANCE_TYPE_DEFAULT ||
	    part_touches(&wanted, stretch_of(prefix)))
		return false;
	dropped_asked |= part_touches(&asked, stretch_of(prefix));
	return true;
}

void ask_start(void)
{
	asked = part_everything();
	wanted = part_everything();
	hook_register(peer_status_changed, on_peer_status);
	hook_register(bgp_policy_in, on_route);
	hook_register(bgp_packet_dump, on_packet);
}

void ask_finish(void)
{
	hook_unregister(peer_status_changed, on_peer_status);
	hook_unregister(bgp_policy_in, on_route);
	hook_unregister(bgp_packet_dump, on_packet);
	part_free(&asked);
	part_free(&wanted);
	darr_free(refreshes);
}
