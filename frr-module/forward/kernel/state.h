// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Reads what the kernel knows of interfaces, addresses and other programs' routes.
 *
 * This comes from the kernel, not from zebra, for three reasons: zebra passes on only the one
 * default route that it selects, it does not say which addresses are deprecated, and braidd must
 * judge what it finds at start without waiting for another daemon.
 *
 * The state is never partial. Interfaces and addresses follow the kernel's events one by one. A
 * reading that was interrupted, or is still under way, does not replace the last whole one.
 */
#ifndef BRAID_FORWARD_KERNEL_STATE_H
#define BRAID_FORWARD_KERNEL_STATE_H

#include "forward/plan/kernel_state.h"

/* Of the main table's routes that are neither defaults nor a routing protocol's, in each family. */
#define KERNEL_ROUTES_MAX 4096

/* Something in the kernel's state may have changed. */
DECLARE_HOOK(kernel_state_changed, (), ());

/* Valid until the event loop's next turn. The second also keeps the routes up to date from then on.
 */
const struct kernel_state *kernel_state_get(void);
const struct kernel_state *kernel_state_get_with_routes(void);

/* Whether the routes are being read for the first time, as takes a second beside a full table. */
bool kernel_state_is_pending(void);

/* Whether the main table has had more than KERNEL_ROUTES_MAX such routes. */
bool kernel_state_is_cut_short(void);

void kernel_state_finish(void);

#endif
