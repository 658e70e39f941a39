// SPDX-License-Identifier: GPL-2.0-or-later
/* The module that teaches vtysh about braidd. It follows the commands that change the node. */

#include "plugins/nodes.h"

#include "lib/module.h"
#include "vtysh/vtysh.h"

#include "braid-config.h"
#include "plugins/vtysh.h"

DEFUNSH(VTYSH_MGMTD, router_braid, router_braid_cmd, "router braid", ROUTER_STR BRAID_STR)
{
	vty->node = BRAID_NODE;
	return CMD_SUCCESS;
}

DEFUNSH(VTYSH_MGMTD, gateway, gateway_cmd, "gateway GATEWAY", "An Internet gateway\nIts name\n")
{
	vty->node = BRAID_GATEWAY_NODE;
	return CMD_SUCCESS;
}

DEFUNSH(VTYSH_MGMTD, policy, policy_cmd, "policy POLICY",
	"A class of traffic with gateways of its own\nIts name\n")
{
	vty->node = BRAID_POLICY_NODE;
	return CMD_SUCCESS;
}

DEFUNSH(VTYSH_MGMTD, mesh, mesh_cmd, "mesh", "Share gateways with the site's other routers\n")
{
	vty->node = BRAID_MESH_NODE;
	return CMD_SUCCESS;
}

static int init(void)
{
	int braidd = vtysh_addon_daemon("braidd");

	if (!braidd)
		return -1;
	for (size_t i = 0; i < array_size(braid_nodes); i++)
		vtysh_addon_node(&braid_nodes[i], i ? NULL : "router braid");
	install_element(CONFIG_NODE, &router_braid_cmd);
	install_element(BRAID_NODE, &gateway_cmd);
	install_element(BRAID_NODE, &policy_cmd);
	install_element(BRAID_NODE, &mesh_cmd);
	install_mgmtd_commands(VTYSH_MGMTD);
	install_braidd_commands(braidd);
	return 0;
}

FRR_MODULE_SETUP(.name = "braid", .version = BRAID_VERSION, .description = "braid's commands",
		 .init = init);
