// SPDX-License-Identifier: GPL-2.0-or-later
#include "shard/logic/balance.h"

#include <math.h>

/* A block is large or hot above BIG of a router's mean share, and cold below SMALL of it. */
#define BIG   (1.0 / 8)
#define SMALL (1.0 / 32)

#define LARGE_ROUTES_MIN 64

/* Splitting stops at the first count, which leaves room for pins. Joining starts at the second. */
#define SPLIT_BLOCKS_MAX 768
#define JOIN_BLOCKS_MIN	 512

#define MOVES_MAX 256 /* in one version */
#define GAIN_MIN  1e-4

/* A set of moves must take away this much of all the strain. */
#define RELIEF_MIN 0.1

static bool covers(const struct pin *pin, const struct block *block)
{
	return pin->prefix.prefixlen <= block->length &&
	       stretch_around(block->start, pin->prefix.prefixlen).start ==
		       stretch_of(&pin->prefix).start;
}

static members_t usable_for(const struct balance *balance, const struct block *block)
{
	return balance->usable[point_family(block->start)];
}

/* The usable routers of the longest pin that has any. */
static members_t pinned_to(const struct balance *balance, const struct block *block)
{
	unsigned int longest = 0;
	members_t routers = 0;
	const struct pin *pin;

	darr_foreach_p (balance->config->pins, pin) {
		members_t router;

		if (pin->prefix.prefixlen < longest || !covers(pin, block))
			continue;
		router = map_member(balance->map, pin->router) & usable_for(balance, block);
		if (router && pin->prefix.prefixlen > longest) {
			longest = pin->prefix.prefixlen;
			routers = 0;
		}
		if (members_count(routers) < OWNERS_MAX)
			routers |= router;
	}
	return routers;
}

static void cut_out(struct balance *balance, const struct pin *pin)
{
	struct map *map = balance->map;

	for (;;) {
		size_t index = blocks_find(map->blocks, stretch_of(&pin->prefix).start);

		if (covers(pin, &map->blocks[index]) || !block_can_split(&map->blocks[index]))
			return;
		if (darr_len(map->blocks) == BLOCKS_MAX) {
			balance->pin_failed = true;
			return;
		}
		map_split(map, index);
		balance->changed = true;
	}
}

/*
 * The router that would be least full with the block; an empty set if none has room. The numbers
 * of blocks settle a tie, which makes the first split even.
 */
static members_t emptiest(const struct balance *balance, const struct block *block,
			  members_t candidates, const unsigned int *counts)
{
	double least = INFINITY;
	members_t best = 0;

	each_member (place, candidates) {
		double load = (balance->load[place] + block->load) / balance->fair_load[place];
		double routes =
			(balance->routes[place] + block->routes) / balance->fair_routes[place];
		double tie = counts ? (counts[place] + 1.0) / balance->weights[place] : 0;
		double fullness = MAX(load, routes) + tie * 1e-6;

		if (fullness < least && capacity_has_room(balance, place, block)) {
			least = fullness;
			best = MEMBER(place);
		}
	}
	return best;
}

static void repair_block(struct balance *balance, struct block *block, unsigned int *counts)
{
	members_t usable = usable_for(balance, block), pinned = pinned_to(balance, block);
	members_t chosen = pinned ?: block->chosen & usable;

	while (!pinned && members_count(chosen) < balance->config->owners) {
		members_t more = emptiest(balance, block, usable & ~chosen, counts);

		if (!more)
			break;
		chosen |= more;
	}
	/* A dead owner is better than none: it may only be its braidd that is dead. */
	if (!chosen) {
		balance->homeless += usable || block->chosen;
		return;
	}
	each_member (place, chosen & ~block->chosen)
		counts[place]++;
	capacity_choose(balance, block, chosen);
}

void balance_repair(struct balance *balance)
{
	unsigned int counts[MEMBERS_MAX] = {};
	const struct pin *pin;
	struct block *block;

	darr_foreach_p (balance->config->pins, pin)
		cut_out(balance, pin);
	capacity_weigh(balance);
	darr_foreach_p (balance->map->blocks, block)
		each_member (place, block->chosen)
			counts[place]++;
	darr_foreach_p (balance->map->blocks, block)
		repair_block(balance, block, counts);
}

static members_t routers_that(const struct balance *balance,
			      bool (*are)(const struct balance *balance, unsigned int place))
{
	members_t routers = 0;

	each_member (place, balance_usable(balance))
		if (are(balance, place))
			routers |= MEMBER(place);
	return routers;
}

static bool may_split(const struct balance *balance, const struct block *block)
{
	return block_can_split(block) && darr_len(balance->map->blocks) < SPLIT_BLOCKS_MAX &&
	       !pinned_to(balance, block);
}

static bool is_large(const struct balance *balance, const struct block *block)
{
	return block->routes >= LARGE_ROUTES_MIN && block->routes > balance->mean_routes * BIG;
}

bool balance_is_due(struct balance *balance)
{
	const struct block *block;

	capacity_weigh(balance);
	darr_foreach_p (balance->map->blocks, block)
		if (is_large(balance, block) && may_split(balance, block))
			return true;
	return routers_that(balance, capacity_overloaded) ||
	       routers_that(balance, capacity_overfull);
}

static double total_strain(const struct balance *balance)
{
	double total = 0;

	each_member (place, balance_usable(balance))
		total += capacity_strain(balance, place, 0, 0);
	return total;
}

