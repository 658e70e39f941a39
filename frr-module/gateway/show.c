// SPDX-License-Identifier: GPL-2.0-or-later
/* "show braid gateway". The text is drawn from the JSON, so the two cannot disagree. */

#include "gateway/gateway.h"

#include "common/cli.h"
#include "gateway/rpc.h"
#include "gateway/counters.h"
#include "gateway/words.h"

#include "frr-module/gateway/show_clippy.c"

static struct json_object *member(struct json_object *json, const char *key)
{
	return json_object_object_get(json, key);
}

static double number(struct json_object *json, const char *key)
{
	return json_object_get_double(member(json, key));
}

static struct phrase figure(struct json_object *json, const char *key, const char *unit)
{
	struct phrase phrase = { "-" };

	if (member(json, key))
		snprintf(phrase.text, sizeof(phrase.text), "%.*f%s", number(json, key) < 10,
			 number(json, key), unit);
	return phrase;
}

static struct phrase bytes(struct json_object *json, const char *key)
{
	return say_bytes(json_object_get_int64(member(json, key)));
}

static struct phrase rate(struct json_object *json, const char *key)
{
	return member(json, key) ? say_rate(number(json, key) * 1000)
				 : (struct phrase){ "unknown" };
}

static void add_row(struct ttable *table, struct json_object *gateway, const char *family,
		    struct json_object *path)
{
	struct json_object *traffic = member(gateway, "traffic");

	ttable_add_row(table, "%s|%s|%s|%.0f%%|%s|%s|%s|%.1f/%.1f|%s",
		       json_text(gateway, "name", ""), family, json_text(path, "state", ""),
		       number(path, "share"), figure(path, "rttMs", " ms").text,
		       figure(path, "lossPercent", "%").text, figure(path, "jitterMs", " ms").text,
		       number(traffic, "receivedMbps"), number(traffic, "sentMbps"),
		       json_text(path, "reason", ""));
}

static void print_summary(struct vty *vty, struct json_object *all)
{
	struct ttable *table =
		cli_table("Gateway|Family|State|Share|RTT|Loss|Jitter|Mbit/s in/out|Reason");
	const char *problem = NULL;

	json_object_object_foreach (all, name, gateway) {
		if (!member(gateway, "ipv4") && !member(gateway, "ipv6"))
			add_row(table, gateway, "-", gateway);
		each_family (family)
			if (member(gateway, family_name(family)))
				add_row(table, gateway, family_title(family),
					member(gateway, family_name(family)));
		problem = json_text(gateway, "problem", problem);
		(void)name;
	}
	cli_table_print(vty, table);
	if (problem)
		vty_out(vty, "\nWarning: %s\n", problem);
}

static void print_path(struct vty *vty, enum family family, struct json_object *path)
{
	vty_out(vty, "  %s is %s, with %.0f%% of new flows: %s\n", family_title(family),
		json_text(path, "state", ""), number(path, "share"), json_text(path, "reason", ""));
	vty_out(vty, "    Next hop %s, source %s\n", json_text(path, "nextHop", "none"),
		json_text(path, "source", "none"));
	if (member(path, "delegatedPrefix"))
		vty_out(vty, "    Delegated prefix %s\n", json_text(path, "delegatedPrefix", ""));

	json_each (member(path, "checks"), check) {
		vty_out(vty, "    %-8s%-20s %s", json_text(check, "kind", ""),
			json_text(check, "target", ""), json_text(check, "result", ""));
		if (member(check, "rttMs"))
			vty_out(vty, " in %s, jitter %s, loss %s",
				figure(check, "rttMs", " ms").text,
				figure(check, "jitterMs", " ms").text,
				figure(check, "lossPercent", "%").text);
		vty_out(vty, "\n");
	}
}

static void print_quota(struct vty *vty, struct json_object *quota)
{
	vty_out(vty, "  Quota (%s): %s used of %s", json_text(quota, "direction", ""),
		bytes(quota, "usedBytes").text, bytes(quota, "limitBytes").text);
	if (number(quota, "allowedBytes") < number(quota, "limitBytes"))
		vty_out(vty, ", %s allowed so far", bytes(quota, "allowedBytes").text);
	vty_out(vty, "; resets at %s\n",
		json_text(quota, "resetsAt", "a time unknown until the clock is set"));
}

