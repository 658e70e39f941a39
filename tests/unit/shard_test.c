// SPDX-License-Identifier: GPL-2.0-or-later
/* The protocol and the manager's choices. Every run also checks that no move loses a packet. */

#include "unit.h"

#include "shard_net.h"

static struct hierarchy *net;
static struct agent *manager;

static uint64_t point_at(const char *text)
{
	struct prefix prefix = prefix_of(text);

	return stretch_of(&prefix).start;
}

/* Routes crowd into a few /8s and one IPv6 /16, and the traffic follows Zipf's law. */
static void add_spots(bool with_traffic)
{
	for (uint32_t rank = 1; rank <= 1000; rank++) {
		uint64_t point = next_random() >> 32;

		if (chance(0.2))
			point += point_at("2a02::/16");
		else
			point = (point << 8) +
				((uint64_t)random_between(1, random_between(1, 30)) << 40);
		darr_push(net->spots, ((struct spot){ point, random_between(1, 2000),
						      with_traffic ? 100000 / rank : 0 }));
	}
}

/* The cores, which are the managers too, come first. */
static void build(uint64_t seed, unsigned int cores, unsigned int distribution)
{
	seed_random(seed);
	net = hierarchy_new();
	for (unsigned int i = 0; i < cores + distribution; i++)
		hierarchy_add(net, i < cores ? CORE | MANAGER : DISTRIBUTION);
	manager = &net->nodes[1].agent;
}

static void finish(void)
{
	hierarchy_free(net);
}

static const struct block *block_at(const char *text)
{
	return &manager->map.blocks[blocks_find(manager->map.blocks, point_at(text))];
}

static unsigned int blocks_of(const struct map *map, uint32_t id)
{
	const struct block *block;
	unsigned int count = 0;

	darr_foreach_p (map->blocks, block)
		count += !!(block->active & map_member(map, id));
	return count;
}

static void pin(const char *prefix, uint32_t router)
{
	darr_push(manager->config.pins, ((struct pin){ prefix_of(prefix), router }));
}

START_TEST(the_first_map_waits_for_its_routers_and_is_even)
{
	build(1, 1, 3);
	manager->config.start_with = 4;
	hierarchy_settle(net, 1);
	ck_assert_ptr_null(manager->map.blocks);
	ck_assert_str_eq(manager->problem,
			 "the first map waits for 4 distribution routers, and 3 are ready");
	hierarchy_add(net, DISTRIBUTION);
	hierarchy_settle(net, 1);
	for (uint32_t id = 2; id <= 5; id++)
		ck_assert_uint_eq(blocks_of(&manager->map, id), 268 / 4);
	ck_assert_uint_eq(block_at("77.0.0.0/8")->length, 8);
	finish();
}
END_TEST

START_TEST(traffic_and_routes_are_balanced_and_noise_moves_nothing)
{
	uint64_t settled;

	build(_i, 2, 4);
	add_spots(true);
	hierarchy_settle(net, 1);
	for (uint32_t id = 3; id <= 6; id++) {
		ck_assert_double_le(hierarchy_load(net, id), 1.10 / 4);
		ck_assert_double_le(hierarchy_routes(net, id), 0.30);
	}
	ck_assert_uint_gt(block_at("2a02::/16")->length, 16);

	/* A router that was left just under its tolerance may be relieved once more. */
	manager->config.hold_time = 30 * SEC;
	hierarchy_run(net, 2 * MINUTE);
	settled = manager->map.version.serial;
	hierarchy_run(net, 5 * MINUTE);
	ck_assert_uint_eq(manager->map.version.serial, settled);
	finish();
}
END_TEST

START_TEST(a_new_router_takes_little_more_than_its_share_from_the_others)
{
	uint32_t before[1000];
	double moved = 0, all = 0;

	build(_i, 1, 4);
	add_spots(false);
	hierarchy_settle(net, 1);
	for (size_t i = 0; i < array_size(before); i++)
		before[i] =
			manager->map.blocks[blocks_find(manager->map.blocks, net->spots[i].point)]
				.active;
	hierarchy_add(net, DISTRIBUTION);
	hierarchy_settle(net, 1);
	for (size_t i = 0; i < array_size(before); i++) {
		size_t index = blocks_find(manager->map.blocks, net->spots[i].point);

		all += net->spots[i].routes;
		moved += manager->map.blocks[index].active != before[i] ? net->spots[i].routes : 0;
	}
	ck_assert_double_ge(hierarchy_routes(net, 6), 0.1);
	ck_assert_double_le(moved / all, 0.22);
	finish();
}
END_TEST

START_TEST(shares_follow_weights_and_limits)
{
	build(_i, 1, 3);
	add_spots(false);
	net->nodes[2].agent.config.weight = 300;
	net->nodes[4].agent.config.route_limit = 50000;
	hierarchy_settle(net, 1);
	ck_assert_double_ge(hierarchy_routes(net, 2), 0.65);
	ck_assert_double_le(hierarchy_routes(net, 4), 0.052);
	finish();
}
END_TEST

