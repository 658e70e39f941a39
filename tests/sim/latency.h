// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Sites that are each an AS with one prefix, in simulated time. Meters, ranking and thresholds are
 * the product's; BGP is reduced to passing metrics on at once, and refusing a path through oneself.
 */
#ifndef BRAID_TESTS_SIM_LATENCY_H
#define BRAID_TESTS_SIM_LATENCY_H

#include "latency/logic/meter.h"

#define NO_SITE (-1)

/* The direct link and the chosen route from one site to another. */
struct pair {
	usec_t rtt; /* of the link; 0 if there is none */
	usec_t sample;
	struct meter meter;

	int next; /* the site that the route leads to first */
	metric_t advertised;
	bool stale;
	unsigned int changes;
};

struct world {
	int sites;
	struct pair *pairs;
	usec_t now;
	double jitter;	   /* each round trip is off by up to this fraction */
	unsigned int hold; /* the number of probes in a row that have the same deviation */
};

/* Makes sites without links. Set each pair's rtt, in both directions, to add one. */
void world_init(struct world *world, int sites);

/* Frees what world_init() allocated. */
void world_free(struct world *world);

/* The link and the route from one site to another. Sites are numbered from 0. */
struct pair *world_pair(const struct world *world, int from, int to);

/* Advances the clock. After each round of probes, the routes converge at once. */
void world_run(struct world *world, usec_t duration);

/* The round trips of the links along a route, summed; USEC_NEVER if it does not arrive. */
usec_t world_route_rtt(const struct world *world, int from, int to);

/* The least possible round trip of each pair, at [from * sites + to]. The caller frees it. */
usec_t *world_best_rtts(const struct world *world);

#endif
