// SPDX-License-Identifier: GPL-2.0-or-later
/* The kernel's tracked connections, of which braid touches only those with its mark. */
#ifndef BRAID_FORWARD_KERNEL_CONNTRACK_H
#define BRAID_FORWARD_KERNEL_CONNTRACK_H

#include "forward/plan/plan.h"

/* Forgets the connections with exactly this tag. */
void conntrack_flush(const struct layout *layout, enum family family, uint32_t tag);

/* Forgets those of them whose source was not translated, and that have had no answer. */
void conntrack_flush_untranslated(const struct layout *layout, enum family family, uint32_t tag);

/*
 * The two sweeps visit every connection, a batch for each turn of the event loop. A new one
 * replaces one that is under way.
 */

/* Forgets outbound connections that are on an exit which the plan would not give them now. */
void conntrack_move_strays(const struct plan *plan);

/* Takes braid's bits out of every connection's mark. */
void conntrack_unpin_all(const struct layout *layout);

/* Completes a sweep that is under way. */
void conntrack_finish(void);

#endif
