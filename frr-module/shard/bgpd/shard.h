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

/* The default instance, or NULL. */
struct bgp *source_instance(void);

/* With NULL, withdraws the prefix. */
void source_export(struct exporter *exporter, const struct prefix *prefix,
		   struct route_node *route);

/* slow.c. With table 0 it empties itself, as it does before it takes another table. */
void slow_set(uint32_t table, const struct part *part);
void slow_route_changed(const struct prefix *prefix, struct bgp_path_info *selected);
bool slow_is_current(void);
void slow_finish(void);

/* census.c: how many routes each block has. Counting is spread out, and takes little time. */
void census_set(const struct block *blocks, const struct part *part);
void census_note_change(void);

/* The barrier names the count. Returns true once for each finished count with a new barrier. */
bool census_poll(uint32_t barrier);
void census_report(Braid__Shard__Status *status);
void census_finish(void);

/* ask.c: which routes are asked of the neighbours, and accepted. NULL stands for all. */
void ask_for(const struct part *part);

/* Call it now and then. Whether every neighbour has sent what was asked. */
bool ask_poll(void);
bool ask_has_neighbour(void);
void ask_report_links(Braid__Shard__Status *status);
void ask_start(void);
void ask_finish(void);

#endif
