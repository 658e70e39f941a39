// SPDX-License-Identifier: GPL-2.0-or-later
/* The "policy" block. */

#include "modules/mgmtd/edit.h"

#include "frr-module/gateway/mgmtd/policy_cli_clippy.c"

#define POLICY_STR "A class of traffic with gateways of its own\nIts name\n"
#define CLASS_STR  "What is in the class\n"

DEFPY_YANG_NOSH(policy, policy_cmd,
		"policy POLICY$name",
		POLICY_STR)
{
	return edit_enter(vty, "policy", name, BRAID_POLICY_NODE);
}

DEFPY_YANG(no_policy, no_policy_cmd,
	   "no policy POLICY$name",
	   NO_STR POLICY_STR)
{
	return edit_remove(vty, "policy", name);
}

DEFPY_YANG(sequence, sequence_cmd,
	   "[no] sequence ![(1-65535)$number]",
	   NO_STR "Its place among the policies\n" "Lower comes first\n")
{
	return edit_leaf(vty, no, "./sequence", number_str);
}

DEFPY_YANG(match_prefix, match_prefix_cmd,
	   "[no] match <source|destination>$side <A.B.C.D/M|X:X::X:X/M>$prefix",
	   NO_STR CLASS_STR "Source addresses\n" "Destination addresses\n"
	   "IPv4 prefix\n" "IPv6 prefix\n")
{
	return edit_entry(vty, no, "./match/%s[.='%s']", side, prefix_str);
}

DEFPY_YANG(match_protocol, match_protocol_cmd,
	   "[no] match protocol <tcp$name|udp$name|sctp$name|icmp$name|icmpv6$name|gre$name|esp$name|(1-254)$number>",
	   NO_STR CLASS_STR "An IP protocol\n" "TCP\n" "UDP\n" "SCTP\n" "ICMP\n" "ICMPv6\n" "GRE\n"
	   "IPsec ESP\n" "Its number\n")
{
	if (name)
		return edit_entry(vty, no, "./match/protocol[.='%s']", name);
	return edit_entry(vty, no, "./match/protocol[.='%ld']", number);
}

DEFPY_YANG(match_port, match_port_cmd,
	   "[no] match <source-port|destination-port>$side (1-65534)$first_port [to (1-65535)$last]",
	   NO_STR CLASS_STR "Source ports\n" "Destination ports\n" "A port, or a range such as 5060-5080\n" "A range\n"
	   "Its last port\n")
{
	return edit_entry(vty, no, "./match/%s[first='%ld'][last='%ld']", side, first_port,
			  last ?: first_port);
}

static void show_ports(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	unsigned int first = yang_dnode_get_uint16(node, "first");
	unsigned int last = yang_dnode_get_uint16(node, "last");

	if (first == last)
		show_line(vty, node, "match %s %u", node->schema->name, first);
	else
		show_line(vty, node, "match %s %u to %u", node->schema->name, first, last);
}

DEFPY_YANG(match_dscp, match_dscp_cmd,
	   "[no] match dscp ![(0-63)$dscp]",
	   NO_STR CLASS_STR "The differentiated services code point\n"
	   "Its value, or a name such as ef, af41 or cs3\n")
{
	return edit_leaf(vty, no, "./match/dscp", dscp_str);
}

#define INPUT_STR     "Where packets come in\n"
#define MOST_PER_LINE 8

/*
 * A class's first interface is in the leaf that the first release had, where its clients look for
 * it. Further ones are in the leaf-list. *first is the leaf's value, with the changes so far.
 */
static void queue_interface(struct vty *vty, const char *no, const char *name, const char **first)
{
	char xpath[XPATH_MAXLEN];
	bool in_leaf = *first ? !strcmp(*first, name) : !no;

	snprintf(xpath, sizeof(xpath), "./match/input-interfaces[.='%s']", name);
	nb_cli_enqueue_change(vty, xpath, no || in_leaf ? NB_OP_DESTROY : NB_OP_CREATE, NULL);
	if (in_leaf) {
		*first = no ? NULL : name;
		edit_queue(vty, "./match/input-interface", *first);
	}
}

