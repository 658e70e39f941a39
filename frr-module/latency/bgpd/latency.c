// SPDX-License-Identifier: GPL-2.0-or-later
#include "latency/bgpd/latency.h"

#include "bgpd/bgp_updgrp.h"

/* bgpd has no hook for a change to a neighbour's configuration. */
#define TICK (1 * SEC)

Braid__LatencySettings latency_settings = { .safi = DEFAULT_SAFI, .tlv_type = DEFAULT_TLV_TYPE };
uint32_t latency_label_limit;

static const struct channel channel;
static struct event *t_tick;
static uintptr_t peers_digest;

struct bgp *latency_bgp(void)
{
	struct bgp *bgp = bgp_get_default();

	if (!bgp || CHECK_FLAG(bgp->flags, BGP_FLAG_DELETE_IN_PROGRESS) ||
	    IS_BGP_INSTANCE_HIDDEN(bgp))
		return NULL;
	return bgp;
}

void latency_send_targets(void)
{
	Braid__LatencyTarget targets[TARGETS_MAX], *pointers[TARGETS_MAX];
	Braid__LatencyToBraidd message = BRAID__LATENCY_TO_BRAIDD__INIT;
	Braid__LatencyTargets list = BRAID__LATENCY_TARGETS__INIT;
	struct hop **hops = hops_list(), **each;

	darr_foreach_p (hops, each) {
		const struct hop *hop = *each;
		Braid__LatencyTarget *target = &targets[list.n_targets];

		if (!hop->way.ifindex)
			continue;
		braid__latency_target__init(target);
		target->address = address_to_message(&hop->address);
		if (!hop->connected)
			target->source = address_to_message(&hop->source);
		target->ifindex = hop->way.ifindex;
		target->way = hop_way_id(hop);
		target->connected = hop->connected;
		target->neighbour = hop->neighbour;
		pointers[list.n_targets++] = target;
	}
	list.targets = pointers;
	list.left_out = hops_overflow();
	message.targets = &list;
	channel_send(&channel, &message.base);
	darr_free(hops);
}

static bool hears_one_path(struct peer *peer, afi_t afi)
{
	return peer_af_flag_check(peer, afi, SAFI_PERFORMANCE, PEER_FLAG_REFLECTOR_CLIENT) &&
	       !peer_af_flag_check(peer, afi, SAFI_PERFORMANCE, PEER_FLAG_FORCE_NEXTHOP_SELF) &&
	       !bgp_addpath_encode_tx(peer, afi, SAFI_PERFORMANCE);
}

static void on_tick(struct event *event)
{
	Braid__LatencyToBraidd message = BRAID__LATENCY_TO_BRAIDD__INIT;
	Braid__LatencyCounts counts = BRAID__LATENCY_COUNTS__INIT;
	struct bgp *bgp = latency_bgp();
	struct list *peers = bgp ? bgp->peer : NULL;
	uintptr_t digest = 0;
	struct listnode *node;
	struct peer *peer;

	timer_at(clock_now() + TICK, on_tick, NULL, &t_tick);
	for (ALL_LIST_ELEMENTS_RO(peers, node, peer))
		each_family (family) {
			if (!peer_has_family(peer, family))
				continue;
			digest = digest * 31 + (uintptr_t)peer + peer->established + family;
			counts.clients_without_add_path += hears_one_path(peer, family_afi(family));
		}
	if (digest != peers_digest)
		hops_count_soon();
	peers_digest = digest;
	origin_review();

	routes_count(&counts);
	message.counts = &counts;
	channel_send(&channel, &message.base);
}

static void tell_peers(struct bgp *bgp, bool renumbered, bool unicast_changed)
{
	struct listnode *node, *next;
	struct peer *peer;

	for (ALL_LIST_ELEMENTS(bgp->peer, node, next, peer)) {
		bool has_family =
			peer->afc[AFI_IP][SAFI_PERFORMANCE] || peer->afc[AFI_IP6][SAFI_PERFORMANCE];

		if (renumbered && has_family &&
		    BGP_IS_VALID_STATE_FOR_NOTIF(peer->connection->status))
			peer_clear(peer, NULL);
		else if (unicast_changed && peer_established(peer->connection))
			each_family (family)
				bgp_announce_route(peer, family_afi(family), SAFI_UNICAST, false);
	}
}

/* braidd sends its settings at every commit, and whenever either daemon has restarted. */
static void apply_settings(const Braid__LatencySettings *settings)
{
	Braid__LatencySettings old = latency_settings, *new = &latency_settings;
	struct bgp *bgp = latency_bgp();

	*new = *settings;
	new->safi = new->safi ?: DEFAULT_SAFI;
	new->tlv_type = new->tlv_type ?: DEFAULT_TLV_TYPE;
	iana_safi_performance = new->safi;
	if (bgp)
		tell_peers(bgp, new->safi != old.safi || new->tlv_type != old.tlv_type,
			   new->med != old.med || new->aigp != old.aigp);

	if (!new->table)
		latency_label_limit = 0;
	if (new->table != old.table) {
		routes_set_table(new->table);
		hops_count_soon();
		timer_at(new->table ? clock_now() : USEC_NEVER, on_tick, NULL, &t_tick);
	}
	if (new->hysteresis != old.hysteresis || new->threshold != old.threshold)
		hops_reprice(true);
	origin_review();
	latency_send_targets();
}

static void apply_report(const Braid__LatencyReport *report)
{
	bool relabel = report->label_limit != latency_label_limit;

	latency_label_limit = report->label_limit;
	hops_set_figures(report);
	hops_reprice(relabel);
	origin_review();
}

static void receive(const ProtobufCMessage *base)
{
	const Braid__LatencyToBgpd *message = (const Braid__LatencyToBgpd *)base;

	if (message->settings)
		apply_settings(message->settings);
	if (message->report && latency_settings.table)
		apply_report(message->report);
}

static const struct channel channel = { CHANNEL_LATENCY, LATENCY_MESSAGES_VERSION,
					&braid__latency_to_bgpd__descriptor, receive };

static void start(void)
{
	iana_safi_performance = DEFAULT_SAFI;
	channel_open(&channel);
	wire_start();
	hops_start();
	select_start();
	announce_start();
	labels_start();
	routes_start();
}

static void finish(void)
{
	event_cancel(&t_tick);
	latency_settings = (Braid__LatencySettings){};
	routes_stop();
	labels_finish();
	origin_finish();
	hops_finish();
}

BGPD_PART(start, finish);
