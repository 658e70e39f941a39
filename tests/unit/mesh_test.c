// SPDX-License-Identifier: GPL-2.0-or-later
#include "unit.h"

#include "../sim/sim.h"
#include "gateway/logic/status.h"
#include "gateway/logic/remote_usage.h"
#include "mesh/logic/dot.h"

#define SITE_MAX 30

START_TEST(priorities_and_link_values_follow_their_formulas)
{
	ck_assert_uint_eq(election_priority(1230006, 4, 1, 7), 45013);
	ck_assert_double_eq(link_value(1, 100000, MEDIUM_FULL_DUPLEX), 100);
	ck_assert_double_eq(link_value(3, 10000, MEDIUM_HALF_DUPLEX), 6000);
	ck_assert_double_eq(link_value(2, 50000, MEDIUM_WIRELESS), 1600);
}
END_TEST

static void disturb(void)
{
	unsigned int router = random_between(0, darr_lasti(sim.routers));

	switch (random_between(0, 4)) {
	case 0:
		sim_split(chance(0.5) ? router : 0);
		break;
	case 1:
		sim.links[random_between(0, darr_lasti(sim.links))].cut ^= true;
		break;
	case 2:
		sim_kill(router);
		break;
	case 3:
		sim_kill(router);
		sim_start(router);
		break;
	default:
		sim.gateways[random_between(0, darr_lasti(sim.gateways))].dead ^= true;
	}
}

static const struct sim_gateway *real_gateway(const struct site_gateway *gateway)
{
	return &sim.gateways[strtoul(gateway->name + 1, NULL, 10) - 1];
}

/*
 * A packet enters one tunnel, to the router that its first router chose. It cannot go on from there
 * to another, so it leaves the site if that router really is next to the gateway.
 */
static void check_no_way_leads_on(struct sim_router *router)
{
	const struct site_gateway *gateway;
	struct site site;

	site_build(&site, &router->member.node.replica, router->member.node.id);
	darr_foreach_p (site.gateways, gateway) {
		const struct site_router *hop = site_way_to(gateway, 0)->router;
		const unsigned int *adjacent = real_gateway(gateway)->routers;

		ck_assert(hop->id == adjacent[0] + 1 || hop->id == adjacent[1] + 1);
		for (unsigned int hops = 0; hop->previous; hop = hop->previous)
			ck_assert_uint_lt(hops++, darr_len(sim.routers));
		ck_assert_uint_eq(hop->id, router->member.node.id);
	}
	site_free(&site);
}

/* Bellman and Ford, on the real links. */
static void find_real_costs(unsigned int from, double costs[SITE_MAX])
{
	const struct sim_link *link;

	for (unsigned int i = 0; i < SITE_MAX; i++)
		costs[i] = i == from ? 0 : INFINITY;
	for (unsigned int round = 0; round < 2 * darr_len(sim.routers); round++) {
		darr_foreach_p (sim.links, link) {
			unsigned int a = link->ends[round % 2], b = link->ends[!(round % 2)];

			if (!link->cut && sim.routers[b].alive)
				costs[b] = MIN(costs[b], costs[a] + 1e7 / link->kbps);
		}
	}
}

static void check_ways_are_cheapest(unsigned int router)
{
	struct node *node = &sim.routers[router].member.node;
	const struct sim_gateway *real;
	double costs[SITE_MAX];
	struct site site;

	find_real_costs(router, costs);
	site_build(&site, &node->replica, node->id);
	darr_foreach_p (sim.gateways, real) {
		const struct site_gateway *gateway = site_gateway(&site, real->name);
		double cost = MIN(costs[real->routers[0]], costs[real->routers[1]]) + 10;

		ck_assert_int_eq(gateway != NULL, isfinite(cost) != 0);
		if (!gateway)
			continue;
		ck_assert_double_eq_tol(attachment_cost(site_way_to(gateway, 0)), cost, 1e-6);
		ck_assert_ptr_nonnull(gateway->result);
		ck_assert_int_eq(gateway->result->state, real->dead ? STATE_DOWN : STATE_UP);
	}
	site_free(&site);
}

START_TEST(a_disturbed_site_never_loops_and_ends_on_the_cheapest_working_ways)
{
	struct sim_router *router;

	seed_random(_i);
	sim_create(random_between(2, SITE_MAX), random_between(1, 6));
	sim.loss = _i % 2 ? 0.1 : 0;
	for (int step = 0; step < 15; step++) {
		sim_run(random_between(0, SEC));
		disturb();
		darr_foreach_p (sim.routers, router)
			if (router->alive)
				check_no_way_leads_on(router);
	}
	sim_run(8 * SEC);
	sim.loss = 0;
	sim_run(2 * SEC);
	ck_assert(sim_converge(SEC) != USEC_NEVER);

	darr_foreach_p (sim.routers, router) {
		const struct node *node = &router->member.node;

		if (!router->alive)
			continue;
		ck_assert_uint_ge(
			sim.routers[node_master(node) - 1].member.node.election.own.priority,
			node->election.own.priority);
		check_ways_are_cheapest(router - sim.routers);
	}
	sim_free();
}
END_TEST

