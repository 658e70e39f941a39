// SPDX-License-Identifier: GPL-2.0-or-later
#include "modules/mgmtd/rules.h"

static struct block_rules *all_rules;

void rules_add(struct block_rules *rules)
{
	rules->next = all_rules;
	all_rules = rules;
}

const struct block_rules *rules_of(enum node_type node)
{
	static const struct block_rules none;

	for (const struct block_rules *rules = all_rules; rules; rules = rules->next)
		if (rules->node == node)
			return rules;
	return &none;
}
