// SPDX-License-Identifier: GPL-2.0-or-later
/* What edits and filters do alike to a data tree, which is named by its first top-level node. */
#ifndef BRAID_NETCONF_LOGIC_TREE_H
#define BRAID_NETCONF_LOGIC_TREE_H

#include "netconf/logic/fault.h"

/* Whether the node holds a key or a password, or is within one that does. */
bool tree_is_secret(const struct lysc_node *schema);

/* Frees every such node of the tree. */
void tree_remove_secrets(struct lyd_node **tree);

/* Frees the node and all below it, and moves *tree on if that was the node. */
void tree_remove(struct lyd_node **tree, struct lyd_node *node);

/* Parses a printed configuration, without validating it. Returns false after a fault. */
bool tree_parse(const struct ly_ctx *context, const char *xml, struct lyd_node **tree,
		struct faults *faults);

#endif
