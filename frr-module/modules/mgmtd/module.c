// SPDX-License-Identifier: GPL-2.0-or-later
/* The module that gives mgmtd braid's model and configuration commands. */

#include "modules/mgmtd/edit.h"

#include "lib/libfrr.h"

#include "braid-config.h"
#include "modules/blocks.h"

DEFINE_HOOK(edit_install, (), ());

static const struct frr_yang_module_info model = {
	.name = "frr-braid",
	.ignore_cfg_cbs = true,
	.nodes = { {} },
};

static int install_commands(struct event_loop *loop)
{
	for (struct block *block = blocks; block; block = block->next) {
		install_node(&block->node);
		install_default(block->node.node);
	}
	return hook_call(edit_install);
}

static int init(void)
{
	frr_yang_module_add(&model);
	hook_register(frr_late_init, install_commands);
	return 0;
}

FRR_MODULE_SETUP(.name = "braid", .version = BRAID_VERSION,
		 .description = "braid's model and commands", .init = init);
