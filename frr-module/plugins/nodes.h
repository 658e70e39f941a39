// SPDX-License-Identifier: GPL-2.0-or-later
/* The CLI nodes, which vtysh and mgmtd must agree on. */
#ifndef BRAID_PLUGINS_NODES_H
#define BRAID_PLUGINS_NODES_H

#include "common/cli.h"

static struct cmd_node braid_nodes[] = {
	{ .name = "braid",
	  .node = BRAID_NODE,
	  .parent_node = CONFIG_NODE,
	  .prompt = "%s(config-braid)# " },
	{ .name = "braid gateway",
	  .node = BRAID_GATEWAY_NODE,
	  .parent_node = BRAID_NODE,
	  .prompt = "%s(config-braid-gateway)# " },
	{ .name = "braid policy",
	  .node = BRAID_POLICY_NODE,
	  .parent_node = BRAID_NODE,
	  .prompt = "%s(config-braid-policy)# " },
	{ .name = "braid mesh",
	  .node = BRAID_MESH_NODE,
	  .parent_node = BRAID_NODE,
	  .prompt = "%s(config-braid-mesh)# " },
};

#endif
