// SPDX-License-Identifier: GPL-2.0-or-later
#include "unit.h"

#include "../sim/latency.h"
#include "latency/bgpd/logic/wire.h"
#include "latency/logic/summary.h"

#define BYTES(text) (const uint8_t *)(text), sizeof(text) - 1

static struct price priced(metric_t received, metric_t to_hop, enum reach reach)
{
	return price_path(&(struct path_facts){ received, to_hop, reach });
}

START_TEST(sums_saturate)
{
	struct price price = priced(METRIC_UNKNOWN - 5, 1000, REACH_ADJACENT);

	ck_assert_uint_eq(priced(1000, 1500, REACH_ADJACENT).total, 2500);
	ck_assert_uint_eq(price.total, METRIC_UNKNOWN);
	ck_assert_int_eq(price.obstacle, OBSTACLE_NO_METRIC);
}
END_TEST

START_TEST(paths_rank_in_three_steps)
{
	struct price order[] = { priced(1000, 1500, REACH_ADJACENT),
				 priced(0, 3000, REACH_ADJACENT), priced(0, 10, REACH_DISTANT),
				 priced(0, 20, REACH_LABELLED),
				 priced(0, METRIC_UNKNOWN, REACH_ADJACENT) };

	for (int a = 0; a < (int)array_size(order); a++)
		for (int b = 0; b < (int)array_size(order); b++)
			ck_assert_int_eq(price_compare(&order[a], &order[b], 5), numcmp(b, a));
}
END_TEST

START_TEST(the_path_in_use_has_a_head_start)
{
	struct price in_use = priced(0, 10000, REACH_ADJACENT);
	struct price near = priced(0, 9600, REACH_ADJACENT), far = priced(0, 9400, REACH_ADJACENT);

	in_use.incumbent = true;
	ck_assert_int_gt(price_compare(&in_use, &near, 5), 0);
	ck_assert_int_lt(price_compare(&in_use, &far, 5), 0);
	ck_assert_int_lt(price_compare(&in_use, &near, 0), 0);
}
END_TEST

START_TEST(only_a_path_that_forwards_is_advertised)
{
	struct path_facts facts = { 100, 100, REACH_LABELLED };
	struct price price = price_path(&facts);

	ck_assert_uint_eq(price_to_advertise(&price), METRIC_UNKNOWN);
	facts.mpls = true;
	price = price_path(&facts);
	ck_assert_uint_eq(price_to_advertise(&price), 200);
	facts.reach = REACH_DISTANT;
	ck_assert_int_eq(price_path(&facts).obstacle, OBSTACLE_DISTANT);
}
END_TEST

START_TEST(nlri_are_read)
{
	struct nlri nlri;

	ck_assert_uint_eq(nlri_decode(BYTES("\x2c\x00\x19\x01\x0a\x01\xff?"), IPV4, false, &nlri),
			  7);
	ck_assert_printed("%pFX", &nlri.prefix, "10.1.240.0/20");
	ck_assert_uint_eq(nlri.label, 400);
	ck_assert_uint_eq(nlri_decode(BYTES("\0\0\1\2\x28\x80\0\0\x20\x01"), IPV6, true, &nlri),
			  10);
	ck_assert_printed("%pFX", &nlri.prefix, "2001::/16");
	ck_assert_uint_eq(nlri.path_id, 258);

	ck_assert(!nlri_decode(BYTES("\x17\0\0\x31"), IPV4, false, &nlri));
	ck_assert(!nlri_decode(BYTES("\x39\0\0\x31\1\1\1\1\1"), IPV4, false, &nlri));
	ck_assert(!nlri_decode(BYTES("\x30\0\0\x31\1\1"), IPV4, false, &nlri));
}
END_TEST

START_TEST(the_metric_is_found_among_other_tlvs)
{
	metric_t metric = 0;

	ck_assert_int_eq(aigp_decode(BYTES("\1\0\x0b\0\0\0\0\0\0\0\x09"
					   "\x07\0\3"
					   "\xf1\0\7\0\0\x09\xc4"
					   "\xf1\0\7\0\0\0\1"),
				     241, &metric),
			 AIGP_WITH_METRIC);
	ck_assert_uint_eq(metric, 2500);
	ck_assert_int_eq(aigp_decode(BYTES("\xf1\0\7\0\0\0\1"), 9, &metric), AIGP_WITHOUT_METRIC);
	ck_assert_int_eq(aigp_decode(BYTES("\xf1\0\6\0\0\1"), 241, &metric), AIGP_MALFORMED);
	ck_assert_int_eq(aigp_decode(BYTES("\xf1\0\7\0\0\0\1\x07\0\0"), 241, &metric),
			 AIGP_MALFORMED);
}
END_TEST

