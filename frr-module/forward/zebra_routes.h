// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The routes of the plan that go through zebra: the prefix routes with their barrier, and the copy
 * of the weighted default in the main table, which is there to be redistributed.
 */
#ifndef BRAID_FORWARD_ZEBRA_ROUTES_H
#define BRAID_FORWARD_ZEBRA_ROUTES_H

#include "forward/plan/plan.h"

void zebra_routes_init(void);

/* Gives the exporter the plan's routes. */
void zebra_routes_apply(const struct plan *plan);

/* Deletes from the kernel itself all that any braidd has given to zebra, which leaves it as it
 * stops. */
void zebra_routes_purge(uint32_t first_table);

struct barriers {
	bool any, this_one;
};

/* Asks the kernel what a table of barriers holds. */
struct barriers zebra_routes_barriers(uint32_t table, uint32_t barrier);

#endif
