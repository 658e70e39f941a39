// SPDX-License-Identifier: GPL-2.0-or-later
/* What the files that write a ruleset's chains have in common. */
#ifndef BRAID_FORWARD_PLAN_RULESET_TEXT_H
#define BRAID_FORWARD_PLAN_RULESET_TEXT_H

#include "forward/plan/pin.h"
#include "forward/plan/ruleset.h"

struct builder {
	struct ruleset *out;
	const struct plan *plan;
	uint32_t mask; /* braid's bits of the mark */
};

/* A short text that can be passed around by value. */
struct words {
	char text[480];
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

/* put() ends a line of the open chain, and put_part() begins or continues one. */
#define put_part(b, ...)    text_add(&(b)->out->chains, __VA_ARGS__)
#define put(b, format, ...) put_part(b, format "\n", ##__VA_ARGS__)

#define IP(family)		((family) == IPV4 ? "ip" : "ip6")
#define OWN(exit, suffix)	words("gw%u_%s_%s", (exit)->id, family_name((exit)->family), suffix).text
#define OF_FAMILY(name, family) words("%s_%s", name, family_name(family)).text
#define MARK(b, tag)		layout_mark(&(b)->plan->layout, tag)

/* A statement that gives the packet a tag, and an expression that asks for one. */
#define TAG(b, tag)	words("meta mark set meta mark & %#x | %#x", ~(b)->mask, MARK(b, tag)).text
#define HAS_TAG(b, tag) words("meta mark & %#x == %#x", (b)->mask, MARK(b, tag)).text

/* Some bits of a pin, as a value for "ct label". */
#define LABELS(b, bits) ruleset_labels(b, bits).text

/* An expression that asks whether the pin, under a mask, has a value other than zero. */
#define HAS_PIN(b, mask, bits) words("ct label & (%s) == %s", LABELS(b, mask), LABELS(b, bits)).text

/* Braid tags a packet after every other program has seen it, and untags it before any other does.
 */
#define PRIORITY_FIRST	"-2000000000"
#define PRIORITY_LAST	"2000000000"
#define PRIORITY_MARKER "2000000001"

/* Notes an object, whose text the caller adds next. */
void ruleset_declare(struct ruleset *ruleset, enum object_kind kind, const char *name);
void ruleset_declare_counter(struct builder *b, const char *name);

/* Declares a set, or with " : " in its type a map, that rules fill and whose elements expire. */
static inline void declare_set(struct builder *b, const char *name, const char *type,
			       unsigned int size)
{
	ruleset_declare(b->out, OBJECT_SET, name);
	text_add(&b->out->declarations, "%s %s { type %s; flags dynamic,timeout; size %u; }\n",
		 strchr(type, ':') ? "map" : "set", name, type, size);
}

/* Closes the one before. */
static inline void open_chain(struct builder *b, const char *name)
{
	if (b->out->chains)
		put(b, "}");
	ruleset_declare(b->out, OBJECT_CHAIN, name);
	put(b, "chain %s {", name);
}

/* Makes the open chain a base chain. Naming the policy undoes another program's change to it. */
static inline void hook_chain(struct builder *b, const char *type, const char *hook,
			      const char *priority)
{
	put(b, "type %s hook %s priority %s; policy accept;", type, hook, priority);
}

/* ruleset_match.c: expressions. Those that are "put" end with a space, in the middle of a rule. */
struct words ruleset_labels(const struct builder *b, unsigned int bits);
void ruleset_put_selector(struct ruleset *ruleset, const struct selector *selector,
			  enum family family);
void ruleset_put_class(struct builder *b, const struct traffic_class *class, enum family family,
		       bool own);

/* Matches the interfaces of all exits, with their aliases for "iifname". */
void ruleset_put_uplinks(struct builder *b, const char *side);

/* Matches the packets whose mark no other program's rule asks for; empty if none does. */
struct words ruleset_unclaimed(const struct builder *b);

/* Matches packets that came in by the exit's interface or an alias of it. */
struct words coming_by(const struct exit *exit);

/* Matches routed packets that are about to leave by the exit's interface, or by the exit itself. */
struct words leaving_on_interface(const struct exit *exit);
struct words leaving_by(const struct exit *exit);
bool shares_interface(const struct plan *plan, const struct exit *exit);

/* ruleset_hooks.c: the base chains, and through them all that pins and steers. */
void ruleset_add_hooks(struct builder *b);

/* ruleset_exits.c: the chains of each exit, and the rules that lead a packet to them. */
void ruleset_add_exits(struct builder *b);
void ruleset_put_dispatch(struct builder *b);
void ruleset_put_departures(struct builder *b);

/* Pins the connection, if it matches the condition. */
void ruleset_put_pin(struct builder *b, const char *condition, const struct exit *exit,
		     unsigned int bits);

/* ruleset_evidence.c: the rule for a packet that leaves by an exit and has no pin yet. */
void ruleset_put_opened(struct builder *b, const struct exit *exit);

/* ruleset_evidence.c: the last rules for a user's packet that leaves by an exit, or comes in. */
void ruleset_put_sent(struct builder *b, const struct exit *exit);
void ruleset_put_received(struct builder *b, const struct exit *exit);

/* ruleset_policies.c: the chain "steer", for other hosts' packets that have no pin. */
void ruleset_add_policies(struct builder *b);
struct words ruleset_rib_chain(const char *job, const struct rib *rib);

/* Puts the rules that leave a packet untagged if a living route through a gateway has it. */
void ruleset_put_gateway_routes(struct builder *b);

/* Puts the rules that lead each policy's class to the chain for this job. */
void ruleset_put_classes(struct builder *b, const char *job, bool own);

/* ruleset_own.c: the chains "own_steer" and "own_refresh", for the router's own packets. */
void ruleset_add_own(struct builder *b);

/* ruleset_replies.c: base chains that give a UDP server's replies the right source. */
void ruleset_add_replies(struct builder *b);

void ruleset_add_nat(struct builder *b);

/* ruleset_adverts.c: the chains that deprecate the withdrawn prefixes, if there are any. */
void ruleset_add_adverts(struct builder *b);

#endif
