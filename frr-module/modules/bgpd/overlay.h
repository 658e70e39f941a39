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
	CLAIM_NONE,  /* the owner has no route */
	CLAIM_IDLE,  /* it has a route that packets may not take, so they follow the main table */
	CLAIM_ROUTE, /* it has a route for packets to take */
};

struct overlay {
	struct exporter *exporter;

	/* A connected subnet that displaced a claim has gone. The owner must renew the claim. */
	void (*restore)(const struct prefix *prefix);

	/*
	 * Optional. Whether a BGP path of the main table gets no throw route, and so is hidden.
	 * When the answer changes, the owner must give up the claims around the path and make them
	 * again.
	 */
	bool (*hides)(const struct bgp_path_info *path);

	struct route_table *prefixes[FAMILIES];
	size_t claims;
	uint32_t table;
};

/*
 * A new overlay, which lasts until bgpd ends. It installs nothing until overlay_move() gives it a
 * table.
 */
struct overlay *overlay_new(void (*restore)(const struct prefix *prefix));

/* Moves the overlay's routes to this kernel table. With 0, they leave the kernel. */
void overlay_move(struct overlay *overlay, uint32_t table);

/*
 * Records what the owner has for a prefix, and updates the throw routes at and inside it. If it
 * returns true, the owner must now give its route for the prefix to the overlay's exporter. That is
 * so for CLAIM_ROUTE, unless the prefix is a connected subnet, which always stays with main.
 */
bool overlay_claim(struct overlay *overlay, const struct prefix *prefix, enum claim claim);

/* Whether the main table has this prefix from a source other than BGP. False without an overlay. */
bool overlay_has_interior(const struct prefix *prefix);

#endif