struct move {
	double worth;
	struct block *block;
	members_t swap;
};

/* A move is worth its relief per route to be installed, so that few routes have to move. */
static void consider_moves(const struct balance *balance, struct block *block,
			   const double *strains, struct move *best)
{
	double cost = block->routes + balance->mean_routes / 256 + 1;

	each_member (from, block->chosen & usable_for(balance, block)) {
		double load = block->load / members_count(block->chosen);
		double relief =
			strains[from] - capacity_strain(balance, from, -load, -block->routes);
		members_t candidates = usable_for(balance, block) & ~block->chosen;

		if (relief / cost <= best->worth || pinned_to(balance, block))
			continue;
		for (unsigned int to = 0; to < MEMBERS_MAX && candidates >> to; to++) {
			double gain;

			if (!(candidates & MEMBER(to)) || !capacity_has_room(balance, to, block))
				continue;
			gain = relief + strains[to] -
			       capacity_strain(balance, to, load, block->routes);
			if (gain > GAIN_MIN && gain / cost > best->worth)
				*best = (struct move){ gain / cost, block,
						       MEMBER(from) | MEMBER(to) };
		}
	}
}

static bool move_one(struct balance *balance)
{
	double strains[MEMBERS_MAX] = {};
	struct move best = {};
	struct block *block;

	each_member (place, balance_usable(balance))
		strains[place] = capacity_strain(balance, place, 0, 0);
	darr_foreach_p (balance->map->blocks, block)
		consider_moves(balance, block, strains, &best);
	if (best.block)
		capacity_choose(balance, best.block, best.block->chosen ^ best.swap);
	return best.block;
}

static void split_large(struct balance *balance)
{
	for (size_t i = darr_len(balance->map->blocks); i-- > 0;) {
		const struct block *block = &balance->map->blocks[i];

		if (is_large(balance, block) && may_split(balance, block)) {
			map_split(balance->map, i);
			balance->changed = true;
		}
	}
}

/* A hot block is split. One that cannot be, and is too much for any router, is shared. */
static void divide_hot(struct balance *balance, size_t index)
{
	struct block *block = &balance->map->blocks[index];
	unsigned int owners = members_count(block->chosen);
	double most = 0;

	if (!owners || block->load / owners <= balance->mean_load * BIG)
		return;
	if (may_split(balance, block)) {
		map_split(balance->map, index);
		balance->changed = true;
		return;
	}
	each_member (place, usable_for(balance, block))
		most = MAX(most, balance->fair_load[place]);
	if (block->load / owners > most && owners < OWNERS_MAX && !pinned_to(balance, block))
		capacity_choose(balance, block,
				block->chosen |
					emptiest(balance, block,
						 usable_for(balance, block) & ~block->chosen,
						 NULL));
}

/* The moves are tried on a copy. If they leave a router overloaded, its blocks are split first. */
void balance_improve(struct balance *balance)
{
	struct map *map = balance->map, copy = *map;
	struct balance trial;
	members_t overloaded;
	size_t i;

	capacity_weigh(balance);
	split_large(balance);
	if (balance->changed)
		return;

	trial = *balance;
	trial.map = &copy;
	copy.blocks = NULL;
	darr_foreach_i (map->blocks, i)
		darr_push(copy.blocks, map->blocks[i]);
	for (i = 0; i < MOVES_MAX && move_one(&trial); i++)
		continue;

	overloaded = i < MOVES_MAX ? routers_that(&trial, capacity_overloaded) : 0;
	for (i = darr_len(copy.blocks); i-- > 0;)
		if (copy.blocks[i].chosen & overloaded)
			divide_hot(balance, i);

	if (!balance->changed && total_strain(&trial) < total_strain(balance) * (1 - RELIEF_MIN))
		darr_foreach_i (copy.blocks, i)
			capacity_choose(balance, &map->blocks[i], copy.blocks[i].chosen);
	darr_free(copy.blocks);
}

static void drop_extra_owner(struct balance *balance, struct block *block)
{
	unsigned int owners = members_count(block->chosen), fullest = 0;
	double most = -1;

	if (owners <= balance->config->owners || block->chosen & ~balance_usable(balance) ||
	    block->load / (owners - 1) > balance->mean_load / 2 || pinned_to(balance, block))
		return;
	each_member (place, block->chosen) {
		double fullness = balance->routes[place] / balance->fair_routes[place];

		if (fullness > most) {
			most = fullness;
			fullest = place;
		}
	}
	capacity_choose(balance, block, block->chosen & ~MEMBER(fullest));
}

static bool should_join(const struct balance *balance, size_t index)
{
	const struct block *low = &balance->map->blocks[index], *high = low + 1;
	const struct pin *pin;

	if (!map_can_join(balance->map, index) ||
	    low->load + high->load > balance->mean_load * SMALL ||
	    low->routes + high->routes > balance->mean_routes * SMALL)
		return false;
	darr_foreach_p (balance->config->pins, pin)
		if (covers(pin, low) != covers(pin, high))
			return false;
	return true;
}

void balance_tidy(struct balance *balance)
{
	struct block *block;

	capacity_weigh(balance);
	darr_foreach_p (balance->map->blocks, block)
		drop_extra_owner(balance, block);
	for (size_t i = darr_len(balance->map->blocks); i-- > 0;) {
		if (darr_len(balance->map->blocks) > JOIN_BLOCKS_MIN && should_join(balance, i)) {
			map_join(balance->map, i);
			balance->changed = true;
		}
	}
}
