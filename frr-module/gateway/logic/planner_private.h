// SPDX-License-Identifier: GPL-2.0-or-later
/* What the planner's files share. */
#ifndef BRAID_GATEWAY_LOGIC_PLANNER_PRIVATE_H
#define BRAID_GATEWAY_LOGIC_PLANNER_PRIVATE_H

#include "gateway/logic/planner.h"

/* The gateways that one RIB uses. */
struct choice {
	struct candidate candidates[EXITS_MAX];
	unsigned int count, chosen;
};

struct planner {
	struct plan *plan;
	const struct site_facts *site;
	struct path_outcome *outcomes;
	enum family family;
	struct choice general;
};

#define each_path(planner, p)                                                                      \
	for (const struct path_facts *p = (planner)->site->paths;                                  \
	     (p) < (planner)->site->paths + (planner)->site->count; (p)++)

/* Enters a gateway with its own rank, tier and cost, which the caller may change. */
struct candidate *planner_add_candidate(struct choice *choice, const struct path_facts *path);

/* Picks the best of the candidates, and shares the flows out among them. */
void planner_choose(const struct planner *planner, struct choice *choice);

/* Gives the RIB the chosen gateways as its hops. */
void planner_fill(const struct planner *planner, struct rib *rib, const struct choice *choice);

static inline enum rank best_rank(const struct choice *choice)
{
	return choice->chosen ? choice->candidates[0].rank : RANK_NEVER;
}

/* planner_sources.c: the source band, for the addresses and servers that belong to some gateways.
 */
void planner_add_sources(struct planner *planner);

/* planner_routes.c: notes the main table's routes that lead through gateways. */
void planner_add_gateway_routes(struct planner *planner);

#endif
