// SPDX-License-Identifier: GPL-2.0-or-later
/* Other routers' messages, each after a length byte, to a router that has every role. */

#include "fuzz.h"

#include "common/message.h"
#include "shard/logic/agent.h"
#include "shard/logic/plan.h"
#include "wire/logic/envelope.h"

static void discard(struct agent *agent, uint32_t id, const struct ipaddr *to,
		    const Braid__Shard__Message *message)
{
	assert(braid__shard__message__get_packed_size(message) < WIRE_SIZE_MAX);
}

static void add_nothing(struct agent *agent, Braid__Shard__Report *report)
{
}

/* Checks that other routers can read any map that this one accepts or makes. */
static void use_map(struct agent *agent)
{
	Braid__Shard__Map *message = map_message(&agent->map);
	struct plan plan = {};
	struct map copy = {};

	assert(!agent->map.blocks || map_read(&copy, message));
	shard_plan(&plan, &agent->config, &agent->map, agent->alive);
	assert(darr_len(plan.prefix_routes) <= BLOCKS_MAX);
	plan_free(&plan);
	map_free(&copy);
	message_free(message);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
	struct ipaddr from = address_from_bytes(IPV4, "abcd");
	struct agent agent = {
		{ true,
		  { 1, (1 << ROLES) - 1, { from } },
		  .dead_time = 2 * SEC,
		  .weight = 1,
		  .start_with = 1,
		  .owners = 1,
		  .tolerance = 0.08 },
		.serving = true,
		.send = discard,
		.add_figures = add_nothing,
		.map_changed = use_map,
		.life_changed = use_map,
	};
	usec_t now = HOUR;

	for (size_t at = 0; at < size && at + 1 + bytes[at] <= size && now < HOUR + 10 * SEC;
	     at += 1 + bytes[at]) {
		Braid__Shard__Message *message =
			braid__shard__message__unpack(NULL, bytes[at], bytes + at + 1);

		if (message)
			agent_receive(&agent, 2 + bytes[at] % 3, &from, message, now);
		message_free(message);
		agent.installed = agent.switched = true;
		assert(agent_poll(&agent, now) > now || !agent.next_report);
		now += 500 * MSEC;
	}
	agent_clear(&agent);
	return 0;
}
