// SPDX-License-Identifier: GPL-2.0-or-later
/* The fast table, against longest match on a table whose next hops are small numbers. */

#include "unit.h"

#include "shard/bgpd/logic/cache.h"

static struct route_table *routes[FAMILIES], *kernel[FAMILIES];
static unsigned int in_kernel, visited;
static struct part part;

static struct route_table *table_of(enum family family)
{
	return routes[family];
}

static bool is_route(struct route_node *node)
{
	return node->info;
}

static bool same_hops(struct route_node *a, struct route_node *b)
{
	return a->info == b->info;
}

static void set_fast(const struct prefix *region, struct route_node *route);

static const struct source source = { table_of, is_route, same_hops };
static struct cache cache = { &source, &part, set_fast };
static char hops[4];

/* Returns the change in the number of routes. */
static int put(struct route_table **tables, const struct prefix *prefix, void *hop)
{
	struct route_node *node = route_node_get(tables[af_family(prefix->family)], prefix);
	int change = !!hop - !!node->info;

	node->info = hop;
	for (int locks = 1; locks > change; locks--)
		route_unlock_node(node);
	return change;
}

static void *look_up(struct route_table **tables, const struct ipaddr *address)
{
	enum family family = address_family(address);
	struct prefix host = address_prefix(address, 8 * family_size(family));
	struct route_node *node = route_node_match(tables[family], &host);

	if (node)
		route_unlock_node(node);
	return node ? node->info : NULL;
}

static void set_fast(const struct prefix *region, struct route_node *route)
{
	in_kernel += put(kernel, region, route ? route->info : NULL);
	if (in_kernel > cache.budget)
		ck_abort_msg("the budget is exceeded");
}

static void begin(uint64_t seed, uint32_t budget)
{
	seed_random(seed);
	each_family (family) {
		routes[family] = route_table_init();
		kernel[family] = route_table_init();
	}
	part = part_everything();
	cache_init(&cache);
	cache_set_budget(&cache, budget, seed);
}

/* Sets a prefix's next hop, or withdraws its route if hop is 0. */
static void change(struct prefix prefix, unsigned int hop)
{
	put(routes, &prefix, hop ? &hops[hop] : NULL);
	cache_route_changed(&cache, &prefix, !hop);
}

static void sample(const char *text, unsigned int times)
{
	struct ipaddr address = address_of(text);

	while (times--)
		cache_sample(&cache, &address);
	cache_round(&cache);
}

static void *fast_hop(const char *text)
{
	struct ipaddr address = address_of(text);

	return look_up(kernel, &address);
}

START_TEST(a_cached_route_does_not_hide_a_longer_one)
{
	begin(1, 10);
	change(prefix_of("10.0.0.0/8"), 1);
	sample("10.1.1.1", 1);
	ck_assert_ptr_eq(fast_hop("10.200.0.1"), &hops[1]);

	change(prefix_of("10.200.0.0/16"), 2);
	sample("10.1.1.1", 1);
	ck_assert_ptr_eq(fast_hop("10.1.1.1"), &hops[1]);
	ck_assert_ptr_null(fast_hop("10.200.0.1"));
}
END_TEST

START_TEST(neighbours_that_go_one_way_share_an_entry)
{
	begin(1, 10);
	change(prefix_of("2001:db8::/48"), 1);
	change(prefix_of("2001:db8:1::/48"), 2);
	sample("2001:db8::1", 1);
	sample("2001:db8:1::1", 1);
	ck_assert_uint_eq(in_kernel, 2);

	change(prefix_of("2001:db8:1::/48"), 1);
	cache_round(&cache);
	cache_round(&cache);
	ck_assert_uint_eq(in_kernel, 1);
	ck_assert_ptr_eq(fast_hop("2001:db8:1::1"), &hops[1]);
	ck_assert_ptr_null(fast_hop("2001:db8:2::1"));
}
END_TEST

START_TEST(the_busier_prefix_gets_the_place_and_old_samples_fade)
{
	begin(1, 1);
	change(prefix_of("10.0.0.0/8"), 1);
	change(prefix_of("20.0.0.0/8"), 2);
	sample("10.0.0.1", 100);
	sample("20.0.0.1", 105);
	ck_assert_ptr_nonnull(fast_hop("10.0.0.1"));
	sample("20.0.0.1", 100);
	ck_assert_ptr_nonnull(fast_hop("20.0.0.1"));
	for (int i = 0; i < 8; i++)
		cache_age(&cache);
	sample("10.0.0.1", 3);
	ck_assert_ptr_nonnull(fast_hop("10.0.0.1"));
}
END_TEST

/* 1024 addresses in each family. In IPv6 they straddle the 48 bits that blocks can tell apart. */
static struct ipaddr nth_address(enum family family, unsigned int n)
{
	uint8_t bytes[IPV6_MAX_BYTELEN] = { 32, 1 };
	size_t at = family == IPV4 ? 2 : 5;

	bytes[at] = n >> (family == IPV4 ? 8 : 4);
	bytes[at + 1] = family == IPV4 ? n : n << 4;
	return address_from_bytes(family, bytes);
}

