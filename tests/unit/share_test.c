// SPDX-License-Identifier: GPL-2.0-or-later
#include "unit.h"

#include "gateway/logic/share.h"

START_TEST(cost_weighs_download_three_times)
{
	ck_assert_double_eq_tol(share_cost(100000, 300000), 40, 1e-9);
	ck_assert_double_eq_tol(share_cost(4e8, 4e8), 0.025, 1e-12);
	ck_assert_double_eq(share_cost_of_weight(30), share_cost(30000, 30000));
}

START_TEST(state_goes_before_tier_and_tier_before_cost)
{
	struct candidate candidates[] = {
		{ 1, RANK_DEGRADED, 1, 1 }, { 2, RANK_UP, 3, 1 },    { 3, RANK_UP, 2, 1000 },
		{ 4, RANK_UP, 2, 3000 },    { 5, RANK_NEVER, 1, 1 },
	};

	ck_assert_uint_eq(share_out(candidates, array_size(candidates), 8), 2);
	ck_assert_uint_eq(candidates[0].id, 3);
	ck_assert_double_eq_tol(candidates[0].share, 0.75, 1e-12);
	ck_assert_uint_eq(candidates[1].id, 4);
	ck_assert_uint_eq(share_out(&candidates[4], 1, 8), 0);
	ck_assert_uint_eq(share_out(NULL, 0, 8), 0);
}

START_TEST(shares_are_inverse_to_cost_among_the_best)
{
	struct candidate candidates[60];
	unsigned int count, limit, chosen;
	double sum = 0;

	seed_random(_i);
	count = random_between(1, array_size(candidates));
	limit = random_between(1, 16);
	for (unsigned int i = 0; i < count; i++)
		candidates[i] =
			(struct candidate){ i, random_between(RANK_UP, RANK_DEGRADED),
					    random_between(1, 2),
					    share_cost(1, (double)random_between(1, 400000000)) };
	chosen = share_out(candidates, count, limit);

	ck_assert(chosen >= 1 && chosen <= limit);
	for (unsigned int i = 0; i < count; i++) {
		const struct candidate *one = &candidates[i], *last = &candidates[chosen - 1];
		bool peer = one->rank == last->rank && one->tier == last->tier;

		sum += one->share;
		ck_assert(one->rank >= last->rank);
		if (i < chosen)
			ck_assert_double_eq_tol(one->share * one->cost / (last->share * last->cost),
						1, 1e-9);
		else
			ck_assert(one->share == 0 &&
				  (!peer || (chosen == limit && one->cost >= last->cost)));
	}
	ck_assert_double_eq_tol(sum, 1, 1e-9);
}

/* Gateway 0 is suspect. Gateway 1 is the only other one, and its share is expected. */
static const struct {
	enum rank rank;
	unsigned int tier;
	bool suspect, metered;
	double share;
} stand_ins[] = {
	{ RANK_UP, 1, false, false, 1 },  { RANK_UP, 2, false, false, 1 },
	{ RANK_UP, 1, false, true, 1 },	  { RANK_UP, 2, false, true, 0 },
	{ RANK_UP, 1, true, false, 0.5 }, { RANK_CARRIER, 1, false, false, 0 },
};

START_TEST(a_suspect_gateway_is_avoided_if_that_costs_nothing)
{
	struct candidate candidates[] = {
		{ 0, RANK_UP, 1, 10, true },
		{ 1, stand_ins[_i].rank, stand_ins[_i].tier, 10, stand_ins[_i].suspect,
		  stand_ins[_i].metered },
	};

	ck_assert_uint_ge(share_out(candidates, 2, 16), 1);
	ck_assert(candidates[0].share > 0 && candidates[0].share + candidates[1].share == 1);
	ck_assert_double_eq(candidates[!candidates[0].id].share, stand_ins[_i].share);
}

TESTS(share)
{
	tcase_add_loop_test(tests, a_suspect_gateway_is_avoided_if_that_costs_nothing, 0,
			    array_size(stand_ins));
	tcase_add_test(tests, cost_weighs_download_three_times);
	tcase_add_test(tests, state_goes_before_tier_and_tier_before_cost);
	tcase_add_loop_test(tests, shares_are_inverse_to_cost_among_the_best, 0, 50);
}
