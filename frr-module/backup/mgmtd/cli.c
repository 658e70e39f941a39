// SPDX-License-Identifier: GPL-2.0-or-later
/* The "backup" block, and the "customer" blocks in it. */

#include "modules/mgmtd/edit.h"

#include "frr-module/backup/mgmtd/cli_clippy.c"

#define BACKUP_NODE   BRAID_BACKUP_NODE(0)
#define CUSTOMER_NODE BRAID_BACKUP_NODE(1)

#define BACKUP_STR   "A backup RIB, fed by side BGP sessions\nThe name of its BGP view\n"
#define CUSTOMER_STR "A network that may ask for backup service\nIts AS number\n"
#define PREFIXES_STR "IPv4 prefix\nIPv6 prefix\n"
#define WATCH_STR    "What shows the main path to work\n"
#define HOSTS_STR    "IPv4 address\nIPv6 address\n"
#define KEYS_STR     "The key chain that authenticates requests\nIts name\n"

DEFPY_YANG_NOSH(backup, backup_cmd,
		"backup VIEW$name",
		BACKUP_STR)
{
	return edit_enter(vty, "backup", name, BACKUP_NODE);
}

DEFPY_YANG(no_backup, no_backup_cmd,
	   "no backup VIEW$name",
	   NO_STR BACKUP_STR)
{
	return edit_remove(vty, "backup", name);
}

DEFPY_YANG(backup_priority, backup_priority_cmd,
	   "[no] priority ![(1-65535)$number]",
	   NO_STR "Its place among the backup RIBs\n" "Lower comes first\n")
{
	return edit_leaf(vty, no, "./priority", number_str);
}

DEFPY_YANG(backup_peer_group, backup_peer_group_cmd,
	   "[no] peer-group ![GROUP$name]",
	   NO_STR "The view's peer group that granted sessions join\n" "Its name\n")
{
	return edit_leaf(vty, no, "./peer-group", name);
}

DEFPY_YANG(backup_view, backup_view_cmd,
	   "[no] view ![port (1-65535)$port [bfd$bfd] [ebgp-multihop (1-255)$hops]]",
	   NO_STR "Make the BGP view and its peer group, in the AS of the main instance\n"
	   "The TCP port of its sessions\n" "Port\n" "Watch its sessions with BFD\n"
	   "Allow peers that are not on the link\n" "The most hops\n")
{
	if (no)
		return edit_entry(vty, no, "./view");
	edit_queue(vty, "./view/port", port_str);
	edit_queue(vty, "./view/bfd", bfd ? "true" : NULL);
	return edit_leaf(vty, NULL, "./view/ebgp-multihop", hops_str);
}

static void show_view(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	bool multihop = model_number(node, "ebgp-multihop") > 1;

	show_line(vty, node, "view port %s%s%s%s", model_text(node, "port"),
		  model_flag(node, "bfd") ? " bfd" : "", multihop ? " ebgp-multihop " : "",
		  multihop ? model_text(node, "ebgp-multihop") : "");
}

DEFPY_YANG(backup_community, backup_community_cmd,
	   "[no] community ![AA:NN$value]",
	   NO_STR "The mark of a route whose main path is lost\n" "A BGP community\n")
{
	return edit_leaf(vty, no, "./community", value);
}

DEFPY_YANG(backup_restore_delay, backup_restore_delay_cmd,
	   "[no] restore-delay ![(0-3600)$time]",
	   NO_STR "How long the main path must be back before the mark goes\n" "Seconds\n")
{
	return edit_leaf(vty, no, "./restore-delay", time_str);
}

DEFPY_YANG(backup_lease, backup_lease_cmd,
	   "[no] lease ![(3-31536000)$time]",
	   NO_STR "How long a silent customer keeps its service\n" "Seconds\n")
{
	return edit_leaf(vty, no, "./lease", time_str);
}

DEFPY_YANG(backup_watch, backup_watch_cmd,
	   "[no] watch <A.B.C.D/M|X:X::X:X/M>$prefix",
	   NO_STR WATCH_STR "An IPv4 route of the main BGP table\n" "An IPv6 route of the main BGP table\n")
{
	return edit_entry(vty, no, "./watch[.='%s']", prefix_str);
}

DEFPY_YANG(backup_watch_ping, backup_watch_ping_cmd,
	   "[no] watch ping <A.B.C.D|X:X::X:X>$host",
	   NO_STR WATCH_STR "A host that answers ping by the main path\n" HOSTS_STR)
{
	return edit_entry(vty, no, "./watch-ping[.='%s']", host_str);
}

