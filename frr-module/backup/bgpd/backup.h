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

/* The pointers to structures are dynamic arrays. */
struct side_rib {
	char name[NAME_SIZE], peer_group[64];
	uint32_t community;
	usec_t restore_delay;
	struct range *own, *watched;
	struct side_session *sessions;

	struct exporter *exporter;
	struct prefix *originated;
	bool lost[FAMILIES];
	usec_t restore_at[FAMILIES]; /* 0 unless the main path is back and on probation */
};

/* A dynamic array, in order of priority. */
extern struct side_rib *side_ribs;

struct side_rib *side_rib_of(const struct bgp *bgp);
struct bgp *side_view(const struct side_rib *rib);

/* Has sessions, marks and originated routes looked at, and braidd told. */
void side_wake(void);

struct bgp_path_info *side_best_path(struct bgp *bgp, const struct prefix *prefix);

static inline struct bgp_table *side_table(struct bgp *bgp, enum family family)
{
	return bgp->rib[family_afi(family)][SAFI_UNICAST];
}

/* sessions.c */
const struct side_session *session_of(const struct side_rib *rib, const struct peer *peer);
void sessions_update(const struct side_rib *rib, struct bgp *view);
int sessions_on_link_down(struct interface *ifp);

/* After a change of policy: drops what is no longer allowed, and has the rest sent again. */
void sessions_refresh(const struct side_rib *rib, struct peer *peer);
void sessions_announce(struct bgp *view, enum family family);

/* policy.c */
bool policy_is_marked(const struct side_rib *rib, const struct attr *attr);
bool policy_accepts(const struct side_rib *rib, const struct peer *peer,
		    const struct prefix *prefix, const struct attr *attr);
int policy_in(struct peer *peer, safi_t safi, const struct prefix *prefix, struct attr *attr);
int policy_out(struct peer *peer, safi_t safi, struct bgp_path_info *path, struct attr *attr);

/* origin.c: the marks, and the routes that the router itself puts in a view. */
usec_t origin_update(struct side_rib *rib, struct bgp *view);
bool origin_watches(const struct prefix *prefix);

/* routes.c */
void routes_set_stand_in_table(uint32_t table);
void routes_update(struct side_rib *rib, const struct prefix *prefix, struct bgp_path_info *best);

/* Goes through all routes again, after a change of the RIBs. */
void routes_review(void);
size_t routes_stand_ins(void);
void routes_end(void);

/* status.c */
Braid__Backup__Status *side_status(void);

#endif
