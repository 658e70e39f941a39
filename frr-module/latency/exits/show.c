// SPDX-License-Identifier: GPL-2.0-or-later
/* "show braid latency exits". */

#include "latency/exits/exits.h"

#include "common/cli.h"
#include "forward/kernel/sampler.h"
#include "forward/kernel/state.h"

#include "frr-module/latency/exits/show_clippy.c"

static void add_time(struct json_object *json, const char *key, usec_t time)
{
	if (time)
		json_add_decimal(json, key, (double)time / MSEC, 3);
}

/* Returns how much shorter the round trip is than by unicast, or 0 if either is unknown. */
static usec_t gain_of(const struct trial *trial)
{
	if (!trial_can_compare(trial, 0) || !trial_can_compare(trial, trial->chosen))
		return 0;
	return findings_rtt(&trial->exits[0].found) -
	       findings_rtt(&trial->exits[trial->chosen].found);
}

void exits_describe_totals(struct json_object *json)
{
	unsigned int moved = 0, measured = 0;
	double traffic = 0, gain = 0;
	struct busy_prefix **busy;

	darr_foreach_p (exits.prefixes, busy) {
		const struct trial *trial = &(*busy)->trial;

		moved += !!trial->chosen;
		measured += trial_can_compare(trial, trial->chosen);
		traffic += (*busy)->rate;
		gain += (*busy)->rate * (double)gain_of(trial);
	}
	json_object_string_add(json, "mode",
			       latency.config.exits.mode == EXITS_CHOOSE ? "choose" : "report");
	json_object_int_add(json, "busyPrefixes", darr_len(exits.prefixes));
	json_object_int_add(json, "measured", measured);
	json_object_int_add(json, "moved", moved);
	json_add_decimal(json, "meanGain", traffic > 0 ? gain / traffic / MSEC : 0, 3);
	json_object_int_add(json, "probesSent", (int64_t)exits.probes_sent);
	json_object_int_add(json, "changesMade", (int64_t)exits.changes_made);
	if (sampler_error())
		json_object_string_addf(
			json, "problem", "cannot listen to netfilter log group %u: %s",
			latency.config.exits.sample_group, safe_strerror(sampler_error()));
	else if (exit_probe_error())
		json_object_string_addf(json, "problem", "cannot open a raw socket: %s",
					safe_strerror(exit_probe_error()));
}

static const char *state_of(const struct trial *trial, unsigned int index)
{
	const struct candidate *exit = &trial->exits[index];

	if (exit->found.dead)
		return "dead";
	if (!findings_rtt(&exit->found))
		return "unmeasured";
	if (!trial_can_compare(trial, index))
		return "incomparable";
	return exit->full && index != trial->chosen ? "full" : "measured";
}

static void describe_exit(const struct trial *trial, unsigned int index, struct json_object *json)
{
	const struct candidate *exit = &trial->exits[index];

	json_object_string_addf(json, "nextHop", "%pIA", &exit->via);
	json_object_string_add(json, "interface",
			       kernel_link_by_index(kernel_state_get(), exit->ifindex)->name);
	json_object_string_add(json, "state", state_of(trial, index));
	json_object_boolean_add(json, "unicast", !index);
	json_object_boolean_add(json, "chosen", index == trial->chosen);
	add_time(json, "rtt", findings_rtt(&exit->found));
	json_add_decimal(json, "loss", findings_loss(&exit->found), 1);
	if (exit->found.hops)
		json_object_string_addf(json, "lastHop", "%pIA", &exit->found.last_hop);
}

static void describe_prefix(const struct busy_prefix *busy, struct json_object *json)
{
	static const char *const methods[] = { "icmp", "tcp", "last-hop", "none" };
	const struct trial *trial = &busy->trial;
	struct json_object *list;

	json_object_string_addf(json, "prefix", "%pFX", &trial->prefix);
	json_add_decimal(json, "rate", busy->rate / 1e6, 3);
	json_object_string_addf(json, "target", "%pIA", &trial->target);
	json_object_string_add(json, "method", methods[trial->method]);
	add_time(json, "gain", gain_of(trial));
	list = json_add_array(json, "exits");
	for (unsigned int i = 0; i < darr_len(trial->exits); i++)
		describe_exit(trial, i, json_append_object(list));
}

