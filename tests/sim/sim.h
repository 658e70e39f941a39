// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A simulation of a routed site: the product's own protocol logic, on point-to-point links with a
 * delay of 1 ms and a virtual clock. Router i has id i + 1. Envelopes are not simulated, but their
 * size is counted.
 */
#ifndef BRAID_TESTS_SIM_SIM_H
#define BRAID_TESTS_SIM_SIM_H

#include "mesh/logic/member.h"

struct sim_link {
	unsigned int ends[2];
	double kbps;
	bool cut;
};

struct sim_gateway {
	char name[16];
	unsigned int routers[2]; /* next to it; may be the same */
	bool dead;
};

struct sim_router {
	struct member member;
	bool alive;
	usec_t wake;
	unsigned int island;
};

struct sim {
	struct sim_router *routers; /* these are dynamic arrays */
	struct sim_link *links;
	struct sim_gateway *gateways;
	struct sim_event *events;

	usec_t now;
	double loss;
	uint64_t bytes;
};

/* The simulation is a global, because a node's callbacks have no argument for it. */
extern struct sim sim;

/*
 * Makes a site, and starts all its routers within 200 ms. The links are a random tree, with one
 * more for every second router. Each gateway is next to one or two routers.
 */
void sim_create(unsigned int routers, unsigned int gateways);

/* Frees the site, and the messages in flight. */
void sim_free(void);

/* Starts the router with this index, with nothing remembered. It must not be running. */
void sim_start(unsigned int router);

/* Stops a router without a word to its neighbours. */
void sim_kill(unsigned int router);

/* Cuts every link between the routers below this index and the rest. 0 mends all links. */
void sim_split(unsigned int boundary);

/* Advances the clock, delivering messages and running timers. */
void sim_run(usec_t span);

/*
 * Runs until each island has one master, the same topology everywhere, and a result from a scanner
 * for each of its gateways. Returns how long that took, or USEC_NEVER.
 */
usec_t sim_converge(usec_t limit);

#endif
