// SPDX-License-Identifier: GPL-2.0-or-later
#include "shard_net.h"

#include "unit.h"

#include "common/message.h"

#define STEP (50 * MSEC)

struct datagram {
	uint32_t from, to;
	usec_t due;
	uint8_t *bytes;
};

#define each_node(net, node)                                                                       \
	for (struct shard_node * (node) = (net)->nodes + 1; (node) <= (net)->nodes + (net)->count; \
	     (node)++)

static struct ipaddr address_for(uint32_t id, enum family family)
{
	return address_from_bytes(family, (uint8_t[IPV6_MAX_BYTELEN]){ 10, 0, 0, id });
}

static void transmit(struct agent *agent, uint32_t id, const struct ipaddr *to,
		     const Braid__Shard__Message *message)
{
	struct hierarchy *net = ((struct shard_node *)agent)->net;
	struct datagram datagram = { agent->config.self.id, ((const uint8_t *)&to->ip)[3],
				     net->now + random_between(0, STEP + 10 * MSEC) };

	if (chance(net->loss))
		return;
	datagram.bytes = message_pack(message);
	darr_push(net->datagrams, datagram);
}

static void add_figures(struct agent *agent, Braid__Shard__Report *report)
{
	const struct spot *spot;

	report->tables = message_new(&braid__shard__tables__descriptor);
	report->sample_worth = 1;
	for (size_t i = 0; i < darr_len(agent->map.blocks); i++) {
		message_append(report, samples, 0);
		message_append(report->tables, routes, 0);
	}
	darr_foreach_p (((struct shard_node *)agent)->net->spots, spot) {
		size_t index = blocks_find(agent->map.blocks, spot->point);

		if (!agent->map.blocks)
			break;
		report->samples[index] += spot->load * random_between(97, 103) / 100;
		report->tables->routes[index] += spot->routes;
	}
}

static void copy_map(struct map *to, const struct map *from)
{
	Braid__Shard__Map *message = map_message(from);

	ck_assert(map_read(to, message));
	message_free(message);
}

static void on_map(struct agent *agent)
{
	struct shard_node *node = (struct shard_node *)agent;

	node->kernel_due = node->net->now + random_between(0, chance(0.1) ? 4 * SEC : 300 * MSEC);
}

static void on_life(struct agent *agent)
{
}

struct hierarchy *hierarchy_new(void)
{
	struct hierarchy *net = calloc(1, sizeof(*net));

	net->now = HOUR;
	return net;
}

struct shard_node *hierarchy_add(struct hierarchy *net, uint32_t roles)
{
	uint32_t id = ++net->count;
	struct shard_node *added = &net->nodes[id];

	added->net = net;
	added->agent = (struct agent){
		{ true,
		  { id, roles, { address_for(id, IPV4), address_for(id, IPV6) } },
		  .dead_time = 3 * SEC,
		  .weight = 100,
		  .start_with = 1,
		  .owners = 1,
		  .tolerance = 0.08,
		  .hold_time = 2 * SEC,
		  .forget_time = 10 * MINUTE },
		.serving = roles & DISTRIBUTION,
		.send = transmit,
		.add_figures = add_figures,
		.map_changed = on_map,
		.life_changed = on_life,
	};
	each_node (net, node) {
		if (node != added && roles & MANAGER)
			darr_push(node->agent.config.managers, address_for(id, IPV4));
		if (node != added && node->agent.config.self.roles & MANAGER)
			darr_push(added->agent.config.managers,
				  node->agent.config.self.addresses[IPV4]);
	}
	return added;
}

static void deliver(struct hierarchy *net, struct datagram datagram)
{
	struct shard_node *to = &net->nodes[datagram.to];
	struct ipaddr from = address_for(datagram.from, IPV4);
	Braid__Shard__Message *message =
		braid__shard__message__unpack(NULL, darr_len(datagram.bytes), datagram.bytes);

	if (!to->dead && to->side == net->nodes[datagram.from].side)
		ck_assert(agent_receive(&to->agent, datagram.from, &from, message, net->now));
	message_free(message);
	darr_free(datagram.bytes);
}