static void describe_change(const struct exit_change *change, struct json_object *json)
{
	static const char *const reasons[] = { "", "better", "dead", "overloaded", "unmeasured" };

	json_add_time(json, "time", change->when);
	json_object_string_addf(json, "prefix", "%pFX", &change->prefix);
	json_object_string_addf(json, "from", "%pIA", &change->from);
	json_object_string_addf(json, "to", "%pIA", &change->to);
	json_object_string_add(json, "reason", reasons[change->why]);
	add_time(json, "rttBefore", change->rtt_before);
	add_time(json, "rttAfter", change->rtt_after);
	if (change->rtt_before && change->rtt_after)
		add_time(json, "gain", change->rtt_before - change->rtt_after);
	json_add_decimal(json, "lossBefore", change->loss_before, 1);
	json_add_decimal(json, "lossAfter", change->loss_after, 1);
}

static void describe(struct json_object *json)
{
	const struct exit_change *change;
	struct busy_prefix **busy;
	struct json_object *list;

	exits_describe_totals(json);
	list = json_add_array(json, "prefixes");
	darr_foreach_p (exits.prefixes, busy)
		describe_prefix(*busy, json_append_object(list));
	list = json_add_array(json, "changes");
	darr_foreach_p (exits.changes, change)
		describe_change(change, json_append_object(list));
}

static bool is_true(struct json_object *json, const char *key)
{
	return json_object_get_boolean(json_object_object_get(json, key));
}

static void add_rows(struct ttable *table, struct json_object *prefix)
{
	struct json_object *named = prefix;

	json_each (json_object_object_get(prefix, "exits"), exit) {
		ttable_add_row(
			table, "%s|%s|%s|%s%s|%s|%s|%s|%s|%s", json_text(named, "prefix", ""),
			json_text(named, "rate", ""), json_text(named, "method", ""),
			is_true(exit, "chosen") ? "> " : "  ", json_text(exit, "nextHop", ""),
			json_text(exit, "interface", ""), json_text(exit, "state", ""),
			json_text(exit, "rtt", "-"), json_text(exit, "loss", ""),
			is_true(exit, "chosen") ? json_text(prefix, "gain", "") : "");
		named = NULL;
	}
}

static void print(struct vty *vty, struct json_object *state)
{
	const char *problem = json_text(state, "problem", NULL);
	struct ttable *table =
		cli_table("Prefix|Mbit/s|Probe|Exit|Interface|State|RTT (ms)|Loss (%%)|Gain (ms)");

	if (problem)
		vty_out(vty, "Problem: %s\n", problem);
	vty_out(vty,
		"%s of %s busy prefixes %s another exit than unicast's, which is listed first.\n",
		json_text(state, "moved", ""), json_text(state, "busyPrefixes", ""),
		latency.config.exits.mode == EXITS_CHOOSE ? "take" : "would take");
	vty_out(vty, "The mean gain, weighted by traffic, is %s ms.\n",
		json_text(state, "meanGain", ""));
	json_each (json_object_object_get(state, "prefixes"), prefix)
		add_rows(table, prefix);
	cli_table_print(vty, table);

	table = cli_table("Changed|Prefix|From|To|Reason|Gain (ms)|Loss before (%%)|After");
	json_each (json_object_object_get(state, "changes"), change)
		ttable_add_row(table, "%s|%s|%s|%s|%s|%s|%s|%s", json_text(change, "time", ""),
			       json_text(change, "prefix", ""), json_text(change, "from", ""),
			       json_text(change, "to", ""), json_text(change, "reason", ""),
			       json_text(change, "gain", "-"), json_text(change, "lossBefore", ""),
			       json_text(change, "lossAfter", ""));
	cli_table_print(vty, table);
}

DEFPY(show_braid_latency_exits, show_braid_latency_exits_cmd,
      "show braid latency exits [json$json]",
      SHOW_STR BRAID_STR "The next hops of BGP's performance family, and their delays\n"
      "The busiest prefixes, their exits, and what each change gained\n" JSON_STR)
{
	struct json_object *state = json_object_new_object();

	if (latency.config.exits.mode)
		describe(state);
	if (json)
		return vty_json(vty, state);
	if (latency.config.exits.mode)
		print(vty, state);
	else
		vty_out(vty,
			"The \"latency\" block has no \"egress choose\" or \"egress report\".\n");
	json_object_put(state);
	return CMD_SUCCESS;
}

void exits_show_init(void)
{
	install_element(VIEW_NODE, &show_braid_latency_exits_cmd);
}
