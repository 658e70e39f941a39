// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Disjoint paths, in simulated networks with parallel links and shared segments. Paths are judged
 * by the true topology and by a max-flow of this file's own.
 */

#include "unit.h"

#include "../sim/disjoint_net.h"

#define ROUTERS_MOST  12
#define SEGMENTS_MOST 40
#define VERTICES      (2 * (ROUTERS_MOST + SEGMENTS_MOST))
#define QUIET	      (9 * SEC)

static struct explorer_config settings;

/* Steps to the next ordered pair of different routers. Begin with 0 and 0; false after the last. */
static bool next_pair(unsigned int *from, unsigned int *to)
{
	do {
		*to = *to + 1 < darr_len(net.routers) ? *to + 1 : 0;
		*from += !*to;
	} while (*from == *to);
	return *from < darr_len(net.routers);
}

static void boot(unsigned int index, uint64_t serial)
{
	struct explorer_config config = settings;

	config.prefixes[0] = net_defaults(index, true).prefixes[0];
	net_boot(index, &config, serial);
}

static void boot_all(void)
{
	for (unsigned int i = 0; i < darr_len(net.routers); i++)
		boot(i, 1000 * HOUR);
}

/* The seed also chooses the mode and the order. */
static void random_net(int seed)
{
	unsigned int routers;

	seed_random(seed);
	routers = random_between(4, ROUTERS_MOST);
	net_create(routers);
	for (int64_t left = random_between(routers, 2 * routers); left > 0; left--) {
		unsigned int members[4], count = chance(0.15) ? random_between(3, 4) : 2, segment;

		members[0] = random_between(0, routers - 1);
		for (unsigned int i = 1; i < count; i++)
			members[i] =
				(members[i - 1] + random_between(1, (routers - 1) / (count - 1))) %
				routers;
		segment = net_add_segment(members, count, random_between(10, 5000));
		net.segments[segment].cost = random_between(1, 9);
	}
	settings = net_defaults(0, true);
	settings.nodes = seed & 1;
	settings.by_cost = seed & 2;
}

/* Makes a network from pairs of digits, such as "01 12". Each pair is a link of 1 ms. */
static void drawn_net(unsigned int routers, const char *links)
{
	seed_random(1);
	net_create(routers);
	for (size_t i = 0; i < strlen(links); i += 3)
		net_add_segment((unsigned int[]){ links[i] - '0', links[i + 1] - '0' }, 2, MSEC);
	settings = net_defaults(0, true);
}

static int room[VERTICES][VERTICES];

static bool push_flow(unsigned int at, unsigned int sink, bool *seen)
{
	seen[at] = true;
	for (unsigned int next = 0; at != sink && next < VERTICES; next++) {
		if (seen[next] || !room[at][next] || !push_flow(next, sink, seen))
			continue;
		room[at][next]--;
		room[next][at]++;
		return true;
	}
	return at == sink;
}

static unsigned int max_flow(unsigned int from, unsigned int to)
{
	const struct end *end;
	unsigned int flow = 0;

	memset(room, 0, sizeof(room));
	for (unsigned int i = 0; i < ROUTERS_MOST; i++)
		room[2 * i][2 * i + 1] = settings.nodes ? 1 : SEGMENTS_MOST;
	for (unsigned int i = 0; i < darr_len(net.segments); i++) {
		unsigned int in = 2 * (ROUTERS_MOST + i);

		room[in][in + 1] = !net.segments[i].no_carrier && !net.segments[i].silent;
		darr_foreach_p (net.segments[i].ends, end)
			room[2 * end->router - 1][in] = room[in + 1][2 * end->router - 2] = 1;
	}
	while (push_flow(2 * from + 1, 2 * to, (bool[VERTICES]){}))
		flow++;
	return flow;
}

struct used {
	uint64_t segments, routers;
};

/*
 * These checks run after every event. They use assert(), because Check logs each of its own
 * assertions and would be too slow.
 */
