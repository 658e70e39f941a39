// SPDX-License-Identifier: GPL-2.0-or-later
/* Traffic classes, the order of RIBs, and the nftables text. */

#include "unit.h"

#include "forward/plan/ruleset.h"
#include "forward/plan/steering.h"

static struct ipaddr some_address(void)
{
	return address_from_bytes(IPV4, (uint8_t[]){ 10, 0, 0, random_between(0, 7) });
}

static struct traffic_class some_class(void)
{
	struct traffic_class class = { .has_dscp = chance(0.2), .dscp = random_between(0, 1) };

	while (chance(0.5)) {
		struct ipaddr address = some_address();
		struct prefix **list = chance(0.5) ? &class.sources : &class.destinations;

		darr_push(*list, chance(0.2) ? prefix_of("2001:db8::/32")
					     : address_prefix(&address, random_between(29, 32)));
	}
	while (chance(0.3))
		darr_push(class.protocols, chance(0.5) ? IPPROTO_TCP : IPPROTO_UDP);
	while (chance(0.4)) {
		struct port_range range = { random_between(1, 3), random_between(3, 4) };

		darr_push(class.destination_ports, range);
	}
	return class;
}

static bool any_holds(const struct prefix *prefixes, const struct ipaddr *address)
{
	const struct prefix *prefix;

	darr_foreach_p (prefixes, prefix)
		if (prefix_holds(prefix, address))
			return true;
	return !prefixes;
}

/* Whether the packet is in the class, as the model defines it. It is the tests' reference. */
static bool in_class(const struct traffic_class *class, const struct packet *packet)
{
	bool port = !class->destination_ports;
	const struct port_range *range;

	darr_foreach_p (class->destination_ports, range)
		port |= range->first <= packet->destination_port &&
			packet->destination_port <= range->last;
	return port && any_holds(class->sources, &packet->source) &&
	       any_holds(class->destinations, &packet->destination) &&
	       (!class->has_dscp || class->dscp == packet->dscp) &&
	       (!class->protocols ||
		memchr(class->protocols, packet->protocol, darr_len(class->protocols)));
}

START_TEST(a_classs_rules_match_exactly_its_packets)
{
	struct traffic_class class;
	struct rib rib = {};

	seed_random(_i);
	class = some_class();
	class_expand(&class, IPV4, &rib.selectors);
	for (int i = 0; i < 300; i++) {
		struct packet packet = { some_address(), some_address(),
					 .destination_port = random_between(1, 5),
					 .protocol = chance(0.5) ? IPPROTO_TCP : IPPROTO_UDP,
					 .dscp = random_between(0, 1) };

		ck_assert_int_eq(rib.selectors && rib_matches(&rib, &packet),
				 in_class(&class, &packet));
		ck_assert_int_eq(class_matches(&class, &packet), in_class(&class, &packet));
	}
	darr_free(rib.selectors);
	class_free(&class);
}

/* Gateway 1 has the default, and gateway 2 the policy for port 53. */
static struct plan two_exits(void)
{
	struct plan plan = { { "braid", 24, 116, 6600, 42000, { 0, 30, 50, 55, 60, 70, 80, 90 } } };
	struct rib *rib;

	darr_push(plan.exits, ((struct exit){ 1, "a", IPV4, 3, "eth1", address_of("10.1.0.1") }));
	darr_push(plan.exits, ((struct exit){ 2, "b", IPV4, 4, "eth2", address_of("10.2.0.1") }));
	plan.counted = 6;
	rib = plan_add_rib(&plan, IPV4, BAND_GATEWAYS, 0, "gateways");
	rib->kind = RIB_GENERAL;
	rib_add_hop(rib, &plan.exits[0], 1);
	rib = plan_add_rib(&plan, IPV4, BAND_POLICY, TABLE_POLICY, "policy p");
	rib_add_hop(rib, &plan.exits[1], 1);
	rib->kind = RIB_POLICY;
	darr_push(rib->policy.class.destination_ports, ((struct port_range){ 53, 53 }));
	plan_complete(&plan);
	return plan;
}

