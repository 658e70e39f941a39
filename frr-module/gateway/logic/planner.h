// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Turns the gateways' status into exits and RIBs, and decides whose connections must move. It
 * reads only its arguments and writes only its results; gateway/plan.c acts on them.
 */
#ifndef BRAID_GATEWAY_LOGIC_PLANNER_H
#define BRAID_GATEWAY_LOGIC_PLANNER_H

#include "forward/plan/pin.h"
#include "gateway/logic/status.h"
#include "gateway/logic/uplink.h"

/* All that the planner needs to know of one gateway in one family. */
struct path_facts {
	unsigned int id;
	const struct gateway_config *config;
	struct uplink uplink;
	struct gateway_status status;
	double cost;
	enum flush evicted;		      /* from the last outcome */
	const struct probe_target *resolvers; /* dynamic array: its provider's DNS servers */
	unsigned int mss, horizon;	      /* as in struct exit */
};

struct path_outcome {
	double share; /* of the new flows that no policy claims */
	enum flush
		evicted;  /* the connections that have been moved, by this plan or an earlier one */
	enum flush flush; /* those that are to be moved now */
	bool closed;	  /* nothing may leave by it, so connections from outside end too */
};

#define POLICIES_MAX 50

/* One family's gateways, in order of name. */
struct site_facts {
	enum family family;
	const struct path_facts *paths;
	unsigned int count;
	const struct gateway_settings *settings;
	const struct kernel_state *kernel;
	unsigned int max_paths; /* in one route */

	/* By id, the exit of each sticky policy's own traffic in the last plan. May be NULL. */
	const uint8_t *own_exits;
};

/* Adds the family's exits and RIBs to the plan, and fills in an outcome for each path. */
void planner_run(struct plan *plan, const struct site_facts *site, struct path_outcome *outcomes);

#endif
