// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The default routes of braid's own tables. braidd writes them itself, so that neither a failover
 * nor a pinned connection depends on zebra, which shows them as kernel routes. A route that another
 * program changes or deletes, or that the kernel drops with its link, is written again.
 */
#ifndef BRAID_FORWARD_KERNEL_ROUTES_H
#define BRAID_FORWARD_KERNEL_ROUTES_H

#include "forward/plan/plan.h"

/* Makes the kernel's routes those of the plan. Returns false if that should be tried again. */
bool routes_apply(const struct plan *plan);

void routes_finish(void);

#endif
