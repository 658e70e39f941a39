// SPDX-License-Identifier: GPL-2.0-or-later
/* The blocks of the configuration, which vtysh, mgmtd and braid-reader must agree on. */
#ifndef BRAID_MODULES_BLOCKS_H
#define BRAID_MODULES_BLOCKS_H

#include "common/cli.h"
#include "modules/logic/statement.h"

struct block {
	struct cmd_node node;
	struct cmd_element enter; /* vtysh's copy of the header; mgmtd's does the work. */
	struct grammar grammar;
	struct block *next;
};

extern struct block *blocks;

/* Returns the block that has this node, or NULL if the node is not one of braid's. */
struct block *block_of_node(enum node_type node);

/* Returns the block that a grammar describes. */
static inline const struct block *block_of_grammar(const struct grammar *grammar)
{
	return container_of(grammar, const struct block, grammar);
}

/* Fills in each block's grammar, and returns that of "router braid". Install all commands first. */
const struct grammar *blocks_grammar(void);

/* If a terminal is in one of braid's blocks, rewrites its line as FRR's parser takes it. */
void blocks_respell(struct vty *terminal);

/*
 * vtysh sends mgmtd these hidden commands. The first prints the running "router braid" block. The
 * second marks the steps of a person's visit to a block, which modules/mgmtd/visit.h describes.
 */
#define RUNNING_COMMAND "XBRAID_running"
#define VISIT_COMMAND	"XBRAID_visit"
#define VISIT_SYNTAX	VISIT_COMMAND " <hold|commit|discard|review>"
#define VISIT_HELP	"For vtysh\nKeep changes back\nApply them\nDrop them\nWarn of omissions\n"

/* braid-reader exits with this status when the file has faults. */
#define READER_FAULTS 3

/* Declares a block. List the file in block_sources, which links it into all three programs. */
#define BLOCK(label, id, parent, prompt_text, command, help)                                       \
	static struct block label##_block = {                                                      \
		{ .name = prompt_text,                                                             \
		  .node = (id),                                                                    \
		  .parent_node = (parent),                                                         \
		  .prompt = "%s(config-" prompt_text ")# " },                                      \
		{ .name = #label, .string = (command), .doc = (help) },                            \
	};                                                                                         \
	__attribute__((constructor)) static void announce_##label(void)                            \
	{                                                                                          \
		label##_block.next = blocks;                                                       \
		blocks = &label##_block;                                                           \
	}                                                                                          \
	MACRO_REQUIRE_SEMICOLON()

#endif
