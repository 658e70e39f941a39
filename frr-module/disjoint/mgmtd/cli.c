// SPDX-License-Identifier: GPL-2.0-or-later
/* The "disjoint" block. Its classes have the "match" commands of policy_cli.c. */

#include "modules/mgmtd/edit.h"

#include "frr-module/disjoint/mgmtd/cli_clippy.c"

#define DISJOINT_NODE BRAID_DISJOINT_NODE(0)
#define CLASS_NODE    BRAID_DISJOINT_NODE(1)

#define DISJOINT_STR "Disjoint paths between edge routers\n"
#define CLASS_STR    "A class of traffic with a policy of its own\nIts name\n"

DEFPY_YANG_NOSH(disjoint, disjoint_cmd,
		"disjoint",
		DISJOINT_STR)
{
	int status = edit_entry(vty, NULL, "./disjoint");

	if (status == CMD_SUCCESS)
		VTY_PUSH_XPATH(DISJOINT_NODE, XPATH_BRAID "/disjoint");
	return status;
}

DEFPY_YANG(no_disjoint, no_disjoint_cmd,
	   "no disjoint",
	   NO_STR DISJOINT_STR)
{
	return edit_entry(vty, "no", "./disjoint");
}

static void show_disjoint(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	show_line(vty, node, "disjoint");
}

DEFPY_YANG(disjoint_interface, disjoint_interface_cmd,
	   "[no] interface IFNAME [cost (1-65535)$cost]",
	   NO_STR "An Ethernet interface that leads to other routers\n" "Its name\n"
	   "The cost of its link, for \"order cost\"\n" "Cost\n")
{
	char xpath[XPATH_MAXLEN];

	if (!edit_check(vty, XPATH_BRAID "/disjoint/interface/name", ifname))
		return CMD_WARNING_CONFIG_FAILED;
	if (no)
		return edit_entry(vty, no, "./interface[name='%s']", ifname);

	snprintf(xpath, sizeof(xpath), "./interface[name='%s']", ifname);
	nb_cli_enqueue_change(vty, xpath, NB_OP_CREATE, NULL);
	strlcat(xpath, "/cost", sizeof(xpath));
	return edit_leaf(vty, NULL, xpath, cost_str);
}

static void show_interface(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	bool cost = defaults || !yang_dnode_is_default(node, "cost");

	show_line(vty, node, "interface %s%s%s", yang_dnode_get_string(node, "name"),
		  cost ? " cost " : "", cost ? yang_dnode_get_string(node, "cost") : "");
}

DEFPY_YANG(disjoint_edge, disjoint_edge_cmd,
	   "[no] edge",
	   NO_STR "Find paths to the other edge routers, even without a prefix\n")
{
	return edit_leaf(vty, no, "./edge", "true");
}

DEFPY_YANG(disjoint_prefix, disjoint_prefix_cmd,
	   "[no] prefix <A.B.C.D/M|X:X::X:X/M>$prefix",
	   NO_STR "Addresses behind this router, which makes it an edge\n"
	   "IPv4 prefix\n" "IPv6 prefix\n")
{
	return edit_entry(vty, no, "./prefix[.='%s']", prefix_str);
}

DEFPY_YANG(disjoint_mode, disjoint_mode_cmd,
	   "[no] mode ![<link|node>$mode]",
	   NO_STR "What the paths of a pair must not share\n" "Links\n" "Links and routers\n")
{
	return edit_leaf(vty, no, "./mode", mode);
}

DEFPY_YANG(disjoint_order, disjoint_order_cmd,
	   "[no] order ![<arrival|cost>$order]",
	   NO_STR "How routers rank their ports for this router's explorations\n"
	   "By the order in which the copies come\n" "By the cost of the links so far\n")
{
	return edit_leaf(vty, no, "./order", order);
}

DEFPY_YANG(disjoint_step_back, disjoint_step_back_cmd,
	   "[no] step-back ![(0-128)$steps]",
	   NO_STR "How often a selection may step back from a dead end\n" "Steps\n")
{
	return edit_leaf(vty, no, "./step-back", steps_str);
}

