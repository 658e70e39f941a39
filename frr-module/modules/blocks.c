// SPDX-License-Identifier: GPL-2.0-or-later
#include "modules/blocks.h"

struct block *blocks;

BLOCK(router, BRAID_NODE, CONFIG_NODE, "braid", "router braid", ROUTER_STR BRAID_STR);

struct block *block_of_node(enum node_type node)
{
	struct block *block = blocks;

	while (block && block->node.node != node)
		block = block->next;
	return block;
}

const struct grammar *blocks_grammar(void)
{
	struct grammar *router = &router_block.grammar;

	if (router->commands)
		return router;
	for (struct block *block = blocks; block; block = block->next) {
		struct block *parent = block_of_node(block->node.parent_node);
		struct grammar *grammar = &block->grammar;

		cmd_finalize_node(&block->node);
		grammar->commands = block->node.cmdgraph;
		snprintf(grammar->keyword, sizeof(grammar->keyword), "%.*s",
			 (int)strcspn(block->enter.string, " "), block->enter.string);
		if (parent) {
			grammar->parent = &parent->grammar;
			grammar->next = router->next;
			router->next = grammar;
		}
	}
	return router;
}

void blocks_respell(struct vty *terminal)
{
	struct block *block = block_of_node(terminal->node);
	struct statement statement;

	if (!block || line_is_blank(terminal->buf))
		return;
	blocks_grammar();
	statement = statement_read(&block->grammar, terminal->buf, REACH_LEAVE);
	if (statement.spelling.command)
		snprintf(terminal->buf, VTY_BUFSIZ, "%*s%s\n", (int)strspn(terminal->buf, " \t"),
			 "", statement.spelling.command);
	spelling_free(&statement.spelling);
}
