// SPDX-License-Identifier: GPL-2.0-or-later
/* The "latency" block. Its "match" commands are those of a policy. */

#include "modules/mgmtd/edit.h"

#include "frr-module/latency/mgmtd/cli_clippy.c"

#define LATENCY_STR "Send a class of traffic by BGP's fastest measured paths\n"

DEFPY_YANG_NOSH(latency, latency_cmd,
		"latency",
		LATENCY_STR)
{
	int status = edit_entry(vty, NULL, "./latency");

	if (status == CMD_SUCCESS)
		VTY_PUSH_XPATH(BRAID_LATENCY_NODE(0), XPATH_BRAID "/latency");
	return status;
}

DEFPY_YANG(no_latency, no_latency_cmd,
	   "no latency",
	   NO_STR LATENCY_STR)
{
	return edit_entry(vty, "no", "./latency");
}

static void show_latency(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	show_line(vty, node, "latency");
}

DEFPY_YANG(latency_safi, latency_safi_cmd,
	   "[no] safi ![(9-254)$number]",
	   NO_STR "The family's number; a change resets its sessions\n"
	   "241 to 254 are for private use\n")
{
	return edit_leaf(vty, no, "./safi", number_str);
}

DEFPY_YANG(latency_tlv_type, latency_tlv_type_cmd,
	   "[no] tlv-type ![(2-255)$number]",
	   NO_STR "The metric's TLV in the AIGP attribute; a change resets the sessions\n" "Type\n")
{
	return edit_leaf(vty, no, "./tlv-type", number_str);
}

DEFPY_YANG(latency_probe_interval, latency_probe_interval_cmd,
	   "[no] probe-interval ![(20-10000)$time]",
	   NO_STR "The time between probes to a next hop\n" "Milliseconds\n")
{
	return edit_leaf(vty, no, "./probe-interval", time_str);
}

DEFPY_YANG(latency_base_window, latency_base_window_cmd,
	   "[no] base-window ![(1-86400)$time]",
	   NO_STR "How long the least delay of a link is remembered\n" "Seconds\n")
{
	return edit_leaf(vty, no, "./base-window", time_str);
}

DEFPY_YANG(latency_jitter_weight, latency_jitter_weight_cmd,
	   "[no] jitter-weight ![(0-1000)$percent]",
	   NO_STR "How much of a link's jitter is added to its delay\n" "Percent\n")
{
	return edit_leaf(vty, no, "./jitter-weight", percent_str);
}

DEFPY_YANG(latency_loss_penalty, latency_loss_penalty_cmd,
	   "[no] loss-penalty ![(0-1000000)$time]",
	   NO_STR "What each percent of loss adds to a link's delay\n" "Microseconds\n")
{
	return edit_leaf(vty, no, "./loss-penalty", time_str);
}

DEFPY_YANG(latency_hysteresis, latency_hysteresis_cmd,
	   "[no] hysteresis ![(0-50)$percent]",
	   NO_STR "How much better a path must be to replace the one in use\n" "Percent\n")
{
	return edit_leaf(vty, no, "./hysteresis", percent_str);
}

DEFPY_YANG(latency_threshold, latency_threshold_cmd,
	   "[no] threshold ![(0-50)$percent]",
	   NO_STR "How far a metric must move to be advertised again\n" "Percent\n")
{
	return edit_leaf(vty, no, "./threshold", percent_str);
}

DEFPY_YANG(latency_mpls, latency_mpls_cmd,
	   "[no] mpls",
	   NO_STR "Forward by labels if the kernel is set up for it\n")
{
	return edit_leaf(vty, NULL, "./mpls", no ? "false" : NULL);
}

DEFPY_YANG(latency_unicast_metric, latency_unicast_metric_cmd,
	   "[no] unicast-metric <med|aigp>$attribute",
	   NO_STR "Put the metric on unicast routes too\n" "As MED, to external peers\n"
	   "As the standard AIGP metric, where AIGP is enabled\n")
{
	return edit_entry(vty, no, "./unicast-metric[.='%s']", attribute);
}

DEFPY_YANG(latency_accept_metric, latency_accept_metric_cmd,
	   "[no] accept-metric <med|aigp>$attribute",
	   NO_STR "Read a delay from the unicast routes of external peers without the family\n"
	   "Their MED is in microseconds\n" "Their AIGP metric is in microseconds\n")
{
	return edit_entry(vty, no, "./accept-metric[.='%s']", attribute);
}