static void use_hop_list(struct used *used, const struct hop_list *hop_list, unsigned int from,
			 unsigned int to)
{
	uint64_t visited = 1ULL << (from + 1);
	const struct step *step;
	uint32_t at = from + 1;

	darr_foreach_p (hop_list->steps, step) {
		unsigned int segment = net_segment_of(step->from);

		assert(step->from.router == at && net_segment_of(step->to) == segment);
		at = step->to.router;
		assert(!(used->segments >> segment & 1) && !(visited >> at & 1));
		assert(!settings.nodes || at == to + 1 || !(used->routers >> at & 1));
		used->segments |= 1ULL << segment;
		visited |= 1ULL << at;
	}
	assert(at == to + 1);
	used->routers |= visited;
}

static void check_disjoint(void)
{
	for (unsigned int from = 0, to = 0; next_pair(&from, &to);) {
		const struct pair *pair = net_pair(from, to) ?: &(struct pair){};
		struct used by_found = {}, in_use = {};
		const struct pair_path *path;
		const struct hop_list *hop_list;

		darr_foreach_p (pair->found, hop_list)
			use_hop_list(&by_found, hop_list, from, to);
		darr_foreach_p (pair_in_use(pair)->paths, path)
			if (path->hop_list.steps)
				use_hop_list(&in_use, &path->hop_list, from, to);
	}
}

/* Follows the transit entries, as the kernels would. */
static bool delivers(const struct pair_path *path, unsigned int from, unsigned int to)
{
	struct end at = path->hop_list.steps[0].to;

	for (int hops = 0; hops < 4 * SEGMENTS_MOST; hops++) {
		const struct explorer *explorer = &net.routers[at.router - 1].explorer;
		const struct origin *origin = explorer_origin(explorer, from + 1);
		const struct segment *crossed = &net.segments[net_segment_of(at)];
		const struct transit_entry *transit_entry, *taken = NULL;
		const struct transit *transit;

		if (crossed->no_carrier || crossed->silent || at.router == to + 1)
			return !crossed->no_carrier && !crossed->silent;
		if (!origin)
			return false;
		darr_foreach_p (origin->transits, transit)
			darr_foreach_p (transit->entries, transit_entry)
				if (transit->id == to + 1 && transit_entry->in == at.port)
					taken = transit_entry;
		if (!taken)
			return false;
		at = explorer->links[taken->out].far;
	}
	ck_abort_msg("a loop");
	return false;
}

/* Counts the paths that the edge would send on, and checks that each one delivers. */
static unsigned int working(unsigned int from, unsigned int to)
{
	const struct pair *pair = net_pair(from, to) ?: &(struct pair){};
	const struct pair_path *path;
	unsigned int count = 0;

	darr_foreach_p (pair_in_use(pair)->paths, path) {
		assert(!path_works(path) || delivers(path, from, to));
		count += path_works(path);
	}
	return count;
}

static void check_maximal(void)
{
	check_disjoint();
	for (unsigned int from = 0, to = 0; next_pair(&from, &to);)
		ck_assert_uint_eq(working(from, to), max_flow(from, to));
}

static void explore_everywhere(void)
{
	struct net_router *router;

	darr_foreach_p (net.routers, router)
		explorer_explore(&router->explorer, 0, net.now);
	net_update();
}

START_TEST(the_augmenting_pass_reaches_the_maximum)
{
	random_net(_i);
	settings.steps_back = _i % 3 ? STEPS_BACK_MAX : 0;
	boot_all();
	net_settle(QUIET);
	check_maximal();
	for (unsigned int from = 0, to = 0; next_pair(&from, &to);)
		if (from < to && working(from, to))
			ck_assert(pair_is_maximal(&net.routers[from].explorer, net_pair(from, to)));
	net_free();
}
END_TEST

START_TEST(bad_frames_cost_paths_only_until_the_next_round)
{
	random_net(_i);
	settings.interval = HOUR;
	net.loss = 0.1;
	net.repeats = 0.1;
	net.jitter = _i & 4 ? 1500 * MSEC : 20 * MSEC;
	boot_all();
	for (int tick = 0; tick < 400; tick++) {
		if (tick % 80 == 79)
			explore_everywhere();
		net_run(25 * MSEC);
		check_disjoint();
		for (unsigned int from = 0, to = 0; next_pair(&from, &to);)
			working(from, to);
	}
	net.loss = net.repeats = 0;
	net.jitter = 0;
	net_settle(QUIET);

	explore_everywhere();
	net_settle(QUIET);
	check_maximal();
	net_free();
}
END_TEST