START_TEST(nlri_are_put_before_other_attributes)
{
	uint8_t update[] = "\0\1\0\0\x12"
			   "\x40\1\1\0"
			   "\x90\x0f\0\2UU"
			   "\xc0\x08\0"
			   "\xe0\x0e\2RR"
			   "\x08\x0a";
	const uint8_t sorted[] = "\0\1\0\0\x12"
				 "\x90\x0f\0\2UU"
				 "\xc0\x0e\2RR"
				 "\x40\1\1\0"
				 "\xc0\x08\0"
				 "\x08\x0a";

	update_put_nlri_first(update, sizeof(update) - 1);
	ck_assert_mem_eq(update, sorted, sizeof(sorted));
}
END_TEST

/* The summary of a class with these selectors. */
static uint64_t summary(const struct selector *first, const struct selector *second)
{
	struct selector *selectors = NULL;
	uint64_t result;

	darr_push(selectors, *first);
	if (second)
		darr_push(selectors, *second);
	result = summary_of_class(selectors);
	darr_free(selectors); /* NOLINT(clang-analyzer-core.NonNullParamChecker): it has items */
	return result;
}

START_TEST(a_class_covers_itself_and_what_is_narrower)
{
	const struct selector all = {}, voice = { .dscp_plus_one = 47 };
	const struct selector video = { .dscp_plus_one = 35 };
	const struct selector udp = { .dscp_plus_one = 47, .protocol = IPPROTO_UDP };
	const struct selector tcp = { .dscp_plus_one = 47, .protocol = IPPROTO_TCP };
	const struct selector office = { .dscp_plus_one = 47,
					 .source = { 10 },
					 .source_length = 8 };
	const struct selector lan = { .dscp_plus_one = 47, .in = "lan" };
	const struct selector *narrower[] = { &udp, &office, &lan };

	ck_assert(summary_covers(summary(&all, NULL), summary(&voice, NULL)));
	ck_assert(!summary_covers(summary(&voice, NULL), summary(&all, NULL)));
	ck_assert(!summary_covers(summary(&video, NULL), summary(&voice, NULL)));
	for (size_t i = 0; i < array_size(narrower); i++) {
		ck_assert(summary_covers(summary(&voice, NULL), summary(narrower[i], NULL)));
		ck_assert(!summary_covers(summary(narrower[i], NULL), summary(&voice, NULL)));
	}
	ck_assert_uint_eq(summary(&udp, &tcp), summary(&tcp, &udp));
	ck_assert(!summary_covers(summary(&udp, NULL), summary(&udp, &tcp)));
	ck_assert(!summary_covers(summary(&lan, NULL), summary(&lan, NULL)));
	ck_assert(!summary_covers(summary_of_class(NULL), summary(&voice, NULL)));
	ck_assert(summary_covers(summary(&video, NULL), summary_of_class(NULL)));
}
END_TEST

/* This is route flap damping as routers have it by default, for a change of attributes. */
START_TEST(unicast_peers_never_damp_a_restless_metric)
{
	usec_t rested_at = 0;
	double penalty = 0;
	int changes = 0;

	seed_random(_i);
	for (usec_t now = HOUR; now < 5 * HOUR; now += SEC) {
		bool changed = chance(0.1 / (1 + 10 * _i)) && metric_may_change(&rested_at, now);

		penalty = penalty * 0.99923 + 500 * changed;
		changes += changed;
		ck_assert(penalty < 2000);
	}
	ck_assert_int_ge(changes, 10);
}
END_TEST

static void check_routes(const struct world *world)
{
	usec_t *best = world_best_rtts(world);

	for (int i = 0; i < world->sites * world->sites; i++) {
		usec_t taken = world_route_rtt(world, i / world->sites, i % world->sites);

		ck_assert_int_eq(taken == USEC_NEVER, best[i] == USEC_NEVER);
		ck_assert((double)taken <= 1.25 * (double)best[i]);
	}
	free(best);
}

START_TEST(routes_stay_near_the_best_as_links_change)
{
	struct world world;

	seed_random(_i);
	world_init(&world, (int)random_between(2, 12));
	for (int round = 0; round < 4; round++) {
		for (int i = 0; i < 2 * world.sites; i++) {
			int a = (int)random_between(0, world.sites - 1);
			int b = (int)random_between(0, world.sites - 1);

			if (a != b)
				world_pair(&world, a, b)->rtt = world_pair(&world, b, a)->rtt =
					chance(0.2) ? 0 : random_between(5, 300) * MSEC;
		}
		world_run(&world, 10 * SEC);
		check_routes(&world);
	}
	world_free(&world);
}
END_TEST

TESTS(latency)
{
	tcase_add_test(tests, sums_saturate);
	tcase_add_test(tests, paths_rank_in_three_steps);
	tcase_add_test(tests, the_path_in_use_has_a_head_start);
	tcase_add_test(tests, only_a_path_that_forwards_is_advertised);
	tcase_add_test(tests, nlri_are_read);
	tcase_add_test(tests, the_metric_is_found_among_other_tlvs);
	tcase_add_test(tests, nlri_are_put_before_other_attributes);
	tcase_add_test(tests, a_class_covers_itself_and_what_is_narrower);
	tcase_add_loop_test(tests, unicast_peers_never_damp_a_restless_metric, 0, 4);
	tcase_add_loop_test(tests, routes_stay_near_the_best_as_links_change, 0, 50);
}
