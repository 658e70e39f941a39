// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Reads what the kernel knows of interfaces, addresses and other programs' default routes.
 *
 * This comes from the kernel, not from zebra, for three reasons: zebra passes on only the one
 * default route that it selects, it does not say which addresses are deprecated, and braidd must
 * judge what it finds at start without waiting for another daemon.
 */
#ifndef BRAID_FORWARD_KERNEL_STATE_H
#define BRAID_FORWARD_KERNEL_STATE_H

#include "forward/plan/kernel_state.h"

/* Something in the kernel's state may have changed. */
DECLARE_HOOK(kernel_state_changed, (), ());

/* Valid until the next call. Its routes may be stale: reading them is slow beside a full table. */
const struct kernel_state *kernel_state_get(void);
const struct kernel_state *kernel_state_get_with_routes(void);

void kernel_state_finish(void);

#endif
