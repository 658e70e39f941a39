// SPDX-License-Identifier: GPL-2.0-or-later
/* Braid's routing rules among other programs', in a model of the kernel's walk over them. */

#include "unit.h"

#include <linux/fib_rules.h>
#include <linux/rtnetlink.h>

#include "forward/plan/pin.h"
#include "forward/plan/rule_list.h"

#define FIRST_TABLE 6600
#define THEIR_TABLE 100

/* What a walk ends in, besides a table. */
#define UNREACHABLE 1

static const uint32_t marks[] = { 0, 1, 0x10, 0xca6c, 0x80000 };

static struct plan two_gateways(void)
{
	struct plan plan = {
		{ "braid", 24, 116, FIRST_TABLE, 42000, { 0, 30, 50, 55, 60, 70, 80, 90 } }
	};

	darr_push(plan.exits, ((struct exit){ 1, "a", IPV4, 3, "eth1", .carrier = true }));
	darr_push(plan.exits, ((struct exit){ 2, "b", IPV4, 4, "eth2", .carrier = true }));
	rib_add_hop(plan_add_rib(&plan, IPV4, BAND_GATEWAYS, 0, "gateways"), &plan.exits[0], 1);
	plan_complete(&plan);
	return plan;
}

/* They are two priorities apart, as rules that are added one by one beside braid come to be. */
static struct rule *random_rules(void)
{
	unsigned int count = random_between(1, 6),
		     priority = random_between(0, 1) ? 100 : RULE_GATE - 2 * count;
	struct rule *rules = NULL;

	for (unsigned int i = 0; i < count; i++) {
		struct rule rule = { IPV4, priority += 2, FR_ACT_TO_TBL, THEIR_TABLE + i };

		rule.selector.mark = marks[random_between(1, array_size(marks) - 1)];
		rule.selector.mark_mask = random_between(0, 2) ? UINT32_MAX : 0xfffff;
		rule.invert = !random_between(0, 3);
		if (!random_between(0, 3))
			rule.table = RT_TABLE_MAIN;
		else if (!random_between(0, 3))
			rule = (struct rule){ IPV4, priority, FR_ACT_UNREACHABLE,
					      .selector = rule.selector };
		darr_push(rules, rule);
	}
	darr_push(rules, ((struct rule){ IPV4, RULE_MAIN, FR_ACT_TO_TBL, RT_TABLE_MAIN }));
	return rules;
}

/* The kernel puts a new rule after those of the same priority. */
static struct rule *merged(const struct rule *theirs, const struct rule *ours)
{
	struct rule *all = NULL;
	unsigned int i = 0, j = 0;

	while (i < darr_len(theirs) || j < darr_len(ours)) {
		bool take_theirs = j == darr_len(ours) ||
				   (i < darr_len(theirs) && theirs[i].priority <= ours[j].priority);
		struct rule next = take_theirs ? theirs[i++] : ours[j++];

		darr_push(all, next);
	}
	return all;
}

/* Every table has a default route, and no other. */
static uint32_t walk(const struct rule *rules, uint32_t mark)
{
	struct packet packet = { .destination = address_of("203.0.113.1"),
				 .in = "lo",
				 .mark = mark };
	const struct rule *rule;
	uint32_t from = 0;

	darr_foreach_p (rules, rule) {
		if (rule->priority < from)
			continue;
		ck_assert_msg(!from || rule->priority == from,
			      "the jump to %u has no rule to land on", from);
		from = 0;
		if (selector_matches(&rule->selector, &packet) == rule->invert ||
		    rule->too_short_plus_one)
			continue;
		if (rule->action == FR_ACT_GOTO)
			from = rule->target;
		else if (rule->action != FR_ACT_NOP)
			return rule->action == FR_ACT_TO_TBL ? rule->table : UNREACHABLE;
	}
	return UNREACHABLE;
}

START_TEST(other_rules_decide_as_they_did_whatever_the_tag)
{
	struct plan plan = two_gateways();
	struct rule *theirs, *ours, *all;

	seed_random(_i);
	theirs = random_rules();
	ours = rule_list_build(&plan, theirs);
	all = merged(theirs, ours);
	for (size_t i = 0; i < array_size(marks); i++) {
		uint32_t alone = walk(theirs, marks[i]);

		for (uint32_t tag = 0; tag <= 2; tag++)
			ck_assert_uint_eq(walk(all, marks[i] | tag << 24),
					  alone == RT_TABLE_MAIN ? FIRST_TABLE + tag : alone);
	}
	ck_assert_uint_eq(walk(all, (TAG_PROBE | 2) << 24), FIRST_TABLE + 2);
	darr_free(theirs);
	darr_free(ours);
	darr_free(all);
	plan_free(&plan);
}

START_TEST(a_mark_that_is_no_tag_takes_the_default)
{
	struct plan plan = two_gateways();
	struct rule *ours = rule_list_build(&plan, NULL);

	ck_assert_uint_eq(walk(ours, 0x6d6f6c65), FIRST_TABLE);
	ck_assert_uint_eq(walk(ours, 1U << 30), FIRST_TABLE);
	darr_free(ours);
	plan_free(&plan);
}

START_TEST(a_pin_touches_only_its_own_labels)
{
	struct layout layout = { .first_label = _i };
	uint8_t labels[LABELS_SIZE], mask[LABELS_SIZE];
	unsigned int pin, bits = 0;

	seed_random(_i);
	pin = random_between(0, PIN_ALL);
	pin_to_labels(&layout, pin, labels);
	pin_to_labels(&layout, PIN_ALL, mask);
	for (unsigned int i = 0; i < LABELS_SIZE; i++) {
		bits += __builtin_popcount(mask[i]);
		labels[i] |= ~mask[i];
	}
	ck_assert_uint_eq(bits, PIN_BITS);
	ck_assert_uint_eq(pin_from_labels(&layout, labels), pin);
}

START_TEST(a_flush_spares_probes_and_bound_sockets)
{
	ck_assert_int_eq(pin_flushed_by(PIN_SET | 1, IPPROTO_TCP, true), FLUSH_TCP);
	ck_assert_int_eq(pin_flushed_by(PIN_SET | 1, IPPROTO_UDP, false),
			 FLUSH_DATAGRAMS | FLUSH_UNTRANSLATED);
	ck_assert_int_eq(pin_flushed_by(PIN_SET | PIN_BOUND | 1, IPPROTO_UDP, true), FLUSH_INBOUND);
	ck_assert_int_eq(pin_flushed_by(PIN_SET | PIN_PROBE | 1, IPPROTO_UDP, true), 0);
	ck_assert_int_eq(pin_flushed_by(PIN_MOVED, IPPROTO_UDP, true), 0);
}

TESTS(rule_list)
{
	tcase_add_loop_test(tests, other_rules_decide_as_they_did_whatever_the_tag, 0, 300);
	tcase_add_test(tests, a_mark_that_is_no_tag_takes_the_default);
	tcase_add_loop_test(tests, a_pin_touches_only_its_own_labels, 100,
			    8 * LABELS_SIZE - PIN_BITS + 1);
	tcase_add_test(tests, a_flush_spares_probes_and_bound_sockets);
}
