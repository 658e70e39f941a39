// SPDX-License-Identifier: GPL-2.0-or-later
/* "show braid latency". The JSON keys mirror the latency container of braid-state. */

#include "latency/latency.h"

#include "common/cli.h"
#include "forward/kernel/state.h"

#include "frr-module/latency/show_clippy.c"

#define BGPD_PATIENCE (5 * SEC)

static void describe_target(const struct target *target, struct json_object *json)
{
	const struct meter *meter = &target->meter;
	bool measured = meter->metric != METRIC_UNKNOWN;

	json_object_string_addf(json, "address", "%pIA", &target->address);
	json_object_string_add(json, "interface",
			       kernel_link_by_index(kernel_state_get(), target->ifindex)->name);
	json_object_string_add(json, "state",
			       measured	       ? "measured"
			       : meter->silent ? "silent"
					       : "unmeasured");
	json_object_boolean_add(json, "neighbour", target->neighbour);
	json_object_boolean_add(json, "adjacent", target->adjacent);
	if (!measured)
		return;
	json_object_int_add(json, "metric", meter->metric);
	json_add_decimal(json, "baseRtt", (double)meter->base / MSEC, 3);
	json_add_decimal(json, "latestRtt", (double)meter->last / MSEC, 3);
	json_add_decimal(json, "jitter", meter->jitter / MSEC, 3);
	json_add_decimal(json, "loss", meter->loss * 100, 1);
}

static void describe_problem(struct json_object *json)
{
	if (!latency.heard || clock_now() > latency.heard_at + BGPD_PATIENCE)
		json_object_string_add(json, "problem", "bgpd does not answer: is it running?");
	else if (latency.left_out)
		json_object_string_addf(json, "problem", "only %u next hops can be measured",
					TARGETS_MAX);
	else if (latency.counts.clients_without_add_path)
		json_object_string_addf(
			json, "problem",
			"%u reflector clients hear only one path: configure addpath-tx-all-paths",
			latency.counts.clients_without_add_path);
}

static void describe(struct json_object *json)
{
	struct json_object *list;
	struct target **target;

	describe_problem(json);
	json_object_int_add(json, "table", latency.settings.table);
	json_object_string_add(json, "forwarding", latency.label_limit ? "mpls" : "ip");
	if (latency.mpls_obstacle[0])
		json_object_string_add(json, "forwardingReason", latency.mpls_obstacle);
	json_object_int_add(json, "prefixes", latency.counts.prefixes);
	json_object_int_add(json, "inUse", latency.counts.in_use);
	list = json_add_array(json, "nextHops");
	darr_foreach_p (latency.targets, target)
		describe_target(*target, json_append_object(list));
}

static int describe_latency(struct json_object *state)
{
	if (latency.settings.table)
		describe(json_add_object(state, "latency"));
	return 0;
}

static const char *yes_or_no(struct json_object *json, const char *key)
{
	return json_object_get_boolean(json_object_object_get(json, key)) ? "yes" : "no";
}

static void print(struct vty *vty, struct json_object *state)
{
	const char *problem = json_text(state, "problem", NULL);
	struct ttable *table = cli_table("Next hop|Interface|State|Neighbour|Adjacent|Metric (us)|"
					 "Base RTT (ms)|Latest|Jitter|Loss (%%)");

	if (problem)
		vty_out(vty, "Problem: %s\n", problem);
	vty_out(vty, "%s of %s prefixes forward by table %s, with ", json_text(state, "inUse", ""),
		json_text(state, "prefixes", ""), json_text(state, "table", ""));
	if (latency.label_limit)
		vty_out(vty, "MPLS\n");
	else
		vty_out(vty, "plain IP: %s\n", latency.mpls_obstacle);

	json_each (json_object_object_get(state, "nextHops"), hop)
		ttable_add_row(table, "%s|%s|%s|%s|%s|%s|%s|%s|%s|%s",
			       json_text(hop, "address", ""), json_text(hop, "interface", ""),
			       json_text(hop, "state", ""), yes_or_no(hop, "neighbour"),
			       yes_or_no(hop, "adjacent"), json_text(hop, "metric", "-"),
			       json_text(hop, "baseRtt", "-"), json_text(hop, "latestRtt", "-"),
			       json_text(hop, "jitter", "-"), json_text(hop, "loss", "-"));
	cli_table_print(vty, table);
}

DEFPY(show_braid_latency, show_braid_latency_cmd,
      "show braid latency [json$json]",
      SHOW_STR BRAID_STR "The next hops of BGP's performance family, and their delays\n" JSON_STR)
{
	struct json_object *state = json_object_new_object();

	if (latency.settings.table)
		describe(state);
	if (json)
		return vty_json(vty, state);
	if (latency.settings.table)
		print(vty, state);
	else
		vty_out(vty, "There is no \"latency\" block in \"router braid\".\n");
	json_object_put(state);
	return CMD_SUCCESS;
}

void latency_show_init(void)
{
	hook_register(model_describe, describe_latency);
	install_element(VIEW_NODE, &show_braid_latency_cmd);
}
