// SPDX-License-Identifier: GPL-2.0-or-later
/* The blocks of the configuration, which vtysh and mgmtd must agree on. */
#ifndef BRAID_MODULES_BLOCKS_H
#define BRAID_MODULES_BLOCKS_H

#include "common/cli.h"

struct block {
	struct cmd_node node;
	struct cmd_element enter; /* for vtysh; mgmtd has the command that does the work */
	struct block *next;
};

extern struct block *blocks;

/* A file that uses this is linked into both modules. */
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
