// SPDX-License-Identifier: GPL-2.0-or-later
/* The plan's listed routes, kept in zebra, and receipts. */
#ifndef BRAID_FORWARD_LISTED_H
#define BRAID_FORWARD_LISTED_H

#include "forward/plan.h"

void listed_init(void);
void listed_finish(void);

void listed_apply(const struct plan *plan);

/* Deletes the routes from the kernel itself. */
void listed_purge(uint32_t first_table);

struct receipts {
	bool any, this_one;
};

/* Asks the kernel what a table of receipts holds. */
struct receipts listed_receipts(uint32_t table, uint32_t receipt);

#endif