START_TEST(a_prefix_too_hot_for_one_router_is_shared_until_it_cools)
{
	build(1, 1, 4);
	add_spots(true);
	darr_push(net->spots, ((struct spot){ point_at("99.1.2.0/24"), 1, 1000000 }));
	hierarchy_settle(net, 1);
	ck_assert_uint_eq(block_at("99.1.2.0/24")->length, 24);
	ck_assert_uint_ge(members_count(block_at("99.1.2.0/24")->active), 3);
	for (uint32_t id = 2; id <= 5; id++)
		ck_assert_double_le(hierarchy_load(net, id), 1.10 / 4);

	darr_last(net->spots)->load = 0;
	hierarchy_settle(net, 1);
	ck_assert_uint_eq(members_count(block_at("99.1.2.0/24")->active), 1);
	finish();
}
END_TEST

START_TEST(a_short_burst_moves_nothing)
{
	uint64_t settled;

	build(1, 1, 4);
	add_spots(true);
	hierarchy_settle(net, 1);
	settled = manager->map.version.serial;
	manager->config.hold_time = 30 * SEC;
	for (int i = 0; i < 3; i++) {
		net->spots[500].load += 100000;
		hierarchy_run(net, 25 * SEC);
		net->spots[500].load -= 100000;
		hierarchy_run(net, 10 * SEC);
	}
	ck_assert_uint_eq(manager->map.version.serial, settled);
	finish();
}
END_TEST

START_TEST(the_longest_pin_holds_while_its_router_works)
{
	build(1, 1, 3);
	pin("16.0.0.0/6", 2);
	pin("17.5.6.0/24", 3);
	pin("2a02:1:2::/48", 3);
	hierarchy_settle(net, 1);
	ck_assert_uint_eq(block_at("19.0.0.0/8")->active, map_member(&manager->map, 2));
	ck_assert_uint_eq(block_at("17.5.7.0/24")->active, map_member(&manager->map, 2));
	ck_assert_uint_eq(block_at("17.5.6.0/24")->active, map_member(&manager->map, 3));
	ck_assert_uint_eq(block_at("2a02:1:2::/48")->length, 48);

	net->nodes[3].dead = true;
	hierarchy_settle(net, 1);
	ck_assert_uint_eq(block_at("17.5.6.0/24")->active, map_member(&manager->map, 2));
	net->nodes[3].dead = false;
	hierarchy_settle(net, 1);
	ck_assert_uint_eq(block_at("17.5.6.0/24")->active, map_member(&manager->map, 3));
	finish();
}
END_TEST

START_TEST(a_core_drops_a_silent_owner_within_a_second_and_the_manager_replaces_it)
{
	build(_i, 1, 3);
	manager->config.owners = 2;
	hierarchy_settle(net, 1);
	ck_assert_uint_eq(members_count(manager->alive), 3);
	net->nodes[2].dead = true;
	hierarchy_run(net, 700 * MSEC);
	ck_assert_uint_eq(manager->alive & map_member(&manager->map, 2), 0);
	hierarchy_settle(net, 1);
	ck_assert_uint_eq(blocks_of(&manager->map, 2), 0);
	ck_assert_uint_eq(blocks_of(&manager->map, 3), 268);
	ck_assert_uint_eq(blocks_of(&manager->map, 4), 268);
	finish();
}
END_TEST

START_TEST(a_silent_core_holds_the_old_owner_until_it_is_forgotten)
{
	build(1, 2, 2);
	pin("17.0.0.0/8", 3);
	hierarchy_settle(net, 1);
	net->nodes[2].dead = true;
	manager->config.pins->router = 4;
	hierarchy_run(net, 9 * MINUTE);
	ck_assert_uint_eq(block_at("17.0.0.0/8")->leaving, map_member(&manager->map, 3));
	hierarchy_run(net, 2 * MINUTE);
	ck_assert_uint_eq(block_at("17.0.0.0/8")->leaving, 0);
	finish();
}
END_TEST

/* A manager on its own would give itself all blocks, and that map might win after the repair. */
START_TEST(a_manager_that_is_cut_off_makes_no_map)
{
	uint64_t before;

	build(1, 2, 3);
	manager->config.self.roles = MANAGER | DISTRIBUTION;
	manager->serving = true;
	hierarchy_settle(net, 1);
	before = manager->map.version.serial;
	net->nodes[1].side = 1;
	hierarchy_run(net, MINUTE);
	ck_assert_uint_eq(manager->map.version.serial, before);
	ck_assert_str_eq(manager->problem,
			 "this manager hears fewer than half of the map's routers");
	ck_assert(net->nodes[2].agent.leading);
	ck_assert_uint_eq(blocks_of(&net->nodes[2].agent.map, 1), 0);

	net->nodes[1].side = 0;
	hierarchy_settle(net, 1);
	ck_assert(manager->leading && !net->nodes[2].agent.leading);
	finish();
}
END_TEST

