// SPDX-License-Identifier: GPL-2.0-or-later
/* "show braid latency". */

#include "latency/latency.h"

#include "common/cli.h"

#include "frr-module/latency/show_clippy.c"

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
		vty_out(vty, "plain IP: %s\n", latency.mpls_problem);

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

	if (latency.config.present)
		latency_describe(state);
	if (json)
		return vty_json(vty, state);
	if (latency.config.present)
		print(vty, state);
	else
		vty_out(vty, "There is no \"latency\" block in \"router braid\".\n");
	json_object_put(state);
	return CMD_SUCCESS;
}

void latency_show_init(void)
{
	install_element(VIEW_NODE, &show_braid_latency_cmd);
}
