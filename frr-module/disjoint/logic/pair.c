// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The paths between this edge router and another. If the pair carries traffic, the router with the
 * lower id makes a generation of paths out of each round's, sets them up, and searches for one
 * more. The other end learns them as they are set up.
 */

#include "disjoint/logic/private.h"

DEFINE_MTYPE_STATIC(BRAID, PAIR, "Braid pair of edge routers");

/* The least time after one answer in which the round's others are expected. */
#define ANSWERS_WAIT (100 * MSEC)

/* How long a generation that is set up only in part leaves the traffic to the one before it. */
#define PROMOTION_WAIT (2 * SEC)

#define ANSWER_TIME_MAX (2 * SEC)
#define FIRST_RETRY	(500 * MSEC)
#define SETUP_TRIES	4
#define SEARCH_TIME	(2 * SEC)

struct pair *pair_get(struct origin *peer)
{
	if (!peer->pair) {
		peer->pair = XCALLOC(MTYPE_PAIR, sizeof(*peer->pair));
		peer->pair->due = peer->pair->retry_at = USEC_NEVER;
	}
	return peer->pair;
}

static void set_free(struct path_set *set)
{
	struct pair_path *path;

	darr_foreach_p (set->paths, path)
		hop_list_free(&path->hop_list);
	darr_free(set->paths);
}

void pair_free(struct explorer *explorer, struct origin *peer)
{
	if (!peer->pair)
		return;
	explorer->changes++;
	hop_lists_free(&peer->pair->found);
	set_free(&peer->pair->newest);
	set_free(&peer->pair->previous);
	XFREE(MTYPE_PAIR, peer->pair);
}

bool pair_carries_traffic(const struct explorer *explorer, const struct origin *peer)
{
	const struct prefix *theirs;

	for (unsigned int i = 0; explorer->config.edge && i < explorer->config.prefix_count; i++)
		darr_foreach_p (peer->prefixes, theirs)
			if (theirs->family == explorer->config.prefixes[i].family)
				return true;
	return false;
}

static bool is_owner(const struct explorer *explorer, const struct origin *peer)
{
	return explorer->id < peer->id && pair_carries_traffic(explorer, peer);
}

const struct path_set *pair_in_use(const struct pair *pair)
{
	return pair->promoted ? &pair->newest : &pair->previous;
}

static unsigned int count_working(const struct path_set *set)
{
	const struct pair_path *path;
	unsigned int count = 0;

	darr_foreach_p (set->paths, path)
		count += path_works(path);
	return count;
}

static bool is_whole(const struct path_set *set)
{
	return count_working(set) == darr_len(set->paths);
}

bool pair_is_maximal(const struct explorer *explorer, const struct pair *pair)
{
	return pair->search_ends && pair->search_ends <= explorer->now && is_whole(&pair->newest);
}

static unsigned int most_possible(const struct explorer *explorer, const struct pair *pair)
{
	return MIN(ports_with_links(explorer), pair->far_ports ?: UINT32_MAX);
}

static void consider_promotion(struct explorer *explorer, struct pair *pair)
{
	if (pair->promoted || !count_working(&pair->newest))
		return;
	if (is_whole(&pair->newest) || !count_working(&pair->previous) ||
	    explorer_reached(explorer, pair->newest.began + PROMOTION_WAIT)) {
		pair->promoted = true;
		set_free(&pair->previous);
		explorer->changes++;
	}
}

static void begin_generation(struct explorer *explorer, struct pair *pair, uint64_t generation,
			     usec_t lifetime)
{
	if (pair->promoted)
		pair->previous = pair->newest;
	else
		set_free(&pair->newest);
	pair->newest =
		(struct path_set){ generation, NULL, explorer->now, explorer->now + lifetime };
	pair->promoted = false;
	pair->search_ends = 0;
	pair->tries = 0;
}

