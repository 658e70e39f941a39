// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The nftables rules of a plan, as text. doc/forwarding.rst follows a packet through them.
 *
 * The only words of the operator's in the text are the names of the table and of interfaces. The
 * model admits nothing but letters, digits and a few harmless signs in either. Interfaces are
 * matched by name, so that a saved listing of the table loads before they exist.
 */
#ifndef BRAID_FORWARD_PLAN_RULESET_H
#define BRAID_FORWARD_PLAN_RULESET_H

#include "forward/plan/plan.h"

/* Users' traffic is counted apart from the rest, since only it is evidence of a working link. */
enum counter {
	/* Each packet is in exactly one of these. */
	COUNT_SENT,
	COUNT_TCP_REPLIES,    /* on connections that were answered from afar */
	COUNT_REPLIES,	      /* the same, of other protocols */
	COUNT_NEAR_REPLIES,   /* from near by, and from DNS and time servers */
	COUNT_OTHER_SENT,     /* probes, and traffic to the gateway itself */
	COUNT_OTHER_RECEIVED, /* likewise, and resets, errors and whatever was not asked for */

	/* These count some of them again: the first packet of an outbound flow, and its answer. */
	COUNT_OPENED,
	COUNT_TCP_ANSWERS,
	COUNT_OTHER_ANSWERS,
	COUNT_NEAR_ANSWERS,
	COUNTERS,
};

/* In the order of their deletion: a map may lead to a chain. */
enum object_kind { OBJECT_SET, OBJECT_CHAIN, OBJECT_COUNTER, OBJECT_KINDS };

struct ruleset_object {
	enum object_kind kind;
	char name[64];
	unsigned int start, length; /* of its text, among the chains or the declarations */
};

/* Counts the packets whose mark already had some of braid's bits. */
#define CLASH_COUNTER "clashing_marks"

/* The members are dynamic arrays. */
struct ruleset {
	char *declarations; /* of sets and counters, which keep their content */
	char *chains;
	struct ruleset_object *objects;
};

void ruleset_build(struct ruleset *ruleset, const struct plan *plan);
void ruleset_free(struct ruleset *ruleset);
bool ruleset_has(const struct ruleset *ruleset, enum object_kind kind, const char *name);

/*
 * The two halves of a transaction that turns the old ruleset into the new, and touches only the
 * objects that differ. Each appends its commands to a text.
 */
void ruleset_put_removals(char **commands, const char *table, const struct ruleset *old,
			  const struct ruleset *new);
void ruleset_put_additions(char **commands, const char *table, const struct ruleset *old,
			   const struct ruleset *new);

/* Whether braid gives some packets this tag. */
bool ruleset_uses_tag(const struct plan *plan, unsigned int tag);

/* Reads a counter's name. */
bool ruleset_counter(const char *name, unsigned int *id, enum family *family,
		     enum counter *counter);

#endif
