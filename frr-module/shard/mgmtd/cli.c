// SPDX-License-Identifier: GPL-2.0-or-later
/* The "shard" block. Its "id" and "authentication" are in identity_cli.c. */

#include "modules/mgmtd/edit.h"

#include "frr-module/shard/mgmtd/cli_clippy.c"

#define SHARD_STR "Share a table that is too big for one router\n"

DEFPY_YANG_NOSH(shard, shard_cmd,
		"shard",
		SHARD_STR)
{
	int status = edit_entry(vty, NULL, "./shard");

	if (status == CMD_SUCCESS)
		VTY_PUSH_XPATH(BRAID_SHARD_NODE(0), XPATH_BRAID "/shard");
	return status;
}

DEFPY_YANG(no_shard, no_shard_cmd,
	   "no shard",
	   NO_STR SHARD_STR)
{
	return edit_entry(vty, "no", "./shard");
}

static void show_shard(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	show_line(vty, node, "shard");
}

DEFPY_YANG(shard_role, shard_role_cmd,
	   "[no] role <core|distribution|transit|manager>$role",
	   NO_STR "A job of this router; it may have several\n"
	   "Send each block's traffic to its owners\n"
	   "Hold the routes of some blocks\n"
	   "Hand packets to an upstream\n"
	   "Assign the blocks\n")
{
	return edit_entry(vty, no, "./role[.='%s']", role);
}

DEFPY_YANG(shard_address, shard_address_cmd,
	   "[no] address <A.B.C.D$ipv4|X:X::X:X$ipv6>",
	   NO_STR "Where cores send this router's traffic; one for each family\n"
	   "For IPv4 blocks\n" "For IPv6 blocks\n")
{
	return edit_leaf(vty, no, ipv4_str ? "./ipv4-address" : "./ipv6-address",
			 ipv4_str ?: ipv6_str);
}

static void show_address(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	show_line(vty, node, "address %s", lyd_get_value(node));
}

DEFPY_YANG(shard_neighbour, shard_neighbour_cmd,
	   "[no] <manager|upstream>$kind <A.B.C.D|X:X::X:X>$address",
	   NO_STR "A manager to report to\n" "Where a transit router sends packets\n"
	   "Its address\n" "Its address\n")
{
	return edit_entry(vty, no, "./%s[.='%s']", kind, address_str);
}

DEFPY_YANG(shard_fabric, shard_fabric_cmd,
	   "[no] fabric-interface IFNAME",
	   NO_STR "An interface where packets come from the hierarchy's other routers\n"
	   "Its name\n")
{
	if (!edit_check(vty, XPATH_BRAID "/shard/fabric-interface", ifname))
		return CMD_WARNING_CONFIG_FAILED;
	return edit_entry(vty, no, "./fabric-interface[.='%s']", ifname);
}

DEFPY_YANG(shard_pin, shard_pin_cmd,
	   "[no] pin <A.B.C.D/M|X:X::X:X/M>$prefix router (1-4294967295)$router",
	   NO_STR "Keep a prefix on a distribution router while that works\n"
	   "Up to /24\n" "Up to /48\n" "The router\n" "Its id\n")
{
	struct prefix masked;

	prefix_copy(&masked, prefix);
	apply_mask(&masked);
	return edit_entry(vty, no, "./pin[prefix='%pFX'][router='%s']", &masked, router_str);
}

static void show_pin(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	show_line(vty, node, "pin %s router %s", yang_dnode_get_string(node, "prefix"),
		  yang_dnode_get_string(node, "router"));
}

DEFPY_YANG(shard_flag, shard_flag_cmd,
	   "[no] <drain|part-only>$flag",
	   NO_STR "Have this router's blocks moved to others\n"
	   "Keep only this router's part in bgpd, and ask neighbours for no more\n")
{
	char xpath[XPATH_MAXLEN];

	snprintf(xpath, sizeof(xpath), "./%s", flag);
	return edit_leaf(vty, no, xpath, "true");
}

