// SPDX-License-Identifier: GPL-2.0-or-later
/* The "gateway" block: its interface, addresses and share. See also check_cli.c and quota_cli.c. */

#include "modules/mgmtd/edit.h"

#include "frr-module/gateway/mgmtd/gateway_cli_clippy.c"

#define GATEWAY_STR "An Internet gateway\nIts name\n"
#define DOWN_STR    "From the Internet\nMbit/s\n"
#define UP_STR	    "To the Internet\nMbit/s\n"

DEFPY_YANG_NOSH(gateway, gateway_cmd,
		"gateway GATEWAY$name",
		GATEWAY_STR)
{
	return edit_enter(vty, "gateway", name, BRAID_GATEWAY_NODE);
}

DEFPY_YANG(no_gateway, no_gateway_cmd,
	   "no gateway GATEWAY$name",
	   NO_STR GATEWAY_STR)
{
	return edit_remove(vty, "gateway", name);
}

DEFPY_YANG(description, description_cmd,
	   "description LINE...",
	   "A note for people\n" "Text\n")
{
	char *text = argv_concat(argv, argc, 1);
	int status = edit_leaf(vty, NULL, "./description", text);

	XFREE(MTYPE_TMP, text);
	return status;
}

DEFPY_YANG(no_description, no_description_cmd,
	   "no description",
	   NO_STR "A note for people\n")
{
	return edit_leaf(vty, "no", "./description", NULL);
}

ALIAS_YANG(no_description, no_description_text_cmd,
	   "no description LINE...",
	   NO_STR "A note for people\n" "Text\n")

DEFPY_YANG(gateway_interface, gateway_interface_cmd,
	   "[no] interface ![IFNAME]",
	   NO_STR "The interface that leads to the gateway\n" "Its name\n")
{
	return edit_leaf(vty, no, "./interface", ifname);
}

DEFPY_YANG(address, address_cmd,
	   "[no] address ![<A.B.C.D$four|X:X::X:X$six>]",
	   NO_STR "The gateway's address; without it, it is learned\n"
	   "IPv4 address\n" "IPv6 address\n")
{
	if (!six_str)
		edit_queue(vty, "./ipv4-address", no ? NULL : four_str);
	if (!four_str)
		edit_queue(vty, "./ipv6-address", no ? NULL : six_str);
	return edit_commit(vty);
}

static void show_address(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	show_line(vty, node, "address %s", lyd_get_value(node));
}

DEFPY_YANG(bandwidth, bandwidth_cmd,
	   "[no] bandwidth ![<down MBPS$down [up MBPS$up]|up MBPS$up [down MBPS$down]>]",
	   NO_STR "What the line carries, until it is measured\n"
	   DOWN_STR UP_STR UP_STR DOWN_STR)
{
	if (no)
		return edit_leaf(vty, no, "./bandwidth", NULL);
	if (down)
		edit_queue(vty, "./bandwidth/down", down);
	if (up)
		edit_queue(vty, "./bandwidth/up", up);
	return edit_commit(vty);
}

static void show_bandwidth(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	bool down = yang_dnode_exists(node, "down"), up = yang_dnode_exists(node, "up");

	show_line(vty, node, "bandwidth%s%s%s%s", down ? " down " : "",
		  down ? show_decimal(node, "down").text : "", up ? " up " : "",
		  up ? show_decimal(node, "up").text : "");
}

DEFPY_YANG(path_cost, path_cost_cmd,
	   "[no] path-cost ![COST]",
	   NO_STR "The cost of the way to the gateway\n" "10000 is the cost of 1 Mbit/s\n")
{
	return edit_leaf(vty, no, "./path-cost", cost);
}

static void show_path_cost(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	show_line(vty, node, "path-cost %s", show_decimal(node, ".").text);
}

DEFPY_YANG(weight, weight_cmd,
	   "[no] weight ![(1-1000000)$value]",
	   NO_STR "A fixed weight, in place of the bandwidth\n" "Weight\n")
{
	return edit_leaf(vty, no, "./weight", value_str);
}

