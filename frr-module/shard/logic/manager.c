// SPDX-License-Identifier: GPL-2.0-or-later
/* The manager: who the members are, and the steps of each move. */

#include "shard/logic/balance.h"
#include "shard/logic/agent.h"

/* An old owner keeps a block for this long after the last core switched, for packets in flight. */
#define LINGER (500 * MSEC)

/* With fewer samples for each router, chance would pass for imbalance. */
#define SAMPLES_MIN 1500

/* A manager that has not run for this long has missed reports. */
#define STALL SEC

/*
 * A manager must hear half of the map's routers, or two that are cut off from each other would both
 * make maps. The test looks ahead in time, so that the manager stands down before it takes any
 * router for dead.
 */
static bool hears_enough(struct agent *agent, usec_t now)
{
	usec_t soon = now + REPORT_GAP * 3 / 2;
	int margin = 0;

	for (unsigned int place = 0; place < MEMBERS_MAX; place++) {
		uint32_t id = agent->map.members[place].id;
		const struct peer_router *peer = agent_peer(agent, id);

		if (id)
			margin += peer && agent_is_recent(agent, peer->reported_at, soon) ? 1 : -1;
	}
	if (margin >= 0 || !agent->config.managers)
		return true;
	strlcpy(agent->problem, "this manager hears fewer than half of the map's routers",
		sizeof(agent->problem));
	return false;
}

static bool may_lead(struct agent *agent, usec_t now)
{
	const struct peer_router *peer;
	int majority = 0;

	if (now - agent->listening_since < agent->config.dead_time || !hears_enough(agent, now))
		return false;
	darr_foreach_p (agent->peers, peer) {
		if (!agent_is_recent(agent, peer->reported_at, now))
			continue;
		if (version_compare(peer->reported, agent->map.version) > 0)
			return false;
		majority += peer->report->leader == agent->config.self.id ? 1 : -1;
	}
	return majority > 0;
}

/* NULL unless the member's last report is about the present map. */
static const Braid__Shard__Report *current_report(const struct agent *agent, unsigned int place)
{
	const struct peer_router *peer = agent_peer(agent, agent->map.members[place].id);

	return peer && !version_compare(peer->reported, agent->map.version) ? peer->report : NULL;
}

static members_t members_with(const struct map *map, enum role role)
{
	members_t members = 0;

	for (unsigned int place = 0; place < MEMBERS_MAX; place++)
		if (has_role(map->members[place].roles, role))
			members |= MEMBER(place);
	return members;
}

static bool take_steps(struct agent *agent, usec_t now)
{
	members_t installed = 0, behind = 0;
	bool changed = false, release;
	struct block *block;

	for (unsigned int place = 0; place < MEMBERS_MAX; place++) {
		const Braid__Shard__Report *report = current_report(agent, place);

		installed |= report && report->installed ? MEMBER(place) : 0;
		behind |= report && report->switched ? 0 : MEMBER(place);
	}
	/* A silent core is waited for: without its braidd, it still forwards by an old map. */
	behind &= members_with(&agent->map, ROLE_CORE);
	agent->switched_since = behind ? 0 : agent->switched_since ?: now;
	release = !behind && now - agent->switched_since >= LINGER;

	darr_foreach_p (agent->map.blocks, block) {
		if (release && block->leaving) {
			block->leaving = 0;
			changed = true;
		}
		if (block->chosen != block->active &&
		    !(block->chosen & ~block->active & ~installed)) {
			block->leaving = (block->leaving | block->active) & ~block->chosen;
			block->active = block->chosen;
			changed = true;
		}
	}
	return changed;
}

static bool same_member(const struct member *a, const struct member *b)
{
	return a->id == b->id && a->roles == b->roles &&
	       address_same(&a->addresses[IPV4], &b->addresses[IPV4]) &&
	       address_same(&a->addresses[IPV6], &b->addresses[IPV6]);
}

static bool admit(struct agent *agent, const struct peer_router *peer)
{
	struct member member = member_read(peer->report->self), *members = agent->map.members;
	members_t known = map_member(&agent->map, member.id);
	unsigned int place = known ? __builtin_ctzll(known) : 0;

	if (!known && !has_role(member.roles, ROLE_CORE) &&
	    !has_role(member.roles, ROLE_DISTRIBUTION))
		return false;
	while (!known && place < MEMBERS_MAX && members[place].id)
		place++;
	if (place == MEMBERS_MAX) {
		snprintf(
			agent->problem, sizeof(agent->problem),
			"router %u is left out: a map has at most %d core and distribution routers",
			member.id, MEMBERS_MAX);
		return false;
	}
	if (same_member(&members[place], &member))
		return false;
	members[place] = member;
	return true;
}

static bool update_members(struct agent *agent, usec_t now)
{
	const struct peer_router *peer;
	const struct block *block;
	members_t holders = 0;
	bool changed = false;

	darr_foreach_p (agent->map.blocks, block)
		holders |= block_holders(block);
	each_member (place, ~holders) {
		struct member *member = &agent->map.members[place];

		peer = agent_peer(agent, member->id);
		if (member->id && now - MAX(peer ? peer->reported_at : 0, agent->listening_since) >
					  MAX(agent->config.forget_time, agent->config.dead_time)) {
			*member = (struct member){};
			changed = true;
		}
	}
	darr_foreach_p (agent->peers, peer)
		if (agent_is_recent(agent, peer->reported_at, now))
			changed |= admit(agent, peer);
	return changed;
}

