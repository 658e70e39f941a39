// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The operations of edit-config, on a tree that has no implicit defaults. Values are checked here;
 * the rules between nodes are left to validation.
 *
 * A secret cannot be read, so it cannot be sent back either: a replacement that leaves one out
 * keeps it, as long as the entry that holds it stays.
 */
#ifndef BRAID_NETCONF_LOGIC_EDIT_H
#define BRAID_NETCONF_LOGIC_EDIT_H

#include "netconf/logic/xml.h"

/* FRR cuts longer paths and values short. */
#define EDIT_TEXT_MAX 1023

enum operation { OP_MERGE, OP_REPLACE, OP_CREATE, OP_DELETE, OP_REMOVE, OP_NONE, OP_UNKNOWN };

/* Returns the operation that NETCONF calls by this name, or OP_UNKNOWN. */
enum operation edit_operation(const char *name);

struct edit {
	const struct ly_ctx *context;
	struct lyd_node *tree; /* After a fault, it is partly edited. */
	bool continue_on_error;
	struct faults *faults;
};

/* Applies the request's <config> element to edit->tree. A tree can be edited only once. */
void edit_apply(struct edit *edit, const struct lyd_node *config, enum operation by_default);

#endif
