// SPDX-License-Identifier: GPL-2.0-or-later
/* The module that teaches vtysh about braidd, and about braid's blocks and commands. */

#include "modules/blocks.h"

#include "lib/module.h"
#include "vtysh/vtysh.h"

#include "braid-config.h"
#include "modules/vtysh/module.h"

bool node_takes(enum node_type node, const char *line)
{
	struct cmd_node *commands = vector_slot(cmdvec, node);

	cmd_finalize_node(commands);
	return spelling_is_exact(commands->cmdgraph, line);
}

bool mgmtd_is_connected(void)
{
	for (unsigned int i = 0; i < vtysh_client_count; i++)
		if (vtysh_client[i].flag == VTYSH_MGMTD)
			return vtysh_client[i].fd >= 0;
	return false;
}

/* vtysh calls this after mgmtd has taken a header, so that both are in the same block. */
static int enter(const struct cmd_element *self, struct vty *vty, int argc,
		 struct cmd_token *argv[])
{
	vty->node = container_of(self, struct block, enter)->node.node;
	return CMD_SUCCESS;
}

static int init(void)
{
	int braidd = vtysh_addon_daemon("braidd");
	struct block *block;

	if (!braidd)
		return -1;
	for (block = blocks; block; block = block->next)
		vtysh_addon_node(&block->node, block->node.parent_node == CONFIG_NODE
						       ? block->enter.string
						       : NULL);
	for (block = blocks; block; block = block->next) {
		block->enter.func = enter;
		block->enter.daemon = VTYSH_MGMTD;
		_install_element(block->node.parent_node, &block->enter);
	}
	install_mgmtd_commands(VTYSH_MGMTD);
	install_braidd_commands(braidd);
	file_install();
	typing_install();
	return 0;
}

FRR_MODULE_SETUP(.name = "braid", .version = BRAID_VERSION, .description = "braid's commands",
		 .init = init);