static void find_usable(const struct agent *agent, struct balance *balance, usec_t now)
{
	each_member (place, members_with(&agent->map, ROLE_DISTRIBUTION)) {
		const struct member *member = &agent->map.members[place];
		const struct peer_router *peer = agent_peer(agent, member->id);

		if (!peer || !peer->report || !peer->report->weight ||
		    !agent_is_recent(agent, peer->served, now))
			continue;
		balance->weights[place] = peer->report->weight;
		balance->route_limits[place] = peer->report->route_limit;
		each_family (family)
			if (address_is_set(&member->addresses[family]))
				balance->usable[family] |= MEMBER(place);
	}
}

/* A block keeps its last figure while no owner reports one. Returns whether all have. */
static bool gather_routes(struct agent *agent, members_t usable)
{
	bool complete = true;

	each_member (place, usable) {
		const Braid__Shard__Report *report = current_report(agent, place);
		const Braid__Shard__Tables *tables = report ? report->tables : NULL;

		if (!tables || tables->n_routes != darr_len(agent->map.blocks)) {
			complete = false;
			continue;
		}
		for (size_t i = 0; i < tables->n_routes; i++)
			if (agent->map.blocks[i].active & MEMBER(place))
				agent->map.blocks[i].routes = tables->routes[i];
	}
	return complete;
}

/* The cores measure the load, so a block's figure does not depend on who has owned it. */
static bool gather_load(struct agent *agent, members_t usable, usec_t now)
{
	size_t count = darr_len(agent->map.blocks);
	double load[BLOCKS_MAX] = {}, samples = 0;

	each_member (place, members_with(&agent->map, ROLE_CORE)) {
		const struct peer_router *peer = agent_peer(agent, agent->map.members[place].id);
		const Braid__Shard__Report *report = current_report(agent, place);

		if (!peer || !agent_is_recent(agent, peer->reported_at, now))
			continue;
		if (!report || report->n_samples != count)
			return false;
		for (size_t i = 0; i < count; i++) {
			samples += report->samples[i];
			load[i] += report->samples[i] * report->sample_worth;
		}
	}
	for (size_t i = 0; i < count; i++)
		agent->map.blocks[i].load =
			samples >= SAMPLES_MIN * members_count(usable) ? load[i] : 0;
	return true;
}

static bool is_moving(const struct map *map)
{
	const struct block *block;

	darr_foreach_p (map->blocks, block)
		if (block_is_moving(block))
			return true;
	return false;
}

/* Nothing is done until the trouble has lasted for the hold time, and then again after moves. */
static void rebalance(struct agent *agent, struct balance *balance, usec_t now)
{
	balance_tidy(balance);
	if (balance->changed)
		return;
	agent->due_since = balance_is_due(balance) ? agent->due_since ?: now : 0;
	if (!agent->due_since || now - agent->due_since < agent->config.hold_time)
		return;
	balance_improve(balance);
	if (!balance->changed || is_moving(&agent->map))
		agent->due_since = now + (balance->changed ? 0 : REPORT_GAP);
}

static void note_problems(struct agent *agent, const struct balance *balance)
{
	if (balance->homeless)
		snprintf(agent->problem, sizeof(agent->problem),
			 "no working distribution router has room for %u blocks",
			 balance->homeless);
	else if (balance->pin_failed)
		snprintf(agent->problem, sizeof(agent->problem),
			 "a pin would take the map past %d blocks", BLOCKS_MAX);
}

static bool lead(struct agent *agent, usec_t now)
{
	struct balance balance = { &agent->map, &agent->config };
	bool changed = take_steps(agent, now), informed;
	members_t usable;

	changed |= update_members(agent, now);
	find_usable(agent, &balance, now);
	usable = balance_usable(&balance);
	if (!agent->map.blocks && members_count(usable) < agent->config.start_with) {
		snprintf(agent->problem, sizeof(agent->problem),
			 "the first map waits for %u distribution routers, and %u are ready",
			 agent->config.start_with, members_count(usable));
		return false;
	}
	if (!agent->map.blocks)
		map_begin(&agent->map);

	informed = gather_routes(agent, usable);
	informed &= gather_load(agent, usable, now);
	balance_repair(&balance);
	note_problems(agent, &balance);
	if (usable && informed && !changed && !balance.changed && !is_moving(&agent->map))
		rebalance(agent, &balance, now);
	return changed || balance.changed;
}

bool manager_poll(struct agent *agent, usec_t now)
{
	bool manager = config_has_role(&agent->config, ROLE_MANAGER);

	if (!manager || !agent->polled || now - agent->polled > STALL)
		agent->listening_since = now;
	agent->polled = now;
	agent->problem[0] = '\0';
	agent->leading = manager && may_lead(agent, now);
	if (!agent->leading) {
		agent->due_since = agent->switched_since = 0;
		return false;
	}
	if (!lead(agent, now))
		return false;
	agent->map.version =
		(struct version){ agent->map.version.serial + 1, agent->config.self.id };
	return true;
}
