// SPDX-License-Identifier: GPL-2.0-or-later
/* Sums any number of flows by gateway, policy and client, in bounded memory. */
#ifndef BRAID_GATEWAY_LOGIC_FLOW_CENSUS_H
#define BRAID_GATEWAY_LOGIC_FLOW_CENSUS_H

#include "forward/plan/flow.h"

#define CENSUS_CLIENTS 8192
#define CENSUS_FLOWS   100

struct flow_sum {
	uint64_t flows, sent, received;
};

struct census_client {
	struct ipaddr address;
	struct flow_sum sum;
};

struct census_policy {
	char name[NAME_SIZE];
	struct flow_sum sum;
};

struct census_flow {
	struct flow flow;
	char policy[NAME_SIZE];
};

/* It starts zeroed. The first three members choose the flows; those that are not set choose all. */
struct flow_census {
	unsigned int exit;
	struct ipaddr client;
	char policy[NAME_SIZE];

	struct flow_sum total, exits[EXITS_MAX + 1];
	bool counted;			/* some flow has its bytes counted */
	struct census_policy *policies; /* dynamic array */

	/* A hash table, until census_rank() sorts it. Clients beyond CENSUS_CLIENTS are left out.
	 */
	struct census_client clients[2 * CENSUS_CLIENTS];
	unsigned int client_count;

	struct census_flow largest[CENSUS_FLOWS]; /* in order, the most bytes first */
	unsigned int largest_count;
};

/*
 * Returns the name of the policy that the flow falls under, or "". The kernel does not remember a
 * connection's input interface, DSCP or mark. A policy that asks for those is taken to be the
 * flow's if the rest matches and it may use the flow's gateway.
 */
const char *flow_policy(const struct plan *plan, const struct flow *flow);

/* Counts a flow of this policy, if it is among those chosen. */
void census_add(struct flow_census *census, const struct flow *flow, const char *policy);

/* Puts the clients first in their table, by bytes and then by flows. Nothing may be added after. */
void census_rank(struct flow_census *census);

/* Frees what the census points to. */
void census_free(struct flow_census *census);

#endif
