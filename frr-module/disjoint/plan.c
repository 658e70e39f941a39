// SPDX-License-Identifier: GPL-2.0-or-later
/* Gives logic/plan.c the explorer's state whenever the forwarding plan is made. */

#include "disjoint/disjoint.h"

#include "forward/forward.h"

static int on_plan(struct plan *plan)
{
	const struct path_class *class;

	if (!disjoint.running)
		return 0;
	plan_paths(plan)->policy = disjoint.config.policy;
	darr_foreach_p (disjoint.config.classes, class)
		darr_push(plan_paths(plan)->classes, *class);
	disjoint.left_out = disjoint_plan(&disjoint.explorer, plan, disjoint_port_name);
	return 0;
}

void disjoint_plan_init(void)
{
	hook_register(forward_plan, on_plan);
}
