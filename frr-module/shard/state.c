// SPDX-License-Identifier: GPL-2.0-or-later
/* Shard's state as JSON. The keys mirror the shard container of braid-state. */

#include "shard/shard.h"

#include "common/message.h"
#include "forward/kernel/sampler.h"

static void describe_problem(struct json_object *json, usec_t now)
{
	const struct agent *agent = &shard.agent;
	const struct shard_config *config = &agent->config;
	const char *lack = shard_config_problem(config), *of_bgpd = tables_problem();
	char *text = NULL;

	if (lack)
		text_add(&text, "%s", lack);
	else if (!shard_socket_has_key())
		text_add(&text, "key chain %s has no key that may be sent now", config->key_chain);
	else if (shard_socket_problem())
		text_add(&text, "%s", shard_socket_problem());
	else if (sampler_error())
		text_add(&text, "cannot listen to netfilter log group %u: %s", config->sample_group,
			 safe_strerror(sampler_error()));
	else if (config_has_role(config, ROLE_DISTRIBUTION) && !of_bgpd)
		text_add(&text, "bgpd does not answer: is it running?");
	else if (of_bgpd && of_bgpd[0])
		text_add(&text, "%s", of_bgpd);
	else if (!agent_leader(agent, now))
		text_add(&text, "no manager answers");
	else if (agent->problem[0])
		text_add(&text, "%s", agent->problem);
	if (text)
		json_object_string_add(json, "problem", text);
	darr_free(text);
}

static void describe_tables(const Braid__Shard__Tables *tables, struct json_object *json)
{
	json_object_int_add(json, "routes", tables->slow_routes);
	json_object_int_add(json, "fastEntries", tables->fast_entries);
	json_object_int_add(json, "fastBudget", tables->fast_budget);
	if (tables->samples)
		json_add_decimal(json, "hitRate",
				 100.0 * MIN(tables->hits, tables->samples) / tables->samples, 1);
}

static void describe_report(const Braid__Shard__Report *report, struct json_object *json)
{
	json_object_int_add(json, "load", (int64_t)MIN(report->load, (uint64_t)INT64_MAX));
	if (report->tables)
		describe_tables(report->tables, json);
	if (report->tables && report->route_limit)
		json_object_int_add(json, "routeLimit", report->route_limit);
}

static void describe_member(const struct member *member, struct json_object *json)
{
	members_t self = map_member(&shard.agent.map, member->id);
	struct json_object *roles = json_add_array(json, "role");
	struct json_object *addresses = json_add_array(json, "address");
	const struct block *block;
	unsigned int blocks = 0;

	json_object_int_add(json, "id", member->id);
	for (enum role role = 0; role < ROLES; role++)
		if (has_role(member->roles, role))
			json_array_string_add(roles, role_name(role));
	each_family (family)
		if (address_is_set(&member->addresses[family]))
			json_array_string_addf(addresses, "%pIA", &member->addresses[family]);
	darr_foreach_p (shard.agent.map.blocks, block)
		blocks += !!(block->active & self);
	if (has_role(member->roles, ROLE_DISTRIBUTION))
		json_object_int_add(json, "blocks", blocks);
}

static const char *state_of(uint32_t roles, bool serving, const Braid__Shard__Report *report)
{
	if (has_role(roles, ROLE_DISTRIBUTION) && !serving)
		return "not-ready";
	return report && !report->weight ? "drained" : "up";
}

/*
 * Only a router that should be heard can be called silent. A manager hears every router, and a core
 * hears the distribution routers.
 */
static const char *state_of_other(const struct member *member, const struct peer_router *peer,
				  usec_t now)
{
	const struct shard_config *config = &shard.agent.config;

	if (peer && agent_is_recent(&shard.agent, peer->heard, now) &&
	    peer->unanswered <= PINGS_LOST)
		return state_of(member->roles, peer->serving, peer->report);
	if (config_has_role(config, ROLE_MANAGER) ||
	    (config_has_role(config, ROLE_CORE) && has_role(member->roles, ROLE_DISTRIBUTION)))
		return "silent";
	return "unknown";
}

