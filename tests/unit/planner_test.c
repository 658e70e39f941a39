// SPDX-License-Identifier: GPL-2.0-or-later
/* The main job's decisions: a gateway's status, its share, and when its connections move. */

#include "unit.h"

#include "gateway/logic/planner.h"

#define GATEWAYS 4

static const struct gateway_status up = { STATE_UP, RANK_UP };
static const struct gateway_status dead = { STATE_DOWN, RANK_CARRIER, true };

static struct gateway_config configs[GATEWAYS];
static struct path_facts paths[GATEWAYS];
static struct path_outcome outcomes[GATEWAYS];
static struct gateway_settings settings;
static struct kernel_state kernel;
static struct plan plan;

/* Gateways "a" to "d", which are alike and up. */
static void set_up(void)
{
	for (unsigned int i = 0; i < GATEWAYS; i++) {
		configs[i] = (struct gateway_config){ { 'a' + i }, { 'e', '1' + i }, .tier = 1 };
		paths[i] = (struct path_facts){
			i + 1,
			&configs[i],
			{ .wanted = true,
			  .placed = true,
			  .ifindex = 11 + i,
			  .via = address_from_bytes(IPV4, (uint8_t[]){ 10, i + 1, 0, 1 }) },
			up,
			100,
		};
	}
}

static void run(unsigned int count)
{
	plan_free(&plan);
	planner_run(&plan, &(struct site_facts){ IPV4, paths, count, &settings, &kernel, 16 },
		    outcomes);
	for (unsigned int i = 0; i < count; i++)
		paths[i].evicted = outcomes[i].evicted;
}

static const struct rib *rib_named(const char *name)
{
	const struct rib *rib;

	darr_foreach_p (plan.ribs, rib)
		if (!strcmp(rib->name, name))
			return rib;
	ck_abort_msg("there is no RIB %s", name);
}

/* The gateways that the RIB of this name uses, with bit 0 for the first. */
static unsigned int used_by(const char *name)
{
	const struct rib *rib = rib_named(name);
	unsigned int used = 0;

	for (unsigned int i = 0; i < rib->hop_count; i++)
		used |= 1U << (rib->hops[i].exit - 1);
	return used;
}

START_TEST(shares_follow_cost_within_the_earliest_tier)
{
	paths[1].cost = 300;
	configs[2].tier = 2;
	run(3);
	ck_assert_double_eq_tol(outcomes[0].share, 0.75, 1e-9);
	ck_assert_double_eq_tol(outcomes[1].share, 0.25, 1e-9);
	ck_assert_double_eq(outcomes[2].share, 0);
	ck_assert(rib_named("gateways")->advertise);
}

START_TEST(connections_move_once_and_only_when_there_is_another_way)
{
	paths[0].status = (struct gateway_status){ STATE_DOWN, RANK_NEVER, true };
	paths[1].status = (struct gateway_status){ STATE_PROBING, RANK_NEVER };
	run(2);
	ck_assert(!outcomes[0].flush);

	paths[1].status = up;
	run(2);
	ck_assert(outcomes[0].flush && !outcomes[0].closed && !outcomes[1].flush);
	run(2);
	ck_assert(!outcomes[0].flush);

	paths[0].status = up;
	run(2);
	paths[0].status = dead;
	run(2);
	ck_assert(outcomes[0].flush);
}

START_TEST(tcp_moves_only_after_its_grace)
{
	paths[0].status = dead;
	paths[0].status.spare_tcp = true;
	run(2);
	ck_assert_int_eq(outcomes[0].flush, FLUSH_DATAGRAMS | FLUSH_UNANSWERED);
	run(2);
	ck_assert(!outcomes[0].flush);
	paths[0].status = dead;
	run(2);
	ck_assert_int_eq(outcomes[0].flush, FLUSH_TCP);
}

START_TEST(suspicion_moves_only_new_flows_and_keeps_the_default)
{
	configs[1].tier = 2;
	paths[0].status.suspect = true;
	run(2);
	ck_assert(used_by("gateways") == 2 && !outcomes[0].flush);
	configs[1].quotas[QUOTA_TOTAL].limit = 1000;
	run(2);
	ck_assert(used_by("gateways") == 1 && rib_named("gateways")->advertise);
}

START_TEST(a_guess_goes_before_mains_default_only_if_that_leads_to_a_gateway)
{
	paths[0].status = paths[1].status = dead;
	run(2);
	ck_assert(!used_by("gateways") && used_by("last-resort") == 3);
	ck_assert(!rib_named("gateways")->advertise && !outcomes[0].flush);

	darr_push(kernel.routes, ((struct kernel_route){ IPV4, 11, paths[0].uplink.via }));
	run(2);
	ck_assert_uint_eq(used_by("gateways"), 3);

	kernel.routes[0].ifindex = 99;
	run(2);
	ck_assert(!used_by("gateways") && !outcomes[0].share && outcomes[0].flush);
}

START_TEST(a_spent_quota_closes_its_exit_even_with_no_other_way)
{
	paths[0].status = (struct gateway_status){ STATE_OVER_QUOTA, RANK_NEVER, true };
	run(1);
	ck_assert(outcomes[0].flush && outcomes[0].closed && plan.exits[0].closed);
}

