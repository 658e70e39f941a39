// SPDX-License-Identifier: GPL-2.0-or-later
#include "unit.h"

#include "netconf/logic/locks.h"

static struct locks locks;
static struct faults faults;

#define expect_refusal(call, expected)                                                             \
	do {                                                                                       \
		ck_assert(!(call));                                                                \
		ck_assert_int_eq(faults_last(&faults)->tag, expected);                             \
	} while (0)

static bool commit(uint32_t session, usec_t now, uint32_t timeout, const char *persist,
		   const char *persist_id)
{
	Braid__NetconfRequest request = { .timeout = timeout,
					  .persist = (char *)persist,
					  .persist_id = (char *)persist_id };

	if (!locks_may_commit(&locks, session, &request, now, &faults))
		return false;
	locks_committed(&locks, session, &request, now);
	return true;
}

static void start_afresh(void)
{
	locks_end_trial(&locks);
	locks = (struct locks){};
	faults_clear(&faults);
}

START_TEST(a_lock_keeps_others_out_until_its_session_ends)
{
	ck_assert(locks_take(&locks, 1, _i, &faults));
	ck_assert(locks_may_write(&locks, 1, _i, &faults));
	ck_assert(locks_may_write(&locks, 2, (_i + 1) % STORES, &faults));
	expect_refusal(locks_take(&locks, 2, _i, &faults), NC_ERR_LOCK_DENIED);
	ck_assert_uint_eq(faults.list[0]->holder, 1);
	expect_refusal(locks_take(&locks, 1, _i, &faults), NC_ERR_LOCK_DENIED);
	expect_refusal(locks_may_write(&locks, 2, _i, &faults), NC_ERR_IN_USE);
	expect_refusal(locks_release(&locks, 2, _i, &faults), NC_ERR_OP_FAILED);
	expect_refusal(commit(2, 0, 60, "", ""), NC_ERR_IN_USE);
	locks_leave(&locks, 1);
	ck_assert(locks_take(&locks, 2, _i, &faults));
}
END_TEST

START_TEST(changes_to_the_candidate_go_with_its_lock)
{
	ck_assert(locks_take(&locks, 1, CANDIDATE, &faults));
	locks.candidate_changed = true;
	ck_assert(locks_release(&locks, 1, CANDIDATE, &faults));
	ck_assert(!locks.candidate_changed);

	locks.candidate_changed = true;
	locks_leave(&locks, 1);
	expect_refusal(locks_take(&locks, 2, CANDIDATE, &faults), NC_ERR_LOCK_DENIED);
}
END_TEST

START_TEST(a_trial_can_be_extended_but_not_confirmed_late)
{
	ck_assert(commit(1, 0, 10, "", ""));
	ck_assert_int_eq(locks_deadline(&locks), 10 * SEC);
	expect_refusal(commit(2, SEC, 0, "", ""), NC_ERR_IN_USE);
	expect_refusal(locks_take(&locks, 2, RUNNING, &faults), NC_ERR_LOCK_DENIED);
	expect_refusal(locks_may_write(&locks, 1, STARTUP, &faults), NC_ERR_IN_USE);

	ck_assert(commit(1, 9 * SEC, UINT32_MAX, "", ""));
	ck_assert_int_eq(locks_deadline(&locks), (9 + (usec_t)UINT32_MAX) * SEC);
	expect_refusal(commit(1, locks_deadline(&locks), 0, "", ""), NC_ERR_IN_USE);
	ck_assert(commit(1, locks_deadline(&locks) - 1, 0, "", ""));
	ck_assert_int_eq(locks_deadline(&locks), USEC_NEVER);
}
END_TEST

START_TEST(only_a_trial_with_a_token_outlasts_its_session)
{
	ck_assert(commit(1, 0, 10, "token", ""));
	locks_leave(&locks, 1);
	ck_assert_int_eq(locks_deadline(&locks), 10 * SEC);
	expect_refusal(commit(2, SEC, 0, "", ""), NC_ERR_IN_USE);
	expect_refusal(locks_may_cancel(&locks, 2, "guess", &faults), NC_ERR_INVALID_VALUE);
	ck_assert(commit(2, SEC, 0, "", "token"));
	expect_refusal(locks_may_cancel(&locks, 2, "", &faults), NC_ERR_OP_FAILED);

	ck_assert(commit(2, SEC, 10, "", ""));
	locks_leave(&locks, 3);
	ck_assert_int_eq(locks_deadline(&locks), 11 * SEC);
	locks_leave(&locks, 2);
	ck_assert_int_eq(locks_deadline(&locks), 0);
}
END_TEST

TESTS(netconf_locks)
{
	tcase_add_checked_fixture(tests, NULL, start_afresh);
	tcase_add_loop_test(tests, a_lock_keeps_others_out_until_its_session_ends, 0, STORES);
	tcase_add_test(tests, changes_to_the_candidate_go_with_its_lock);
	tcase_add_test(tests, a_trial_can_be_extended_but_not_confirmed_late);
	tcase_add_test(tests, only_a_trial_with_a_token_outlasts_its_session);
}