static void describe_router(uint32_t id, struct json_object *json, usec_t now)
{
	struct agent *agent = &shard.agent;
	const struct peer_router *peer = agent_peer(agent, id);
	struct member member = { id, peer ? peer->roles : 0 };

	if (id == agent->config.self.id) {
		Braid__Shard__Report *report = agent_report(agent, now);

		describe_member(&agent->config.self, json);
		json_object_string_add(json, "state",
				       state_of(agent->config.self.roles, agent->serving, report));
		describe_report(report, json);
		message_free(report);
		return;
	}
	each_member (place, map_member(&agent->map, id))
		member = agent->map.members[place];
	if (peer && peer->report)
		member = member_read(peer->report->self);
	describe_member(&member, json);
	json_object_string_add(json, "state", state_of_other(&member, peer, now));
	if (peer && peer->report && agent_is_recent(agent, peer->reported_at, now))
		describe_report(peer->report, json);
}

static int compare_ids(const void *left, const void *right)
{
	return numcmp(*(const uint32_t *)left, *(const uint32_t *)right);
}

static void describe_routers(struct json_object *list, usec_t now)
{
	const struct agent *agent = &shard.agent;
	uint32_t ids[1 + MEMBERS_MAX + PEERS_MAX] = { agent->config.self.id };
	const struct peer_router *peer;
	size_t count = 1;

	for (unsigned int place = 0; place < MEMBERS_MAX; place++)
		ids[count++] = agent->map.members[place].id;
	darr_foreach_p (agent->peers, peer)
		if (peer->heard && now - peer->heard < agent->config.forget_time)
			ids[count++] = peer->id;
	qsort(ids, count, sizeof(*ids), compare_ids);
	for (size_t i = 0; i < count; i++)
		if (ids[i] != (i ? ids[i - 1] : 0))
			describe_router(ids[i], json_append_object(list), now);
}

static void describe_set(struct json_object *json, const char *key, members_t set)
{
	struct json_object *list = json_add_array(json, key);

	each_member (place, set)
		json_object_array_add(list,
				      json_object_new_int64(shard.agent.map.members[place].id));
}

static void describe_block(const struct block *block, struct json_object *json)
{
	struct prefix prefix = point_prefix(block->start, block->length);

	json_object_string_addf(json, "prefix", "%pFX", &prefix);
	describe_set(json, "owner", block->active);
	describe_set(json, "joining", block->chosen & ~block->active);
	describe_set(json, "leaving", block->leaving);
	if (!shard.agent.leading)
		return;
	json_object_int_add(json, "routes", (int64_t)block->routes);
	json_object_int_add(json, "load", (int64_t)MIN(block->load, 1e18));
}

void shard_describe(struct json_object *json)
{
	const struct agent *agent = &shard.agent;
	const uint64_t *verdicts = shard.counters.verdicts;
	usec_t now = clock_now();
	struct json_object *list;
	const struct block *block;
	unsigned int moving = 0;

	describe_problem(json, now);
	json_object_int_add(json, "id", agent->config.self.id);
	if (agent_leader(agent, now))
		json_object_int_add(json, "manager", agent_leader(agent, now));
	json_object_boolean_add(json, "leading", agent->leading);
	json_object_int_add(json, "version", (int64_t)agent->map.version.serial);
	json_object_int_add(json, "refusedMessages",
			    (int64_t)(verdicts[WIRE_MALFORMED] + verdicts[WIRE_FORGED] +
				      verdicts[WIRE_REPLAYED] + verdicts[WIRE_OWN_ID]));
	darr_foreach_p (agent->map.blocks, block)
		moving += block_is_moving(block);
	json_object_int_add(json, "moving", moving);
	describe_routers(json_add_array(json, "routers"), now);
	list = json_add_array(json, "blocks");
	darr_foreach_p (agent->map.blocks, block)
		describe_block(block, json_append_object(list));
}

static int on_describe(struct json_object *state)
{
	if (shard.agent.config.present)
		shard_describe(json_add_object(state, "shard"));
	return 0;
}

void shard_state_init(void)
{
	hook_register(model_describe, on_describe);
}
