// SPDX-License-Identifier: GPL-2.0-or-later
#include "shard/logic/agent.h"

#include "common/message.h"

/* The least time between two maps that are sent to one router. */
#define MAP_GAP (100 * MSEC)

struct peer_router *agent_peer(const struct agent *agent, uint32_t id)
{
	struct peer_router *peer;

	darr_foreach_p (agent->peers, peer)
		if (peer->id == id)
			return peer;
	return NULL;
}

bool agent_is_recent(const struct agent *agent, usec_t when, usec_t now)
{
	return when && now - when < agent->config.dead_time;
}

/* When the table is full, a router that is silent and not in the map makes room. */
static struct peer_router *add_peer(struct agent *agent, uint32_t id, usec_t now)
{
	struct peer_router *peer = agent_peer(agent, id);

	if (peer)
		return peer;
	if (darr_len(agent->peers) < PEERS_MAX) {
		darr_push(agent->peers, (struct peer_router){ id });
		return darr_last(agent->peers);
	}
	darr_foreach_p (agent->peers, peer) {
		if (!agent_is_recent(agent, peer->heard, now) &&
		    !map_member(&agent->map, peer->id)) {
			message_free(peer->report);
			*peer = (struct peer_router){ id };
			return peer;
		}
	}
	return NULL;
}

uint32_t agent_leader(const struct agent *agent, usec_t now)
{
	uint32_t leader = config_has_role(&agent->config, ROLE_MANAGER) ? agent->config.self.id : 0;
	const struct peer_router *peer;

	darr_foreach_p (agent->peers, peer)
		if (has_role(peer->roles, ROLE_MANAGER) &&
		    agent_is_recent(agent, peer->heard, now) && (!leader || peer->id < leader))
			leader = peer->id;
	return leader;
}

members_t agent_alive(const struct agent *agent)
{
	members_t alive = agent->serving ? map_member(&agent->map, agent->config.self.id) : 0;
	const struct peer_router *peer;

	darr_foreach_p (agent->peers, peer)
		if (peer->serving && peer->unanswered <= PINGS_LOST)
			alive |= map_member(&agent->map, peer->id);
	return alive;
}

static Braid__Shard__Message hello(const struct agent *agent, bool answer)
{
	Braid__Shard__Message message = BRAID__SHARD__MESSAGE__INIT;

	message.serial = agent->map.version.serial;
	message.author = agent->map.version.author;
	message.roles = agent->config.self.roles;
	message.serving = agent->serving;
	message.answer = answer;
	return message;
}

Braid__Shard__Report *agent_report(struct agent *agent, usec_t now)
{
	Braid__Shard__Report *report = message_new(&braid__shard__report__descriptor);

	report->self = member_message(&agent->config.self);
	report->leader = agent_leader(agent, now);
	report->weight = agent->config.weight;
	report->route_limit = agent->config.route_limit;
	report->installed = agent->installed;
	report->switched = agent->switched;
	agent->add_figures(agent, report);
	return report;
}

void agent_report_soon(struct agent *agent)
{
	agent->next_report = 0;
}

static void note(struct peer_router *peer, const Braid__Shard__Message *message, usec_t now)
{
	peer->roles = message->roles;
	peer->heard = now;
	peer->unanswered = 0;
	peer->serving = message->serving;
	if (message->serving)
		peer->served = now;
}

static void keep_report(struct peer_router *peer, const Braid__Shard__Message *message, usec_t now)
{
	uint8_t *bytes = message_pack(message->report);

	message_free(peer->report);
	peer->report = braid__shard__report__unpack(NULL, darr_len(bytes), bytes);
	peer->reported = (struct version){ message->serial, message->author };
	peer->reported_at = now;
	darr_free(bytes);
}

static void on_new_map(struct agent *agent)
{
	agent->installed = agent->switched = false;
	agent->switched_since = 0;
	agent_report_soon(agent);
	agent->map_changed(agent);
}

static bool take_map(struct agent *agent, const Braid__Shard__Map *map)
{
	if (version_compare((struct version){ map->serial, map->author }, agent->map.version) <= 0)
		return true;
	if (!map_read(&agent->map, map))
		return false;
	on_new_map(agent);
	return true;
}

