// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Backup, in bgpd. braidd's settings say which views are backup RIBs and which sessions they have
 * been granted; they stay in force while braidd is away, and no failover waits for it.
 *
 * A router marks its own routes with a community while its main path is lost. Every side route
 * goes to its RIB's table, behind the main one, and a marked one also to the stand-in table, which
 * is before it.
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

	struct made_view made;
	struct exporter *exporter;
	struct prefix *originated;
	bool lost[FAMILIES];
	usec_t restore_at[FAMILIES]; /* when the restore delay ends; 0 unless it runs */
};

/* A dynamic array, in order of priority. */
extern struct side_rib *side_ribs;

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

/* The if_down hook. It resets the views' single-hop sessions on that interface. */
int sessions_on_link_down(struct interface *ifp);

/*
 * Call after a change of policy. It drops what is no longer allowed, and has the rest sent again.
 */
void sessions_refresh(const struct side_rib *rib, struct peer *peer);

/* Announces a family's routes to all of a view's neighbours again, at once. */
void sessions_announce(struct bgp *view, enum family family);

/* policy.c */

/* Whether a route has the community which says that its origin has lost the main path. */
bool policy_is_marked(const struct side_rib *rib, const struct attr *attr);

/* Whether the neighbour's grant allows this route. An operator's own neighbour may send any. */
bool policy_accepts(const struct side_rib *rib, const struct peer *peer,
		    const struct prefix *prefix, const struct attr *attr);

/* bgpd's policy hooks. They may change the attributes, and return nonzero to deny the route. */
int policy_in(struct peer *peer, safi_t safi, const struct prefix *prefix, struct attr *attr);
int policy_out(struct peer *peer, safi_t safi, struct bgp_path_info *path, struct attr *attr);

/* origin.c */

/*
 * Updates the marks, and the routes that the router itself puts in the view, which may be NULL.
 * Returns when a restore delay ends, or USEC_NEVER.
 */
usec_t origin_update(struct side_rib *rib, struct bgp *view);

/* Whether a change to this prefix in the main table can affect origin_update(). */
bool origin_watches(const struct prefix *prefix);

/* routes.c */

/* Sets the kernel table for stand-in routes. It must be called before the functions below. */
void routes_set_stand_in_table(uint32_t table);

/* Exports a prefix's new best path, or NULL, to the RIB's table and the stand-in table. */
void routes_update(struct side_rib *rib, const struct prefix *prefix, struct bgp_path_info *best);

/* Exports all routes again. Call it after a change of the RIBs. */
void routes_review(void);

/* Returns the number of stand-in routes. */
size_t routes_stand_ins(void);

/* Frees the stand-in routes when bgpd ends. */
void routes_end(void);

/* status.c: returns the report for braidd, which the caller frees. */
Braid__Backup__Status *side_status(void);

#endif
