// SPDX-License-Identifier: GPL-2.0-or-later
#include "wire/logic/envelope.h"

#include <sodium.h>

#include "wire/envelope.pb-c.h"

#define KEY_ID_AT 1
#define BODY_AT	  5
#define MAC_SIZE  16

/* The least time between two challenges, or two responses, to one peer. */
#define CHALLENGE_GAP (100 * MSEC)

/* A response must come within this, so that it cannot be held back and played later. */
#define CHALLENGE_LIFE (5 * SEC)

static void compute_mac(const char *secret, struct wire_source source, const uint8_t *bytes,
			size_t size, uint8_t mac[crypto_auth_hmacsha256_BYTES])
{
	crypto_auth_hmacsha256_state state;

	crypto_auth_hmacsha256_init(&state, (const uint8_t *)secret, strlen(secret));
	crypto_auth_hmacsha256_update(&state, &(uint8_t){ source.frame + source.two_way }, 1);
	crypto_auth_hmacsha256_update(&state, source.bytes, sizeof(source.bytes));
	crypto_auth_hmacsha256_update(&state, bytes, size);
	crypto_auth_hmacsha256_final(&state, mac);
}

uint8_t *wire_seal(struct wire *wire, struct wire_key key, struct wire_source source,
		   const struct wire_message *message)
{
	Braid__Envelope envelope = BRAID__ENVELOPE__INIT;
	uint8_t *bytes = NULL, mac[crypto_auth_hmacsha256_BYTES];
	uint32_t key_id = htonl(key.id);
	size_t size;

	envelope.sender = wire->self;
	envelope.recipient = message->peer;
	envelope.index = wire->index;
	envelope.counter = ++wire->counter;
	envelope.challenge = message->challenge;
	envelope.response = message->response;
	envelope.payload = (ProtobufCBinaryData){ darr_len(message->payload), message->payload };

	size = BODY_AT + braid__envelope__get_packed_size(&envelope);
	darr_append_n(bytes, size + MAC_SIZE);
	bytes[0] = WIRE_VERSION;
	memcpy(bytes + KEY_ID_AT, &key_id, sizeof(key_id));
	braid__envelope__pack(&envelope, bytes + BODY_AT);
	compute_mac(key.secret, source, bytes, size, mac);
	memcpy(bytes + size, mac, MAC_SIZE);
	return bytes;
}

static bool is_authentic(const struct wire *wire, struct wire_source source, const uint8_t *bytes,
			 size_t size)
{
	uint8_t mac[crypto_auth_hmacsha256_BYTES];
	const char *secret;
	uint32_t key_id;

	memcpy(&key_id, bytes + KEY_ID_AT, sizeof(key_id));
	secret = wire->secret_of(wire->keys, ntohl(key_id));
	if (!secret)
		return false;
	compute_mac(secret, source, bytes, size - MAC_SIZE, mac);
	return !sodium_memcmp(mac, bytes + size - MAC_SIZE, MAC_SIZE);
}

/* A full table drops the session that has been silent longest. That peer is challenged again. */
static struct wire_session *session_of(struct wire *wire, uint32_t peer, int link, usec_t now)
{
	struct wire_session *session, *oldest = wire->sessions;

	darr_foreach_p (wire->sessions, session) {
		if (session->peer == peer && session->link == link)
			return session;
		if (session->heard < oldest->heard)
			oldest = session;
	}
	session =
		darr_len(wire->sessions) < WIRE_SESSIONS_MAX ? darr_append(wire->sessions) : oldest;
	*session = (struct wire_session){ peer, link, .challenged = now - CHALLENGE_LIFE,
					  .responded = now - CHALLENGE_GAP };
	return session;
}

static void challenge(struct wire *wire, struct wire_session *session, usec_t now,
		      struct wire_message *reply)
{
	if (now - session->challenged < CHALLENGE_GAP)
		return;
	/* The nonce is reused, since a new one would void a response that is still on its way. */
	if (!session->challenge || now - session->challenge_made >= CHALLENGE_LIFE) {
		session->challenge = wire->random() | 1;
		session->challenge_made = now;
	}
	session->challenged = now;
	reply->challenge = session->challenge;
}

static enum wire_verdict check_freshness(struct wire *wire, int link, bool one_way,
					 const Braid__Envelope *envelope, usec_t now,
					 struct wire_message *reply)
{
	enum wire_channel channel = one_way		  ? WIRE_FRAME
				    : envelope->recipient ? WIRE_UNICAST
							  : WIRE_BROADCAST;
	struct wire_session *session;

	if (!envelope->sender || !envelope->index)
		return WIRE_MALFORMED;
	if (envelope->sender == wire->self)
		return envelope->index == wire->index ? WIRE_ECHO : WIRE_OWN_ID;
	if (envelope->recipient && envelope->recipient != wire->self)
		return WIRE_REPLAYED;
	session = session_of(wire, envelope->sender, link, now);

	if (envelope->response && envelope->response == session->challenge &&
	    now - session->challenge_made < CHALLENGE_LIFE) {
		session->challenge = 0;
		session->index = envelope->index;
		for (enum wire_channel each = 0; each < WIRE_CHANNELS; each++)
			session->counters[each] = envelope->counter - 1;
	}
	if (envelope->index == session->index && envelope->counter <= session->counters[channel])
		return WIRE_REPLAYED;

	if (envelope->challenge && !one_way && now - session->responded >= CHALLENGE_GAP / 2) {
		session->responded = now;
		reply->response = envelope->challenge;
	}
	if (envelope->index != session->index) {
		if (!one_way)
			challenge(wire, session, now, reply);
		return WIRE_UNVERIFIED;
	}
	session->counters[channel] = envelope->counter;
	session->heard = now;
	return WIRE_ACCEPTED;
}

enum wire_verdict wire_open(struct wire *wire, int link, struct wire_source source,
			    const uint8_t *bytes, size_t size, usec_t now,
			    struct wire_message *message)
{
	enum wire_verdict verdict = WIRE_MALFORMED;
	Braid__Envelope *envelope = NULL;

	*message = (struct wire_message){};
	if (size >= BODY_AT + MAC_SIZE && size <= WIRE_SIZE_MAX && bytes[0] == WIRE_VERSION) {
		if (is_authentic(wire, source, bytes, size))
			envelope = braid__envelope__unpack(NULL, size - BODY_AT - MAC_SIZE,
							   bytes + BODY_AT);
		else
			verdict = WIRE_FORGED;
	}
	if (envelope) {
		message->peer = envelope->sender;
		verdict = check_freshness(wire, link, source.frame && !source.two_way, envelope,
					  now, message);
		if (verdict == WIRE_ACCEPTED && envelope->payload.len)
			memcpy(darr_append_n(message->payload, envelope->payload.len),
			       envelope->payload.data, envelope->payload.len);
		braid__envelope__free_unpacked(envelope, NULL);
	}
	return verdict;
}

void wire_add_length(uint8_t **envelope)
{
	uint16_t length = htons(darr_len(*envelope));

	memcpy(darr_insert_n(*envelope, 0, WIRE_LENGTH_SIZE), &length, WIRE_LENGTH_SIZE);
}

size_t wire_read_length(const uint8_t *frame, size_t size)
{
	size_t length = size < WIRE_LENGTH_SIZE ? 0 : (size_t)frame[0] << 8 | frame[1];

	return WIRE_LENGTH_SIZE + length <= size ? length : 0;
}

void wire_free(struct wire *wire)
{
	darr_free(wire->sessions);
}
