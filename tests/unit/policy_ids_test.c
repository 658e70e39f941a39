// SPDX-License-Identifier: GPL-2.0-or-later
#include "unit.h"

#include "gateway/logic/planner.h"
#include "gateway/logic/policy_ids.h"

static struct policy *some_policies(void)
{
	struct policy *policies = NULL;
	double density = chance(0.3) ? 0.8 : 0.2;

	for (int number = 0; number < 80 && darr_len(policies) < POLICIES_MAX; number++)
		if (chance(density))
			snprintf(darr_appendz(policies)->name, NAME_SIZE, "p%d", number);
	return policies;
}

START_TEST(ids_are_distinct_and_outlast_other_policies)
{
	struct policy *earlier = NULL, *policy, *old;

	seed_random(_i);
	for (int change = 0; change < 10; change++) {
		struct policy *policies = some_policies();
		bool roomy = darr_len(policies) + darr_len(earlier) <= POLICIES_MAX;
		bool seen[POLICIES_MAX] = {};

		policy_ids_assign(policies, earlier);
		darr_foreach_p (policies, policy) {
			ck_assert(policy->id < POLICIES_MAX && !seen[policy->id]);
			seen[policy->id] = true;
			darr_foreach_p (earlier, old)
				ck_assert(strcmp(old->name, policy->name) != 0
						  ? !roomy || old->id != policy->id
						  : old->id == policy->id);
		}
		darr_free(earlier);
		earlier = policies;
	}
	darr_free(earlier);
}
END_TEST

TESTS(policy_ids)
{
	tcase_add_loop_test(tests, ids_are_distinct_and_outlast_other_policies, 0, 10);
}
