// SPDX-License-Identifier: GPL-2.0-or-later
/* A gateway's state as JSON. The keys mirror braid-state in the model. */

#include "gateway/drain.h"
#include "gateway/events.h"
#include "gateway/usage_store.h"
#include "gateway/words.h"

static const char *share_remark(const struct path *path)
{
	if (path->gateway->under_test || path->remote_status.testing)
		return "; measuring its bandwidth";
	if (path->share > 0 && !rank_works(path->status.rank))
		return "; in use as a last resort";
	if (path->share > 0 || path->status.state != STATE_UP || path->status.suspect)
		return "";
	each_gateway (other)
		if (other->paths[path->family].share > 0 &&
		    other->config.tier < path->gateway->config.tier)
			return "; standing by for an earlier tier";
	return "; standing by, beyond maximum-paths";
}

static void describe_quality(const struct quality *quality, struct json_object *json)
{
	if (!quality->measured)
		return;
	json_add_decimal(json, "rttMs", (double)quality->rtt / MSEC, 3);
	json_add_decimal(json, "jitterMs", (double)quality->jitter / MSEC, 3);
	json_add_decimal(json, "lossPercent", quality_loss(quality, true) * 100, 2);
}

static void describe_verdict(const struct path *path, struct json_object *json)
{
	enum group_id primary_group = health_primary_group(&path->health);
	char reason[REASON_SIZE];

	path_reason(path, reason);
	json_object_string_add(json, "state", state_name(path->status.state));
	json_object_string_addf(json, "reason", "%s%s", reason, share_remark(path));
	json_object_boolean_add(json, "suspect", path->status.suspect);
	json_add_decimal(json, "share", path->share * 100, 2);
	if (primary_group < GROUPS && !path_has_remote_status(path) &&
	    !health_is_dead(&path->health))
		describe_quality(&group_best(&path->health.groups[primary_group])->quality, json);
}

static void describe_check(const struct path *path, enum group_id id, unsigned int index,
			   struct json_object *json)
{
	const struct check *check = &path->health.groups[id].checks[index];
	const struct probe_target *target = &path->targets[id][index];
	char *text = NULL;

	say_target(target, &text);
	json_object_string_add(json, "kind",
			       id == GROUP_ECHO ? "gateway" : probe_kind_name(target->kind));
	json_object_string_add(json, "target", text);
	json_object_string_add(json, "result",
			       check_is_failing(check)
				       ? check->error[0] ? check->error : "no answer"
			       : check->last_answer ? "answers"
						    : "not checked");
	if (!check_is_failing(check))
		describe_quality(&check->quality, json);
	darr_free(text);
}

static void describe_path(const struct path *path, struct json_object *json)
{
	const struct uplink *uplink = &path->uplink;
	struct json_object *checks;
	unsigned int i;

	describe_verdict(path, json);
	if (address_is_set(&uplink->via))
		json_object_string_addf(json, "nextHop", "%pIA", &uplink->via);
	if (address_is_set(&uplink->source))
		json_object_string_addf(json, "source", "%pIA", &uplink->source);
	if (uplink->delegated.family)
		json_object_string_addf(json, "delegatedPrefix", "%pFX", &uplink->delegated);
	if (path->mtu.search.found)
		json_object_int_add(json, "pathMtu", path->mtu.search.found);

	checks = json_add_array(json, "checks");
	for (enum group_id id = GROUPS; !path_has_remote_status(path) && id-- > 0;)
		darr_foreach_i (path->targets[id], i)
			describe_check(path, id, i, json_append_object(checks));
}

static void describe_bandwidth(const struct gateway *gateway, struct json_object *json)
{
	const struct gateway_config *config = &gateway->config;

	if (gateway_kbps(gateway, false))
		json_add_decimal(json, "downMbps", gateway_kbps(gateway, false) / 1000, 3);
	if (gateway_kbps(gateway, true))
		json_add_decimal(json, "upMbps", gateway_kbps(gateway, true) / 1000, 3);
	if (gateway->account->measured_at && (config->download_url[0] || config->upload_url[0]))
		json_add_time(json, "measuredAt", gateway->account->measured_at);
	json_object_boolean_add(json, "testing", gateway->under_test || gateway->test_requested);
	if (gateway->test_outcome[0])
		json_object_string_add(json, "lastTest", gateway->test_outcome);
	if (config->test_budget)
		json_object_int_add(json, "budgetUsedBytes",
				    (int64_t)usage_bytes(&gateway->account->usage[USAGE_TESTS]));
}

static void describe_traffic(const struct gateway *gateway, struct json_object *json)
{
	json_object_int_add(json, "sentBytes", (int64_t)gateway->sent.bytes);
	json_object_int_add(json, "receivedBytes", (int64_t)gateway->received.bytes);
	json_add_decimal(json, "sentMbps", gateway->sent.kbps / 1000, 3);
	json_add_decimal(json, "receivedMbps", gateway->received.kbps / 1000, 3);
}

static void describe_quotas(const struct gateway *gateway, struct json_object *list)
{
	time_t now = time(NULL);

	for (enum quota_direction direction = 0; direction < QUOTA_DIRECTIONS; direction++) {
		const struct quota_config *quota = &gateway->config.quotas[direction];
		struct json_object *json;

		if (!quota->limit || gateway->imported)
			continue;
		json = json_append_object(list);
		json_object_string_add(json, "direction", quota_direction_name(direction));
		json_object_string_add(json, "level", quota_level_name(gateway->levels[direction]));
		json_object_int_add(json, "usedBytes", (int64_t)gateway_used(gateway, direction));
		json_object_int_add(json, "allowedBytes", (int64_t)quota_allowance(quota, now));
		json_object_int_add(json, "limitBytes", (int64_t)quota->limit);
		if (gateway->account->usage[direction].seen)
			json_add_time(json, "resetsAt", quota_period_end(quota, now));
	}
}

static void describe_history(const struct gateway *gateway, struct json_object *list)
{
	const struct change *change;

	darr_foreach_p (gateway->history, change) {
		struct json_object *json = json_append_object(list);

		json_add_time(json, "time", change->time);
		json_object_string_add(json, "family", family_name(change->family));
		json_object_string_add(json, "previousState", state_name(change->from));
		json_object_string_add(json, "state", state_name(change->to));
		json_object_string_add(json, "reason", change->reason);
	}
}

struct json_object *gateway_describe(struct gateway *gateway)
{
	struct json_object *json = json_object_new_object();

	json_object_string_add(json, "name", gateway->config.name);
	describe_verdict(gateway_main_path(gateway), json);
	if (gateway->config.interface[0])
		json_object_string_add(json, "interface", gateway->config.interface);
	json_object_int_add(json, "tier", gateway->config.tier);
	json_add_decimal(json, "cost", gateway_cost(gateway), 6);
	describe_bandwidth(gateway, json_add_object(json, "bandwidth"));
	describe_traffic(gateway, json_add_object(json, "traffic"));
	describe_quotas(gateway, json_add_array(json, "quotas"));
	if (usage_store_problem() && gateway_is_metered(&gateway->config))
		json_object_string_add(json, "problem", usage_store_problem());
	each_path (gateway, path)
		if (path->uplink.wanted)
			describe_path(path, json_add_object(json, family_name(path->family)));
	drain_describe(gateway, json);
	describe_history(gateway, json_add_array(json, "changes"));
	return json;
}
