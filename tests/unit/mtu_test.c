// SPDX-License-Identifier: GPL-2.0-or-later
/* The search for a line's MTU. */

#include "unit.h"

#include "gateway/logic/mtu.h"

/* Returns how many trials it took. */
static unsigned int search_line(struct mtu_search *search, unsigned int mtu, double loss)
{
	unsigned int trials = 0;

	for (mtu_start(search, IPV4, 9000); search->trial; trials++) {
		if (search->trial <= mtu && !chance(loss))
			mtu_result(search, MTU_LARGE_ANSWERED);
		else
			mtu_result(search,
				   chance(loss) ? MTU_NONE_ANSWERED : MTU_ONLY_SMALL_ANSWERED);
		ck_assert_uint_lt(trials, 200);
	}
	return trials;
}

START_TEST(it_follows_the_line_down_and_up)
{
	struct mtu_search search = {};

	seed_random(_i);
	for (int i = 0; i < 20; i++) {
		unsigned int mtu = random_between(MTU_LEAST, 1499);

		ck_assert_uint_le(search_line(&search, mtu, 0), 35);
		ck_assert_uint_eq(search.found, mtu);
		ck_assert_uint_eq(mtu_mss(&search, IPV4), mtu - 40);
		ck_assert_uint_le(search_line(&search, mtu, 0), 7);
		ck_assert_uint_eq(search.found, mtu);
	}
	search_line(&search, 1500, 0);
	ck_assert_uint_eq(mtu_mss(&search, IPV4), 0);
	ck_assert_uint_eq(search_line(&search, 1500, 0), 1);
}

START_TEST(loss_and_hosts_that_refuse_large_pings_cause_no_clamp)
{
	struct mtu_search search = {};

	seed_random(_i);
	for (int i = 0; i < 500; i++) {
		search_line(&search, _i % 2 ? 1500 : 200, 0.2);
		ck_assert_uint_eq(search.found, 0);
	}
}

TESTS(mtu)
{
	tcase_add_loop_test(tests, it_follows_the_line_down_and_up, 0, 10);
	tcase_add_loop_test(tests, loss_and_hosts_that_refuse_large_pings_cause_no_clamp, 0, 10);
}
