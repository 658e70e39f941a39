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
}

ON_HOOK(edit_install, install);