DEFPY_YANG(match_interface, match_interface_cmd,
	   "[no] match input-interface IFNAME...",
	   NO_STR CLASS_STR INPUT_STR "One or more names; lo for the router's own\n")
{
	const char *first = model_text(model_child(edit_current(vty), "match"), "input-interface");
	char *text = argv_concat(argv, argc, no ? 3 : 2), *rest = text, *name;
	int status = CMD_SUCCESS, count = 0;

	while (status == CMD_SUCCESS && (name = strtok_r(rest, " ,", &rest))) {
		if (++count > MOST_PER_LINE)
			status = cli_refuse(vty, "A line takes at most %d interfaces: add another",
					    MOST_PER_LINE);
		else if (!edit_check(vty, XPATH_BRAID "/policy/match/input-interface", name))
			status = CMD_WARNING_CONFIG_FAILED;
		else
			queue_interface(vty, no, name, &first);
	}
	if (status == CMD_SUCCESS)
		status = count ? edit_commit(vty) : cli_refuse(vty, "The line names no interface");
	XFREE(MTYPE_TMP, text);
	return status;
}

DEFPY_YANG(no_match_interfaces, no_match_interfaces_cmd,
	   "no match input-interface",
	   NO_STR CLASS_STR INPUT_STR)
{
	char xpath[XPATH_MAXLEN];
	int count = 0;

	model_each (model_child(edit_current(vty), "match"), "input-interfaces", entry) {
		if (++count == VTY_MAXCFGCHANGES)
			return cli_refuse(
				vty, "The class has too many interfaces: name those to remove");
		snprintf(xpath, sizeof(xpath), "./match/input-interfaces[.='%s']",
			 lyd_get_value(entry));
		edit_queue(vty, xpath, NULL);
	}
	return edit_leaf(vty, "no", "./match/input-interface", NULL);
}

static void show_interface(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	show_line(vty, node, "match input-interface %s", lyd_get_value(node));
}

static void show_match(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	show_line(vty, node, "match %s %s", node->schema->name, lyd_get_value(node));
}

/* People write marks in hexadecimal, but the model takes only decimal numbers. */
static const char *decimal(const char *text, char room[16])
{
	char *end;
	unsigned long long value;

	if (!text || strncasecmp(text, "0x", 2) != 0)
		return text;
	value = strtoull(text, &end, 16);
	if (*end || value > UINT32_MAX)
		return text;
	snprintf(room, 16, "%llu", value);
	return room;
}

DEFPY_YANG(match_mark, match_mark_cmd,
	   "[no] match mark ![VALUE [mask MASK]]",
	   NO_STR CLASS_STR "A mark that another program has set\n" "A number, such as 0x100\n"
	   "Only some of its bits\n" "A number, such as 0xf00\n")
{
	char value_room[16], mask_room[16];

	if (no)
		return edit_leaf(vty, no, "./match/mark", NULL);
	edit_queue(vty, "./match/mark/value", decimal(value, value_room));
	return edit_leaf(vty, NULL, "./match/mark/mask", decimal(mask, mask_room));
}

static void show_mark(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	uint32_t value = yang_dnode_get_uint32(node, "value");

	if (yang_dnode_is_default(node, "mask"))
		show_line(vty, node, "match mark 0x%x", value);
	else
		show_line(vty, node, "match mark 0x%x mask 0x%x", value,
			  yang_dnode_get_uint32(node, "mask"));
}

DEFPY_YANG(use, use_cmd,
	   "[no] use GATEWAY$name [{tier (1-16)$tier|weight (1-1000000)$weight}]",
	   NO_STR "A gateway for the class; with none, all are\n" "Its name\n"
	   "In place of its own tier\n" "Tier\n"
	   "In place of its own weight or bandwidth\n" "Weight\n")
{
	char xpath[XPATH_MAXLEN];

	if (!edit_check(vty, XPATH_BRAID "/gateway/name", name))
		return CMD_WARNING_CONFIG_FAILED;
	if (no)
		return edit_entry(vty, no, "./use[gateway='%s']", name);

	edit_queue(vty, "./reject-all", NULL);
	snprintf(xpath, sizeof(xpath), "./use[gateway='%s']", name);
	nb_cli_enqueue_change(vty, xpath, NB_OP_CREATE, NULL);
	snprintf(xpath, sizeof(xpath), "./use[gateway='%s']/tier", name);
	edit_queue(vty, xpath, tier_str);
	snprintf(xpath, sizeof(xpath), "./use[gateway='%s']/weight", name);
	return edit_leaf(vty, NULL, xpath, weight_str);
}