/* Runs a command whose keyword is the name of a leaf, and whose last word is the leaf's value. */
static int edit_number(struct vty *vty, int argc, struct cmd_token **argv)
{
	const char *no = strmatch(argv[0]->text, "no") ? "no" : NULL;
	char xpath[XPATH_MAXLEN];

	snprintf(xpath, sizeof(xpath), "./%s", argv[no ? 1 : 0]->text);
	return edit_leaf(vty, no, xpath, argv[argc - 1]->arg);
}

DEFPY_YANG(shard_sampling, shard_sampling_cmd,
	   "[no] <sample-one-in ![(1-1000000)]|sample-group ![(0-65535)]|load-window ![(1-3600)]|dead-time ![(2-600)]>",
	   NO_STR
	   "How many forwarded packets there are for each sample\n" "Packets\n"
	   "The netfilter log group that brings the samples\n" "One that nothing else uses\n"
	   "How far back the load is measured\n" "Seconds\n"
	   "How long a router or manager may be silent\n" "Seconds\n")
{
	return edit_number(vty, argc, argv);
}

DEFPY_YANG(shard_capacity, shard_capacity_cmd,
	   "[no] <weight ![(1-1000)]|route-limit ![(1-100000000)]|fast-entries ![(0-262144)]|half-life ![(1-86400)]>",
	   NO_STR
	   "This router's capacity, against the others'\n" "Weight\n"
	   "The most routes that this router is given\n" "Routes\n"
	   "The budget of the fast table\n" "Entries, of both families together\n"
	   "How soon the fast table forgets half of its samples\n" "Seconds\n")
{
	return edit_number(vty, argc, argv);
}

DEFPY_YANG(shard_managing, shard_managing_cmd,
	   "[no] <start-with ![(1-64)]|owners ![(1-8)]|tolerance ![(2-100)]|hold-time ![(0-86400)]|forget-time ![(2-86400)]>",
	   NO_STR
	   "How many distribution routers the first map waits for\n" "Routers\n"
	   "How many routers own each block\n" "Routers\n"
	   "How far a router's load may exceed its share\n" "Percent\n"
	   "How long an imbalance must last before blocks move\n" "Seconds\n"
	   "How long a silent router stays in the map\n" "Seconds\n")
{
	return edit_number(vty, argc, argv);
}

static void install(void)
{
	static const struct printer printers[] = {
		{ "/shard", show_shard, show_block_end },
		{ "/shard/role", show_leaf },
		{ "/shard/ipv4-address", show_address },
		{ "/shard/ipv6-address", show_address },
		{ "/shard/manager", show_leaf },
		{ "/shard/upstream", show_leaf },
		{ "/shard/fabric-interface", show_leaf },
		{ "/shard/sample-one-in", show_leaf },
		{ "/shard/sample-group", show_leaf },
		{ "/shard/load-window", show_leaf },
		{ "/shard/dead-time", show_leaf },
		{ "/shard/weight", show_leaf },
		{ "/shard/route-limit", show_leaf },
		{ "/shard/fast-entries", show_leaf },
		{ "/shard/half-life", show_leaf },
		{ "/shard/part-only", show_flag },
		{ "/shard/drain", show_flag },
		{ "/shard/start-with", show_leaf },
		{ "/shard/owners", show_leaf },
		{ "/shard/tolerance", show_leaf },
		{ "/shard/hold-time", show_leaf },
		{ "/shard/forget-time", show_leaf },
		{ "/shard/pin", show_pin },
		{},
	};

	edit_install_printers(printers);
	install_element(BRAID_NODE, &shard_cmd);
	install_element(BRAID_NODE, &no_shard_cmd);
	install_element(BRAID_SHARD_NODE(0), &shard_role_cmd);
	install_element(BRAID_SHARD_NODE(0), &shard_address_cmd);
	install_element(BRAID_SHARD_NODE(0), &shard_neighbour_cmd);
	install_element(BRAID_SHARD_NODE(0), &shard_fabric_cmd);
	install_element(BRAID_SHARD_NODE(0), &shard_pin_cmd);
	install_element(BRAID_SHARD_NODE(0), &shard_flag_cmd);
	install_element(BRAID_SHARD_NODE(0), &shard_sampling_cmd);
	install_element(BRAID_SHARD_NODE(0), &shard_capacity_cmd);
	install_element(BRAID_SHARD_NODE(0), &shard_managing_cmd);
}

ON_HOOK(edit_install, install);
