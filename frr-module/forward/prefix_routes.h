// SPDX-License-Identifier: GPL-2.0-or-later
/* The plan's prefix routes, kept in zebra, and barriers. */
#ifndef BRAID_FORWARD_PREFIX_ROUTES_H
#define BRAID_FORWARD_PREFIX_ROUTES_H

#include "forward/plan/plan.h"

void prefix_routes_init(void);
void prefix_routes_finish(void);

void prefix_routes_apply(const struct plan *plan);

/* Deletes the routes from the kernel itself. */
void prefix_routes_purge(uint32_t first_table);

struct barriers {
	bool any, this_one;
};

/* Asks the kernel what a table of barriers holds. */
struct barriers prefix_routes_barriers(uint32_t table, uint32_t barrier);

#endif
