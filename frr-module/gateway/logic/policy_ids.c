// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/logic/policy_ids.h"

#include "lib/jhash.h"

#include "gateway/logic/planner.h"

#define NO_ID POLICIES_MAX

static unsigned int free_id(const char *name, uint64_t taken)
{
	unsigned int first = jhash(name, strlen(name), 0) % POLICIES_MAX;

	for (unsigned int step = 0; step < POLICIES_MAX; step++)
		if (!(taken >> (first + step) % POLICIES_MAX & 1))
			return (first + step) % POLICIES_MAX;
	return NO_ID;
}

void policy_ids_assign(struct policy *policies, const struct policy *earlier)
{
	uint64_t taken = 0, just_used = 0;
	const struct policy *old;
	struct policy *policy;

	darr_foreach_p (policies, policy)
		policy->id = NO_ID;
	darr_foreach_p (earlier, old) {
		just_used |= UINT64_C(1) << old->id;
		darr_foreach_p (policies, policy) {
			if (!strcmp(policy->name, old->name)) {
				policy->id = old->id;
				taken |= UINT64_C(1) << old->id;
			}
		}
	}

	/* The kernel still has a deleted policy's rules, so its id is the last choice. */
	darr_foreach_p (policies, policy) {
		if (policy->id == NO_ID)
			policy->id = free_id(policy->name, taken | just_used);
		if (policy->id == NO_ID)
			policy->id = free_id(policy->name, taken);
		taken |= UINT64_C(1) << policy->id;
	}
}