static bool is_valid(const Braid__Shard__Report *report, uint32_t id)
{
	return report->self && report->self->id == id && report->sample_worth >= 0 &&
	       report->sample_worth < 1e15;
}

bool agent_receive(struct agent *agent, uint32_t id, const struct ipaddr *from,
		   const Braid__Shard__Message *message, usec_t now)
{
	struct version theirs = { message->serial, message->author };
	struct peer_router *peer = id ? add_peer(agent, id, now) : NULL;
	Braid__Shard__Message reply;

	if (!peer || (message->report && !is_valid(message->report, id)) ||
	    (message->map && !take_map(agent, message->map)))
		return false;
	note(peer, message, now);
	peer->address = *from;
	if (message->report && config_has_role(&agent->config, ROLE_MANAGER))
		keep_report(peer, message, now);

	reply = hello(agent, false);
	if (version_compare(theirs, agent->map.version) < 0 && now - peer->map_sent >= MAP_GAP) {
		reply.map = map_message(&agent->map);
		peer->map_sent = now;
	}
	if (message->answer || reply.map)
		agent->send(agent, id, from, &reply);
	message_free(reply.map);
	return true;
}

static void ping(struct agent *agent, usec_t now)
{
	Braid__Shard__Message message = hello(agent, true);

	for (unsigned int place = 0; place < MEMBERS_MAX; place++) {
		const struct member *member = &agent->map.members[place];
		const struct ipaddr *to = &member->addresses[IPV4];
		struct peer_router *peer;

		if (!has_role(member->roles, ROLE_DISTRIBUTION) ||
		    member->id == agent->config.self.id)
			continue;
		if (!address_is_set(to))
			to = &member->addresses[IPV6];
		peer = add_peer(agent, member->id, now);
		if (peer && peer->unanswered <= PINGS_LOST)
			peer->unanswered++;
		if (address_is_set(to))
			agent->send(agent, member->id, to, &message);
	}
}

static void report(struct agent *agent, usec_t now)
{
	Braid__Shard__Message message = hello(agent, true);
	const struct ipaddr *manager;
	struct peer_router *self;

	message.report = agent_report(agent, now);
	darr_foreach_p (agent->config.managers, manager)
		agent->send(agent, 0, manager, &message);
	if (config_has_role(&agent->config, ROLE_MANAGER) &&
	    (self = add_peer(agent, agent->config.self.id, now))) {
		note(self, &message, now);
		keep_report(self, &message, now);
	}
	message_free(message.report);
}

static void announce_map(struct agent *agent, usec_t now)
{
	Braid__Shard__Message message = hello(agent, false);
	struct peer_router *peer;

	message.map = map_message(&agent->map);
	darr_foreach_p (agent->peers, peer) {
		if (address_is_set(&peer->address) && agent_is_recent(agent, peer->heard, now)) {
			peer->map_sent = now;
			agent->send(agent, peer->id, &peer->address, &message);
		}
	}
	message_free(message.map);
}

usec_t agent_poll(struct agent *agent, usec_t now)
{
	members_t alive;

	if (now >= agent->next_report) {
		agent->next_report = now + REPORT_GAP;
		report(agent, now);
	}
	if (manager_poll(agent, now)) {
		announce_map(agent, now);
		on_new_map(agent);
	}
	if (now >= agent->next_ping) {
		agent->next_ping = now + PING_GAP;
		if (config_has_role(&agent->config, ROLE_CORE))
			ping(agent, now);
	}
	alive = config_has_role(&agent->config, ROLE_CORE) ? agent_alive(agent) : 0;
	if (alive != agent->alive) {
		agent->alive = alive;
		agent->life_changed(agent);
	}
	return MIN(agent->next_report, agent->next_ping);
}

void agent_clear(struct agent *agent)
{
	struct peer_router *peer;

	darr_foreach_p (agent->peers, peer)
		message_free(peer->report);
	darr_free(agent->peers);
	map_free(&agent->map);
	agent->serving = agent->installed = agent->switched = agent->leading = false;
	agent->alive = 0;
	agent->polled = 0;
}
