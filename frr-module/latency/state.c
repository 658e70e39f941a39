// SPDX-License-Identifier: GPL-2.0-or-later
/* Latency's state as JSON. The keys mirror the latency container of braid-state. */

#include "latency/latency.h"

#include "forward/kernel/state.h"
#include "latency/exits/exits.h"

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
	json_add_decimal(json, "loss", meter->loss.level * 100, 1);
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

void latency_describe(struct json_object *json)
{
	struct json_object *list;
	struct target **target;

	describe_problem(json);
	json_object_int_add(json, "table", latency.config.settings.table);
	json_object_string_add(json, "forwarding", latency.label_limit ? "mpls" : "ip");
	if (latency.mpls_problem[0])
		json_object_string_add(json, "forwardingReason", latency.mpls_problem);
	json_object_int_add(json, "prefixes", latency.counts.prefixes);
	json_object_int_add(json, "inUse", latency.counts.in_use);
	if (latency.config.exits.mode)
		exits_describe_totals(json_add_object(json, "exits"));
	list = json_add_array(json, "nextHops");
	darr_foreach_p (latency.targets, target)
		describe_target(*target, json_append_object(list));
}

static int on_describe(struct json_object *state)
{
	if (latency.config.present)
		latency_describe(json_add_object(state, "latency"));
	return 0;
}

void latency_state_init(void)
{
	hook_register(model_describe, on_describe);
}
