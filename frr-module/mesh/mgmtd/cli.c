// SPDX-License-Identifier: GPL-2.0-or-later
/* The "mesh" block. */

#include "modules/mgmtd/edit.h"

#include "frr-module/mesh/mgmtd/cli_clippy.c"

#define MESH_STR "Share gateways with the site's other routers\n"

DEFPY_YANG_NOSH(mesh, mesh_cmd,
		"mesh",
		MESH_STR)
{
	int status = edit_entry(vty, NULL, "./mesh");

	if (status == CMD_SUCCESS)
		VTY_PUSH_XPATH(BRAID_MESH_NODE, XPATH_BRAID "/mesh");
	return status;
}

DEFPY_YANG(no_mesh, no_mesh_cmd,
	   "no mesh",
	   NO_STR MESH_STR)
{
	return edit_entry(vty, "no", "./mesh");
}

static void show_mesh(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	show_line(vty, node, "mesh");
}

DEFPY_YANG(mesh_interface, mesh_interface_cmd,
	   "[no] interface IFNAME",
	   NO_STR "An interface that leads to other routers\n" "Its name; of a bridge, not its ports\n")
{
	if (!edit_check(vty, XPATH_BRAID "/mesh/interface", ifname))
		return CMD_WARNING_CONFIG_FAILED;
	return edit_entry(vty, no, "./interface[.='%s']", ifname);
}

DEFPY_YANG(priority_weight, priority_weight_cmd,
	   "[no] priority-weight ![(0-100000000)$weight]",
	   NO_STR "Added to this router's priority as master\n" "A neighbour counts 10000\n")
{
	return edit_leaf(vty, no, "./priority-weight", weight_str);
}

DEFPY_YANG(hello_interval, hello_interval_cmd,
	   "[no] hello-interval ![(50-30000)$time]",
	   NO_STR "The time between hellos; six missed ones lose a neighbour\n" "Milliseconds\n")
{
	return edit_leaf(vty, no, "./hello-interval", time_str);
}

DEFPY_YANG(port, port_cmd,
	   "[no] port IFNAME [{speed MBPS$speed|medium <full-duplex|half-duplex|wireless>$medium|hosts (1-1000)$hosts}]",
	   NO_STR "What the kernel cannot tell of a physical port\n" "Its name\n"
	   "Its speed\n" "Mbit/s\n"
	   "Its kind\n" "Factor 1\n" "Factor 0.5\n" "Factor 0.25\n"
	   "Other hosts on its link\n" "Hosts\n")
{
	const char *const leaves[][2] = { { "speed", speed },
					  { "medium", medium },
					  { "hosts", hosts_str } };
	char xpath[XPATH_MAXLEN];

	if (!edit_check(vty, XPATH_BRAID "/mesh/port/name", ifname))
		return CMD_WARNING_CONFIG_FAILED;
	snprintf(xpath, sizeof(xpath), "./port[name='%s']", ifname);
	nb_cli_enqueue_change(vty, xpath, no ? NB_OP_DESTROY : NB_OP_CREATE, NULL);
	for (size_t i = 0; !no && i < array_size(leaves); i++) {
		snprintf(xpath, sizeof(xpath), "./port[name='%s']/%s", ifname, leaves[i][0]);
		edit_queue(vty, xpath, leaves[i][1]);
	}
	return edit_commit(vty);
}

static void show_port(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	const char *medium = lyd_get_value(yang_dnode_get(node, "medium"));
	const char *hosts = lyd_get_value(yang_dnode_get(node, "hosts"));
	bool speed = yang_dnode_exists(node, "speed");

	show_line(vty, node, "port %s%s%s%s%s%s%s", yang_dnode_get_string(node, "name"),
		  speed ? " speed " : "", speed ? show_decimal(node, "speed").text : "",
		  medium ? " medium " : "", medium ?: "", hosts ? " hosts " : "", hosts ?: "");
}

static void install(void)
{
	static const struct printer printers[] = {
		{ "/mesh", show_mesh, show_block_end },
		{ "/mesh/interface", show_leaf },
		{ "/mesh/priority-weight", show_leaf },
		{ "/mesh/hello-interval", show_leaf },
		{ "/mesh/port", show_port },
		{},
	};

	edit_install_printers(printers);
	install_element(BRAID_NODE, &mesh_cmd);
	install_element(BRAID_NODE, &no_mesh_cmd);
	install_element(BRAID_MESH_NODE, &mesh_interface_cmd);
	install_element(BRAID_MESH_NODE, &priority_weight_cmd);
	install_element(BRAID_MESH_NODE, &hello_interval_cmd);
	install_element(BRAID_MESH_NODE, &port_cmd);
}

ON_HOOK(edit_install, install);
