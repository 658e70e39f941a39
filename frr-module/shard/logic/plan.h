// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A router's RIBs, in the order that a packet tries them:
 *
 *  1. transit: to the upstream;
 *  2. core: to the block's owners;
 *  3. fast and slow, which bgpd fills.
 *
 * The first two have no route for the blocks that this router answers for itself. So where roles
 * share a router, only those blocks reach the last two, whose covering routes say nothing true
 * about any other.
 */
#ifndef BRAID_SHARD_LOGIC_PLAN_H
#define BRAID_SHARD_LOGIC_PLAN_H

#include "forward/plan/plan.h"
#include "shard/config.h"

#define TABLE_SHARD_TRANSIT (TABLE_PREFIX_ROUTES + 1)
#define TABLE_SHARD_CORE    (TABLE_PREFIX_ROUTES + 2)
#define TABLE_SHARD_FAST    TABLE_SHARD
#define TABLE_SHARD_SLOW    (TABLE_SHARD + 1)
#define TABLE_SHARD_BARRIER (TABLE_SHARD + 2)

/*
 * Adds the RIBs of the router's roles. A core forwards to those of a block's owners that are alive.
 */
void shard_plan(struct plan *plan, const struct shard_config *config, const struct map *map,
		members_t alive);

#endif
