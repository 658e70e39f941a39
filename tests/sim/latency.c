// SPDX-License-Identifier: GPL-2.0-or-later
#include "latency.h"

#include "../unit/dice.h"

/* The model's defaults. */
#define INTERVAL   (200 * MSEC)
#define HYSTERESIS 5
static const struct meter_settings settings = { .window = 600 * SEC,
						.threshold = 3,
						.loss_penalty = 10000 };

struct pair *world_pair(const struct world *world, int from, int to)
{
	return &world->pairs[from * world->sites + to];
}

void world_init(struct world *world, int sites)
{
	*world = (struct world){ sites, calloc((size_t)sites * sites, sizeof(struct pair)),
				 .hold = 1 };
	for (int i = 0; i < sites * sites; i++) {
		meter_init(&world->pairs[i].meter);
		world->pairs[i].next = NO_SITE;
		world->pairs[i].advertised = i / sites == i % sites ? 0 : METRIC_UNKNOWN;
	}
}

void world_free(struct world *world)
{
	free(world->pairs);
}

static bool leads_through(const struct world *world, int from, int to, int site)
{
	while (from != NO_SITE && from != site)
		from = world_pair(world, from, to)->next;
	return from == site;
}

static void choose(struct world *world, int site, int to)
{
	struct pair *route = world_pair(world, site, to);
	struct price best = { .total = METRIC_UNKNOWN };
	int next = NO_SITE;

	for (int peer = 0; peer < world->sites; peer++) {
		struct price price = price_path(&(struct path_facts){
			world_pair(world, peer, to)->advertised,
			world_pair(world, site, peer)->meter.metric, REACH_ADJACENT });

		price.incumbent = peer == route->next;
		if (price_compare(&price, &best, HYSTERESIS) > 0 &&
		    !leads_through(world, peer, to, site)) {
			best = price;
			next = peer;
		}
	}
	if (next == route->next &&
	    !metric_moved(route->advertised, price_to_advertise(&best), settings.threshold))
		return;
	route->changes += next != route->next;
	route->next = next;
	route->advertised = price_to_advertise(&best);
	for (int peer = 0; peer < world->sites; peer++)
		world_pair(world, peer, to)->stale = true;
}

static void converge(struct world *world, int to)
{
	for (bool again = true; again;) {
		again = false;
		for (int site = 0; site < world->sites; site++) {
			struct pair *route = world_pair(world, site, to);

			if (!route->stale || site == to)
				continue;
			route->stale = false;
			choose(world, site, to);
			again = true;
		}
	}
}

static bool probe_from(struct world *world, int site)
{
	bool changed = false;

	for (int peer = 0; peer < world->sites; peer++) {
		struct pair *link = world_pair(world, site, peer);
		usec_t spread = (usec_t)((double)link->rtt * world->jitter);

		if (world->now / INTERVAL % world->hold == 0)
			link->sample = link->rtt + random_between(-spread, spread);
		changed |= meter_add(&link->meter, &settings, world->now,
				     link->rtt ? link->sample : METER_LOST);
	}
	for (int to = 0; changed && to < world->sites; to++)
		world_pair(world, site, to)->stale = true;
	return changed;
}

void world_run(struct world *world, usec_t duration)
{
	for (usec_t end = world->now + duration; world->now < end; world->now += INTERVAL) {
		bool changed = false;

		for (int site = 0; site < world->sites; site++)
			changed |= probe_from(world, site);
		for (int to = 0; changed && to < world->sites; to++)
			converge(world, to);
	}
}

usec_t world_route_rtt(const struct world *world, int from, int to)
{
	usec_t sum = 0;

	for (int hops = 0; from != to; hops++) {
		int next = world_pair(world, from, to)->next;

		if (next == NO_SITE || hops == world->sites || !world_pair(world, from, next)->rtt)
			return USEC_NEVER;
		sum += world_pair(world, from, next)->rtt;
		from = next;
	}
	return sum;
}

usec_t *world_best_rtts(const struct world *world)
{
	int n = world->sites;
	usec_t *best = calloc((size_t)n * n, sizeof(*best));

	for (int i = 0; i < n * n; i++)
		best[i] = i / n == i % n ? 0 : world->pairs[i].rtt ?: USEC_NEVER;
	for (int relay = 0; relay < n; relay++)
		for (int i = 0; i < n * n; i++) {
			usec_t first = best[i / n * n + relay], second = best[relay * n + i % n];

			if (first != USEC_NEVER && second != USEC_NEVER)
				best[i] = MIN(best[i], first + second);
		}
	return best;
}
