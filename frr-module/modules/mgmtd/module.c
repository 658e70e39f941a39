// SPDX-License-Identifier: GPL-2.0-or-later
/* The module that gives mgmtd braid's model and configuration commands. */

#include "modules/mgmtd/edit.h"

#include "lib/libfrr.h"

#include "braid-config.h"
#include "modules/blocks.h"
#include "modules/mgmtd/visit.h"

static int install_commands(struct event_loop *loop)
{
	edit_install_commands();
	for (struct block *block = blocks; block; block = block->next)
		install_default(block->node.node);
	visit_install();
	return 0;
}

static int init(void)
{
	frr_yang_module_add(&edit_model);
	hook_register(frr_late_init, install_commands);
	return 0;
}

FRR_MODULE_SETUP(.name = "braid", .version = BRAID_VERSION,
		 .description = "braid's model and commands", .init = init);
