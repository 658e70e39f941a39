// SPDX-License-Identifier: GPL-2.0-or-later
/* The endpoint for messages between the routers of the hierarchy. */

#include "shard/shard.h"

#include "common/message.h"

/* The MAC covers this, so that no other feature's envelope passes for one of shard's. */
static const struct wire_source source = { .bytes = { 's', 'h', 'a', 'r', 'd', 1 } };

static struct endpoint endpoint;
static struct wire wire;

static struct wire_keys keys(void)
{
	const struct shard_config *config = &shard.agent.config;

	return (struct wire_keys){ config->key_chain, config->unauthenticated };
}

bool shard_socket_has_key(void)
{
	return wire_key_to_send(keys()).secret;
}

static struct exchange exchange_with(const struct ipaddr *remote)
{
	return (struct exchange){ &wire, keys(), { .remote = *remote }, source, source };
}

void shard_send(struct agent *agent, uint32_t id, const struct ipaddr *to,
		const Braid__Shard__Message *message)
{
	struct exchange exchange = exchange_with(to);
	uint8_t *payload = message_pack(message);

	endpoint_send(&endpoint, &exchange, id, payload);
	darr_free(payload);
}

static bool deliver(const struct exchange *exchange, uint32_t sender, const uint8_t *payload)
{
	Braid__Shard__Message *message;
	bool taken;

	if (!payload)
		return true;
	message = braid__shard__message__unpack(NULL, darr_len(payload), payload);
	taken = message &&
		agent_receive(&shard.agent, sender, &exchange->ends.remote, message, clock_now());
	if (taken && (message->report || message->map))
		shard_wake();
	message_free(message);
	return taken;
}

static void receive(const struct wire_ends *ends, const uint8_t *bytes, size_t size)
{
	struct exchange exchange = exchange_with(&ends->remote);

	endpoint_accept(&endpoint, &exchange, bytes, size);
}

static void log_problem(const char *problem)
{
	flog_err(EC_BRAID_SHARD, "%s", problem);
}

static struct endpoint endpoint = {
	.name = "shard",
	.socket = { &transport_udp, SHARD_PORT },
	.counters = &shard.counters,
	.log_problem = log_problem,
	.debug = &debug_shard,
	.receive = receive,
	.deliver = deliver,
};

const char *shard_socket_problem(void)
{
	return endpoint_problem(&endpoint);
}

void shard_socket_update(void)
{
	if (wire.self != shard.agent.config.self.id) {
		wire_free(&wire);
		wire = endpoint_new_wire(shard.agent.config.self.id);
	}
	endpoint_open(&endpoint);
}

void shard_socket_close(void)
{
	endpoint_close(&endpoint);
	wire_free(&wire);
}
