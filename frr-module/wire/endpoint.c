// SPDX-License-Identifier: GPL-2.0-or-later
#include "wire/endpoint.h"

#include <sodium.h>

#include "lib/jhash.h"

#include "common/feature.h"

#define RETRY_INTERVAL SEC

void endpoint_read(struct endpoint *endpoint)
{
	static uint8_t bytes[UINT16_MAX];
	const struct transport *transport = endpoint->socket.transport;
	struct iovec buffer = { bytes, transport->size_max };

	for (unsigned int i = 0; endpoint->is_open && i < transport->reads_per_turn; i++) {
		struct wire_ends ends = {};
		bool ours;
		ssize_t size = transport->read(&endpoint->socket, buffer, &ends, &ours);

		if (size < 0)
			return;
		if (ours)
			endpoint->receive(&ends, bytes, size);
	}
}

static void on_readable(struct event *event)
{
	struct endpoint *endpoint = EVENT_ARG(event);

	event_add_read(braid_loop, on_readable, endpoint, endpoint->socket.fd, &endpoint->t_read);
	endpoint_read(endpoint);
	if (endpoint->batch_done)
		endpoint->batch_done();
}

static void on_retry(struct event *event)
{
	endpoint_open(EVENT_ARG(event));
}

static void report_failure(struct endpoint *endpoint, int error)
{
	char problem[REASON_SIZE];

	if (endpoint->socket.transport == &transport_ethernet)
		snprintf(problem, sizeof(problem), "cannot open a packet socket for %s: %s",
			 endpoint->name, safe_strerror(error));
	else
		snprintf(problem, sizeof(problem), "cannot listen on UDP port %u: %s",
			 endpoint->socket.port, safe_strerror(error));
	if (strcmp(problem, endpoint->problem) != 0)
		endpoint->log_problem(problem);
	strlcpy(endpoint->problem, problem, sizeof(endpoint->problem));
}

void endpoint_open(struct endpoint *endpoint)
{
	struct wire_socket *sock = &endpoint->socket;

	if (endpoint->is_open)
		return;
	endpoint->is_open = sock->transport->open(sock);
	if (!endpoint->is_open) {
		report_failure(endpoint, errno);
		if (sock->fd >= 0)
			close(sock->fd);
		timer_at(clock_now() + RETRY_INTERVAL, on_retry, endpoint, &endpoint->t_retry);
		return;
	}
	endpoint->problem[0] = '\0';
	event_cancel(&endpoint->t_retry);
	event_add_read(braid_loop, on_readable, endpoint, sock->fd, &endpoint->t_read);
}

void endpoint_close(struct endpoint *endpoint)
{
	event_cancel(&endpoint->t_read);
	event_cancel(&endpoint->t_retry);
	if (endpoint->is_open)
		close(endpoint->socket.fd);
	darr_free(endpoint->socket.joined);
	endpoint->is_open = false;
	endpoint->problem[0] = '\0';
}

const char *endpoint_problem(const struct endpoint *endpoint)
{
	return endpoint->problem[0] ? endpoint->problem : NULL;
}

static void send_message(struct endpoint *endpoint, const struct exchange *exchange,
			 const struct wire_message *message)
{
	struct wire_key key = wire_key_to_send(exchange->keys);
	uint8_t *bytes;

	if (!key.secret)
		return;
	if (!endpoint->is_open) {
		endpoint->counters->unsent++;
		return;
	}
	bytes = wire_seal(exchange->wire, key, exchange->ours, message);
	if (endpoint->encapsulate)
		endpoint->encapsulate(exchange, &bytes);
	if (endpoint->socket.transport->send(&endpoint->socket, &exchange->ends,
					     (struct iovec){ bytes, darr_len(bytes) })) {
		endpoint->counters->bytes_sent += darr_len(bytes);
	} else {
		endpoint->counters->unsent++;
		if (endpoint->debug)
			DEBUGD(endpoint->debug, "%s: cannot send to %pIA: %m", endpoint->name,
			       &exchange->ends.remote);
	}
	darr_free(bytes);
}

void endpoint_send(struct endpoint *endpoint, const struct exchange *exchange, uint32_t recipient,
		   uint8_t *payload)
{
	send_message(endpoint, exchange, &(struct wire_message){ recipient, .payload = payload });
}

/* A peer must answer a challenge on each interface or, if it is routed, from each address. */
static int link_of(const struct wire_ends *ends)
{
	return ends->ifindex
		       ?: (int)jhash(&ends->remote.ip, family_size(address_family(&ends->remote)),
				     0);
}

static const char *secret_of(const void *keys, uint32_t id)
{
	return wire_key_secret(*(const struct wire_keys *)keys, id);
}

void endpoint_accept(struct endpoint *endpoint, const struct exchange *exchange,
		     const uint8_t *envelope, size_t size)
{
	struct wire_message message;
	enum wire_verdict verdict;

	exchange->wire->keys = &exchange->keys;
	verdict = wire_open(exchange->wire, link_of(&exchange->ends), exchange->theirs, envelope,
			    size, clock_now(), &message);
	exchange->wire->keys = NULL;

	if (message.challenge || message.response) {
		send_message(endpoint, exchange,
			     &(struct wire_message){ message.peer, message.challenge,
						     message.response });
		if (endpoint->challenged)
			endpoint->challenged(exchange);
	}
	if (verdict == WIRE_ACCEPTED && !endpoint->deliver(exchange, message.peer, message.payload))
		verdict = WIRE_MALFORMED;
	endpoint->counters->verdicts[verdict]++;
	darr_free(message.payload);
}

void endpoint_refuse(struct endpoint *endpoint, enum wire_verdict verdict)
{
	endpoint->counters->verdicts[verdict]++;
}

struct wire endpoint_new_wire(uint32_t self)
{
	return (struct wire){ self, random_u64() | 1, .secret_of = secret_of,
			      .random = random_u64 };
}

void wire_counters_describe(const struct wire_counters *counters, struct json_object *json)
{
	static const char *const keys[] = {
		[WIRE_ACCEPTED] = "accepted",	  [WIRE_MALFORMED] = "malformed",
		[WIRE_FORGED] = "forged",	  [WIRE_REPLAYED] = "replayed",
		[WIRE_UNVERIFIED] = "unverified", [WIRE_OWN_ID] = "duplicateId",
	};

	for (size_t verdict = 0; verdict < array_size(keys); verdict++)
		json_object_int_add(json, keys[verdict], (int64_t)counters->verdicts[verdict]);
	json_object_int_add(json, "otherInterface", (int64_t)counters->other_interface);
}

static void start_sodium(void)
{
	if (sodium_init() < 0)
		zlog_warn("libsodium did not initialise");
}

ON_HOOK(feature_start, start_sodium);
