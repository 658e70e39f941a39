// SPDX-License-Identifier: GPL-2.0-or-later
/* "show braid policy", and the policies and descriptions for the monitor. */

#include "gateway/gateway.h"

#include "common/cli.h"
#include "common/feature.h"
#include "common/topics.h"
#include "forward/kernel/tally.h"
#include "forward/plan/steering.h"

#include "frr-module/gateway/policy_show_clippy.c"

/* The gateways' descriptions, by name. Nothing else in braidd has a use for them. */
static struct json_object *descriptions;

static unsigned int tier_of(const struct policy_member *member, const struct gateway *gateway)
{
	return member->tier ?: gateway->config.tier;
}

/* Returns a bit for each of the policy's gateways in its first tier. */
static uint64_t first_choice(const struct policy *policy)
{
	const struct policy_member *member;
	unsigned int best = UINT_MAX;
	uint64_t exits = 0;

	darr_foreach_p (policy->members, member) {
		const struct gateway *gateway = gateway_find(member->gateway);

		if (!gateway || tier_of(member, gateway) > best)
			continue;
		if (tier_of(member, gateway) < best)
			exits = 0;
		best = tier_of(member, gateway);
		exits |= exit_bit(gateway->id);
	}
	return exits;
}

static void describe_policy(const struct policy *policy, struct json_object *json)
{
	const struct plan *plan = forward_applied_plan();
	uint64_t hits = 0, exits = 0, usual = first_choice(policy);
	struct json_object *names;

	each_family (family)
		each_rib_of (plan, family, RIB_POLICY, rib)
			if (!strcmp(rib_policy_name(rib), policy->name)) {
				hits += tally_hits(plan, rib);
				exits |= rib_exits(rib);
			}
	json_object_string_add(json, "name", policy->name);
	json_object_int_add(json, "hits", (int64_t)hits);
	names = json_add_array(json, "gateways");
	each_gateway (gateway)
		if (exits & exit_bit(gateway->id))
			json_array_string_add(names, gateway->config.name);

	if (policy->exclude || !usual || (usual & exits))
		return;
	json_object_string_add(json, "detour",
			       exits		? "uses a later tier"
			       : policy->refuse ? "has no gateway, and refuses its traffic"
						: "has no gateway, and lets its traffic go on");
}

static struct json_object *describe_policies(const char *argument)
{
	struct json_object *list = json_object_new_array();
	const struct policy *policy;

	forward_apply_pending();
	darr_foreach_p (gateway_settings.policies, policy)
		describe_policy(policy, json_append_object(list));
	return list;
}

static void add_row(struct ttable *table, struct json_object *policy)
{
	char *names = NULL;

	json_each (json_object_object_get(policy, "gateways"), name)
		text_add(&names, "%s%s", names ? " " : "", json_object_get_string(name));
	ttable_add_row(table, "%s|%s|%s|%s", json_text(policy, "name", ""),
		       json_text(policy, "hits", ""), names ?: "-",
		       json_text(policy, "detour", ""));
	darr_free(names);
}

DEFPY(show_braid_policy, show_braid_policy_cmd,
      "show braid policy [json$json]",
      SHOW_STR BRAID_STR
      "The policies, with their hits and the gateways that they use now\n"
      JSON_STR)
{
	struct json_object *list = describe_policies("");
	struct json_object *by_name = json_object_new_object();
	struct ttable *table = cli_table("Policy|Hits|Gateways|Detour");

	json_each (list, policy) {
		json_object_object_add(by_name, json_text(policy, "name", ""),
				       json_object_get(policy));
		if (!json)
			add_row(table, policy);
	}
	cli_table_print(vty, table);
	json_object_put(list);
	if (json)
		return vty_json(vty, by_name);
	json_object_put(by_name);
	return CMD_SUCCESS;
}

static int on_configure(const struct lyd_node *braid)
{
	json_object_put(descriptions);
	descriptions = json_object_new_object();
	model_each (braid, "gateway", node)
		if (model_child(node, "description"))
			json_object_string_add(descriptions, model_text(node, "name"),
					       model_text(node, "description"));
	return 0;
}

static struct json_object *get_descriptions(const char *argument)
{
	return json_object_get(descriptions);
}

static void policy_show_start(void)
{
	static const struct topic policies = { "policies", describe_policies };
	static const struct topic notes = { "descriptions", get_descriptions };

	topic_add(&policies);
	topic_add(&notes);
	hook_register(model_configure, on_configure);
	install_element(VIEW_NODE, &show_braid_policy_cmd);
}

static void policy_show_stop(void)
{
	json_object_put(descriptions);
}

ON_HOOK(feature_start, policy_show_start);
ON_HOOK(feature_stop, policy_show_stop);
