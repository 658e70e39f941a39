// SPDX-License-Identifier: GPL-2.0-or-later
/* "router braid", and the commands directly in it. */

#include "modules/mgmtd/edit.h"

#include "frr-module/modules/mgmtd/router_cli_clippy.c"

DEFPY_YANG_NOSH(router_braid, router_braid_cmd,
		"router braid",
		ROUTER_STR BRAID_STR)
{
	int status;

	nb_cli_enqueue_change(vty, XPATH_BRAID, NB_OP_CREATE, NULL);
	status = nb_cli_apply_changes(vty, NULL);
	if (status == CMD_SUCCESS)
		VTY_PUSH_XPATH(BRAID_NODE, XPATH_BRAID);
	return status;
}

DEFPY_YANG(no_router_braid, no_router_braid_cmd,
	   "no router braid",
	   NO_STR ROUTER_STR BRAID_STR)
{
	nb_cli_enqueue_change(vty, XPATH_BRAID, NB_OP_DESTROY, NULL);
	return nb_cli_apply_changes(vty, NULL);
}

static void show_router(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	vty_out(vty, "!\nrouter braid\n");
}

DEFPY_YANG(maximum_paths, maximum_paths_cmd,
	   "[no] maximum-paths ![(1-16)$count]",
	   NO_STR "How many of the best gateways share the new flows\n" "Gateways\n")
{
	return edit_leaf(vty, no, "./maximum-paths", count_str);
}

DEFPY_YANG(failback, failback_cmd,
	   "[no] failback",
	   NO_STR "Move open connections back when a better gateway recovers\n")
{
	return edit_leaf(vty, no, "./failback", "true");
}

DEFPY_YANG(hook, hook_cmd,
	   "[no] hook ![PROGRAM [time-limit (1-3600)$limit]]",
	   NO_STR "Run a program for each event\n" "Its absolute path\n"
	   "Kill it after a time\n" "Seconds\n")
{
	if (no)
		return edit_leaf(vty, no, "./hook", NULL);
	edit_queue(vty, "./hook/program", program);
	return edit_leaf(vty, NULL, "./hook/time-limit", limit_str);
}

static void show_hook(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	bool limit = !yang_dnode_is_default(node, "time-limit");

	show_line(vty, node, "hook %s%s%s", yang_dnode_get_string(node, "program"),
		  limit ? " time-limit " : "",
		  limit ? yang_dnode_get_string(node, "time-limit") : "");
}

#define FORWARDING_STR "The parts of the kernel that belong to braid\n"

DEFPY_YANG(forwarding_nftables, forwarding_nftables_cmd,
	   "[no] forwarding nftables-table ![NAME$name]",
	   NO_STR FORWARDING_STR "Its nftables table\n" "A name that begins with \"braid\"\n")
{
	return edit_leaf(vty, no, "./forwarding/nftables-table", name);
}

DEFPY_YANG(forwarding_mark, forwarding_mark_cmd,
	   "[no] forwarding mark-shift ![(0-24)$bit]",
	   NO_STR FORWARDING_STR "Its eight bits of the packet mark\n" "The lowest bit\n")
{
	return edit_leaf(vty, no, "./forwarding/mark-shift", bit_str);
}

DEFPY_YANG(forwarding_table, forwarding_table_cmd,
	   "[no] forwarding first-table ![(256-2000000000)$table]",
	   NO_STR FORWARDING_STR "Its 512 routing tables\n" "The first table\n")
{
	return edit_leaf(vty, no, "./forwarding/first-table", table_str);
}

DEFPY_YANG(forwarding_rule, forwarding_rule_cmd,
	   "[no] forwarding first-rule-priority ![<(1-22766)|(32800-55000)>$priority]",
	   NO_STR FORWARDING_STR "Its 10100 priorities of routing rules\n"
	   "The first, among other programs' rules\n" "The first, after all of those\n")
{
	return edit_leaf(vty, no, "./forwarding/first-rule-priority", priority_str);
}