DEFPY_YANG(latency_metric, latency_metric_cmd,
	   "[no] metric ![<delay|jitter|loss>$basis]",
	   NO_STR "What a link's metric is made of\n"
	   "Delay, with the weighted jitter and the penalty for loss\n" "Jitter alone\n"
	   "Loss alone\n")
{
	return edit_leaf(vty, no, "./metric", basis);
}

/* No command may begin with "exit": frr-reload.py would take it for the end of the block. */
#define EGRESS_STR "Choose among unicast's paths to the busiest prefixes, by probing them\n"

DEFPY_YANG(latency_egress, latency_egress_cmd,
	   "[no] egress ![<choose|report>$mode]",
	   NO_STR EGRESS_STR "Send the class by the best exit\n" "Only show what would be chosen\n")
{
	return edit_leaf(vty, no, "./egress/mode", mode);
}

DEFPY_YANG(latency_egress_prefixes, latency_egress_prefixes_cmd,
	   "[no] egress prefixes ![(1-5000)$count]",
	   NO_STR EGRESS_STR "How many of the busiest prefixes are probed\n" "Prefixes\n")
{
	return edit_leaf(vty, no, "./egress/prefixes", count_str);
}

DEFPY_YANG(latency_egress_probe_rate, latency_egress_probe_rate_cmd,
	   "[no] egress probe-rate ![(10-10000)$rate]",
	   NO_STR EGRESS_STR "The budget of probes, for all prefixes together\n" "Probes a second\n")
{
	return edit_leaf(vty, no, "./egress/probe-rate", rate_str);
}

DEFPY_YANG(latency_egress_tcp_port, latency_egress_tcp_port_cmd,
	   "[no] egress tcp-port ![(1-65535)$port]",
	   NO_STR EGRESS_STR "The port that is probed where echoes get no answer\n" "Port\n")
{
	return edit_leaf(vty, no, "./egress/tcp-port", port_str);
}

DEFPY_YANG(latency_egress_sample_group, latency_egress_sample_group_cmd,
	   "[no] egress sample-group ![(0-65535)$group]",
	   NO_STR EGRESS_STR "The netfilter log group that brings samples of traffic\n" "Group\n")
{
	return edit_leaf(vty, no, "./egress/sample-group", group_str);
}

DEFPY_YANG(latency_egress_ipv4_source, latency_egress_ipv4_source_cmd,
	   "[no] egress ipv4-source ![A.B.C.D$address]",
	   NO_STR EGRESS_STR "Send IPv4 probes from one address, not from each session's\n"
	   "An address of this router\n")
{
	return edit_leaf(vty, no, "./egress/ipv4-source", address_str);
}

DEFPY_YANG(latency_egress_ipv6_source, latency_egress_ipv6_source_cmd,
	   "[no] egress ipv6-source ![X:X::X:X$address]",
	   NO_STR EGRESS_STR "Send IPv6 probes from one address, not from each session's\n"
	   "An address of this router\n")
{
	return edit_leaf(vty, no, "./egress/ipv6-source", address_str);
}

DEFPY_YANG(latency_egress_any_preference, latency_egress_any_preference_cmd,
	   "[no] egress ignore-local-preference",
	   NO_STR EGRESS_STR "Also use paths with a lower weight or local preference\n")
{
	return edit_leaf(vty, no, "./egress/ignore-local-preference", "true");
}

DEFPY_YANG(latency_egress_limit, latency_egress_limit_cmd,
	   "[no] egress limit IFNAME ![(1-10000000)$rate]",
	   NO_STR EGRESS_STR "Move no traffic to a provider beyond this load\n"
	   "The interface to the provider\n" "Mbit/s\n")
{
	char xpath[XPATH_MAXLEN];

	if (!edit_check(vty, XPATH_BRAID "/latency/egress/limit/interface", ifname))
		return CMD_WARNING_CONFIG_FAILED;
	if (no)
		return edit_entry(vty, no, "./egress/limit[interface='%s']", ifname);

	snprintf(xpath, sizeof(xpath), "./egress/limit[interface='%s']", ifname);
	nb_cli_enqueue_change(vty, xpath, NB_OP_CREATE, NULL);
	strlcat(xpath, "/rate", sizeof(xpath));
	return edit_leaf(vty, NULL, xpath, rate_str);
}

