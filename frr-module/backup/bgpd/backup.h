// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Backup, in bgpd. braidd's settings say which views are backup RIBs and which sessions they have
 * been granted; they stay in force while braidd is away, and no failover waits for it.
 *
 * A router marks its own routes with a community while its main path is lost. Every side route
 * goes to its RIB's table, behind the main one, and a marked one also to the stand-in table, which
 * is before it. While the main path is lost, a RIB's routes are also in its way-out table, which is
 * before the main default.
 */
#ifndef BRAID_BACKUP_BGPD_BACKUP_H
#define BRAID_BACKUP_BGPD_BACKUP_H

#include "modules/bgpd/export.h"

#include "backup/logic/range.h"

struct side_session {
	struct ipaddr address, local;
	char host[IPADDR_STRING_SIZE];
	as_t as;
	uint16_t port;
	bool customer;
	struct range *ranges; /* dynamic array */
};

/* What the "view" command asks for. Without a port, braid makes no view. */
struct view_settings {
	unsigned int port, hops;
	bool bfd;
};

/* The view that braid has made, and what it has set there. */
struct made_view {
	uint64_t id; /* The instance's object id, or 0. */
	struct view_settings settings;
	char peer_group[64];
};

/* The pointers to structures are dynamic arrays. */
struct side_rib {
	char name[NAME_SIZE], peer_group[64];
	uint32_t community;
	usec_t restore_delay;
	struct range *own, *watched;
	struct side_session *sessions;
	struct view_settings view;
	bool has_providers;
	struct ipaddr *targets[FAMILIES]; /* of braidd's probes */
	bool silent[FAMILIES];		  /* none of them answers */

	struct made_view made;
	struct exporter *exporter, *way_out;
	struct prefix *originated;
	as_t *silent_providers[FAMILIES]; /* the neighbours of main that lead to silent targets */
	const struct peer *default_from[FAMILIES]; /* of the exported default; only compared */
	bool lost[FAMILIES];
	usec_t restore_at[FAMILIES]; /* when the restore delay ends; 0 unless it runs */
};

/* A dynamic array, in order of priority. */
extern struct side_rib *side_ribs;

/* Whether braidd's gateways give the router a default route. */
extern bool side_gateway_default[FAMILIES];

/* Returns the backup RIB of a BGP instance, or NULL if it is not the view of one. */
struct side_rib *side_rib_of(const struct bgp *bgp);

/* Returns the RIB's view, or NULL if that is not configured or is being deleted. */
struct bgp *side_view(const struct side_rib *rib);

/* Schedules a review of the sessions, marks and originated routes, and a report to braidd. */
void side_wake(void);

/* Returns the selected unicast path for exactly this prefix, or NULL. The instance may be NULL. */
struct bgp_path_info *side_best_path(struct bgp *bgp, const struct prefix *prefix);

/* Returns an instance's unicast table. */
static inline struct bgp_table *side_table(struct bgp *bgp, enum family family)
{
	return bgp->rib[family_afi(family)][SAFI_UNICAST];
}

/* view.c */

/* Makes, changes or deletes the RIB's view, as its settings say. Needs the main instance's AS. */
void view_update(struct side_rib *rib);

/* For the hook bgpd_hide_settings: keeps such views out of bgpd's configuration. */
int view_hide(bool hide);

/* sessions.c */

/* Returns the grant for which the module made this neighbour, or NULL. */
const struct side_session *session_of(const struct side_rib *rib, const struct peer *peer);

/* Creates the neighbours that the grants call for, and deletes those that they no longer do. */
void sessions_update(const struct side_rib *rib, struct bgp *view);

/*
 * Call after a change of policy. It drops what is no longer allowed, and has the rest sent again.
 */
void sessions_refresh(const struct side_rib *rib, struct peer *peer);

/* links.c */

/* The if_down hook. It resets the views' single-hop sessions on that interface. */
int links_on_down(struct interface *ifp);

/* The if_unreal hook. It also makes the views' neighbours forget the interface. */
int links_on_delete(struct interface *ifp);

/* Starts the unnumbered sessions whose far ends have become known. Call it regularly. */
void links_start_unnumbered(struct bgp *view);

/* announce.c */

/* Lets a view announce a prefix that is about to change, without waiting for the kernel. */
void side_announce_on_route(struct bgp_dest *dest);

/* Announces a family's routes to all of a view's neighbours again, at once. */
void side_announce_again(struct bgp *view, enum family family);

/* Cancels what is pending when bgpd ends. */
void side_announce_end(void);

/* restart.c */