DEFPY_YANG(forwarding_label, forwarding_label_cmd,
	   "[no] forwarding first-label ![(0-115)$label]",
	   NO_STR FORWARDING_STR "Its thirteen connection labels\n" "The first label\n")
{
	return edit_leaf(vty, no, "./forwarding/first-label", label_str);
}

DEFPY_YANG(forwarding_flag, forwarding_flag_cmd,
	   "[no] forwarding <main-routes-always|dns-by-any-gateway>$flag",
	   NO_STR FORWARDING_STR
	   "Use the main table's routes even through a dead gateway\n"
	   "Do not keep a gateway's DNS servers to that gateway\n")
{
	char xpath[XPATH_MAXLEN];

	snprintf(xpath, sizeof(xpath), "./forwarding/%s", flag);
	return edit_leaf(vty, no, xpath, "true");
}

static void show_forwarding_flag(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	if (yang_dnode_get_bool(node, NULL))
		show_line(vty, node, "forwarding %s", node->schema->name);
}

static void show_forwarding(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	show_line(vty, node, "forwarding %s %s", node->schema->name, lyd_get_value(node));
}

DEFPY_YANG(rib_priority, rib_priority_cmd,
	   "[no] rib <latency|disjoint|stand-in|main|shard|pinned|source|policy|gateways|main-default|backup|backup-default|last-resort>$rib priority ![(1-99)$priority]",
	   NO_STR "The order of the parallel RIBs\n"
	   "The fastest measured paths\n"
	   "The disjoint paths\n"
	   "Backup routes that stand in for a failed main path\n"
	   "The main table, without its default route\n"
	   "The tables of a hierarchy that shares its routes\n"
	   "The gateway that an open connection already uses\n"
	   "The gateway that owns the source address\n"
	   "The policies\n"
	   "The weighted default route\n"
	   "The main table's default route\n"
	   "The backup RIBs, without their default routes\n"
	   "The default routes of the backup RIBs\n"
	   "The best guess, when no gateway works\n"
	   "Its place in the order\n" "Lower comes first\n")
{
	char xpath[XPATH_MAXLEN];

	snprintf(xpath, sizeof(xpath), "./forwarding/rib-priority/%s", rib);
	return edit_leaf(vty, no, xpath, priority_str);
}

static void show_rib_priorities(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	const struct lyd_node *rib;

	LY_LIST_FOR (lyd_child(node), rib)
		if (defaults || !yang_dnode_is_default(rib, NULL))
			show_line(vty, rib, "rib %s priority %s", rib->schema->name,
				  lyd_get_value(rib));
}

static void install(void)
{
	static const struct printer printers[] = {
		{ "", show_router, show_block_end },
		{ "/maximum-paths", show_leaf },
		{ "/failback", show_flag },
		{ "/hook", show_hook },
		{ "/forwarding/nftables-table", show_forwarding },
		{ "/forwarding/mark-shift", show_forwarding },
		{ "/forwarding/first-table", show_forwarding },
		{ "/forwarding/first-label", show_forwarding },
		{ "/forwarding/first-rule-priority", show_forwarding },
		{ "/forwarding/main-routes-always", show_forwarding_flag },
		{ "/forwarding/dns-by-any-gateway", show_forwarding_flag },
		{ "/forwarding/rib-priority", show_rib_priorities },
		{},
	};

	edit_install_printers(printers);
	install_element(CONFIG_NODE, &router_braid_cmd);
	install_element(CONFIG_NODE, &no_router_braid_cmd);
	install_element(BRAID_NODE, &maximum_paths_cmd);
	install_element(BRAID_NODE, &failback_cmd);
	install_element(BRAID_NODE, &hook_cmd);
	install_element(BRAID_NODE, &forwarding_nftables_cmd);
	install_element(BRAID_NODE, &forwarding_mark_cmd);
	install_element(BRAID_NODE, &forwarding_table_cmd);
	install_element(BRAID_NODE, &forwarding_label_cmd);
	install_element(BRAID_NODE, &forwarding_flag_cmd);
	install_element(BRAID_NODE, &forwarding_rule_cmd);
	install_element(BRAID_NODE, &rib_priority_cmd);
}

ON_HOOK(edit_install, install);