static void show_watch_ping(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	show_line(vty, node, "watch ping %s", lyd_get_value(node));
}

DEFPY_YANG(backup_watch_tcp, backup_watch_tcp_cmd,
	   "[no] watch tcp <A.B.C.D|X:X::X:X>$host port (1-65534)$port",
	   NO_STR WATCH_STR "A host that accepts connections by the main path\n" HOSTS_STR
	   "Its TCP port\n" "Port\n")
{
	return edit_entry(vty, no, "./watch-tcp[address='%s'][port='%ld']", host_str, port);
}

static void show_watch_tcp(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	show_line(vty, node, "watch tcp %s port %s", yang_dnode_get_string(node, "address"),
		  yang_dnode_get_string(node, "port"));
}

DEFPY_YANG(backup_watch_source, backup_watch_source_cmd,
	   "[no] watch source <A.B.C.D|X:X::X:X>$source",
	   NO_STR WATCH_STR "The address that a family's probes come from\n" HOSTS_STR)
{
	return edit_entry(vty, no, "./watch-source[.='%s']", source_str);
}

static void show_watch_source(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	show_line(vty, node, "watch source %s", lyd_get_value(node));
}

DEFPY_YANG(backup_watch_interval, backup_watch_interval_cmd,
	   "[no] watch interval ![(100-60000)$time]",
	   NO_STR WATCH_STR "The time between probes of each host\n" "Milliseconds\n")
{
	return edit_leaf(vty, no, "./watch-interval", time_str);
}

static void show_watch_interval(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	show_line(vty, node, "watch interval %s", lyd_get_value(node));
}

DEFPY_YANG(backup_request, backup_request_cmd,
	   "[no] request <A.B.C.D/M|X:X::X:X/M>$prefix [le (1-128)$longest]",
	   NO_STR "Announce a prefix, and ask the providers for service for it\n" PREFIXES_STR
	   "And for those within it\n" "Their greatest length\n")
{
	char xpath[XPATH_MAXLEN];

	snprintf(xpath, sizeof(xpath), "./request[prefix='%s']", prefix_str);
	nb_cli_enqueue_change(vty, xpath, no ? NB_OP_DESTROY : NB_OP_CREATE, NULL);
	strlcat(xpath, "/le", sizeof(xpath));
	if (!no)
		edit_queue(vty, xpath, longest_str);
	return edit_commit(vty);
}

static void show_request(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	const char *longest = lyd_get_value(yang_dnode_get(node, "le"));

	show_line(vty, node, "request %s%s%s", yang_dnode_get_string(node, "prefix"),
		  longest ? " le " : "", longest ?: "");
}

DEFPY_YANG(backup_provider, backup_provider_cmd,
	   "[no] provider <A.B.C.D|X:X::X:X>$address ![remote-as (1-4294967295)$as key-chain KEYCHAIN_NAME$chain]",
	   NO_STR "A router to ask for backup service\n" "Its IPv4 address\n" "Its IPv6 address\n"
	   "Its network\n" "AS number\n" KEYS_STR)
{
	char xpath[XPATH_MAXLEN];

	if (no)
		return edit_entry(vty, no, "./provider[address='%s']", address_str);
	snprintf(xpath, sizeof(xpath), "./provider[address='%s']/remote-as", address_str);
	edit_queue(vty, xpath, as_str);
	snprintf(xpath, sizeof(xpath), "./provider[address='%s']/key-chain", address_str);
	return edit_leaf(vty, NULL, xpath, chain);
}

static void show_provider(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	show_line(vty, node, "provider %s remote-as %s key-chain %s",
		  yang_dnode_get_string(node, "address"), yang_dnode_get_string(node, "remote-as"),
		  yang_dnode_get_string(node, "key-chain"));
}

DEFPY_YANG_NOSH(backup_customer, backup_customer_cmd,
		"customer (1-4294967295)$as",
		CUSTOMER_STR)
{
	char xpath[XPATH_MAXLEN + 32];
	int status = edit_entry(vty, NULL, "./customer[as='%ld']", as);

	snprintf(xpath, sizeof(xpath), "%s/customer[as='%ld']", VTY_CURR_XPATH, as);
	if (status == CMD_SUCCESS)
		VTY_PUSH_XPATH(CUSTOMER_NODE, xpath);
	return status;
}