static void consider_search(struct explorer *explorer, struct origin *peer)
{
	struct pair *pair = peer->pair;

	if (!explorer->config.augment || pair->search_ends || !is_whole(&pair->newest))
		return;
	pair->search_ends = explorer->now;
	if (darr_len(pair->newest.paths) >= most_possible(explorer, pair))
		return;
	/* Silence is the answer when there is no further path. */
	pair->search_ends += SEARCH_TIME + 2 * pair->answer_time;
	search_start(explorer, peer->id, &pair->newest);
}

static void send_setups(struct explorer *explorer, struct pair *pair)
{
	pair->retry_at = USEC_NEVER;
	for (unsigned int i = 0; i < darr_len(pair->newest.paths); i++) {
		struct pair_path *path = &pair->newest.paths[i];

		if (path->ready || path->broken)
			continue;
		if (pair->tries == SETUP_TRIES) {
			path->broken = true;
			continue;
		}
		setup_start(explorer, &pair->newest, i);
		pair->retry_at =
			explorer->now + ((FIRST_RETRY + 2 * pair->answer_time) << pair->tries);
	}
	pair->tries++;
	explorer_wake(explorer, pair->retry_at);
}

static int compare_paths(const void *left, const void *right, void *by_cost)
{
	const struct pair_path *a = left, *b = right;

	return numcmp(hop_list_weight(&a->hop_list, *(bool *)by_cost),
		      hop_list_weight(&b->hop_list, *(bool *)by_cost))
		       ?: numcmp(a->hop_list.steps[0].from.port, b->hop_list.steps[0].from.port);
}

static void set_up(struct explorer *explorer, struct origin *peer, const struct hop_list *hop_lists)
{
	struct pair *pair = peer->pair;
	const struct hop_list *hop_list;

	begin_generation(explorer, pair, explore_next_serial(explorer), explore_lifetime(explorer));
	darr_foreach_p (hop_lists, hop_list)
		darr_push(pair->newest.paths, ((struct pair_path){ hop_list_copy(hop_list) }));
	if (pair->newest.paths)
		qsort_r(pair->newest.paths, darr_len(pair->newest.paths), sizeof(struct pair_path),
			compare_paths, &explorer->config.by_cost);
	send_setups(explorer, pair);
	consider_search(explorer, peer);
}

/* Returns the best paths over the links of these hop lists and of the present paths. */
static struct hop_list *merge_with(const struct explorer *explorer, const struct origin *peer,
				   const struct hop_list *hop_lists, size_t count)
{
	struct hop_list *known = NULL, *merged;
	const struct pair_path *path;

	darr_foreach_p (peer->pair->newest.paths, path)
		if (!path->broken)
			darr_push(known, path->hop_list);
	for (size_t i = 0; i < count; i++)
		darr_push(known, hop_lists[i]);
	merged = hop_lists_merge(known, darr_len(known), darr_len(known) - count, explorer->id,
				 peer->id, explorer->config.nodes, explorer->config.by_cost);
	darr_free(known);
	return merged;
}

/* Whether the set was made in this round and is unbroken. Only more paths then replace it. */
static bool is_of_this_round(const struct explorer *explorer, const struct path_set *set)
{
	const struct pair_path *path;

	darr_foreach_p (set->paths, path)
		if (path->broken)
			return false;
	return set->paths && set->generation > explorer->rounds.current;
}

/* Merging keeps what earlier searches have gained, so that each round need not gain it again. */
static void renew(struct explorer *explorer, struct origin *peer)
{
	const struct hop_list *found = peer->pair->found;
	struct hop_list *merged = NULL;

	if (explorer->config.augment)
		found = merged = merge_with(explorer, peer, found, darr_len(found));
	if (!is_of_this_round(explorer, &peer->pair->newest) ||
	    darr_len(found) > darr_len(peer->pair->newest.paths))
		set_up(explorer, peer, found);
	hop_lists_free(&merged);
}

void pair_augment(struct explorer *explorer, struct origin *peer, const struct hop_list *walk)
{
	struct hop_list *merged = merge_with(explorer, peer, walk, 1);

	if (darr_len(merged) > darr_len(peer->pair->newest.paths))
		set_up(explorer, peer, merged);
	hop_lists_free(&merged);
}

