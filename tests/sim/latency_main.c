// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * latency-sim HOLD <MATRIX: ten minutes under a jitter of 10%, after one to settle. The input is
 * the number of sites and then each row of round trips in microseconds. Prints JSON.
 */

#include "../unit/dice.h"
#include "latency.h"

#define SITES_MAX 1000

static long read_number(void)
{
	char word[24];

	return scanf("%23s", word) == 1 ? strtol(word, NULL, 10) : 0;
}

static void report(const struct world *world)
{
	double stretch = 0, direct = 0, changes = 0, pairs = 0;
	usec_t *best = world_best_rtts(world);
	unsigned int most = 0;

	for (int i = 0; i < world->sites * world->sites; i++) {
		if (!best[i])
			continue;
		pairs++;
		stretch += (double)world_route_rtt(world, i / world->sites, i % world->sites) /
			   (double)best[i];
		direct += (double)world->pairs[i].rtt / (double)best[i];
		changes += world->pairs[i].changes;
		most = MAX(most, world->pairs[i].changes);
	}
	printf("{\"stretch\": %f, \"direct\": %f, \"changes\": %f, \"most\": %u}\n",
	       stretch / pairs, direct / pairs, changes / pairs, most);
	free(best);
}

int main(int argc, char **argv)
{
	long sites = read_number(), hold = argc == 2 ? strtol(argv[1], NULL, 10) : 0;
	struct world world;

	if (hold < 1 || sites < 2 || sites > SITES_MAX) {
		fprintf(stderr, "usage: latency-sim HOLD <MATRIX, of 2 to %d sites\n", SITES_MAX);
		return 2;
	}
	seed_random(1);
	world_init(&world, (int)sites);
	world.jitter = 0.1;
	world.hold = hold;
	for (long i = 0; i < sites * sites; i++)
		world.pairs[i].rtt = read_number();
	world_run(&world, MINUTE);
	for (long i = 0; i < sites * sites; i++)
		world.pairs[i].changes = 0;
	world_run(&world, 10 * MINUTE);
	report(&world);
	world_free(&world);
	return 0;
}
