// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/plan/rule_list.h"

#include <linux/fib_rules.h>
#include <linux/rtnetlink.h>

/* The repeated rules come after all bands. */
#define COPIES_START (100 * BAND_WIDTH + 1)
#define COPIES_MAX   99

struct rule_list {
	const struct layout *layout;
	const struct rule *foreign;
	struct rule *rules;
	enum family family;
	uint32_t mask; /* braid's bits of the mark */
};

int rule_compare(const void *left, const void *right)
{
	const struct rule *a = left, *b = right;

	return numcmp(a->family, b->family) ?: numcmp(a->priority, b->priority)
		?: numcmp(a->action == FR_ACT_GOTO, b->action == FR_ACT_GOTO) ?: numcmp(b->invert, a->invert)
		?: memcmp(a, b, sizeof(*a));
}

bool rule_is_unconditional(const struct rule *rule)
{
	return !memcmp(&rule->selector, &(struct selector){}, sizeof(rule->selector)) &&
	       !rule->invert && !rule->tos && !rule->other_size;
}

bool rule_leads_to_main(const struct rule *rule)
{
	if (rule->action == FR_ACT_GOTO)
		return rule->target == RULE_MAIN;
	return rule->action == FR_ACT_TO_TBL && rule->table == RT_TABLE_MAIN &&
	       !rule->too_short_plus_one;
}

/* A jump needs a rule to land on. */
static void add_landing(struct rule_list *list, uint32_t priority)
{
	darr_push(list->rules, ((struct rule){ list->family, priority, FR_ACT_NOP }));
}

static struct rule rule_of(struct rule_list *list, const struct rib *rib)
{
	struct rule rule = { rib->family, rib_priority(list->layout, rib), FR_ACT_TO_TBL,
			     rib->table };

	if (rib->action == RIB_LOOK_UP_SPECIFIC)
		rule.too_short_plus_one = rib->too_short + 1;
	if (rib->action == RIB_STOP)
		rule.action = FR_ACT_UNREACHABLE;
	if (rib->action == RIB_SKIP) {
		rule.action = FR_ACT_GOTO;
		rule.target = band_rule_priority(list->layout, rib->band, rib->skip_to);
		add_landing(list, rule.target);
	}
	return rule;
}

static void add_rib(struct rule_list *list, const struct rib *rib)
{
	struct rule rule = rule_of(list, rib);
	const struct selector *selector;

	/* As it ends, wg-quick deletes every rule that reads just like its own. */
	if (!rib->selectors && rule.too_short_plus_one && rule.table == RT_TABLE_MAIN) {
		rule.invert = true;
		rule.selector.mark = layout_mark(list->layout, TAG_UNUSED);
		rule.selector.mark_mask = UINT32_MAX;
	}
	if (!rib->selectors)
		darr_push(list->rules, rule);
	darr_foreach_p (rib->selectors, selector) {
		rule.selector = *selector;
		darr_push(list->rules, rule);
		if (rib->refuse)
			darr_push(list->rules,
				  ((struct rule){ rule.family, rule.priority + 1,
						  FR_ACT_UNREACHABLE, .selector = *selector }));
	}
}

static bool is_ahead(const struct rule_list *list, const struct rule *rule)
{
	return rule->family == list->family && rule->priority &&
	       rule->priority < MIN(list->layout->first_rule, (uint32_t)RULE_MAIN);
}

static bool is_upset_by_tags(const struct rule_list *list, const struct rule *rule)
{
	return (rule->selector.mark_mask & list->mask) && !(rule->selector.mark & list->mask);
}

/* A jump to braid's range, or over an inverted rule, goes at the priority before its rule's. */
static bool has_jump(const struct rule_list *list, const struct rule *rule)
{
	return (rule_leads_to_main(rule) && !rule_is_unconditional(rule)) ||
	       (rule->invert && is_upset_by_tags(list, rule));
}

static uint32_t priority_after(const struct rule_list *list, const struct rule *passed)
{
	const struct rule *rule;

	darr_foreach_p (list->foreign, rule)
		if (is_ahead(list, rule) && rule->priority > passed->priority)
			return rule->priority -
			       (has_jump(list, rule) && rule->priority - 1 > passed->priority);
	return list->layout->first_rule;
}

static void add_jump(struct rule_list *list, struct rule rule, uint32_t target)
{
	rule.priority--;
	rule.action = FR_ACT_GOTO;
	rule.target = target;
	rule.table = rule.too_short_plus_one = 0;
	darr_push(list->rules, rule);
}

static struct rule blind_to_tags(const struct rule_list *list, struct rule rule)
{
	if (is_upset_by_tags(list, &rule))
		rule.selector.mark_mask &= ~list->mask;
	return rule;
}

