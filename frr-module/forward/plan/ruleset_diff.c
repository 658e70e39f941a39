// SPDX-License-Identifier: GPL-2.0-or-later
/* The commands that turn one ruleset into another. A failover changes a few short chains. */

#include "forward/plan/ruleset.h"

static int compare_objects(const void *left, const void *right)
{
	const struct ruleset_object *a = left, *b = right;

	return numcmp(a->kind, b->kind) ?: strcmp(a->name, b->name);
}

/* A dynamic array, for find(). */
static struct ruleset_object *sorted_objects(const struct ruleset *ruleset)
{
	struct ruleset_object *sorted = NULL;
	const struct ruleset_object *object;

	darr_foreach_p (ruleset->objects, object)
		darr_push(sorted, *object);
	if (sorted)
		qsort(sorted, darr_len(sorted), sizeof(*sorted), compare_objects);
	return sorted;
}

static const struct ruleset_object *find(const struct ruleset_object *sorted,
					 const struct ruleset_object *object)
{
	return sorted ? bsearch(object, sorted, darr_len(sorted), sizeof(*sorted), compare_objects)
		      : NULL;
}

static const char *text_of(const struct ruleset *ruleset, const struct ruleset_object *object)
{
	return (object->kind == OBJECT_CHAIN ? ruleset->chains : ruleset->declarations) +
	       object->start;
}

static bool differs(const struct ruleset *ruleset, const struct ruleset_object *object,
		    const struct ruleset *other_ruleset, const struct ruleset_object *other)
{
	return !other || other->length != object->length ||
	       memcmp(text_of(ruleset, object), text_of(other_ruleset, other), object->length) != 0;
}

void ruleset_put_removals(char **commands, const char *table, const struct ruleset *old,
			  const struct ruleset *new)
{
	static const char *const words[OBJECT_KINDS] = {
		[OBJECT_SET] = "set", [OBJECT_CHAIN] = "chain", [OBJECT_COUNTER] = "counter"
	};
	struct ruleset_object *wanted = sorted_objects(new);
	const struct ruleset_object *object;

	darr_foreach_p (old->objects, object)
		if (object->kind == OBJECT_CHAIN && differs(old, object, new, find(wanted, object)))
			text_add(commands, "flush chain inet %s %s\n", table, object->name);
	for (enum object_kind kind = 0; kind < OBJECT_KINDS; kind++)
		darr_foreach_p (old->objects, object)
			if (object->kind == kind && !find(wanted, object))
				text_add(commands, "delete %s inet %s %s\n", words[kind], table,
					 object->name);
	darr_free(wanted);
}

void ruleset_put_additions(char **commands, const char *table, const struct ruleset *old,
			   const struct ruleset *new)
{
	struct ruleset_object *present = sorted_objects(old);
	const struct ruleset_object *object;
	char *body = NULL;

	for (int chains = 0; chains <= 1; chains++)
		darr_foreach_p (new->objects, object)
			if ((object->kind == OBJECT_CHAIN) == chains &&
			    differs(new, object, old, find(present, object)))
				text_add(&body, "%.*s", (int)object->length, text_of(new, object));
	if (body)
		text_add(commands, "table inet %s {\n%s}\n", table, body);
	darr_free(body);
	darr_free(present);
}