static bool connected[ROUTERS_MOST];

static void check_no_gap(void)
{
	for (unsigned int to = 1; to < darr_len(net.routers); to++)
		assert(!connected[to] || (working(0, to) && working(to, 0)));
}

START_TEST(new_rounds_replace_paths_without_a_gap)
{
	struct segment *segment;

	random_net(_i);
	settings.by_cost = true;
	settings.augment = _i & 2;
	boot_all();
	net_settle(QUIET);
	for (unsigned int to = 1; to < darr_len(net.routers); to++)
		connected[to] = max_flow(0, to);
	net.watch = check_no_gap;
	for (int round = 0; round < 3; round++) {
		darr_foreach_p (net.segments, segment)
			segment->cost = random_between(1, 50);
		net_update();
		net_run(5 * SEC);
	}
	net_free();
}
END_TEST

static bool crosses(const struct pair_path *path, unsigned int segment)
{
	const struct step *step;

	darr_foreach_p (path->hop_list.steps, step)
		if (net_segment_of(step->from) == segment)
			return true;
	return false;
}

START_TEST(a_break_takes_only_the_paths_that_cross_it_and_needs_no_round)
{
	unsigned int spared[ROUTERS_MOST][ROUTERS_MOST] = {}, cut;
	const struct pair_path *path;
	usec_t explored;

	random_net(_i);
	settings.interval = HOUR;
	settings.wait = 8 * SEC;
	boot_all();
	net_settle(QUIET);
	cut = random_between(0, darr_len(net.segments) - 1);
	for (unsigned int from = 0, to = 0; next_pair(&from, &to);) {
		const struct pair *pair = net_pair(from, to) ?: &(struct pair){};

		darr_foreach_p (pair_in_use(pair)->paths, path)
			spared[from][to] += !crosses(path, cut);
	}

	explored = net.last_arrival[DISJOINT__FRAME__BODY_EXPLORE];
	*(_i & 4 ? &net.segments[cut].silent : &net.segments[cut].no_carrier) = true;
	net_update();
	net_run(_i & 4 ? SEC : 100 * MSEC);
	for (unsigned int from = 0, to = 0; next_pair(&from, &to);)
		ck_assert_uint_eq(working(from, to), spared[from][to]);
	ck_assert_int_eq(net.last_arrival[DISJOINT__FRAME__BODY_EXPLORE], explored);

	net_settle(3 * QUIET);
	check_maximal();
	net.segments[cut].silent = net.segments[cut].no_carrier = false;
	net_update();
	net_settle(3 * QUIET);
	check_maximal();
	net_free();
}
END_TEST

/* The shortest path, 0 1 2 3, blocks both of the longer ones. */
#define TRAP "01 12 23 04 45 52 16 67 73"

START_TEST(the_trap_needs_the_augmenting_pass)
{
	drawn_net(8, TRAP);
	net.segments[2].delay = 10;
	net.segments[5].delay = net.segments[6].delay = 20 * MSEC;
	settings.nodes = true;
	settings.augment = _i;
	boot_all();
	net_settle(QUIET);
	ck_assert_uint_eq(darr_len(net_pair(0, 3)->found), 1);
	ck_assert_uint_eq(working(0, 3), _i ? 2 : 1);
	net_free();
}
END_TEST

START_TEST(a_dead_end_is_left_only_if_steps_back_are_allowed)
{
	/* The second answer's best port leads to router 1, which the first path has taken. */
	drawn_net(6, "01 13 32 21 24 45 50");
	settings.nodes = true;
	settings.steps_back = _i;
	boot_all();
	net_settle(QUIET);
	ck_assert_uint_eq(darr_len(net_pair(0, 3)->found), _i ? 2 : 1);
	net_free();
}
END_TEST

