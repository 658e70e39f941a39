// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Reading a routing table that belongs to someone else, in place: bgpd's, or a test's.
 *
 * A region is a prefix for all of whose addresses the table has the same next hops. So an entry
 * for a region is right whatever else is cached, and can hide nothing. A region may be a piece of
 * a route that has longer ones inside, or may join many routes that go the same way.
 */
#ifndef BRAID_SHARD_BGPD_LOGIC_REGION_H
#define BRAID_SHARD_BGPD_LOGIC_REGION_H

#include "lib/table.h"

#include "shard/logic/space.h"

struct source {
	struct route_table *(*table)(enum family family); /* may give NULL */
	bool (*is_route)(struct route_node *node);
	bool (*same_hops)(struct route_node *a, struct route_node *b);
};

/* Returns a route whose next hops are those of the whole prefix, or NULL if it is no region. */
struct route_node *region_check(const struct source *source, const struct prefix *prefix);

/* Finds the widest region in the part that holds the address. Returns its route, or NULL. */
struct route_node *region_around(const struct source *source, const struct part *part,
				 const struct ipaddr *address, struct prefix *region);

/* A walk through the routes that touch a part. It may pause while the table changes. */
struct walk {
	enum family family;
	struct prefix last; /* no family: at the start */
};

/* Goes on for at most this many nodes. Returns whether it has finished. Zero it to start again. */
bool walk_on(struct walk *walk, const struct source *source, const struct part *part,
	     unsigned int nodes, void (*visit)(struct route_node *route));

#endif