/* Whether bgpd has started with graceful restart, and has yet to learn its routes again. */
bool restart_is_under_way(void);

/* Keeps a view from sending updates, if a restart is under way. */
void restart_hold_updates(struct bgp *view);

/* Undoes restart_hold_updates(). */
void restart_release_updates(struct bgp *view);

/* Takes a restart further, and tells zebra what to keep. Call it once braidd's settings are known.
 */
void restart_update(void);

/* The bgpd_zebra_connected hook. */
int restart_on_zebra(void);

/* policy.c */

/* Adds the RIB's mark to attributes that are not interned. */
void policy_mark(const struct side_rib *rib, struct attr *attr);

/* Whether a route has the community which says that its origin has lost the main path. */
bool policy_is_marked(const struct side_rib *rib, const struct attr *attr);

/* Whether the neighbour's grant allows this route. An operator's own neighbour may send any. */
bool policy_accepts(const struct side_rib *rib, const struct peer *peer,
		    const struct prefix *prefix, const struct attr *attr);

/* bgpd's policy hooks. They may change the attributes, and return nonzero to deny the route. */
int policy_in(struct peer *peer, safi_t safi, const struct prefix *prefix, struct attr *attr);
int policy_out(struct peer *peer, safi_t safi, struct bgp_path_info *path, struct attr *attr);

/* watch.c */

/* Whether the RIB judges the main path of this family, by routes or by probes. */
bool watch_is_on(const struct side_rib *rib, enum family family);

/* Whether a change to this prefix in the main table calls for side_wake(). */
bool watch_covers(const struct prefix *prefix);

/* Whether the RIB's probes went to this neighbour of main, and were not answered. */
bool watch_is_silent(const struct side_rib *rib, enum family family, as_t as);

/*
 * Judges the main path, and acts on a change. The view may be NULL. Returns when a restore delay
 * ends, or USEC_NEVER.
 */
usec_t watch_update(struct side_rib *rib, struct bgp *view);

/* origin.c */

/* Updates the routes that the router itself puts in the view, which may be NULL. */
void origin_update(struct side_rib *rib, struct bgp *view);

/* These find, add and withdraw the module's own path to a prefix, in a view or the main table. */
struct bgp_path_info *origin_find(struct bgp_dest *dest);
void origin_add(struct bgp_dest *dest, struct attr *attr);
void origin_withdraw(struct bgp_dest *dest, struct bgp_path_info *path);

/* spare.c */

/* Returns the main BGP table's path for exactly this prefix, or NULL. A spare does not count. */
const struct bgp_path_info *main_path_to(const struct prefix *prefix);

/* Returns a default that a view has learnt, selected or not, or NULL. The view may be NULL. */
struct bgp_path_info *side_default(struct bgp *view, enum family family);

/* Adds, renews or withdraws the spare defaults. Call it after watch_update(). */
void spare_update(void);

/* Call when the main table has selected a new default, or NULL, and before that is announced. */
void spare_on_selection(struct bgp_dest *dest, const struct bgp_path_info *best);

/* Marks a spare that goes to an internal neighbour, which must not take it for a real default. */
void spare_on_announce(const struct peer *peer, const struct bgp_path_info *path,
		       struct attr *attr);

/* bypass.c */

/* Gives it the stand-ins' overlay. It must be called before the functions below. */
struct overlay;
void bypass_start(struct overlay *stand_ins);

/* Call after a change of the RIBs, or of their silent providers. */
void bypass_review(enum family family);

/* Takes a RIB's new best path, or NULL, for its default route. */
void bypass_on_default(const struct side_rib *rib, enum family family, struct bgp_path_info *best);

/* routes.c */

/* Sets the kernel table for stand-in routes. It must be called before the functions below. */
void routes_set_stand_in_table(uint32_t table);

/* Exports a prefix's new best path, or NULL, to the RIB's tables and the stand-in table. */
void routes_update(struct side_rib *rib, struct bgp_dest *dest, struct bgp_path_info *best);

/* Exports a change to a default that is not the view's best path. Call it regularly. */
void routes_review_defaults(struct side_rib *rib, struct bgp *view);

/* Fills or empties the RIB's way-out table. Call it when the main path is lost or back. */
void routes_review_way_out(struct side_rib *rib, struct bgp *view, enum family family);

/* Exports all routes again. Call it after a change of the RIBs. */
void routes_review(void);

/* Returns the number of stand-in routes. */
size_t routes_stand_ins(void);

/* Frees the stand-in routes when bgpd ends. */
void routes_end(void);

/* status.c: returns the report for braidd, which the caller frees. */
Braid__Backup__Status *side_status(void);

#endif
