// SPDX-License-Identifier: GPL-2.0-or-later
/* mesh-sim ROUTERS: a start, a partition, a merge and the master's loss. Prints one JSON object. */

#include "sim.h"

#include "../unit/dice.h"

#define LIMIT (2 * MINUTE)
#define IDLE  (5 * SEC)

static void phase(const char *name)
{
	uint64_t before = sim.bytes;
	usec_t took = sim_converge(LIMIT);

	if (took == USEC_NEVER) {
		fprintf(stderr, "mesh-sim: no agreement after the %s\n", name);
		exit(1);
	}
	printf("\"%sS\": %.2f, \"%sBytesPerRouter\": %" PRIu64 ", ", name, (double)took / SEC, name,
	       (sim.bytes - before) / MAX(darr_len(sim.routers), 1U));
	sim_run(2 * SEC);
}

int main(int argc, char **argv)
{
	unsigned int routers = argc == 2 ? strtoul(argv[1], NULL, 10) : 0;

	if (routers < 2 || routers > ROUTERS_MAX) {
		fprintf(stderr, "usage: mesh-sim ROUTERS, from 2 to %d\n", ROUTERS_MAX);
		return 2;
	}
	seed_random(routers);
	sim_create(routers, MIN(routers / 2, 20U));
	printf("{");
	phase("start");
	sim_split(routers / 2);
	phase("partition");
	sim_split(0);
	phase("merge");
	sim_kill(node_master(&sim.routers[0].member.node) - 1);
	phase("masterLoss");

	sim.bytes = 0;
	sim_run(IDLE);
	printf("\"idleBytesPerRouterS\": %" PRIu64 "}\n", sim.bytes / routers / (IDLE / SEC));
	sim_free();
	return 0;
}
