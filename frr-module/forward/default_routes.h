// SPDX-License-Identifier: GPL-2.0-or-later
/* The copy of the weighted default that zebra keeps in the main table, for redistribution. */
#ifndef BRAID_FORWARD_DEFAULT_ROUTES_H
#define BRAID_FORWARD_DEFAULT_ROUTES_H

#include "forward/plan/plan.h"

void default_routes_init(void);
void default_routes_finish(void);

/* Sends zebra what has changed. */
void default_routes_apply(const struct plan *plan);

/* Deletes from the kernel itself the defaults that any braidd has given to zebra. */
void default_routes_purge(uint32_t first_table);

#endif