START_TEST(costs_rank_the_ports_if_asked_to)
{
	drawn_net(5, "01 12 03 34 41");
	net.segments[0].cost = 100;
	net.segments[1].delay = 10 * MSEC;
	settings.by_cost = _i;
	boot_all();
	net_settle(QUIET);
	ck_assert_uint_eq(darr_len(net_pair(0, 2)->found[0].steps), _i ? 4 : 2);
	ck_assert_uint_eq(hop_list_delay(&net_pair(0, 2)->found[0]), (_i ? 13 : 11) * MSEC);
	net_free();
}
END_TEST

START_TEST(one_flood_crosses_each_link_once_each_way_and_only_its_target_answers)
{
	uint64_t round, copies = 0;
	struct net_router *router;

	drawn_net(8, TRAP);
	boot_all();
	net_settle(QUIET);
	round = net_pair(0, 5)->found_round;
	darr_foreach_p (net.routers, router)
		copies -= router->explorer.sent[DISJOINT__FRAME__BODY_EXPLORE];
	explorer_explore(&net.routers[0].explorer, 4, net.now);
	net_update();
	net_settle(QUIET / 2);
	darr_foreach_p (net.routers, router)
		copies += router->explorer.sent[DISJOINT__FRAME__BODY_EXPLORE];
	ck_assert_uint_eq(copies, 2 * darr_len(net.segments));
	ck_assert_uint_gt(net_pair(0, 3)->found_round, round);
	ck_assert_uint_eq(net_pair(0, 5)->found_round, round);
	check_maximal();
	net_free();
}
END_TEST

START_TEST(a_restarted_router_forwards_as_before)
{
	unsigned int victim;
	Disjoint__Saved *saved;

	random_net(_i);
	boot_all();
	net_settle(QUIET);
	victim = random_between(0, darr_len(net.routers) - 1);
	saved = explorer_save(&net.routers[victim].explorer);
	net.routers[victim].frozen = true;
	net_run(10 * SEC);
	check_maximal();

	boot(victim, 2000 * HOUR);
	explorer_restore(&net.routers[victim].explorer, saved);
	disjoint__saved__free_unpacked(saved, NULL);
	check_maximal();
	net_settle(QUIET);
	check_maximal();
	net_free();
}
END_TEST

START_TEST(a_router_whose_clock_went_back_is_corrected)
{
	drawn_net(8, TRAP);
	boot_all();
	net_settle(QUIET);
	boot(0, 1);
	net_settle(QUIET);
	check_maximal();
	net_free();
}
END_TEST

START_TEST(paths_are_refreshed_and_state_expires)
{
	drawn_net(4, "01 12 23 30");
	boot_all();
	net_run(5 * MINUTE);
	check_maximal();
	net.loss = 1;
	net_run(2 * MINUTE);
	for (unsigned int i = 0; i < 4; i++)
		ck_assert_uint_eq(darr_len(net.routers[i].explorer.origins), 0);
	net_free();
}
END_TEST

TESTS(disjoint)
{
	tcase_add_loop_test(tests, the_augmenting_pass_reaches_the_maximum, 0, 300);
	tcase_add_loop_test(tests, bad_frames_cost_paths_only_until_the_next_round, 0, 40);
	tcase_add_loop_test(tests, new_rounds_replace_paths_without_a_gap, 0, 24);
	tcase_add_loop_test(tests, a_break_takes_only_the_paths_that_cross_it_and_needs_no_round, 0,
			    40);
	tcase_add_loop_test(tests, the_trap_needs_the_augmenting_pass, 0, 2);
	tcase_add_loop_test(tests, a_dead_end_is_left_only_if_steps_back_are_allowed, 0, 2);
	tcase_add_loop_test(tests, costs_rank_the_ports_if_asked_to, 0, 2);
	tcase_add_test(tests,
		       one_flood_crosses_each_link_once_each_way_and_only_its_target_answers);
	tcase_add_loop_test(tests, a_restarted_router_forwards_as_before, 0, 12);
	tcase_add_test(tests, a_router_whose_clock_went_back_is_corrected);
	tcase_add_test(tests, paths_are_refreshed_and_state_expires);
}
