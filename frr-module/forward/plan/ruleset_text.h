// SPDX-License-Identifier: GPL-2.0-or-later
/* What the files that write a ruleset's chains have in common. */
#ifndef BRAID_FORWARD_PLAN_RULESET_TEXT_H
#define BRAID_FORWARD_PLAN_RULESET_TEXT_H

#include "forward/plan/ruleset.h"

struct builder {
	struct ruleset *out;
	const struct plan *plan;
	uint32_t mask;
};

/* A short text that can be passed around by value. */
struct words {
	char text[160];
};

PRINTFRR(1, 2) static inline struct words words(const char *format, ...)
{
	struct words result;
	va_list args;

	va_start(args, format);
	vsnprintfrr(result.text, sizeof(result.text), format, args);
	va_end(args);
	return result;
}

#define put(b, format, ...) text_add(&(b)->out->chains, format "\n", ##__VA_ARGS__)

#define IP(family)	  ((family) == IPV4 ? "ip" : "ip6")
#define OWN(exit, suffix) words("gw%u_%s_%s", (exit)->id, family_name((exit)->family), suffix).text
#define MARK(b, tag)	  layout_mark(&(b)->plan->layout, tag)

/* A statement that sets braid's bits of the "meta" or the "ct" mark. */
#define SET(b, whose, tag)                                                                         \
	words(whose " mark set " whose " mark & %#x | %#x", ~(b)->mask, MARK(b, tag)).text

void ruleset_declare(struct ruleset *ruleset, enum object_kind kind, const char *name);
void ruleset_put_selector(struct ruleset *ruleset, const struct selector *selector,
			  enum family family);

static inline void declare_set(struct builder *b, const char *name, const char *type,
			       unsigned int size)
{
	ruleset_declare(b->out, OBJECT_SET, name);
	text_add(&b->out->declarations, "set %s { type %s; flags dynamic,timeout; size %u; }\n",
		 name, type, size);
}

/* Closes the one before. */
static inline void open_chain(struct builder *b, const char *name)
{
	put(b, "%schain %s {", b->out->chains ? "}\n" : "", name);
	ruleset_declare(b->out, OBJECT_CHAIN, name);
}

static inline bool shares_interface(const struct plan *plan, const struct exit *exit)
{
	const struct exit *other;

	darr_foreach_p (plan->exits, other)
		if (other != exit && other->family == exit->family &&
		    other->ifindex == exit->ifindex)
			return true;
	return false;
}

static inline struct words on_interface(const char *side, const struct exit *exit)
{
	return words("%s %d meta nfproto %s", side, exit->ifindex, family_name(exit->family));
}

/* Matches routed packets that are about to leave by the exit. */
static inline struct words leaving_by(const struct exit *exit)
{
	if (!address_is_set(&exit->via))
		return on_interface("oif", exit);
	return words("oif %d rt %s nexthop %pIA", exit->ifindex, IP(exit->family), &exit->via);
}

/* Whether the plan needs the chains "recall" and "remember". */
bool ruleset_is_sticky(const struct plan *plan);

/* Each adds its chains, if the plan needs any. */
void ruleset_add_sticky(struct builder *b);
void ruleset_add_exits(struct builder *b);
void ruleset_add_nat(struct builder *b);

#endif