static void show_egress_mode(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	show_line(vty, node, "egress %s", lyd_get_value(node));
}

static void show_egress_leaf(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	show_line(vty, node, "egress %s %s", node->schema->name, lyd_get_value(node));
}

static void show_egress_flag(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	show_line(vty, node, "%segress %s", yang_dnode_get_bool(node, NULL) ? "" : "no ",
		  node->schema->name);
}

static void show_egress_limit(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	show_line(vty, node, "egress limit %s %s", yang_dnode_get_string(node, "interface"),
		  yang_dnode_get_string(node, "rate"));
}

static void install(void)
{
	static const struct printer printers[] = {
		{ "/latency", show_latency, show_block_end },
		{ "/latency/safi", show_leaf },
		{ "/latency/tlv-type", show_leaf },
		{ "/latency/probe-interval", show_leaf },
		{ "/latency/base-window", show_leaf },
		{ "/latency/jitter-weight", show_leaf },
		{ "/latency/loss-penalty", show_leaf },
		{ "/latency/hysteresis", show_leaf },
		{ "/latency/threshold", show_leaf },
		{ "/latency/mpls", show_flag },
		{ "/latency/unicast-metric", show_leaf },
		{ "/latency/accept-metric", show_leaf },
		{ "/latency/metric", show_leaf },
		{ "/latency/egress/mode", show_egress_mode },
		{ "/latency/egress/prefixes", show_egress_leaf },
		{ "/latency/egress/probe-rate", show_egress_leaf },
		{ "/latency/egress/tcp-port", show_egress_leaf },
		{ "/latency/egress/sample-group", show_egress_leaf },
		{ "/latency/egress/ipv4-source", show_egress_leaf },
		{ "/latency/egress/ipv6-source", show_egress_leaf },
		{ "/latency/egress/ignore-local-preference", show_egress_flag },
		{ "/latency/egress/limit", show_egress_limit },
		{},
	};

	edit_install_printers(printers);
	install_element(BRAID_NODE, &latency_cmd);
	install_element(BRAID_NODE, &no_latency_cmd);
	install_element(BRAID_LATENCY_NODE(0), &latency_safi_cmd);
	install_element(BRAID_LATENCY_NODE(0), &latency_tlv_type_cmd);
	install_element(BRAID_LATENCY_NODE(0), &latency_probe_interval_cmd);
	install_element(BRAID_LATENCY_NODE(0), &latency_base_window_cmd);
	install_element(BRAID_LATENCY_NODE(0), &latency_jitter_weight_cmd);
	install_element(BRAID_LATENCY_NODE(0), &latency_loss_penalty_cmd);
	install_element(BRAID_LATENCY_NODE(0), &latency_hysteresis_cmd);
	install_element(BRAID_LATENCY_NODE(0), &latency_threshold_cmd);
	install_element(BRAID_LATENCY_NODE(0), &latency_mpls_cmd);
	install_element(BRAID_LATENCY_NODE(0), &latency_unicast_metric_cmd);
	install_element(BRAID_LATENCY_NODE(0), &latency_accept_metric_cmd);
	install_element(BRAID_LATENCY_NODE(0), &latency_metric_cmd);
	install_element(BRAID_LATENCY_NODE(0), &latency_egress_cmd);
	install_element(BRAID_LATENCY_NODE(0), &latency_egress_prefixes_cmd);
	install_element(BRAID_LATENCY_NODE(0), &latency_egress_probe_rate_cmd);
	install_element(BRAID_LATENCY_NODE(0), &latency_egress_tcp_port_cmd);
	install_element(BRAID_LATENCY_NODE(0), &latency_egress_sample_group_cmd);
	install_element(BRAID_LATENCY_NODE(0), &latency_egress_ipv4_source_cmd);
	install_element(BRAID_LATENCY_NODE(0), &latency_egress_ipv6_source_cmd);
	install_element(BRAID_LATENCY_NODE(0), &latency_egress_any_preference_cmd);
	install_element(BRAID_LATENCY_NODE(0), &latency_egress_limit_cmd);
}

ON_HOOK(edit_install, install);
