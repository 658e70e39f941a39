// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/plan/ruleset_text.h"

static const char *const counter_names[COUNTERS] = {
	[COUNT_SENT] = "sent",
	[COUNT_REPLIES] = "replies",
	[COUNT_OTHER_SENT] = "other_sent",
	[COUNT_OTHER_RECEIVED] = "other_received",
};

void ruleset_declare(struct ruleset *ruleset, enum object_kind kind, const char *name)
{
	struct ruleset_object *object = darr_appendz(ruleset->objects);

	object->kind = kind;
	strlcpy(object->name, name, sizeof(object->name));
}

static void declare_counters(struct builder *b)
{
	for (struct exit exit = { .id = 1 }; exit.id <= EXITS_MAX; exit.id++) {
		if (!(b->plan->counted >> exit.id & 1))
			continue;
		for (exit.family = IPV4; exit.family < FAMILIES; exit.family++) {
			for (enum counter counter = 0; counter < COUNTERS; counter++) {
				ruleset_declare(b->out, OBJECT_COUNTER,
						OWN(&exit, counter_names[counter]));
				text_add(&b->out->declarations, "counter %s { }\n",
					 OWN(&exit, counter_names[counter]));
			}
		}
	}
}

bool ruleset_counter(const char *name, unsigned int *id, enum family *family, enum counter *counter)
{
	char *rest;
	unsigned long number;

	if (strncmp(name, "gw", 2) != 0)
		return false;
	number = strtoul(name + 2, &rest, 10);
	if (number < 1 || number > EXITS_MAX || strncmp(rest, "_ipv", 4) != 0 ||
	    (rest[4] != '4' && rest[4] != '6') || rest[5] != '_')
		return false;
	*id = number;
	*family = rest[4] == '4' ? IPV4 : IPV6;
	for (*counter = 0; *counter < COUNTERS; (*counter)++)
		if (!strcmp(rest + 6, counter_names[*counter]))
			return true;
	return false;
}

static void put_ports(char **text, const char *which, struct port_range range)
{
	if (range.first && range.first == range.last)
		text_add(text, "th %s %u ", which, range.first);
	else if (range.first)
		text_add(text, "th %s %u-%u ", which, range.first, range.last);
}

void ruleset_put_selector(struct ruleset *ruleset, const struct selector *selector,
			  enum family family)
{
	struct prefix source = selector_source(selector, family);
	struct prefix destination = selector_destination(selector, family);
	char **text = &ruleset->chains;

	text_add(text, "meta nfproto %s ", family_name(family));
	if (source.prefixlen)
		text_add(text, "%s saddr %pFX ", IP(family), &source);
	if (destination.prefixlen)
		text_add(text, "%s daddr %pFX ", IP(family), &destination);
	if (selector->protocol)
		text_add(text, "meta l4proto %u ", selector->protocol);
	put_ports(text, "sport", selector->source_ports);
	put_ports(text, "dport", selector->destination_ports);
	if (selector->dscp_plus_one)
		text_add(text, "%s dscp %u ", IP(family), selector->dscp_plus_one - 1);
	if (selector->in[0])
		text_add(text, "iifname \"%s\" ", selector->in);
	if (selector->mark_mask)
		text_add(text, "meta mark & %#x == %#x ", selector->mark_mask, selector->mark);
}

/* After the usual priority, so that what a firewall drops is not counted. */
static void sample_chain(struct builder *b)
{
	const struct sampling *sampling = &b->plan->sampling;

	open_chain(b, "sample");
	put(b, "type filter hook forward priority filter + 1;");
	put(b, "numgen random mod %u == 0 log group %u snaplen %d", sampling->one_in,
	    sampling->group, SAMPLE_SIZE);
}

void ruleset_build(struct ruleset *ruleset, const struct plan *plan)
{
	struct builder builder = { ruleset, plan, layout_mark(&plan->layout, TAG_ALL) };

	memset(ruleset, 0, sizeof(*ruleset));
	declare_counters(&builder);
	ruleset_add_sticky(&builder);
	ruleset_add_exits(&builder);
	ruleset_add_nat(&builder);
	if (plan->sampling.one_in)
		sample_chain(&builder);
	if (plan->marker)
		plan->marker->type->add_chains(&builder, plan->marker);
	if (ruleset->chains)
		put(&builder, "}");
}

void ruleset_free(struct ruleset *ruleset)
{
	darr_free(ruleset->declarations);
	darr_free(ruleset->chains);
	darr_free(ruleset->objects);
}

bool ruleset_has(const struct ruleset *ruleset, enum object_kind kind, const char *name)
{
	const struct ruleset_object *object;

	darr_foreach_p (ruleset->objects, object)
		if (object->kind == kind && !strcmp(object->name, name))
			return true;
	return false;
}