static void deliver_due(struct hierarchy *net)
{
	for (size_t i = darr_len(net->datagrams); i-- > 0;) {
		struct datagram datagram = net->datagrams[i];

		if (datagram.due > net->now)
			continue;
		darr_remove(net->datagrams, i);
		deliver(net, datagram);
	}
}

static bool holds(const struct map *map, uint32_t id, struct stretch stretch)
{
	members_t self = map_member(map, id);

	for (size_t i = blocks_find(map->blocks, stretch.start);
	     i < darr_len(map->blocks) && map->blocks[i].start < stretch.end; i++)
		if (!(block_holders(&map->blocks[i]) & self))
			return false;
	return map->blocks;
}

/*
 * Checks that each owner in a core's map has the block's routes. An owner may drop routes as soon
 * as it hears a new map, but gains routes only once its kernel follows, so both of its maps must
 * hold the block.
 */
static void check_core(const struct hierarchy *net, const struct map *map)
{
	const struct block *block;

	darr_foreach_p (map->blocks, block) {
		each_member (place, block->active) {
			uint32_t id = map->members[place].id;
			const struct shard_node *owner = &net->nodes[id];

			if (!owner->dead && !(holds(&owner->kernel, id, block_stretch(block)) &&
					      holds(&owner->agent.map, id, block_stretch(block))))
				ck_abort_msg("version %" PRIu64 " sends a block to %u in vain",
					     map->version.serial, id);
		}
	}
}

void hierarchy_run(struct hierarchy *net, usec_t duration)
{
	for (usec_t end = net->now + duration; net->now < end; net->now += STEP) {
		deliver_due(net);
		each_node (net, node) {
			if (node->dead)
				continue;
			if (node->kernel_due && node->kernel_due <= net->now) {
				copy_map(&node->kernel, &node->agent.map);
				node->agent.installed = node->agent.switched = true;
				node->kernel_due = 0;
				agent_report_soon(&node->agent);
			}
			agent_poll(&node->agent, net->now);
		}
		each_node (net, node)
			if (!node->dead && node->agent.config.self.roles & CORE)
				check_core(net, &node->kernel);
	}
}

void hierarchy_settle(struct hierarchy *net, uint32_t manager)
{
	const struct map *map = &net->nodes[manager].agent.map;
	const struct block *block;
	uint64_t before;
	int rounds = 0;

	do {
		before = map->version.serial;
		hierarchy_run(net, 15 * SEC);
		ck_assert_int_lt(++rounds, 60);
	} while (map->version.serial != before);
	darr_foreach_p (map->blocks, block)
		ck_assert(!block_is_moving(block));
}

static double share_of(const struct hierarchy *net, uint32_t id, bool of_routes)
{
	const struct map *map = &net->nodes[1].agent.map;
	const struct spot *spot;
	double own = 0, all = 0;

	darr_foreach_p (net->spots, spot) {
		members_t owners = map->blocks[blocks_find(map->blocks, spot->point)].active;

		all += of_routes ? spot->routes : spot->load;
		if (owners & map_member(map, id))
			own += of_routes ? spot->routes
					 : (double)spot->load / members_count(owners);
	}
	return own / all;
}

double hierarchy_load(const struct hierarchy *net, uint32_t id)
{
	return share_of(net, id, false);
}

double hierarchy_routes(const struct hierarchy *net, uint32_t id)
{
	return share_of(net, id, true);
}

void hierarchy_free(struct hierarchy *net)
{
	struct datagram *datagram;

	each_node (net, node) {
		agent_clear(&node->agent);
		shard_config_free(&node->agent.config);
		map_free(&node->kernel);
	}
	darr_foreach_p (net->datagrams, datagram)
		darr_free(datagram->bytes);
	darr_free(net->datagrams);
	darr_free(net->spots);
	free(net);
}
