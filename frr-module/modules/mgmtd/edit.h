// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What the configuration commands share. They run in mgmtd, and only queue changes; each has a
 * function beside it that prints the same line back.
 */
#ifndef BRAID_MODULES_MGMTD_EDIT_H
#define BRAID_MODULES_MGMTD_EDIT_H

#include "common/cli.h"
#include "common/feature.h"
#include "common/model.h"

#include "lib/northbound_cli.h"

/* Queues setting a node below the current one, or removing it if value is NULL. */
void edit_queue(struct vty *vty, const char *xpath, const char *value);
int edit_commit(struct vty *vty);

/* Sets a leaf; with no, takes it back to its default. */
int edit_leaf(struct vty *vty, const char *no, const char *xpath, const char *value);

/* Adds or removes an entry of a list or leaf-list. */
int edit_entry(struct vty *vty, const char *no, const char *format, ...) PRINTFRR(3, 4);

/* Enters the node of a named entry of a list, or removes the entry. */
int edit_enter(struct vty *vty, const char *list, const char *name, enum node_type node);
int edit_remove(struct vty *vty, const char *list, const char *name);

/*
 * Whether a value is one that the model takes at this schema path; if not, says why. FRR's own
 * message for that names neither the value nor the rule.
 */
bool edit_check(struct vty *vty, const char *schema_path, const char *value);

/* Prints a line, indented for the block that the node is in. */
void show_line(struct vty *vty, const struct lyd_node *node, const char *format, ...)
	PRINTFRR(3, 4);

/* Printers for a leaf whose command is its name, with its value or alone. */
void show_leaf(struct vty *vty, const struct lyd_node *node, bool defaults);
void show_flag(struct vty *vty, const struct lyd_node *node, bool defaults);

/* Printers for the first and last line of a list entry's block. */
void show_block(struct vty *vty, const struct lyd_node *node, bool defaults);
void show_block_end(struct vty *vty, const struct lyd_node *node);

struct number_text {
	char text[32];
};

/* A decimal without the ".0" that YANG adds, as it was typed. */
struct number_text show_decimal(const struct lyd_node *parent, const char *name);

struct printer {
	const char *xpath; /* below the top container */
	void (*show)(struct vty *vty, const struct lyd_node *node, bool defaults);
	void (*show_end)(struct vty *vty, const struct lyd_node *node);
};

/* The list ends with an empty entry. */
void edit_install_printers(const struct printer *printers);

/* The time to install commands and printers. */
DECLARE_HOOK(edit_install, (), ());

#endif