START_TEST(ribs_come_in_the_order_of_the_design)
{
	struct plan plan = two_exits();
	const struct rib *rib;
	char *names = NULL;

	darr_foreach_p (plan.ribs, rib)
		if (!rib->hidden)
			text_add(&names, "%s,", rib->name);
	ck_assert_str_eq(names, "probe a,probe b,main,pinned a,pinned b,bound a,bound b,interior,"
				"policy p,gateways,main-default,");
	darr_free(names);
	plan_free(&plan);
}

START_TEST(a_stray_is_a_flow_that_its_rib_would_not_give_its_exit)
{
	struct plan plan = two_exits();
	struct packet web = { some_address(), some_address(), .destination_port = 80 }, dns = web;
	struct rib *rib;

	dns.destination_port = 53;
	ck_assert(steering_may_use(&plan, &web, 1) && !steering_may_use(&plan, &web, 2));
	ck_assert(steering_may_use(&plan, &dns, 2) && !steering_may_use(&plan, &dns, 1));

	/* A tracked connection does not say what its DSCP is, so it may be in either RIB. */
	darr_foreach_p (plan.ribs, rib)
		if (rib->band == BAND_POLICY)
			rib->policy.class.has_dscp = true;
	ck_assert(steering_may_use(&plan, &dns, 2) && steering_may_use(&plan, &dns, 1));
	plan_free(&plan);
}

START_TEST(counters_are_named_so_that_they_can_be_read_back)
{
	struct plan plan = two_exits();
	const struct ruleset_object *object;
	struct ruleset ruleset;
	enum counter counter;
	enum family family;
	unsigned int id;
	uint64_t seen = 0;

	ruleset_build(&ruleset, &plan);
	darr_foreach_p (ruleset.objects, object) {
		if (object->kind != OBJECT_COUNTER || strncmp(object->name, "gw", 2) != 0)
			continue;
		ck_assert(ruleset_counter(object->name, &id, &family, &counter));
		seen |= 1ULL << (((id - 1) * FAMILIES + family) * COUNTERS + counter);
	}
	ck_assert_uint_eq(seen, (1ULL << 2 * FAMILIES * COUNTERS) - 1);
	ck_assert(!ruleset_counter("gw63_ipv4_sent", &id, &family, &counter));
	ck_assert_ptr_null(strstr(ruleset.chains, "masquerade"));
	ruleset_free(&ruleset);
	plan_free(&plan);
}

START_TEST(a_change_of_gateway_leaves_the_classes_alone)
{
	struct plan plan = two_exits();
	struct ruleset before, after;
	char *commands = NULL;
	struct rib *rib;

	darr_foreach_p (plan.ribs, rib)
		rib->policy.sticky_for = rib->kind == RIB_POLICY ? 60 : 0;
	ruleset_build(&before, &plan);
	ruleset_put_removals(&commands, "t", &before, &before);
	ruleset_put_additions(&commands, "t", &before, &before);
	ck_assert_ptr_null(commands);

	darr_foreach_p (plan.ribs, rib)
		if (rib->kind == RIB_POLICY)
			rib->hops[0].exit = 1;
	ruleset_build(&after, &plan);
	ruleset_put_removals(&commands, "t", &before, &after);
	ck_assert_str_eq(commands,
			 "flush chain inet t policy0_ipv4\ndelete set inet t gw2_clients0_ipv4\n");
	ruleset_put_additions(&commands, "t", &before, &after);
	ck_assert(strstr(commands, "set gw1_clients0_ipv4 {") && !strstr(commands, "dport"));
	darr_free(commands);
	ruleset_free(&before);
	ruleset_free(&after);
	plan_free(&plan);
}

TESTS(plan)
{
	tcase_add_test(tests, a_change_of_gateway_leaves_the_classes_alone);
	tcase_add_loop_test(tests, a_classs_rules_match_exactly_its_packets, 0, 100);
	tcase_add_test(tests, ribs_come_in_the_order_of_the_design);
	tcase_add_test(tests, a_stray_is_a_flow_that_its_rib_would_not_give_its_exit);
	tcase_add_test(tests, counters_are_named_so_that_they_can_be_read_back);
}