static void show_use(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	const char *tier = lyd_get_value(yang_dnode_get(node, "tier"));
	const char *weight = lyd_get_value(yang_dnode_get(node, "weight"));

	show_line(vty, node, "use %s%s%s%s%s", yang_dnode_get_string(node, "gateway"),
		  tier ? " tier " : "", tier ?: "", weight ? " weight " : "", weight ?: "");
}

DEFPY_YANG(fallback, fallback_cmd,
	   "[no] fallback ![<next|refuse>$action]",
	   NO_STR "What happens when none of its gateways works\n"
	   "Later policies, and then all gateways, get the traffic\n"
	   "The traffic is unreachable\n")
{
	return edit_leaf(vty, no, "./fallback", action);
}

DEFPY_YANG(reject_all, reject_all_cmd,
	   "[no] reject-all",
	   NO_STR "Make all of the class's traffic unreachable; \"use\" undoes this\n")
{
	return edit_leaf(vty, no, "./reject-all", "true");
}

DEFPY_YANG(sticky, sticky_cmd,
	   "[no] sticky ![(1-604800)$time]",
	   NO_STR "Keep each client on one gateway\n" "Seconds after its last new flow\n")
{
	return edit_leaf(vty, no, "./sticky", time_str);
}

DEFPY_YANG(sticky_by_destination, sticky_by_destination_cmd,
	   "[no] sticky-by-destination",
	   NO_STR "Keep each client on one gateway for each destination\n")
{
	return edit_leaf(vty, no, "./sticky-by-destination", "true");
}

DEFPY_YANG(exclude, exclude_cmd,
	   "[no] exclude",
	   NO_STR "Share the class over all gateways, whatever later policies say\n")
{
	return edit_leaf(vty, no, "./exclude", "true");
}

/* Installs the "match" commands in a block. FRR needs the node as a constant, so this is a macro.
 */
#define INSTALL_MATCH(node)                                                                        \
	do {                                                                                       \
		install_element(node, &match_prefix_cmd);                                          \
		install_element(node, &match_protocol_cmd);                                        \
		install_element(node, &match_port_cmd);                                            \
		install_element(node, &match_dscp_cmd);                                            \
		install_element(node, &match_interface_cmd);                                       \
		install_element(node, &no_match_interfaces_cmd);                                   \
		install_element(node, &match_mark_cmd);                                            \
	} while (0)

/* clang-format off */
#define MATCH_PRINTERS(block) \
	{ block "/match/source", show_match }, \
	{ block "/match/destination", show_match }, \
	{ block "/match/protocol", show_match }, \
	{ block "/match/source-port", show_ports }, \
	{ block "/match/destination-port", show_ports }, \
	{ block "/match/dscp", show_match }, \
	{ block "/match/input-interface", show_interface }, \
	{ block "/match/input-interfaces", show_interface }, \
	{ block "/match/mark", show_mark }
/* clang-format on */

static void install(void)
{
	static const struct printer printers[] = {
		{ "/policy", show_block, show_block_end },
		{ "/policy/sequence", show_leaf },
		MATCH_PRINTERS("/policy"),
		MATCH_PRINTERS("/latency"),
		MATCH_PRINTERS("/disjoint/class"),
		{ "/policy/use", show_use },
		{ "/policy/fallback", show_leaf },
		{ "/policy/reject-all", show_flag },
		{ "/policy/sticky", show_leaf },
		{ "/policy/sticky-by-destination", show_flag },
		{ "/policy/exclude", show_flag },
		{},
	};

	edit_install_printers(printers);
	install_element(BRAID_NODE, &policy_cmd);
	install_element(BRAID_NODE, &no_policy_cmd);
	install_element(BRAID_POLICY_NODE, &sequence_cmd);
	INSTALL_MATCH(BRAID_POLICY_NODE);
	INSTALL_MATCH(BRAID_LATENCY_NODE(0));
	INSTALL_MATCH(BRAID_DISJOINT_NODE(1));
	install_element(BRAID_POLICY_NODE, &use_cmd);
	install_element(BRAID_POLICY_NODE, &fallback_cmd);
	install_element(BRAID_POLICY_NODE, &reject_all_cmd);
	install_element(BRAID_POLICY_NODE, &sticky_cmd);
	install_element(BRAID_POLICY_NODE, &sticky_by_destination_cmd);
	install_element(BRAID_POLICY_NODE, &exclude_cmd);
}

ON_HOOK(edit_install, install);
