// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Authentication and replay protection, after the scheme of RFC 8967. No sockets and no clock.
 *
 * The MAC is checked before anything is parsed. A sender's random index and its counter say
 * whether a message is fresh. An index is believed only once the sender has answered a challenge
 * under it, so nothing has to be stored across restarts and no clocks have to agree.
 */
#ifndef BRAID_WIRE_LOGIC_ENVELOPE_H
#define BRAID_WIRE_LOGIC_ENVELOPE_H

#include "common/base.h"

#define WIRE_VERSION	  1
#define WIRE_SIZE_MAX	  60000
#define WIRE_SESSIONS_MAX 1024

/* Each channel has its own replay counter, since its packets may overtake those of another. */
enum wire_channel { WIRE_BROADCAST, WIRE_UNICAST, WIRE_FRAME, WIRE_CHANNELS };

enum wire_verdict {
	WIRE_ACCEPTED,
	WIRE_MALFORMED,
	WIRE_FORGED,	 /* an unknown key, or a wrong MAC */
	WIRE_REPLAYED,	 /* an old counter, or meant for another router */
	WIRE_UNVERIFIED, /* an index that has not answered a challenge yet */
	WIRE_OWN_ID,	 /* another router has this one's id */
	WIRE_ECHO,	 /* this router's own broadcast */
	WIRE_VERDICTS,
};

struct wire_key {
	uint32_t id;
	const char *secret;
};

/* The source address of the packet or frame. The MAC covers it. */
struct wire_source {
	bool frame;
	uint8_t bytes[ETH_ALEN];
	bool two_way; /* a frame that can be answered, as LLDP's cannot */
};

struct wire_session {
	uint32_t peer;
	int link;
	uint64_t index, counters[WIRE_CHANNELS];
	uint64_t challenge;
	usec_t challenge_made, challenged, responded, heard;
};

struct wire {
	uint32_t self;
	uint64_t index, counter;

	/* Returns the secret of a key that is accepted now, or NULL. It is passed keys. */
	const char *(*secret_of)(const void *keys, uint32_t key_id);
	const void *keys;
	uint64_t (*random)(void);

	struct wire_session *sessions; /* dynamic array */
};

struct wire_message {
	uint32_t peer; /* to seal: the recipient, or 0 for all; opened: the sender */
	uint64_t challenge, response;
	uint8_t *payload; /* dynamic array */
};

/* Returns the sealed envelope as a dynamic array, and advances the sender's counter. */
uint8_t *wire_seal(struct wire *wire, struct wire_key key, struct wire_source source,
		   const struct wire_message *message);

/*
 * Checks a received envelope. Replay state is kept for each pair of sender and link. The message
 * gets a payload, which the caller frees, only if it is accepted. Whatever the verdict, the caller
 * must send any challenge or response in the message back to the peer.
 */
enum wire_verdict wire_open(struct wire *wire, int link, struct wire_source source,
			    const uint8_t *bytes, size_t size, usec_t now,
			    struct wire_message *message);

/* Ethernet pads short frames, so in a frame of its own an envelope follows its length. */
#define WIRE_LENGTH_SIZE 2

/* Puts the length in front of an envelope, which is a dynamic array. */
void wire_add_length(uint8_t **envelope);

/* Returns the size of the envelope in a frame, or 0 if the frame does not hold all of it. */
size_t wire_read_length(const uint8_t *frame, size_t size);

/* Forgets all peers, which will have to answer a challenge again. */
void wire_free(struct wire *wire);

#endif
