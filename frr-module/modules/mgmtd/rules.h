// SPDX-License-Identifier: GPL-2.0-or-later
/* What a feature knows about mistakes in its own blocks. Any of the functions may be NULL. */
#ifndef BRAID_MODULES_MGMTD_RULES_H
#define BRAID_MODULES_MGMTD_RULES_H

#include "common/cli.h"
#include "common/model.h"
#include "modules/logic/spelling.h"

/* A block of frr.conf that cannot be loaded. */
struct faulty_block {
	const char *name;	       /* NULL if its header is lost, or the name is not valid */
	size_t line_number;	       /* of its first line */
	const struct spelling **lines; /* a dynamic array, without the header */
};

struct block_rules {
	enum node_type node;

	/* The block names other blocks, so at boot it is loaded after them. */
	bool refers;

	/*
	 * At boot, appends to lines the header and the commands of a block to load in place of a
	 * faulty one, or nothing. They are dynamic strings. Returns what that means for the
	 * traffic, as the end of a sentence that begins with the block's header; or NULL for "is
	 * left out".
	 */
	const char *(*stand_in)(const struct faulty_block *block, char ***lines);

	/* Adds a sentence to the model's objection to a command, if it can tell what was meant. */
	void (*advise)(const char *command, const struct lyd_node *braid, char **objection);

	/* Returns a warning about a block that is valid but surely unfinished; or NULL. */
	char *(*review)(const struct lyd_node *block);

	struct block_rules *next;
};

/* Registers a block's rules, which must be static. */
void rules_add(struct block_rules *rules);

/* Returns the rules of a block's node; empty ones if it has none. */
const struct block_rules *rules_of(enum node_type node);

#endif