START_TEST(a_topology_of_many_datagrams_arrives_despite_loss)
{
	seed_random(1);
	sim_create(200, 20);
	sim.loss = 0.1;
	ck_assert(sim_converge(30 * SEC) != USEC_NEVER);
	sim_free();
}
END_TEST

static uint32_t scanner_of_second(double value_at_1, uint32_t first_gateways_router)
{
	struct site_router routers[] = { { 1 }, { 2 }, { 3 } };
	Braid__Advert adverts[] = { { .usable = true, .link_value = value_at_1 },
				    { .usable = true, .link_value = 10 } };
	struct site site = {};
	uint32_t *scanners, chosen;

	darr_append_nz(site.gateways, 2);
	darr_push(site.gateways[0].attachments,
		  ((struct attachment){ &routers[first_gateways_router - 1], &adverts[1] }));
	for (int i = 0; i < 2; i++)
		darr_push(site.gateways[1].attachments,
			  ((struct attachment){ &routers[i], &adverts[i] }));
	scanners = site_choose_scanners(&site);
	chosen = scanners[1];
	darr_free(scanners);
	site_free(&site);
	return chosen;
}

START_TEST(a_scanner_has_the_best_link_then_no_other_gateway_then_the_highest_id)
{
	ck_assert_uint_eq(scanner_of_second(5, 1), 1);
	ck_assert_uint_eq(scanner_of_second(10, 2), 1);
	ck_assert_uint_eq(scanner_of_second(10, 3), 2);
}
END_TEST

START_TEST(a_host_name_stays_text_in_dot)
{
	Braid__Interfaces interfaces = { .hostname = (char *)"a\"]; evil [x=\"\\" };
	struct site site = {};
	char *text;

	darr_push(site.routers, ((struct site_router){ 1, &interfaces, .reachable = true }));
	text = site_to_dot(&site, 1);
	ck_assert_ptr_nonnull(strstr(text, "evil"));
	ck_assert_ptr_null(strstr(text, "a\"]"));
	ck_assert_ptr_null(strstr(text, "x=\""));
	darr_free(text);
	site_free(&site);
}
END_TEST

START_TEST(lost_repeated_and_late_reports_neither_lose_nor_double_a_count)
{
	const time_t day = 86400, today = 20000 * day;
	struct remote_usage_row reports[200], latest[4];
	struct remote_usage remote_usage = {};
	uint64_t total = 0;

	seed_random(_i);
	for (size_t i = 0; i < array_size(latest); i++)
		latest[i] = (struct remote_usage_row){ i + 1, today };
	for (size_t i = 0; i < array_size(reports); i++) {
		struct remote_usage_row *row = &latest[random_between(0, array_size(latest) - 1)];
		uint64_t more = random_between(0, 1000000);

		row->bytes += more;
		total += more;
		reports[i] = *row;
		remote_usage_merge(&remote_usage, reports[random_between(0, (int64_t)i)]);
		remote_usage_merge(&remote_usage, (struct remote_usage_row){
							  row->stream, today - day, 1ULL << 40 });
		ck_assert_uint_le(remote_usage_total(&remote_usage, today, 0), total);
	}
	for (size_t i = 0; i < array_size(latest); i++)
		remote_usage_merge(&remote_usage, latest[i]);
	ck_assert_uint_eq(remote_usage_total(&remote_usage, today, 7), total + 7);
	ck_assert_uint_eq(remote_usage_total(&remote_usage, today + day, 7), 7);
	remote_usage_free(&remote_usage);
}
END_TEST

TESTS(mesh)
{
	tcase_add_test(tests, priorities_and_link_values_follow_their_formulas);
	tcase_add_loop_test(
		tests, a_disturbed_site_never_loops_and_ends_on_the_cheapest_working_ways, 0, 100);
	tcase_add_test(tests, a_topology_of_many_datagrams_arrives_despite_loss);
	tcase_add_test(tests,
		       a_scanner_has_the_best_link_then_no_other_gateway_then_the_highest_id);
	tcase_add_test(tests, a_host_name_stays_text_in_dot);
	tcase_add_loop_test(tests, lost_repeated_and_late_reports_neither_lose_nor_double_a_count,
			    0, 20);
}
