// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Shard, in bgpd: a distribution router's two tables.
 *
 * Both are made from the default instance's unicast table, which is read in place. The slow table
 * is streamed to zebra, and braid keeps no copy of it. Once every neighbour has sent the routes of
 * the part and they have gone to zebra, a barrier (zebra/barrier.h) follows them.
 */
#ifndef BRAID_SHARD_BGPD_SHARD_H
#define BRAID_SHARD_BGPD_SHARD_H

#include "modules/bgpd/export.h"
#include "shard/logic/map.h"
#include "shard/bgpd/logic/region.h"

/* source.c */
extern const struct source bgpd_source;

/* Returns the default instance, or NULL. */
struct bgp *source_instance(void);

/* Exports a route's best path under this prefix. With NULL, withdraws the prefix. */
void source_export(struct exporter *exporter, const struct prefix *prefix,
		   struct route_node *route);

/* slow.c */

/*
 * Starts to bring a kernel table in line with the part. With table 0, it withdraws all routes, as
 * it also does before it takes another table.
 */
void slow_set(uint32_t table, const struct part *part);

/* Exports a prefix's new best path, or NULL, if the prefix touches the part. */
void slow_route_changed(const struct prefix *prefix, struct bgp_path_info *selected);

/* Whether all the work of slow_set() has been queued for zebra. */
bool slow_is_current(void);

/* Stops, and frees the parts. */
void slow_finish(void);

/* census.c: how many routes each block has. Counting is spread out, and takes little time. */

/* Sets what to count, and abandons any count in progress. The pointers must stay valid. */
void census_set(const struct block *blocks, const struct part *part);

/* Notes that a route has changed, so that another count follows after a rest. */
void census_note_change(void);

/*
 * Starts a count if one is due, and labels it with the barrier. Returns true once for each finished
 * count with a new barrier.
 */
bool census_poll(uint32_t barrier);

/* Adds the last finished count to a status, which must have its tables member. */
void census_report(Braid__Shard__Status *status);

/* Stops counting, and frees the counts. */
void census_finish(void);

/* ask.c: which routes are asked of the neighbours, and accepted. */

/* Sets the part that is wanted; NULL means all routes. ask_poll() tells the neighbours. */
void ask_for(const struct part *part);

/* Call this regularly. Returns whether every neighbour has sent the routes that are wanted. */
bool ask_poll(void);

/* Whether a session is established on a link that is up. */
bool ask_has_neighbour(void);

/* Adds each session's interface index to a status, or 0 where it is not known. */
void ask_report_links(Braid__Shard__Status *status);

/* These register and unregister the hooks. At first, all routes are wanted. */
void ask_start(void);
void ask_finish(void);

#endif
