// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Latency, in bgpd. FRR keeps the performance family's RIBs and sessions; these files give it
 * its meaning:
 *
 *   latency.c      the settings, and the channel to braidd
 *   wire.c      reading and writing UPDATEs
 *   hops.c      the next hops: who they are, the way there, and their metric
 *   origin.c    routes to ourselves and to our neighbours
 *   select.c    ranking paths, and showing why
 *   announce.c  the metric, label and next hop on the way out
 *   routes.c    the RIB's kernel table
 *   labels.c    labels of our own
 */
#ifndef BRAID_LATENCY_BGPD_LATENCY_H
#define BRAID_LATENCY_BGPD_LATENCY_H

#include "modules/bgpd/export.h"

#include "latency/messages.h"
#include "latency/logic/wire.h"

/* Without a table, nothing is measured or forwarded. */
extern Braid__LatencySettings latency_settings;

/* Labels must be below it; 0 without MPLS. */
extern uint32_t latency_label_limit;

/* The default instance, or NULL. No other has the family. */
struct bgp *latency_bgp(void);

static inline bool peer_has_family(const struct peer *peer, enum family family)
{
	return peer_established(peer->connection) &&
	       peer->afc_nego[family_afi(family)][SAFI_PERFORMANCE];
}

static inline bool path_is_local(const struct bgp_path_info *path)
{
	return path->peer == path->peer->bgp->peer_self;
}

/* Our route to a measured neighbour. */
static inline bool path_is_to_neighbour(const struct bgp_path_info *path)
{
	return path->type == ZEBRA_ROUTE_BRAID && path->instance;
}

void latency_send_targets(void);

void wire_start(void);

PREDECL_HASH(hops);

struct hop {
	struct hops_item item;
	struct ipaddr address;
	int scope; /* the interface of a link-local address */

	struct export_hop way; /* without an interface, there is none */
	bool connected, labelled;
	struct ipaddr source; /* our end of the session that named it */

	metric_t metric;
	bool silent, adjacent;

	bool neighbour; /* it takes part, and we originate a route to it */
	bool counted, counted_as_neighbour, changed;
};

/* NULL for a prefix of our own, and for a next hop that is not measured. */
struct hop *hop_of_path(const struct bgp_path_info *path);
uint32_t hop_way_id(const struct hop *hop);
enum reach hop_reach(const struct hop *hop);

/* The caller frees the dynamic array. */
struct hop **hops_list(void);
bool hops_overflow(void);

void hops_count_soon(void);
void hops_set_figures(const Braid__LatencyReport *report);

/* Has bgpd look again at the paths whose next hop has changed, or at all. */
void hops_reprice(bool all);
void hops_start(void);
void hops_finish(void);

void origin_review(void);
void origin_forget(const struct hop *hop);
void origin_finish(void);

struct price path_price(const struct bgp_path_info *path);
bool path_is_to_own_address(const struct bgp_path_info *path);
void select_start(void);

bool attr_says_capable(const struct attr *attr);
void announce_start(void);

/* Announces a prefix again, if it has a best path. */
void announce_again(const struct prefix *prefix, safi_t safi);

/* False if the family has no route. */
bool route_offer(const struct prefix *prefix, metric_t *offer);
void routes_count(Braid__LatencyCounts *counts);
void routes_set_table(uint32_t table);
void routes_start(void);
void routes_stop(void);

/* Gives a prefix a label that leads this way; with NULL, takes the label back. */
struct lsp;
void lsp_set(struct lsp **lsp, const struct prefix *prefix, const struct export_hop *way);
void labels_start(void);
void labels_finish(void);

#endif
