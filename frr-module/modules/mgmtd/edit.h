// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What the configuration commands share. They run in mgmtd and in braid-reader, and do nothing but
 * edit a tree. Each has a function beside it that prints the same line back.
 *
 * vtysh converts units and other spellings before a command sees them: see modules/logic/values.h.
 * The functions that return an int return the command's status, and have printed any refusal.
 */
#ifndef BRAID_MODULES_MGMTD_EDIT_H
#define BRAID_MODULES_MGMTD_EDIT_H

#include "common/cli.h"
#include "common/feature.h"
#include "common/model.h"

#include "lib/northbound_cli.h"

/* Braid's model, without callbacks. */
extern const struct frr_yang_module_info edit_model;

/* Installs the blocks' nodes, and calls edit_install. The model must be loaded. */
void edit_install_commands(void);

/* A feature installs its commands and printers from this hook. */
DECLARE_HOOK(edit_install, (), ());

/* Queues setting a node below the current one, or removing it if value is NULL. */
void edit_queue(struct vty *vty, const char *xpath, const char *value);

/* Checks the queued values, and makes all the queued changes or none. */
int edit_commit(struct vty *vty);

/* Sets a leaf, or takes it back to its default if no is set; then calls edit_commit(). */
int edit_leaf(struct vty *vty, const char *no, const char *xpath, const char *value);

/*
 * Adds an entry of a list or leaf-list, or removes it if no is set; then calls edit_commit(). Pass
 * a key that a person has typed freely through edit_check() first, since it goes into a path.
 */
int edit_entry(struct vty *vty, const char *no, const char *format, ...) PRINTFRR(3, 4);

/* Enters the block of a named entry, which is made if need be. list is below the top container. */
int edit_enter(struct vty *vty, const char *list, const char *name, enum node_type node);

/* Removes such an entry, if it exists. */
int edit_remove(struct vty *vty, const char *list, const char *name);

/* Returns the current block with the session's changes so far, or NULL if it has been deleted. */
const struct lyd_node *edit_current(struct vty *vty);

/* Returns why the leaf at a schema path does not take a value, as a dynamic string; or NULL. */
char *edit_objection(const char *schema_path, const char *value);

/* Whether the leaf takes the value. If not, prints why. */
bool edit_check(struct vty *vty, const char *schema_path, const char *value);

/* Adds the defaults to a tree, and returns the first rule that it breaks, as above; or NULL. */
char *edit_validate(struct lyd_node **tree);

/* Prints a line, indented for the block that the node is in. */
void show_line(struct vty *vty, const struct lyd_node *node, const char *format, ...)
	PRINTFRR(3, 4);

/* Prints a leaf whose command is its name and its value. */
void show_leaf(struct vty *vty, const struct lyd_node *node, bool defaults);

/* Prints a boolean leaf whose command is its name, after "no" if it is false. */
void show_flag(struct vty *vty, const struct lyd_node *node, bool defaults);

/* Prints the header of a list entry's block: the list's name, and the entry's. */
void show_block(struct vty *vty, const struct lyd_node *node, bool defaults);

/* Prints a block's "exit". */
void show_block_end(struct vty *vty, const struct lyd_node *node);

struct number_text {
	char text[32];
};

/* Returns a decimal child without the ".0" that YANG adds to a whole number. */
struct number_text show_decimal(const struct lyd_node *parent, const char *name);

struct printer {
	const char *xpath; /* below the top container */
	void (*show)(struct vty *vty, const struct lyd_node *node, bool defaults);
	void (*show_end)(struct vty *vty, const struct lyd_node *node);
};

/* Gives nodes of the model their printers. The list ends with an empty entry. */
void edit_install_printers(const struct printer *printers);

#endif
