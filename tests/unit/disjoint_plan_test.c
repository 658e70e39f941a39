// SPDX-License-Identifier: GPL-2.0-or-later
/* From disjoint paths to the kernel's plan. */

#include "unit.h"

#include "../sim/disjoint_net.h"
#include "disjoint/logic/plan.h"
#include "forward/plan/ruleset.h"

#define LEAVES 4

static const char *port_name(uint32_t port)
{
	return "eth0";
}

/* From two small clusters, so that prefixes often nest. */
static struct ipaddr some_address(enum family family)
{
	uint8_t bytes[IPV6_MAX_BYTELEN];

	memset(bytes, chance(0.5) ? 0 : UINT8_MAX, sizeof(bytes));
	bytes[0] &= 0x7f;
	bytes[family_size(family) - 1] ^= random_between(0, 15);
	return address_from_bytes(family, bytes);
}

/* The index of the router with the longest prefix, and of several the first; 0 for none. */
static unsigned int owner_of(const struct ipaddr *address)
{
	unsigned int owner = 0;
	int longest = -1;

	for (unsigned int i = 1; i <= LEAVES; i++) {
		const struct explorer_config *config = &net.routers[i].explorer.config;

		for (unsigned int j = 0; j < config->prefix_count; j++) {
			if (!prefix_holds(&config->prefixes[j], address) ||
			    config->prefixes[j].prefixlen <= longest)
				continue;
			longest = config->prefixes[j].prefixlen;
			owner = i;
		}
	}
	return owner;
}

static void star_with_nested_prefixes(enum family family)
{
	struct explorer_config config = net_defaults(0, false);

	net_create(LEAVES + 1);
	for (unsigned int leaf = 1; leaf <= LEAVES; leaf++)
		net_add_segment((unsigned int[]){ 0, leaf }, 2, leaf * MSEC);
	net_boot(0, &config, 1);
	for (unsigned int leaf = 1; leaf <= LEAVES; leaf++) {
		config.prefix_count = random_between(1, 3);
		for (unsigned int i = 0; i < config.prefix_count; i++) {
			struct ipaddr address = some_address(family);

			config.prefixes[i] = address_prefix(
				&address, chance(0.15)
						  ? random_between(0, 1)
						  : 8 * family_size(family) - random_between(0, 4));
		}
		net_boot(leaf, &config, 1);
	}
	net_settle(4 * SEC);
}

START_TEST(the_longest_prefix_decides)
{
	enum family family = _i % FAMILIES;
	const struct path_element *a, *b;
	struct plan plan = {};

	seed_random(_i);
	star_with_nested_prefixes(family);
	ck_assert_uint_eq(disjoint_plan(&net.routers[0].explorer, &plan, port_name), 0);
	darr_foreach_p (plan_paths(&plan)->elements, a)
		for (b = plan_paths(&plan)->elements; b < a; b++)
			assert(memcmp(a, b, offsetof(struct path_element, links)) != 0);

	for (int i = 0; i < 200; i++) {
		struct packet packet = { some_address(family), some_address(family) };
		unsigned int from = owner_of(&packet.source), to = owner_of(&packet.destination);
		unsigned int in = random_between(1, LEAVES);
		unsigned int id = paths_choose(plan_paths(&plan), &packet, (int)in);

		ck_assert_uint_eq(id ? net.routers[0].explorer.links[id - 1].port : 0,
				  from == in && to != from ? to : 0);
	}
	plan_free(&plan);
	net_free();
}
END_TEST

START_TEST(each_policy_takes_its_paths)
{
	struct packet packet = { address_of("10.0.0.1"), address_of("10.0.1.1"),
				 .protocol = IPPROTO_UDP };
	struct plan plan = {};
	struct explorer_config config = net_defaults(0, true);
	const struct explorer *explorer;
	unsigned int flows[4] = {};

	plan_paths(&plan)->policy = _i ? PATHS_STANDBY : PATHS_SPREAD;
	/* The cheapest of three parallel links is on port 1, and the fastest on port 3. */
	seed_random(1);
	net_create(2);
	for (unsigned int i = 0; i < 3; i++) {
		net_add_segment((unsigned int[]){ 0, 1 }, 2, (3 - i) * MSEC);
		net.segments[i].cost = 1 + i;
	}
	config.by_cost = true;
	net_boot(0, &config, 1);
	config = net_defaults(1, true);
	net_boot(1, &config, 1);
	net_settle(4 * SEC);

	explorer = &net.routers[0].explorer;
	darr_push(plan_paths(&plan)->classes,
		  ((struct path_class){ IPV4, { .dscp_plus_one = 47 }, PATHS_FASTEST }));
	disjoint_plan(explorer, &plan, port_name);
	for (packet.source_port = 1; packet.source_port <= 900; packet.source_port++)
		flows[explorer->links[paths_choose(plan_paths(&plan), &packet, 9) - 1].port]++;
	ck_assert(_i ? flows[1] == 900 : flows[1] > 250 && flows[2] > 250 && flows[3] > 250);
	packet.dscp = 46;
	ck_assert_uint_eq(explorer->links[paths_choose(plan_paths(&plan), &packet, 9) - 1].port, 3);
	plan_free(&plan);
	net_free();
}
END_TEST

START_TEST(only_the_elements_that_differ_are_sent)
{
	struct path_element stays = {
		{ PATHS_TRANSIT, IPV4, 8, 32 }, 7, "e7", { 10 }, { 11 }, 1 << 2
	};
	struct path_element *before = NULL, *after = NULL;
	char *text = NULL;

	darr_push(before, stays);
	darr_push(after, stays);
	stays.in = 8;
	stays.in_name[1] = '8';
	darr_push(before, stays);
	stays.links = 1 << 3;
	darr_push(after, stays);
	paths_change_elements(&text, "t", false, before, after);
	paths_change_elements(&text, "t", true, after, before);
	ck_assert_str_eq(text, "delete element inet t paths_by_input_ipv4_8_32 {\n"
			       "\"e8\" . 10.0.0.0 . 11.0.0.0,\n}\n"
			       "add element inet t paths_by_input_ipv4_8_32 {\n"
			       "\"e8\" . 10.0.0.0 . 11.0.0.0 : goto paths_link3,\n}\n");
}
END_TEST

TESTS(disjoint_plan)
{
	tcase_add_loop_test(tests, the_longest_prefix_decides, 0, 60);
	tcase_add_loop_test(tests, each_policy_takes_its_paths, 0, 2);
	tcase_add_test(tests, only_the_elements_that_differ_are_sent);
}
