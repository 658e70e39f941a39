// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Latency, in bgpd. FRR keeps the performance family's RIBs and sessions; these files give it
 * its meaning:
 *
 *   latency.c   the settings, and the channel to braidd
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
#include "latency/bgpd/logic/wire.h"

/* Without a table, nothing is measured or forwarded. */
extern Braid__LatencySettings latency_settings;

/* Labels must be below it; 0 without MPLS. */
extern uint32_t latency_label_limit;

/* Returns the default instance, or NULL. No other instance has the family. */
struct bgp *latency_bgp(void);

/* Whether the session is established, and has negotiated the performance family. */
static inline bool peer_has_family(const struct peer *peer, enum family family)
{
	return peer_established(peer->connection) &&
	       peer->afc_nego[family_afi(family)][SAFI_PERFORMANCE];
}

/* Whether this router originates the path. */
static inline bool path_is_local(const struct bgp_path_info *path)
{
	return path->peer == path->peer->bgp->peer_self;
}

/* Whether the path is our own host route to a measured neighbour. */
static inline bool path_is_to_neighbour(const struct bgp_path_info *path)
{
	return path->type == ZEBRA_ROUTE_BRAID && path->instance;
}

/* Sends braidd the list of next hops to measure. */
void latency_send_targets(void);

/* wire.c: registers the hooks that read and write the family's UPDATEs. */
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

/* hops.c */

/* Returns a path's next hop: NULL for a prefix of our own, and for a hop that is not tracked. */
struct hop *hop_of_path(const struct bgp_path_info *path);

/*
 * Returns a hash of the route to the hop. A figure that was measured on another route is ignored.
 */
uint32_t hop_way_id(const struct hop *hop);

/* Returns how unicast leads to the hop. */
enum reach hop_reach(const struct hop *hop);

/* Returns all hops, as a dynamic array that the caller frees. */
struct hop **hops_list(void);

/* Whether the last count found more than TARGETS_MAX next hops. */
bool hops_overflow(void);

/* Schedules a walk of the table, which finds the next hops that are in use. */
void hops_count_soon(void);

/* Takes braidd's measurements. Call hops_reprice() afterwards. */
void hops_set_figures(const Braid__LatencyReport *report);

/* Runs best-path selection again for the paths whose next hop has changed, or for all. */
void hops_reprice(bool all);

/* These register the hooks, and free the hops. */
void hops_start(void);
void hops_finish(void);

/* origin.c */

/* Originates and withdraws the host routes to ourselves and to measured neighbours. */
void origin_review(void);

/* Withdraws the route to a hop that is about to be freed. */
void origin_forget(const struct hop *hop);

/* Frees the list of own addresses. */
void origin_finish(void);

/* select.c */

/* Returns a path's metrics, and whether packets may take it. */
struct price path_price(const struct bgp_path_info *path);

/* Whether the path's prefix is a host route to one of this router's addresses. */
bool path_is_to_own_address(const struct bgp_path_info *path);

/* Registers the hooks that compare and show paths. */
void select_start(void);

/* announce.c */

/* Whether the attributes have the community which says that the next hop takes part. */
bool attr_says_capable(const struct attr *attr);

/* Registers the hook that rewrites announcements. */
void announce_start(void);

/* Announces a prefix again, if it has a best path. */
void announce_again(const struct prefix *prefix, safi_t safi);

/* routes.c */

/* Gives the metric that we advertise for a prefix. Returns false if the family has no route. */
bool route_advertised_metric(const struct prefix *prefix, metric_t *metric);

/* Fills in how many prefixes have a best path, and how many are forwarded by it. */
void routes_count(Braid__LatencyCounts *counts);

/* Moves the routes to this kernel table. With 0, none is installed. */
void routes_set_table(uint32_t table);

/* These start and stop following bgpd's best paths. */
void routes_start(void);
void routes_stop(void);

/*
 * labels.c: gives a prefix a label that leads this way, or with NULL takes the label back. The
 * caller keeps *lsp, which is NULL at first.
 */
struct lsp;
void lsp_set(struct lsp **lsp, const struct prefix *prefix, const struct export_hop *way);

/* These register the hook that replays LSPs to a new zebra, and free the LSPs. */
void labels_start(void);
void labels_finish(void);

#endif