DEFPY_YANG(no_backup_customer, no_backup_customer_cmd,
	   "no customer (1-4294967295)$as",
	   NO_STR CUSTOMER_STR)
{
	return edit_entry(vty, "no", "./customer[as='%ld']", as);
}

static void show_customer(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	show_line(vty, node, "customer %s", yang_dnode_get_string(node, "as"));
}

DEFPY_YANG(customer_key_chain, customer_key_chain_cmd,
	   "[no] key-chain ![KEYCHAIN_NAME$name]",
	   NO_STR KEYS_STR)
{
	return edit_leaf(vty, no, "./key-chain", name);
}

DEFPY_YANG(customer_prefix_list, customer_prefix_list_cmd,
	   "[no] prefix-list ![PREFIXLIST_NAME$name]",
	   NO_STR "What it is granted; without a list, each request is held\n" "The name of an IPv4 or IPv6 prefix list, or of both\n")
{
	return edit_leaf(vty, no, "./prefix-list", name);
}

DEFPY_YANG(customer_origin, customer_origin_cmd,
	   "[no] origin-as (1-4294967295)$as",
	   NO_STR "A network that its requests may come from; without any, all may\n" "AS number\n")
{
	return edit_entry(vty, no, "./origin-as[.='%ld']", as);
}

DEFPY_YANG(customer_limit, customer_limit_cmd,
	   "[no] maximum-requests ![(1-256)$count]",
	   NO_STR "How many requests it may have\n" "Requests\n")
{
	return edit_leaf(vty, no, "./maximum-requests", count_str);
}

DEFPY_YANG(customer_manual, customer_manual_cmd,
	   "[no] manual-approval",
	   NO_STR "Hold even the requests that pass the policy\n")
{
	return edit_leaf(vty, no, "./manual-approval", "true");
}

static void install(void)
{
	static const struct printer printers[] = {
		{ "/backup", show_block, show_block_end },
		{ "/backup/priority", show_leaf },
		{ "/backup/peer-group", show_leaf },
		{ "/backup/view", show_view },
		{ "/backup/community", show_leaf },
		{ "/backup/restore-delay", show_leaf },
		{ "/backup/lease", show_leaf },
		{ "/backup/watch", show_leaf },
		{ "/backup/watch-ping", show_watch_ping },
		{ "/backup/watch-tcp", show_watch_tcp },
		{ "/backup/watch-source", show_watch_source },
		{ "/backup/watch-interval", show_watch_interval },
		{ "/backup/request", show_request },
		{ "/backup/provider", show_provider },
		{ "/backup/customer", show_customer, show_block_end },
		{ "/backup/customer/key-chain", show_leaf },
		{ "/backup/customer/prefix-list", show_leaf },
		{ "/backup/customer/origin-as", show_leaf },
		{ "/backup/customer/maximum-requests", show_leaf },
		{ "/backup/customer/manual-approval", show_flag },
		{},
	};

	edit_install_printers(printers);
	install_element(BRAID_NODE, &backup_cmd);
	install_element(BRAID_NODE, &no_backup_cmd);
	install_element(BACKUP_NODE, &backup_priority_cmd);
	install_element(BACKUP_NODE, &backup_peer_group_cmd);
	install_element(BACKUP_NODE, &backup_view_cmd);
	install_element(BACKUP_NODE, &backup_community_cmd);
	install_element(BACKUP_NODE, &backup_restore_delay_cmd);
	install_element(BACKUP_NODE, &backup_lease_cmd);
	install_element(BACKUP_NODE, &backup_watch_cmd);
	install_element(BACKUP_NODE, &backup_watch_ping_cmd);
	install_element(BACKUP_NODE, &backup_watch_tcp_cmd);
	install_element(BACKUP_NODE, &backup_watch_source_cmd);
	install_element(BACKUP_NODE, &backup_watch_interval_cmd);
	install_element(BACKUP_NODE, &backup_request_cmd);
	install_element(BACKUP_NODE, &backup_provider_cmd);
	install_element(BACKUP_NODE, &backup_customer_cmd);
	install_element(BACKUP_NODE, &no_backup_customer_cmd);
	install_element(CUSTOMER_NODE, &customer_key_chain_cmd);
	install_element(CUSTOMER_NODE, &customer_prefix_list_cmd);
	install_element(CUSTOMER_NODE, &customer_origin_cmd);
	install_element(CUSTOMER_NODE, &customer_limit_cmd);
	install_element(CUSTOMER_NODE, &customer_manual_cmd);
}

ON_HOOK(edit_install, install);
