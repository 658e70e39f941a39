// SPDX-License-Identifier: GPL-2.0-or-later
/* The module that gives mgmtd braid's model and configuration commands. */

#include "plugins/edit.h"

#include "lib/libfrr.h"

#include "braid-config.h"
#include "plugins/nodes.h"

static const struct frr_yang_module_info model = {
	.name = "frr-braid",
	.ignore_cfg_cbs = true,
	.nodes = { {} },
};

static int install_commands(struct event_loop *loop)
{
	for (size_t i = 0; i < array_size(braid_nodes); i++) {
		install_node(&braid_nodes[i]);
		install_default(braid_nodes[i].node);
	}
	router_cli_init();
	gateway_cli_init();
	policy_cli_init();
	mesh_cli_init();
	return 0;
}

static int init(void)
{
	frr_yang_module_add(&model);
	hook_register(frr_late_init, install_commands);
	return 0;
}

FRR_MODULE_SETUP(.name = "braid", .version = BRAID_VERSION,
		 .description = "braid's model and commands", .init = init);