static struct prefix random_prefix(void)
{
	enum family family = random_between(IPV4, IPV6);
	struct ipaddr address = nth_address(family, random_between(0, 1023));

	return address_prefix(&address, chance(0.01)
						? 0
						: (family == IPV4 ? 32 : 52) -
							  random_between(0, random_between(0, 10)));
}

static void choose_part(void)
{
	part_free(&part);
	each_family (family) {
		for (unsigned int n = 0; n < 1024; n += 256) {
			struct ipaddr address = nth_address(family, n);

			if (chance(0.7))
				part_append(&part, stretch_around(point_of(family, &address.ip),
								  family == IPV4 ? 24 : 44));
		}
	}
	cache_part_changed(&cache);
}

static unsigned int check_all_addresses(void)
{
	unsigned int hits = 0;

	each_family (family) {
		for (unsigned int n = 0; n < 1024; n++) {
			struct ipaddr address = nth_address(family, n);
			struct stretch host =
				stretch_around(point_of(family, &address.ip), POINT_BITS);
			void *hop = look_up(kernel, &address);

			if (hop && (hop != look_up(routes, &address) || !part_holds(&part, host)))
				ck_abort_msg("the fast table is wrong for address %u", n);
			hits += !!hop;
		}
	}
	return hits;
}

START_TEST(the_fast_table_is_never_wrong_and_never_over_budget)
{
	unsigned int hits = 0;

	begin(_i, 1 + _i * 3);
	for (int step = 0; step < 600; step++) {
		change(random_prefix(), random_between(0, 3));
		for (int i = 0; i < 5; i++) {
			struct ipaddr address =
				nth_address(random_between(IPV4, IPV6), random_between(0, 1023));

			cache_sample(&cache, &address);
		}
		if (chance(0.3))
			cache_round(&cache);
		if (chance(0.02))
			choose_part();
		if (chance(0.01))
			cache_set_budget(&cache, random_between(0, 60), step);
		hits += check_all_addresses();
		ck_assert_uint_eq(in_kernel, cache.count);
	}
	ck_assert_uint_gt(hits, 1000);
}
END_TEST

START_TEST(zipf_traffic_hits_nearly_as_often_as_the_best_choice)
{
	enum { ROUTES = 8192, BUDGET = 512 };
	double all = 0, best = 0, hit = 0;

	begin(1, BUDGET);
	for (int round = 0; round <= 60; round++) {
		for (uint32_t rank = 1; rank <= ROUTES; rank++) {
			struct ipaddr address =
				address_from_bytes(IPV4, &(uint32_t){ htonl(rank << 12) });

			if (!round)
				change(address_prefix(&address, 24), 1);
			for (int i = 0; i <= 1000 / rank; i++)
				if (chance(1000.0 / rank - i))
					cache_sample(&cache, &address);
			if (round < 60)
				continue;
			all += 1.0 / rank;
			best += rank <= BUDGET ? 1.0 / rank : 0;
			hit += look_up(kernel, &address) ? 1.0 / rank : 0;
		}
		cache_round(&cache);
	}
	ck_assert_double_ge(hit / all, best / all - 0.005);
}
END_TEST

START_TEST(the_largest_budget_fills_to_the_last_entry)
{
	begin(1, 262144);
	for (uint32_t n = 0; n < 263000; n++) {
		struct ipaddr address = address_from_bytes(IPV4, &(uint32_t){ htonl(n << 9) });

		change(address_prefix(&address, 24), 1);
		cache_sample(&cache, &address);
		if (n % 8192 == 8191)
			cache_round(&cache);
	}
	cache_round(&cache);
	ck_assert_uint_eq(in_kernel, 262144);
}
END_TEST

static void count_visit(struct route_node *route)
{
	visited++;
}

START_TEST(a_walk_in_pieces_meets_each_route_of_the_part_once)
{
	unsigned int expected = 0;
	struct walk walk = {};

	begin(_i, 0);
	choose_part();
	for (int i = 0; i < 500; i++) {
		struct prefix prefix = random_prefix();

		expected += put(routes, &prefix, hops) && part_touches(&part, stretch_of(&prefix));
	}
	while (!walk_on(&walk, &source, &part, random_between(1, 9), count_visit))
		continue;
	ck_assert_uint_eq(visited, expected);
}
END_TEST

TESTS(shard_cache)
{
	tcase_add_test(tests, a_cached_route_does_not_hide_a_longer_one);
	tcase_add_test(tests, neighbours_that_go_one_way_share_an_entry);
	tcase_add_test(tests, the_busier_prefix_gets_the_place_and_old_samples_fade);
	tcase_add_loop_test(tests, the_fast_table_is_never_wrong_and_never_over_budget, 0, 20);
	tcase_add_test(tests, zipf_traffic_hits_nearly_as_often_as_the_best_choice);
	tcase_add_test(tests, the_largest_budget_fills_to_the_last_entry);
	tcase_add_loop_test(tests, a_walk_in_pieces_meets_each_route_of_the_part_once, 0, 20);
}
