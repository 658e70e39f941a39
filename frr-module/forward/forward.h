// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Forwarding: the only code that programs the kernel.
 *
 * A feature calls forward_changed(); before the event loop sleeps again, forward_plan asks all
 * features for a fresh plan, and the differences go to the kernel and zebra. Nothing is undone at
 * exit, and nothing is touched at start before the configuration is known, so forwarding goes on
 * while braidd is away.
 */
#ifndef BRAID_FORWARD_FORWARD_H
#define BRAID_FORWARD_FORWARD_H

#include "forward/kernel/nft.h"
#include "forward/plan/pin.h"

DECLARE_HOOK(forward_plan, (struct plan * plan), (plan));

void forward_init(void);
void forward_finish(void);

/* Has a new plan made and applied before the event loop sleeps again. */
void forward_changed(void);

/* Programs the kernel now, if forward_changed() has been called since it was last programmed. */
void forward_apply_pending(void);

/* The plan that was last applied. It is valid until the next one is. */
const struct plan *forward_applied_plan(void);

/* The socket mark that sends a probe through this exit or nowhere. */
uint32_t forward_probe_mark(unsigned int id);

/*
 * The first forgets some of an exit's connections, and the second those that the plan would now
 * give another exit. They act once the kernel has the next plan; before that, a forgotten
 * connection would only be pinned to the same exit again.
 */
void forward_flush(unsigned int id, enum family family, enum flush which);
void forward_move_strays(void);

/* Removes all that an earlier braidd left in the kernel. */
void forward_purge(void);

void forward_show_init(void);

#endif
