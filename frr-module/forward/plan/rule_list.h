// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The kernel's routing rules for a plan, beside those of other programs.
 *
 * Other programs' rules go first, whenever they were made: a gate just before the main table's rule
 * leads to braid's range, which lies beyond it. Three kinds of companion keep those rules working.
 *
 * - A rule that compares the whole mark would not know a packet that has braid's tag too. It gets a
 *   twin that ignores those bits; an inverted one, like wg-quick's, gets a jump over it.
 * - A rule that sends some packets to the main table means "route these as usual". It gets a jump
 *   to braid's range.
 * - The rules that the gate passes over, after the main table's, are repeated at the range's end.
 *
 * Probes jump to braid's range before any other rule can take them.
 */
#ifndef BRAID_FORWARD_PLAN_RULE_LIST_H
#define BRAID_FORWARD_PLAN_RULE_LIST_H

#include "forward/plan/plan.h"

#define RULE_GATE	32765
#define RULE_MAIN	32766
#define RULE_OTHER_SIZE 96

/* It has no padding, so memcmp() compares it. */
struct rule {
	uint32_t family, priority;
	uint32_t action; /* FR_ACT_... */
	uint32_t table, target;
	uint32_t too_short_plus_one; /* the kernel's suppress_prefixlength; 0 for none */
	struct selector selector;
	uint8_t invert, tos;

	/* The netlink attributes that only other programs' rules have, as they came. */
	uint16_t other_size;
	uint8_t other[RULE_OTHER_SIZE];
};

/* Orders by family and priority, and within a priority as the kernel is to try them: jumps last. */
int rule_compare(const void *a, const void *b);

/* Whether braid's range lies behind the gate, as it does unless the operator has moved it. */
static inline bool layout_is_gated(const struct layout *layout)
{
	return layout->first_rule > RULE_MAIN;
}

/* Whether a rule takes every packet, as the kernel's three own do. */
bool rule_is_unconditional(const struct rule *rule);

/* Whether a rule sends packets to the whole of the main table. */
bool rule_leads_to_main(const struct rule *rule);

/*
 * Returns a sorted dynamic array without duplicates. "foreign" is a dynamic array of the other
 * rules, in the kernel's order.
 */
struct rule *rule_list_build(const struct plan *plan, const struct rule *foreign);

/* Notes in the plan the marks with braid's bits that those rules ask for. */
void rule_list_find_claims(struct plan *plan, const struct rule *foreign);

#endif
