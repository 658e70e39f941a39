// SPDX-License-Identifier: GPL-2.0-or-later
/* The default routes of the plan's RIBs, kept in zebra. */
#ifndef BRAID_FORWARD_DEFAULT_ROUTES_H
#define BRAID_FORWARD_DEFAULT_ROUTES_H

#include "forward/plan/plan.h"

void routes_init(void (*settled)(void));
void routes_finish(void);

void routes_apply(const struct plan *plan);

/* Deletes the routes from the kernel itself: zebra leaves those of other tables when it stops. */
void routes_purge(uint32_t first_table);

/* Whether the kernel has all that was sent. The callback of routes_init() says when it does. */
bool routes_are_settled(void);

#endif