START_TEST(no_mix_of_loss_drains_and_changes_of_manager_breaks_a_move)
{
	seed_random(_i);
	net = hierarchy_new();
	for (int i = 0; i < 8; i++)
		hierarchy_add(net, i < 2   ? MANAGER
				   : i < 4 ? CORE
					   : DISTRIBUTION | (i == 7 ? CORE : 0));
	add_spots(true);
	net->loss = 0.1;
	for (int i = 0; i < 30; i++) {
		struct shard_node *node = &net->nodes[random_between(1, 7)];

		if (node->agent.config.self.roles == DISTRIBUTION && chance(0.5))
			node->agent.config.weight = 100 * random_between(0, 2);
		else if (node != &net->nodes[2])
			node->dead = !node->dead && chance(0.5);
		net->spots[random_between(0, 999)].load += 20000;
		hierarchy_run(net, random_between(0, 6 * SEC));
	}
	for (uint32_t id = 1; id <= 8; id++)
		net->nodes[id].dead = false;
	net->loss = 0;
	hierarchy_settle(net, 1);
	for (uint32_t id = 2; id <= 8; id++)
		ck_assert(!version_compare(net->nodes[id].kernel.version,
					   net->nodes[1].kernel.version));
	finish();
}
END_TEST

START_TEST(a_map_has_64_routers_and_8_owners_of_a_block)
{
	build(1, 1, 63);
	manager->config.owners = 8;
	hierarchy_run(net, 20 * SEC);
	ck_assert_str_eq(manager->problem, "");
	ck_assert_uint_eq(members_count(block_at("1.0.0.0/8")->active), 8);
	hierarchy_add(net, DISTRIBUTION);
	hierarchy_run(net, 5 * SEC);
	ck_assert_str_eq(
		manager->problem,
		"router 65 is left out: a map has at most 64 core and distribution routers");
	finish();
}
END_TEST

START_TEST(a_manager_hears_128_routers_and_a_silent_one_gives_way)
{
	Braid__Shard__Message message = BRAID__SHARD__MESSAGE__INIT;
	struct ipaddr from = {};

	build(1, 1, 0);
	hierarchy_run(net, SEC);
	for (uint32_t id = 2; id <= 129; id++)
		ck_assert_int_eq(agent_receive(manager, id, &from, &message, net->now), id <= 128);
	ck_assert(agent_receive(manager, 129, &from, &message, net->now + MINUTE));
	finish();
}
END_TEST

START_TEST(pins_stop_at_1024_blocks)
{
	char prefix[32];

	build(1, 1, 2);
	for (unsigned int i = 1; i <= 17; i++) {
		snprintf(prefix, sizeof(prefix), "%x::/48", 0x4000 + (i << 11));
		pin(prefix, 2);
		snprintf(prefix, sizeof(prefix), "%u.1.1.0/24", i);
		pin(prefix, 2);
	}
	hierarchy_settle(net, 1);
	ck_assert_uint_eq(darr_len(manager->map.blocks), 1024);
	ck_assert_str_eq(manager->problem, "a pin would take the map past 1024 blocks");
	finish();
}
END_TEST

TESTS(shard)
{
	tcase_add_test(tests, the_first_map_waits_for_its_routers_and_is_even);
	tcase_add_loop_test(tests, traffic_and_routes_are_balanced_and_noise_moves_nothing, 0, 10);
	tcase_add_loop_test(tests, a_new_router_takes_little_more_than_its_share_from_the_others, 0,
			    5);
	tcase_add_loop_test(tests, shares_follow_weights_and_limits, 0, 5);
	tcase_add_test(tests, a_prefix_too_hot_for_one_router_is_shared_until_it_cools);
	tcase_add_test(tests, a_short_burst_moves_nothing);
	tcase_add_test(tests, the_longest_pin_holds_while_its_router_works);
	tcase_add_loop_test(tests,
			    a_core_drops_a_silent_owner_within_a_second_and_the_manager_replaces_it,
			    0, 5);
	tcase_add_test(tests, a_silent_core_holds_the_old_owner_until_it_is_forgotten);
	tcase_add_test(tests, a_manager_that_is_cut_off_makes_no_map);
	tcase_add_loop_test(tests, no_mix_of_loss_drains_and_changes_of_manager_breaks_a_move, 0,
			    20);
	tcase_add_test(tests, a_map_has_64_routers_and_8_owners_of_a_block);
	tcase_add_test(tests, a_manager_hears_128_routers_and_a_silent_one_gives_way);
	tcase_add_test(tests, pins_stop_at_1024_blocks);
}