START_TEST(a_policy_leaves_a_degraded_gateway_unless_it_may_use_no_other)
{
	struct policy *policy = darr_appendz(settings.policies);

	strlcpy(policy->name, "p", sizeof(policy->name));
	darr_push(policy->members, (struct policy_member){ "b" });
	darr_push(policy->members, (struct policy_member){ "unheard" });
	run(2);
	ck_assert_uint_eq(used_by("policy p"), 2);

	paths[1].status = (struct gateway_status){ STATE_DEGRADED, RANK_DEGRADED };
	run(2);
	ck_assert_uint_eq(used_by("policy p"), 0);

	policy->refuse = true;
	run(2);
	ck_assert_uint_eq(used_by("policy p"), 2);
	paths[1].status = dead;
	run(2);
	ck_assert(!used_by("policy p") && rib_named("policy p")->refuse);
}

START_TEST(new_flows_go_only_to_the_best_rank_and_a_used_gateway_keeps_its_connections)
{
	enum rank best = RANK_NEVER;
	double sum = 0;

	seed_random(_i);
	for (unsigned int i = 0; i < GATEWAYS; i++) {
		paths[i].status =
			(struct gateway_status){ STATE_DOWN, random_between(0, RANK_NEVER),
						 chance(0.5) };
		paths[i].cost = random_between(1, 1000);
		paths[i].uplink.placed = chance(0.9);
		configs[i].tier = random_between(1, 2);
		if (paths[i].uplink.placed)
			best = MIN(best, paths[i].status.rank);
	}
	run(GATEWAYS);
	for (unsigned int i = 0; i < GATEWAYS; i++) {
		sum += outcomes[i].share;
		ck_assert(!outcomes[i].share ||
			  (paths[i].status.rank == best && !outcomes[i].flush));
		ck_assert(!outcomes[i].flush || paths[i].status.evict);
	}
	ck_assert_double_eq_tol(sum, best != RANK_NEVER, 1e-9);
}

START_TEST(a_quota_overrides_the_checks_and_draining_overrides_both)
{
	struct health health = { .usable = true, .state = HEALTH_UP, .working = true };
	struct status_facts facts = { &health, .usable = true };

	ck_assert_int_eq(status_decide(&facts).rank, RANK_UP);
	facts.under_test = true;
	ck_assert_int_eq(status_decide(&facts).rank, RANK_RESERVE);
	facts.remote = &dead;
	ck_assert(status_decide(&facts).state == STATE_DOWN && status_decide(&facts).evict);

	facts = (struct status_facts){ &health, .usable = true, .drain = true };
	ck_assert(status_decide(&facts).state == STATE_DRAINED && !status_decide(&facts).evict);
	facts.over_quota = facts.quota_last_resort = true;
	ck_assert(status_decide(&facts).state == STATE_OVER_QUOTA &&
		  status_decide(&facts).rank == RANK_NEVER);
	facts.drain = false;
	ck_assert_int_eq(status_decide(&facts).rank, RANK_OVER_QUOTA);
}

START_TEST(a_new_address_ends_translated_connections_and_a_new_next_hop_ends_all)
{
	struct uplink old = paths[0].uplink, new = old;

	old.source = address_of("10.1.0.2");
	new.source = address_of("10.1.0.3");
	ck_assert_int_eq(uplink_stale_connections(configs, IPV4, &old, &new), STALE_NONE);
	configs[0].masquerade = true;
	ck_assert_int_eq(uplink_stale_connections(configs, IPV4, &old, &new), STALE_OUTBOUND);
	ck_assert_int_eq(uplink_stale_connections(configs, IPV4, &old, &old), STALE_NONE);
	new.via = address_of("10.1.0.9");
	ck_assert_int_eq(uplink_stale_connections(configs, IPV4, &old, &new), STALE_ALL);
}

START_TEST(cost_comes_from_the_weight_or_else_the_bandwidth)
{
	configs[0].path_cost = 5;
	ck_assert_double_eq_tol(gateway_config_cost(configs, 0, 0), 105, 1e-9);
	ck_assert_double_eq_tol(gateway_config_cost(configs, 10000, 30000), 405, 1e-9);
	configs[0].weight = 10;
	ck_assert_double_eq_tol(gateway_config_cost(configs, 10000, 30000), 1000, 1e-9);
}

TESTS(planner)
{
	tcase_add_checked_fixture(tests, set_up, NULL);
	tcase_add_test(tests, shares_follow_cost_within_the_earliest_tier);
	tcase_add_test(tests, tcp_moves_only_after_its_grace);
	tcase_add_test(tests, suspicion_moves_only_new_flows_and_keeps_the_default);
	tcase_add_test(tests, connections_move_once_and_only_when_there_is_another_way);
	tcase_add_test(tests, a_guess_goes_before_mains_default_only_if_that_leads_to_a_gateway);
	tcase_add_test(tests, a_spent_quota_closes_its_exit_even_with_no_other_way);
	tcase_add_test(tests, a_policy_leaves_a_degraded_gateway_unless_it_may_use_no_other);
	tcase_add_loop_test(
		tests, new_flows_go_only_to_the_best_rank_and_a_used_gateway_keeps_its_connections,
		0, 200);
	tcase_add_test(tests, a_quota_overrides_the_checks_and_draining_overrides_both);
	tcase_add_test(tests,
		       a_new_address_ends_translated_connections_and_a_new_next_hop_ends_all);
	tcase_add_test(tests, cost_comes_from_the_weight_or_else_the_bandwidth);
}
