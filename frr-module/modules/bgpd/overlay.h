// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * An overlay is a table that is asked before the main one. Its routes would hide every longer
 * prefix that only main has, and packets for those could loop. So each such prefix gets a throw
 * route, which sends the lookup on to the next rule, and the longest prefix wins across both
 * tables. A rule that asked main for its longer routes first would stop at an aggregate's
 * blackhole.
 */
#ifndef BRAID_MODULES_BGPD_OVERLAY_H
#define BRAID_MODULES_BGPD_OVERLAY_H

#include "modules/bgpd/export.h"

enum claim {
	CLAIM_NONE,
	CLAIM_IDLE, /* the owner has a route that packets may not take: main decides for them */
	CLAIM_ROUTE,
};

struct overlay {
	struct exporter *exporter;

	/* A connected subnet no longer displaces this claim: the owner makes it again. */
	void (*restore)(const struct prefix *prefix);

	struct route_table *prefixes[FAMILIES];
	size_t claims;
	uint32_t table;
};

/* It lasts until bgpd ends, and installs nothing before it has a table. */
struct overlay *overlay_new(void (*restore)(const struct prefix *prefix));
void overlay_move(struct overlay *overlay, uint32_t table);

/* If true, the owner must now give the overlay's exporter its route for the prefix. */
bool overlay_claim(struct overlay *overlay, const struct prefix *prefix, enum claim claim);

#endif