static void print_detail(struct vty *vty, struct json_object *gateway)
{
	struct json_object *bandwidth = member(gateway, "bandwidth");
	struct json_object *traffic = member(gateway, "traffic");
	const char *heading = "  Recent changes:\n";

	vty_out(vty, "Gateway %s is %s: %s\n", json_text(gateway, "name", ""),
		json_text(gateway, "state", ""), json_text(gateway, "reason", ""));
	vty_out(vty, "  Interface %s, tier %s, cost %.6g\n",
		json_text(gateway, "interface", "none"), json_text(gateway, "tier", ""),
		number(gateway, "cost"));
	vty_out(vty, "  Bandwidth %s down, %s up%s%s\n", rate(bandwidth, "downMbps").text,
		rate(bandwidth, "upMbps").text,
		member(bandwidth, "measuredAt") ? ", measured at " : "",
		json_text(bandwidth, "measuredAt", ""));
	if (member(bandwidth, "lastTest"))
		vty_out(vty, "  Last bandwidth test %s\n", json_text(bandwidth, "lastTest", ""));
	vty_out(vty, "  Received %s (now %s), sent %s (now %s)\n",
		bytes(traffic, "receivedBytes").text, rate(traffic, "receivedMbps").text,
		bytes(traffic, "sentBytes").text, rate(traffic, "sentMbps").text);
	json_each (member(gateway, "quotas"), quota)
		print_quota(vty, quota);
	if (member(gateway, "problem"))
		vty_out(vty, "  Warning: %s\n", json_text(gateway, "problem", ""));

	each_family (family)
		if (member(gateway, family_name(family)))
			print_path(vty, family, member(gateway, family_name(family)));
	json_each (member(gateway, "changes"), change) {
		vty_out(vty, "%s    %s %s %s: %s\n", heading, json_text(change, "time", ""),
			json_text(change, "family", ""), json_text(change, "state", ""),
			json_text(change, "reason", ""));
		heading = "";
	}
}

/* Keyed by name: all gateways, or the one. */
static struct json_object *describe(const char *name)
{
	struct json_object *all = json_object_new_object();

	counters_read();
	forward_apply_pending();
	each_gateway (gateway)
		if (!name || !strcmp(name, gateway->config.name))
			json_object_object_add(all, gateway->config.name,
					       gateway_describe(gateway));
	return all;
}

DEFPY(show_braid_gateway, show_braid_gateway_cmd,
      "show braid gateway [GATEWAY$name] [json$json]",
      SHOW_STR BRAID_STR
      "Internet gateways\n"
      "One gateway, in detail\n"
      JSON_STR)
{
	struct json_object *all;

	if (name && !json && !gateway_find(name))
		return cli_refuse(vty, "There is no gateway %s", name);
	all = describe(name);
	if (json)
		return vty_json(vty, all);
	if (name)
		print_detail(vty, member(all, name));
	else
		print_summary(vty, all);
	json_object_put(all);
	return CMD_SUCCESS;
}

static int describe_gateways(struct json_object *state)
{
	struct json_object *all = describe(NULL), *list = json_add_array(state, "gateways");

	json_object_object_foreach (all, name, gateway) {
		json_object_array_add(list, json_object_get(gateway));
		(void)name;
	}
	json_object_put(all);
	return 0;
}

static void complete_gateway(vector completions, struct cmd_token *token)
{
	each_gateway (gateway)
		vector_set(completions, XSTRDUP(MTYPE_COMPLETION, gateway->config.name));
}

void gateway_show_init(void)
{
	static const struct cmd_variable_handler completers[] = {
		{ .tokenname = "GATEWAY", .completions = complete_gateway },
		{},
	};

	cmd_variable_handler_register(completers);
	hook_register(model_describe, describe_gateways);
	install_element(VIEW_NODE, &show_braid_gateway_cmd);
	gateway_rpc_init();
}