void pair_renew_soon(struct explorer *explorer, struct origin *peer)
{
	if (!peer->pair || !peer->pair->found || peer->pair->due != USEC_NEVER)
		return;
	peer->pair->due = explorer->now;
	explorer_wake(explorer, explorer->now);
}

bool pair_add_found(struct explorer *explorer, struct origin *peer, const struct hop_list *hop_list,
		    uint32_t far_ports)
{
	struct pair *pair = pair_get(peer);
	const struct hop_list *other;

	if (pair->found_round != explorer->rounds.current)
		hop_lists_free(&pair->found);
	pair->found_round = explorer->rounds.current;
	pair->far_ports = far_ports;

	/* Only a repeated frame ends on the same port as another. */
	darr_foreach_p (pair->found, other)
		if (end_same(hop_list_last(other)->to, hop_list_last(hop_list)->to))
			return true;
	darr_foreach_p (pair->found, other)
		if (hop_lists_clash(hop_list, other, explorer->config.nodes))
			return false;
	if (hop_list_has_loop(hop_list))
		return false;

	darr_push(pair->found, hop_list_copy(hop_list));
	pair->answer_time = MIN(explorer->now - explorer->rounds.began, ANSWER_TIME_MAX);
	pair->due = explorer->now;
	explorer->rounds.answered = explorer->now + MAX(ANSWERS_WAIT, pair->answer_time / 2);
	explorer_wake(explorer, explorer->rounds.answered);
	return true;
}

void pair_close_round(struct explorer *explorer, struct origin *peer)
{
	struct pair *pair = pair_get(peer);

	if (pair->found_round == explorer->rounds.current)
		return;
	hop_lists_free(&pair->found);
	pair->due = explorer->now;
}

bool pair_path_ready(struct explorer *explorer, struct origin *peer, const Disjoint__Setup *setup,
		     const struct hop_list *hop_list)
{
	struct pair *pair = pair_get(peer);
	struct pair_path *path;

	if (!setup->confirm && setup->generation > pair->newest.generation) {
		begin_generation(explorer, pair, setup->generation, setup->lifetime_s * SEC);
		darr_append_nz(pair->newest.paths, setup->count);
	}
	if (setup->generation != pair->newest.generation ||
	    setup->index >= darr_len(pair->newest.paths))
		return false;

	path = &pair->newest.paths[setup->index];
	hop_list_free(&path->hop_list);
	path->hop_list = hop_list_copy(hop_list);
	path->ready = true;
	explorer->changes++;
	consider_promotion(explorer, pair);
	if (setup->confirm)
		consider_search(explorer, peer);
	return true;
}

void pair_break(struct explorer *explorer, struct pair *pair, const struct link *link,
		uint64_t generation)
{
	struct path_set *sets[] = { &pair->newest, &pair->previous };
	struct pair_path *path;

	for (size_t i = 0; i < array_size(sets); i++) {
		darr_foreach_p (sets[i]->paths, path) {
			const struct step *first = path->hop_list.steps;

			if (!first || sets[i]->generation > generation ||
			    first->from.port != link->port || !end_same(first->to, link->far))
				continue;
			path->broken = true;
			explorer->changes++;
			explorer->breaks++;
		}
	}
	consider_promotion(explorer, pair);
}

static void expire(struct explorer *explorer, struct path_set *set)
{
	if (set->paths && explorer_reached(explorer, set->expires)) {
		set_free(set);
		explorer->changes++;
	}
}

void pair_poll(struct explorer *explorer, struct origin *peer)
{
	struct pair *pair = peer->pair;

	expire(explorer, &pair->newest);
	expire(explorer, &pair->previous);
	consider_promotion(explorer, pair);
	/* Setups would delay the remaining answers, so they wait for the last and go together. */
	if (explorer_reached(explorer, MAX(pair->due, explorer->rounds.answered))) {
		pair->due = USEC_NEVER;
		if (is_owner(explorer, peer))
			renew(explorer, peer);
	}
	if (explorer_reached(explorer, pair->retry_at))
		send_setups(explorer, pair);
}