DEFPY_YANG(tier, tier_cmd,
	   "[no] tier ![(1-16)$value]",
	   NO_STR "Use it only when no earlier tier has a gateway as good\n" "Tier\n")
{
	return edit_leaf(vty, no, "./tier", value_str);
}

DEFPY_YANG(drain, drain_cmd,
	   "[no] drain [deadline (1-604800)$value]",
	   NO_STR "Give it no new flows, and let its open ones go on\n"
	   "End those that are left after some time\n"
	   "Seconds\n")
{
	edit_queue(vty, "./drain-deadline", no ? NULL : value_str);
	return edit_leaf(vty, no, "./drain", "true");
}

static void show_drain(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	const char *deadline = model_text(lyd_parent(node), "drain-deadline");

	if (deadline && model_flag(node, NULL))
		show_line(vty, node, "drain deadline %s", deadline);
	else
		show_flag(vty, node, defaults);
}

DEFPY_YANG(masquerade, masquerade_cmd,
	   "[no] masquerade",
	   NO_STR "Translate sources to the interface's address\n")
{
	return edit_leaf(vty, no, "./masquerade", "true");
}

DEFPY_YANG(source_prefix, source_prefix_cmd,
	   "[no] source-prefix ![X:X::X:X/M$prefix]",
	   NO_STR "IPv6 sources that leave by this gateway\n"
	   "The delegated prefix, or the provider's range that it comes from\n")
{
	return edit_leaf(vty, no, "./source-prefix", prefix_str);
}

DEFPY_YANG(translate_prefix, translate_prefix_cmd,
	   "[no] translate-prefix [inside X:X::X:X/M$inside]",
	   NO_STR "Map other IPv6 sources into the delegated prefix\n"
	   "Map connections from outside too\n" "To this prefix\n")
{
	nb_cli_enqueue_change(vty, "./translate-prefix", no ? NB_OP_DESTROY : NB_OP_CREATE, NULL);
	if (!no)
		edit_queue(vty, "./translate-prefix/inside", inside_str);
	return edit_commit(vty);
}

static void show_translate_prefix(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	if (yang_dnode_exists(node, "inside"))
		show_line(vty, node, "translate-prefix inside %s",
			  yang_dnode_get_string(node, "inside"));
	else
		show_line(vty, node, "translate-prefix");
}

static void install(void)
{
	static const struct printer printers[] = {
		{ "/gateway", show_block, show_block_end },
		{ "/gateway/description", show_leaf },
		{ "/gateway/interface", show_leaf },
		{ "/gateway/ipv4-address", show_address },
		{ "/gateway/ipv6-address", show_address },
		{ "/gateway/bandwidth", show_bandwidth },
		{ "/gateway/path-cost", show_path_cost },
		{ "/gateway/weight", show_leaf },
		{ "/gateway/tier", show_leaf },
		{ "/gateway/drain", show_drain },
		{ "/gateway/masquerade", show_flag },
		{ "/gateway/source-prefix", show_leaf },
		{ "/gateway/translate-prefix", show_translate_prefix },
		{},
	};

	edit_install_printers(printers);
	install_element(BRAID_NODE, &gateway_cmd);
	install_element(BRAID_NODE, &no_gateway_cmd);
	install_element(BRAID_GATEWAY_NODE, &description_cmd);
	install_element(BRAID_GATEWAY_NODE, &no_description_cmd);
	install_element(BRAID_GATEWAY_NODE, &no_description_text_cmd);
	install_element(BRAID_GATEWAY_NODE, &gateway_interface_cmd);
	install_element(BRAID_GATEWAY_NODE, &address_cmd);
	install_element(BRAID_GATEWAY_NODE, &bandwidth_cmd);
	install_element(BRAID_GATEWAY_NODE, &path_cost_cmd);
	install_element(BRAID_GATEWAY_NODE, &weight_cmd);
	install_element(BRAID_GATEWAY_NODE, &tier_cmd);
	install_element(BRAID_GATEWAY_NODE, &drain_cmd);
	install_element(BRAID_GATEWAY_NODE, &masquerade_cmd);
	install_element(BRAID_GATEWAY_NODE, &source_prefix_cmd);
	install_element(BRAID_GATEWAY_NODE, &translate_prefix_cmd);
}

ON_HOOK(edit_install, install);
