// SPDX-License-Identifier: GPL-2.0-or-later
/* Reads the sets and counters of forward/plan/ruleset_tally.h. */
#ifndef BRAID_FORWARD_KERNEL_TALLY_H
#define BRAID_FORWARD_KERNEL_TALLY_H

#include "forward/plan/plan.h"

typedef void client_reader(const struct ipaddr *client, uint64_t sent, uint64_t received,
			   void *arg);

/* Hands over what an exit's clients have moved since the last call. It takes Linux 6.5. */
void tally_collect_clients(const struct plan *plan, unsigned int id, client_reader *reader,
			   void *arg);

/* Returns the new flows that a policy's RIB has taken. */
uint64_t tally_hits(const struct plan *plan, const struct rib *policy);

#endif
