// SPDX-License-Identifier: GPL-2.0-or-later
/* In the "gateway" block: how the gateway is checked. */

#include "modules/mgmtd/edit.h"

#include "frr-module/gateway/mgmtd/check_cli_clippy.c"

#define ADDRESS_STR "IPv4 address\nIPv6 address\n"
#define HOST_STR    "Its IPv4 or IPv6 address, or its name\n"

DEFPY_YANG(dns_server, dns_server_cmd,
	   "[no] dns-server <A.B.C.D|X:X::X:X>$host",
	   NO_STR "A DNS server; one of them must answer\n" ADDRESS_STR)
{
	return edit_entry(vty, no, "./dns-server[.='%s']", host_str);
}

DEFPY_YANG(dns_name, dns_name_cmd,
	   "[no] dns-name ![NAME$name]",
	   NO_STR "The name that the DNS servers are asked for\n" "A domain name\n")
{
	return edit_leaf(vty, no, "./dns-name", name);
}

DEFPY_YANG(ping_target, ping_target_cmd,
	   "[no] ping-target HOST",
	   NO_STR "A host beyond the gateway that answers ping\n" HOST_STR)
{
	if (!edit_check(vty, XPATH_BRAID "/gateway/ping-target", host))
		return CMD_WARNING_CONFIG_FAILED;
	return edit_entry(vty, no, "./ping-target[.='%s']", host);
}

DEFPY_YANG(tcp_target, tcp_target_cmd,
	   "[no] tcp-target HOST port (1-65535)$port",
	   NO_STR "A host beyond the gateway that accepts connections\n" HOST_STR
	   "Its TCP port\n" "Port\n")
{
	if (!edit_check(vty, XPATH_BRAID "/gateway/tcp-target/address", host))
		return CMD_WARNING_CONFIG_FAILED;
	return edit_entry(vty, no, "./tcp-target[address='%s'][port='%ld']", host, port);
}

static void show_tcp_target(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	show_line(vty, node, "tcp-target %s port %s", yang_dnode_get_string(node, "address"),
		  yang_dnode_get_string(node, "port"));
}

DEFPY_YANG(http_target, http_target_cmd,
	   "[no] http-target URL",
	   NO_STR "A page that gives a status from 200 to 299\n" "An http or https URL\n")
{
	if (!edit_check(vty, XPATH_BRAID "/gateway/http-target", url))
		return CMD_WARNING_CONFIG_FAILED;
	return edit_entry(vty, no, "./http-target[.='%s']", url);
}

DEFPY_YANG(quorum, quorum_cmd,
	   "[no] quorum ![(1-16)$count]",
	   NO_STR "How many ping, TCP and HTTP targets must answer\n" "Targets\n")
{
	return edit_leaf(vty, no, "./quorum", count_str);
}

DEFPY_YANG(check_interval, check_interval_cmd,
	   "[no] check-interval ![(100-3600000)$time]",
	   NO_STR "The time between rounds of checks\n" "Milliseconds\n")
{
	return edit_leaf(vty, no, "./check-interval", time_str);
}

DEFPY_YANG(detect_time, detect_time_cmd,
	   "[no] detect-time ![(60-60000)$time]",
	   NO_STR "How soon it is down when its traffic gets no replies\n" "Milliseconds\n")
{
	return edit_leaf(vty, no, "./detect-time", time_str);
}

DEFPY_YANG(tcp_grace, tcp_grace_cmd,
	   "[no] tcp-grace ![(0-3600)$time]",
	   NO_STR "How long TCP connections wait for it when it is down\n" "Seconds\n")
{
	return edit_leaf(vty, no, "./tcp-grace", time_str);
}

DEFPY_YANG(thresholds, thresholds_cmd,
	   "[no] thresholds ![fall (1-20)$fall rise (1-100)$rise]",
	   NO_STR "Rounds in a row that change the verdict\n"
	   "Failed rounds that take it down\n" "Rounds\n"
	   "Passed rounds that bring it up\n" "Rounds\n")
{
	edit_queue(vty, "./thresholds/fall", no ? NULL : fall_str);
	return edit_leaf(vty, no, "./thresholds/rise", rise_str);
}

