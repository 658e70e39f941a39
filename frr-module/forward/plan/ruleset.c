// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/plan/ruleset_tally.h"

static const char *const counter_names[COUNTERS] = {
	[COUNT_SENT] = "sent",
	[COUNT_REPLIES] = "replies",
	[COUNT_TCP_REPLIES] = "tcp_replies",
	[COUNT_NEAR_REPLIES] = "near_replies",
	[COUNT_OTHER_SENT] = "other_sent",
	[COUNT_OTHER_RECEIVED] = "other_received",
	[COUNT_OPENED] = "opened",
	[COUNT_TCP_ANSWERS] = "tcp_answers",
	[COUNT_OTHER_ANSWERS] = "other_answers",
	[COUNT_NEAR_ANSWERS] = "near_answers",
};

void ruleset_declare(struct ruleset *ruleset, enum object_kind kind, const char *name)
{
	struct ruleset_object *object = darr_appendz(ruleset->objects);
	const char *text = kind == OBJECT_CHAIN ? ruleset->chains : ruleset->declarations;

	object->kind = kind;
	object->start = text ? darr_len(text) - 1 : 0;
	strlcpy(object->name, name, sizeof(object->name));
}

void ruleset_declare_counter(struct builder *b, const char *name)
{
	ruleset_declare(b->out, OBJECT_COUNTER, name);
	text_add(&b->out->declarations, "counter %s { }\n", name);
}

static void declare_counters(struct builder *b)
{
	for (struct exit exit = { .id = 1 }; exit.id <= EXITS_MAX; exit.id++) {
		if (!(b->plan->counted & exit_bit(exit.id)))
			continue;
		for (exit.family = IPV4; exit.family < FAMILIES; exit.family++)
			for (enum counter counter = 0; counter < COUNTERS; counter++)
				ruleset_declare_counter(b, OWN(&exit, counter_names[counter]));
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

/* After the usual priority, so that what a firewall drops is not counted. */
static void sample_chain(struct builder *b)
{
	const struct sampling *sampling = &b->plan->sampling;

	open_chain(b, "sample");
	hook_chain(b, "filter", "forward", "filter + 1");
	put(b, "numgen random mod %u == 0 log group %u snaplen %d", sampling->one_in,
	    sampling->group, SAMPLE_SIZE);
}

/* An object's text ends where that of the next of its sort begins. */
static void measure_objects(struct ruleset *ruleset)
{
	unsigned int ends[2] = { strlen(ruleset->declarations ?: ""),
				 strlen(ruleset->chains ?: "") };

	for (unsigned int i = darr_len(ruleset->objects); i-- > 0;) {
		struct ruleset_object *object = &ruleset->objects[i];
		unsigned int *end = &ends[object->kind == OBJECT_CHAIN];

		object->length = *end - object->start;
		*end = object->start;
	}
}

void ruleset_build(struct ruleset *ruleset, const struct plan *plan)
{
	struct builder builder = { ruleset, plan, layout_mark(&plan->layout, TAG_ALL) };

	memset(ruleset, 0, sizeof(*ruleset));
	declare_counters(&builder);
	ruleset_declare_tallies(&builder);
	ruleset_add_hooks(&builder);
	ruleset_add_nat(&builder);
	ruleset_add_adverts(&builder);
	if (plan->sampling.one_in)
		sample_chain(&builder);
	if (plan->marker)
		plan->marker->type->add_chains(&builder, plan->marker);
	if (ruleset->chains)
		put(&builder, "}");
	measure_objects(ruleset);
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
