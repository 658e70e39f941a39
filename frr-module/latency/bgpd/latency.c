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

void latency_send(const Braid__LatencyToBraidd *message)
{
	channel_send(&channel, &message->base);
}

static void describe_target(Braid__LatencyTarget *target, const struct hop *hop,
			    const struct link *link)
{
	braid__latency_target__init(target);
	target->address = address_to_message(&hop->address);

	/* Among several links, a probe from the link's own address is answered on that link. */
	if (!link->connected && (link->labelled || darr_len(hop->links) == 1))
		target->source = address_to_message(&hop->source);
	target->ifindex = link->way.ifindex;
	target->way = link_id(link);
	target->connected = link->connected;
	target->neighbour = hop->neighbour;
}

void latency_send_targets(void)
{
	Braid__LatencyTarget targets[TARGETS_MAX], *pointers[TARGETS_MAX];
	Braid__LatencyToBraidd message = BRAID__LATENCY_TO_BRAIDD__INIT;
	Braid__LatencyTargets list = BRAID__LATENCY_TARGETS__INIT;
	struct hop **hops = hops_list(), **hop;

	/* Every hop has its first link measured before any has its second. */
	list.left_out = hops_overflow();
	for (unsigned int i = 0; i < LINKS_MAX; i++)
		darr_foreach_p (hops, hop) {
			if (i >= darr_len((*hop)->links))
				continue;
			if (list.n_targets == TARGETS_MAX) {
				list.left_out = true;
				break;
			}
			pointers[list.n_targets] = &targets[list.n_targets];
			describe_target(pointers[list.n_targets++], *hop, &(*hop)->links[i]);
		}
	list.targets = pointers;
	message.targets = &list;
	latency_send(&message);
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
	counts.neighbors_missing = activate_review();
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
	paced_review(false);

	routes_count(&counts);
	message.counts = &counts;
	latency_send(&message);
}

static void tell_peers(struct bgp *bgp, bool renumbered, bool unicast_changed, bool class_changed)
{
	struct listnode *node, *next;
	struct peer *peer;

	for (ALL_LIST_ELEMENTS(bgp->peer, node, next, peer)) {
		bool has_family =
			peer->afc[AFI_IP][SAFI_PERFORMANCE] || peer->afc[AFI_IP6][SAFI_PERFORMANCE];

		if (renumbered && has_family &&
		    BGP_IS_VALID_STATE_FOR_NOTIF(peer->connection->status))
			peer_clear(peer, NULL);
		else if (peer_established(peer->connection))
			each_family (family) {
				afi_t afi = family_afi(family);

				if (unicast_changed)
					bgp_announce_route(peer, afi, SAFI_UNICAST, false);
				if (class_changed && peer_has_family(peer, family))
					bgp_announce_route(peer, afi, SAFI_PERFORMANCE, false);
			}
	}
}

/* braidd sends its settings at every commit, and whenever either daemon has restarted. */
static void apply_settings(const Braid__LatencySettings *settings)
{
	Braid__LatencySettings old = latency_settings, *new = &latency_settings;
	struct bgp *bgp = latency_bgp();
	bool unicast_changed, class_changed;

	*new = *settings;
	new->safi = new->safi ?: DEFAULT_SAFI;
	new->tlv_type = new->tlv_type ?: DEFAULT_TLV_TYPE;
	iana_safi_performance = new->safi;
	unicast_changed = new->med != old.med || new->aigp != old.aigp;
	class_changed = new->ipv4_class != old.ipv4_class || new->ipv6_class != old.ipv6_class;
	if (unicast_changed) {
		paced_forget();
		routes_pace_all();
		paced_review(true);
	}
	if (bgp)
		tell_peers(bgp, new->safi != old.safi || new->tlv_type != old.tlv_type,
			   unicast_changed, class_changed);

	if (!new->table) {
		latency_label_limit = 0;
		interior_forget();
	}
	if (new->table != old.table) {
		routes_set_table(new->table);
		hops_count_soon();
		timer_at(new->table ? clock_now() : USEC_NEVER, on_tick, NULL, &t_tick);
	}
	if (new->hysteresis != old.hysteresis || new->threshold != old.threshold || class_changed)
		hops_reprice(true);
	if (new->accept_med != old.accept_med || new->accept_aigp != old.accept_aigp) {
		hops_count_soon();
		accepted_review_all();
	}
	busy_configure();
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

	if (message->settings) {
		apply_settings(message->settings);
		activate_set(message->family);
	}
	if (message->report && latency_settings.table)
		apply_report(message->report);
	if (message->samples)
		busy_add_samples(message->samples);
	if (message->choices)
		busy_set_choices(message->choices);
}

static const struct channel channel = { CHANNEL_LATENCY, LATENCY_MESSAGES_VERSION,
					&braid__latency_to_bgpd__descriptor, receive };

static void start(void)
{
	iana_safi_performance = DEFAULT_SAFI;
	channel_open(&channel);
	activate_start();
	wire_start();
	hops_start();
	select_start();
	announce_start();
	labels_start();
	routes_start();
	interior_start();
	unicast_start();
}

static void finish(void)
{
	event_cancel(&t_tick);
	latency_settings = (Braid__LatencySettings){};
	accepted_finish();
	busy_finish();
	routes_stop();
	interior_finish();
	paced_forget();
	labels_finish();
	origin_finish();
	hops_finish();
	activate_finish();
}

BGPD_PART(start, finish);
