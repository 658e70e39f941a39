// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A simulated hierarchy: real agents, a network that loses and reorders, and kernels that take a
 * while to follow the map. After every step it checks that no core sends a block to a working
 * router that lacks its routes.
 */
#ifndef BRAID_TESTS_UNIT_SHARD_NET_H
#define BRAID_TESTS_UNIT_SHARD_NET_H

#include "shard/logic/agent.h"

#define CORE	     (1U << ROLE_CORE)
#define DISTRIBUTION (1U << ROLE_DISTRIBUTION)
#define MANAGER	     (1U << ROLE_MANAGER)

/* A part of the table and its traffic: so many routes, and packets a second, at one address. */
struct spot {
	uint64_t point;
	uint32_t routes, load;
};

struct shard_node {
	struct agent agent;
	struct hierarchy *net;
	bool dead;
	int side; /* messages pass only within a side */
	usec_t kernel_due;
	struct map kernel;
};

struct hierarchy {
	struct shard_node nodes[MEMBERS_MAX + 3]; /* by id */
	unsigned int count;
	struct spot *spots;	    /* dynamic array */
	struct datagram *datagrams; /* dynamic array */
	double loss;
	usec_t now;
};

/* A hierarchy without routers, which hierarchy_free() frees. */
struct hierarchy *hierarchy_new(void);
void hierarchy_free(struct hierarchy *net);

/* Adds a running router with these roles. Ids count from 1. Add the managers first. */
struct shard_node *hierarchy_add(struct hierarchy *net, uint32_t roles);

/* Advances the clock, and fails the test if a core sends a block to a router that lacks it. */
void hierarchy_run(struct hierarchy *net, usec_t duration);

/* Runs until this manager's map has not changed for 15 s, and asserts that no block is moving. */
void hierarchy_settle(struct hierarchy *net, uint32_t manager);

/* By the first manager's map: the share of all traffic, or of all routes, that a router has. */
double hierarchy_load(const struct hierarchy *net, uint32_t id);
double hierarchy_routes(const struct hierarchy *net, uint32_t id);

#endif