DEFPY_YANG(disjoint_augment, disjoint_augment_cmd,
	   "[no] augment",
	   NO_STR "Search for the paths that one shot misses, for pairs that carry traffic\n")
{
	return edit_leaf(vty, NULL, "./augment", no ? "false" : NULL);
}

DEFPY_YANG(disjoint_interval, disjoint_interval_cmd,
	   "[no] interval ![(2-3600)$time]",
	   NO_STR "The time between rounds; paths last for three\n" "Seconds\n")
{
	return edit_leaf(vty, no, "./interval", time_str);
}

DEFPY_YANG(disjoint_wait, disjoint_wait_cmd,
	   "[no] wait ![(10-600000)$time]",
	   NO_STR "The longest random wait between a change and the round for it\n" "Milliseconds\n")
{
	return edit_leaf(vty, no, "./wait", time_str);
}

DEFPY_YANG(disjoint_hello_interval, disjoint_hello_interval_cmd,
	   "[no] hello-interval ![(20-30000)$time]",
	   NO_STR "The time between hellos; four missed ones lose a neighbour\n" "Milliseconds\n")
{
	return edit_leaf(vty, no, "./hello-interval", time_str);
}

DEFPY_YANG(disjoint_policy, disjoint_policy_cmd,
	   "[no] policy ![<spread|standby|fastest>$policy]",
	   NO_STR "How traffic that begins here uses a pair's paths\n"
	   "Flows are spread over all of them\n"
	   "The best one carries all, and the others stand by\n"
	   "The one with the least measured delay carries all\n")
{
	return edit_leaf(vty, no, "./policy", policy);
}

DEFPY_YANG_NOSH(disjoint_class, disjoint_class_cmd,
		"class CLASS$name",
		CLASS_STR)
{
	return edit_enter(vty, "disjoint/class", name, CLASS_NODE);
}

DEFPY_YANG(no_disjoint_class, no_disjoint_class_cmd,
	   "no class CLASS$name",
	   NO_STR CLASS_STR)
{
	return edit_remove(vty, "disjoint/class", name);
}

static void install(void)
{
	static const struct printer printers[] = {
		{ "/disjoint", show_disjoint, show_block_end },
		{ "/disjoint/interface", show_interface },
		{ "/disjoint/edge", show_flag },
		{ "/disjoint/prefix", show_leaf },
		{ "/disjoint/mode", show_leaf },
		{ "/disjoint/order", show_leaf },
		{ "/disjoint/step-back", show_leaf },
		{ "/disjoint/augment", show_flag },
		{ "/disjoint/interval", show_leaf },
		{ "/disjoint/wait", show_leaf },
		{ "/disjoint/hello-interval", show_leaf },
		{ "/disjoint/policy", show_leaf },
		{ "/disjoint/class", show_block, show_block_end },
		{ "/disjoint/class/policy", show_leaf },
		{},
	};

	edit_install_printers(printers);
	install_element(BRAID_NODE, &disjoint_cmd);
	install_element(BRAID_NODE, &no_disjoint_cmd);
	install_element(DISJOINT_NODE, &disjoint_interface_cmd);
	install_element(DISJOINT_NODE, &disjoint_edge_cmd);
	install_element(DISJOINT_NODE, &disjoint_prefix_cmd);
	install_element(DISJOINT_NODE, &disjoint_mode_cmd);
	install_element(DISJOINT_NODE, &disjoint_order_cmd);
	install_element(DISJOINT_NODE, &disjoint_step_back_cmd);
	install_element(DISJOINT_NODE, &disjoint_augment_cmd);
	install_element(DISJOINT_NODE, &disjoint_interval_cmd);
	install_element(DISJOINT_NODE, &disjoint_wait_cmd);
	install_element(DISJOINT_NODE, &disjoint_hello_interval_cmd);
	install_element(DISJOINT_NODE, &disjoint_policy_cmd);
	install_element(DISJOINT_NODE, &disjoint_class_cmd);
	install_element(DISJOINT_NODE, &no_disjoint_class_cmd);
	install_element(CLASS_NODE, &disjoint_policy_cmd);
}

ON_HOOK(edit_install, install);
