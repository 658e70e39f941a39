// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * From an explorer's transit entries and paths to the kernel's plan. An address belongs to the edge
 * router with the longest prefix for it, and of several to the one with the lowest id.
 */
#ifndef BRAID_DISJOINT_LOGIC_PLAN_H
#define BRAID_DISJOINT_LOGIC_PLAN_H

#include "disjoint/logic/explorer.h"
#include "disjoint/logic/paths.h"

/* Returns the path of a set that a policy prefers, or NULL if none works. */
const struct pair_path *disjoint_path_choice(const struct path_set *set, enum path_map policy);

/*
 * The plan must have its policy and classes already. Returns how many elements were left
 * out for lack of room.
 */
unsigned int disjoint_plan(const struct explorer *explorer, struct plan *plan,
			   const char *(*port_name)(uint32_t port));

#endif