static void accompany(struct rule_list *list, const struct rule *rule)
{
	struct rule twin = blind_to_tags(list, *rule);

	if (rule_leads_to_main(rule) && !rule_is_unconditional(rule))
		add_jump(list, twin, list->layout->first_rule);
	if (!is_upset_by_tags(list, rule))
		return;
	twin.invert = false;
	if (rule->invert)
		add_jump(list, twin, priority_after(list, rule));
	else if (!rule_leads_to_main(rule))
		darr_push(list->rules, twin);
}

static void lead_probes_past(struct rule_list *list, const struct plan *plan,
			     const struct rule *first)
{
	const struct exit *exit;

	darr_foreach_p (plan->exits, exit) {
		struct rule rule = { list->family, first->priority, .selector.in = "lo" };

		rule.selector.mark = layout_mark(list->layout, TAG_PROBE | exit->id);
		rule.selector.mark_mask = UINT32_MAX;
		if (exit->family == list->family)
			add_jump(list, rule, list->layout->first_rule);
	}
}

/* The band also has RIBs for other probes, which have no tag. */
static bool is_for_tagged_probes(const struct rib *rib)
{
	return rib->band == BAND_PROBE && rib->selectors && rib->selectors[0].mark_mask;
}

/* Each rule costs every packet some time, so only tagged probes are led through their rules. */
static void add_gate(struct rule_list *list, const struct plan *plan)
{
	struct rule gate = { list->family, RULE_GATE, FR_ACT_GOTO,
			     .target = list->layout->first_rule };
	const struct rule *rule;
	const struct rib *rib;
	unsigned int copies = 0;

	gate.selector.mark = layout_mark(list->layout, TAG_PROBE);
	gate.selector.mark_mask = layout_mark(list->layout, TAG_KIND);
	darr_push(list->rules, gate);
	darr_foreach_p (plan->ribs, rib)
		if (rib->family == list->family && !is_for_tagged_probes(rib) &&
		    gate.target == list->layout->first_rule)
			gate.target = rib_priority(list->layout, rib);
	gate.invert = true;
	darr_push(list->rules, gate);

	darr_foreach_p (list->foreign, rule) {
		struct rule copy = blind_to_tags(list, *rule);

		if (rule->family != list->family || rule->priority < RULE_MAIN ||
		    rule->priority >= list->layout->first_rule || rule->action == FR_ACT_GOTO ||
		    rule_leads_to_main(rule) || copies == COPIES_MAX)
			continue;
		copy.priority = list->layout->first_rule + COPIES_START + copies++;
		darr_push(list->rules, copy);
	}
}

static void add_family(struct rule_list *list, const struct plan *plan)
{
	unsigned int before = darr_len(list->rules);
	const struct rule *rule;
	const struct rib *rib;
	bool first = true;

	darr_foreach_p (plan->ribs, rib)
		if (rib->family == list->family)
			add_rib(list, rib);
	if (darr_len(list->rules) == before)
		return;

	add_landing(list, list->layout->first_rule);
	darr_foreach_p (list->foreign, rule) {
		if (!is_ahead(list, rule))
			continue;
		if (first)
			lead_probes_past(list, plan, rule);
		first = false;
		accompany(list, rule);
	}
	if (layout_is_gated(list->layout))
		add_gate(list, plan);
}

struct rule *rule_list_build(const struct plan *plan, const struct rule *foreign)
{
	struct rule_list list = { &plan->layout, foreign,
				  .mask = layout_mark(&plan->layout, TAG_ALL) };
	unsigned int kept = 0;

	for (list.family = IPV4; list.family < FAMILIES; list.family++)
		add_family(&list, plan);
	if (!list.rules)
		return NULL;
	qsort(list.rules, darr_len(list.rules), sizeof(struct rule), rule_compare);
	for (unsigned int i = 0; i < darr_len(list.rules); i++)
		if (!kept || rule_compare(&list.rules[kept - 1], &list.rules[i]))
			list.rules[kept++] = list.rules[i];
	darr_setlen(list.rules, kept);
	return list.rules;
}

static bool is_claimed(const struct plan *plan, struct claimed_mark claim)
{
	const struct claimed_mark *known;

	darr_foreach_p (plan->claimed_marks, known)
		if (known->mark == claim.mark && known->mask == claim.mask)
			return true;
	return false;
}

void rule_list_find_claims(struct plan *plan, const struct rule *foreign)
{
	const struct rule *rule;

	darr_foreach_p (foreign, rule) {
		struct claimed_mark claim = { rule->selector.mark & rule->selector.mark_mask,
					      rule->selector.mark_mask };

		if ((claim.mark & layout_mark(&plan->layout, TAG_ALL)) &&
		    !is_claimed(plan, claim) && darr_len(plan->claimed_marks) < CLAIMED_MARKS_MAX)
			darr_push(plan->claimed_marks, claim);
	}
}