static void show_thresholds(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	show_line(vty, node, "thresholds fall %s rise %s", yang_dnode_get_string(node, "fall"),
		  yang_dnode_get_string(node, "rise"));
}

DEFPY_YANG(hold_down, hold_down_cmd,
	   "[no] hold-down ![(0-86400)$first longest (0-86400)$longest]",
	   NO_STR "How long it must work, after failing again, before it is used\n"
	   "Seconds after the second failure; each further one doubles them\n"
	   "Where the doubling ends\n" "Seconds\n")
{
	edit_queue(vty, "./hold-down/first", no ? NULL : first_str);
	return edit_leaf(vty, no, "./hold-down/longest", longest_str);
}

static void show_hold_down(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	show_line(vty, node, "hold-down %s longest %s", yang_dnode_get_string(node, "first"),
		  yang_dnode_get_string(node, "longest"));
}

#define DEGRADED_STR "A limit past which it is used only when nothing better exists\n"

DEFPY_YANG(degraded_loss, degraded_loss_cmd,
	   "[no] degraded loss ![PERCENT]",
	   NO_STR DEGRADED_STR "Lost probes\n" "Percent, up to 90, with decimals if need be; 0 for no limit\n")
{
	return edit_leaf(vty, no, "./degraded/loss", percent);
}

DEFPY_YANG(degraded_time, degraded_time_cmd,
	   "[no] degraded <delay$delay|jitter> ![(0-10000)$time]",
	   NO_STR DEGRADED_STR "Round-trip time\n" "Change between round trips\n"
	   "Milliseconds; 0 for no limit\n")
{
	return edit_leaf(vty, no, delay ? "./degraded/delay" : "./degraded/jitter", time_str);
}

static void show_degraded(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	show_line(vty, node, "degraded %s %s", node->schema->name, show_decimal(node, ".").text);
}

static void install(void)
{
	static const struct printer printers[] = {
		{ "/gateway/dns-server", show_leaf },
		{ "/gateway/dns-name", show_leaf },
		{ "/gateway/ping-target", show_leaf },
		{ "/gateway/tcp-target", show_tcp_target },
		{ "/gateway/http-target", show_leaf },
		{ "/gateway/quorum", show_leaf },
		{ "/gateway/check-interval", show_leaf },
		{ "/gateway/detect-time", show_leaf },
		{ "/gateway/tcp-grace", show_leaf },
		{ "/gateway/thresholds", show_thresholds },
		{ "/gateway/hold-down", show_hold_down },
		{ "/gateway/degraded/loss", show_degraded },
		{ "/gateway/degraded/delay", show_degraded },
		{ "/gateway/degraded/jitter", show_degraded },
		{},
	};

	edit_install_printers(printers);
	install_element(BRAID_GATEWAY_NODE, &dns_server_cmd);
	install_element(BRAID_GATEWAY_NODE, &dns_name_cmd);
	install_element(BRAID_GATEWAY_NODE, &ping_target_cmd);
	install_element(BRAID_GATEWAY_NODE, &tcp_target_cmd);
	install_element(BRAID_GATEWAY_NODE, &http_target_cmd);
	install_element(BRAID_GATEWAY_NODE, &quorum_cmd);
	install_element(BRAID_GATEWAY_NODE, &check_interval_cmd);
	install_element(BRAID_GATEWAY_NODE, &detect_time_cmd);
	install_element(BRAID_GATEWAY_NODE, &tcp_grace_cmd);
	install_element(BRAID_GATEWAY_NODE, &thresholds_cmd);
	install_element(BRAID_GATEWAY_NODE, &hold_down_cmd);
	install_element(BRAID_GATEWAY_NODE, &degraded_loss_cmd);
	install_element(BRAID_GATEWAY_NODE, &degraded_time_cmd);
}

ON_HOOK(edit_install, install);
