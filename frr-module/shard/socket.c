// SPDX-License-Identifier: GPL-2.0-or-later
/* The socket between the routers, and its authentication. */

#include "shard/shard.h"

#include "common/message.h"
#include "wire/keys.h"
#include "wire/udp.h"

/* Under the MAC, so that no other feature's envelope passes for one of these. */
static const struct wire_source source = { .bytes = { 's', 'h', 'a', 'r', 'd', 1 } };

static void on_datagram(const struct udp_ends *ends, const uint8_t *bytes, size_t size);
static const char *secret_of(uint32_t id);

static struct udp udp = { SHARD_PORT, on_datagram };
static struct wire wire = { .secret_of = secret_of, .random = random_u64 };

static const char *secret_of(uint32_t id)
{
	return wire_key_secret(shard.agent.config.key_chain, shard.agent.config.unauthenticated,
			       id);
}

static void send_sealed(const struct ipaddr *to, const struct wire_message *message)
{
	const struct shard_config *config = &shard.agent.config;
	struct wire_key key = wire_key_to_send(config->key_chain, config->unauthenticated);
	uint8_t *bytes;

	if (!udp.is_open || !key.secret)
		return;
	bytes = wire_seal(&wire, key, source, message);
	if (!udp_send(&udp, &(struct udp_ends){ .remote = *to }, NULL, 0, bytes))
		DEBUGD(&debug_shard, "shard: cannot send to %pIA: %m", to);
	darr_free(bytes);
}

void shard_send(struct agent *agent, uint32_t id, const struct ipaddr *to,
		const Braid__Shard__Message *message)
{
	struct wire_message sealed = { id, .payload = message_pack(message) };

	send_sealed(to, &sealed);
	darr_free(sealed.payload);
}

static bool take_payload(const struct wire_message *opened, const struct ipaddr *from)
{
	Braid__Shard__Message *message =
		braid__shard__message__unpack(NULL, darr_len(opened->payload), opened->payload);
	bool taken =
		message && agent_receive(&shard.agent, opened->peer, from, message, clock_now());

	if (taken && (message->report || message->map))
		shard_wake();
	message_free(message);
	return taken;
}

static void on_datagram(const struct udp_ends *ends, const uint8_t *bytes, size_t size)
{
	struct wire_message opened;
	enum wire_verdict verdict =
		wire_open(&wire, udp_link(ends), source, bytes, size, clock_now(), &opened);

	if (opened.challenge || opened.response)
		send_sealed(&ends->remote, &(struct wire_message){ opened.peer, opened.challenge,
								   opened.response });
	if (opened.payload && !take_payload(&opened, &ends->remote))
		verdict = WIRE_MALFORMED;
	shard.verdicts[verdict]++;
	darr_free(opened.payload);
}

void shard_socket_update(void)
{
	int error;

	if (wire.self != shard.agent.config.self.id) {
		wire.self = shard.agent.config.self.id;
		wire.index = random_u64() | 1;
	}
	error = udp_open(&udp);
	if (error && error != shard.socket_error)
		flog_err(EC_BRAID_SHARD, "cannot listen on UDP port %d: %s", SHARD_PORT,
			 safe_strerror(error));
	shard.socket_error = error;
}

void shard_socket_close(void)
{
	udp_close(&udp);
	wire_free(&wire);
	shard.socket_error = 0;
}
