// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Latency, in bgpd. FRR keeps the performance family's RIBs and sessions; these files give it
 * its meaning:
 *
 *   latency.c   the settings, and the channel to braidd
 *   activate.c  the neighbors and networks that braid's model adds to the family
 *   wire.c      reading and writing UPDATEs
 *   hops.c      the next hops: who they are, the way there, and their metric
 *   links.c     the equal-cost links to a next hop, and the fastest of them
 *   origin.c    routes to ourselves and to our neighbours
 *   select.c    ranking paths, and showing why
 *   announce.c  the metric, label and next hop on the way out
 *   paced.c     the metric that unicast peers hear, which changes seldom
 *   interior.c  the main table's null routes, and its routes that are not BGP's
 *   unicast.c   which unicast paths may replace the best
 *   accepted.c  choices among unicast paths by their MED or AIGP
 *   busy.c      the busiest prefixes, and the exits that braidd chooses for them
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

/* Returns the summary of this router's class, as in logic/summary.h. */
static inline uint64_t latency_class(enum family family)
{
	return family == IPV4 ? latency_settings.ipv4_class : latency_settings.ipv6_class;
}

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

/* Sends braidd a message, if it is there. */
void latency_send(const Braid__LatencyToBraidd *message);

/* Sends braidd the list of next hops to measure. */
void latency_send_targets(void);

/* activate.c */

/* Replaces the neighbors and networks that braid adds to the family. NULL stands for none. */
void activate_set(const Braid__LatencyFamily *family);

/* Adds those that bgpd lacks, as after a change of its own. Returns how many peers do not exist. */
unsigned int activate_review(void);

/* These register the hook that hides them from bgpd's configuration, and free the lists. */
void activate_start(void);
void activate_finish(void);

/* wire.c: registers the hooks that read and write the family's UPDATEs. */
void wire_start(void);

PREDECL_HASH(hops);

/* How many equal-cost links to one next hop are measured. */
#define LINKS_MAX 8

/* One of the ways by which unicast leads to a next hop, and what the probes have found on it. */
struct link {
	struct export_hop way; /* without an interface, there is none */
	bool connected, labelled;
	metric_t metric;
	bool silent, adjacent;
};

struct hop {
	struct hops_item item;
	struct ipaddr address;
	int scope;	      /* the interface of a link-local address */
	struct ipaddr source; /* our end of the session that named it */

	struct link *links; /* dynamic array, with one for each interface */
	struct link link;   /* a copy of the fastest, which packets take */

	bool neighbour; /* it takes part, and we originate a route to it */
	bool counted, counted_as_neighbour, changed;
};

/* hops.c */

/* Returns a path's next hop: NULL for a prefix of our own, and for a hop that is not tracked. */
struct hop *hop_of_path(const struct bgp_path_info *path);

/* Returns the next hop of a path that a peer has sent, and on which interface if link-local. */
struct ipaddr path_next_hop(const struct bgp_path_info *path, int *scope);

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

/* Runs best-path selection again for one prefix, if the family has it. */
void hops_reprice_prefix(const struct prefix *prefix);

/* links.c */

/* Returns a hash of a link's route. A figure that was measured on another route is ignored. */
uint32_t link_id(const struct link *link);

/* Returns how the link leads to its next hop. */
enum reach link_reach(const struct link *link);

/* Takes zebra's route to a hop. Links that stay keep their figures. True if any came or went. */
bool links_read(struct hop *hop, const struct zapi_route *route);

/* Sets the hop's link to the fastest that packets may take. Returns whether it differs. */
bool links_choose(struct hop *hop);

/* interior.c */

/* Whether unicast has a null route for exactly this prefix, from any protocol. */
bool unicast_discards(const struct prefix *prefix);

/* Whether a route that is not BGP's covers the prefix, and is at least this long. */
bool interior_covers(const struct prefix *prefix, unsigned int length);

/* Forgets the routes. zebra sends them again when the RIB next has a table. */
void interior_forget(void);

/* These register the hooks, and free the tables. */
void interior_start(void);
void interior_finish(void);

/* paced.c */

/* Says which metric unicast peers should hear for a prefix, or with NULL that there is none. */
void paced_set(const struct prefix *prefix, const metric_t *metric);

/* Gives the metric that unicast peers hear now. Returns false if there is none. */
bool paced_metric(const struct prefix *prefix, metric_t *metric);

/* Announces the changes whose time has come, or with at_once all. Call it every second. */
void paced_review(bool at_once);

/* Forgets all metrics, and announces nothing. */
void paced_forget(void);

/* accepted.c */

/* Returns whether a unicast path competes by its MED or AIGP, and gives that metric. */
bool accepted_metric(const struct bgp_path_info *path, metric_t *metric);

/* These choose again, soon, for one prefix and for all. */
void accepted_review(const struct prefix *prefix);
void accepted_review_all(void);

/* Drops what is still to be reviewed. */
void accepted_finish(void);

/* busy.c */

/* Counts samples of the class's traffic. */
void busy_add_samples(const Braid__LatencySamples *samples);

/* Installs braidd's choices of exits, in place of the earlier ones. */
void busy_set_choices(const Braid__LatencyChoices *choices);

/* Checks soon that unicast still offers each chosen exit. */
void busy_review_soon(void);

/* These follow new settings, and forget all counts and choices. */
void busy_configure(void);
void busy_finish(void);

/* unicast.c */

/* Returns the prefix's node in the unicast RIB, or NULL. It is valid until the RIB changes. */
struct bgp_dest *unicast_find(const struct prefix *prefix);

/* Gives the gateway of a path that is valid. Returns false if it has none. */
bool unicast_way(const struct bgp_path_info *path, struct export_hop *way);

/*
 * Whether packets may take this path in place of the best. It must lead straight out of the AS,
 * since a router in between could send them back. With any_preference, it may have a lower weight
 * or local preference.
 */
bool unicast_may_replace(const struct bgp_path_info *path, const struct bgp_path_info *best,
			 bool any_preference);

/* Registers the hooks by which accepted.c and busy.c hear of changes to unicast paths. */
void unicast_start(void);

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

/* False if the attributes say that the next hop would send some of our class by unicast. */
bool attr_covers_our_class(const struct attr *attr, enum family family);

/* Registers the hook that rewrites announcements. */
void announce_start(void);

/* Announces a prefix again, if it has a best path. */
void announce_again(const struct prefix *prefix, safi_t safi);

/* routes.c */

/* Gives the metric that we advertise for a prefix. Returns false if the family has no route. */
bool route_advertised_metric(const struct prefix *prefix, metric_t *metric);

/* Why packets take a unicast path other than the best. The first that has a way counts. */
enum choice { CHOICE_PROBED, CHOICE_ACCEPTED, CHOICES };

/*
 * Sends a prefix's packets this way, or with NULL no longer. A path of the family that packets may
 * take comes first. No peer hears of a choice.
 */
void route_choose(const struct prefix *prefix, enum choice choice, const struct export_hop *way);

/* Returns the way that was last set by route_choose(), or NULL. */
const struct export_hop *route_chosen(const struct prefix *prefix, enum choice choice);

/* Whether the prefix's packets take a path of the family. */
bool route_forwards(const struct prefix *prefix);

/* Returns the prefixes that have a choice of this kind, as a dynamic array for the caller. */
struct prefix *routes_chosen(enum choice choice);

/* Gives paced.c the metric of every prefix. */
void routes_pace_all(void);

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
