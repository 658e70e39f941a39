// SPDX-License-Identifier: GPL-2.0-or-later
/* The explorer's frames, in their envelopes and on the wire. */

#include "disjoint/disjoint.h"

#include "forward/kernel/state.h"
#include "wire/keys.h"
#include "wire/link_socket.h"

/* IEEE 802's first Local Experimental EtherType, and a locally administered group address. */
#define DISJOINT_ETHERTYPE 0x88b5
#define DISJOINT_GROUP	   0x03, 0xb7, 0x1d, 0x00, 0x00, 0x01

struct held_frame {
	uint32_t port;
	uint8_t *payload; /* dynamic array */
};

static void receive(const struct link_frame *frame);

static struct link_socket link_socket = {
	DISJOINT_ETHERTYPE, { DISJOINT_GROUP }, receive, disjoint_settle
};

/* Setups that wait for the kernel, and the breaks that came after them. */
static struct held_frame *held;

static const char *secret_of(uint32_t id)
{
	return wire_key_secret(disjoint.key_chain, disjoint.unauthenticated, id);
}

static struct wire_source source_of(const uint8_t mac[ETH_ALEN])
{
	struct wire_source source = { .frame = true, .two_way = true };

	memcpy(source.bytes, mac, ETH_ALEN);
	return source;
}

static void transmit(int ifindex, const uint8_t *to, const struct wire_message *message)
{
	struct wire_key key = wire_key_to_send(disjoint.key_chain, disjoint.unauthenticated);
	const struct disjoint_interface *interface = disjoint_interface(ifindex);
	const uint8_t *mac;
	uint8_t *bytes;

	if (!key.secret || (interface && interface->problem))
		return;
	/* An interface that is no longer configured still has its goodbye to say. */
	mac = interface ? interface->mac : kernel_link_by_index(kernel_state_get(), ifindex)->mac;
	bytes = wire_seal(&disjoint.wire, key, source_of(mac), message);
	wire_add_length(&bytes);
	disjoint.unsent += !link_socket_send(&link_socket, ifindex, to, bytes, darr_len(bytes));
	darr_free(bytes);
}

static void send_and_free(struct held_frame frame)
{
	transmit((int)frame.port, NULL, &(struct wire_message){ .payload = frame.payload });
	darr_free(frame.payload);
}

void disjoint_socket_send(struct explorer *explorer, uint32_t port, const uint8_t *bytes,
			  size_t size, unsigned int kind)
{
	struct held_frame frame = { port };

	memcpy(darr_append_n(frame.payload, size), bytes, size);
	if (kind == DISJOINT__FRAME__BODY_SETUP || (held && kind == DISJOINT__FRAME__BODY_BROKEN))
		darr_push(held, frame);
	else
		send_and_free(frame);
}

bool disjoint_socket_is_holding(void)
{
	return held;
}

void disjoint_socket_flush(void)
{
	const struct held_frame *frame;

	darr_foreach_p (held, frame)
		send_and_free(*frame);
	darr_free(held);
}

static void receive(const struct link_frame *frame)
{
	const struct disjoint_interface *interface = disjoint_interface(frame->ifindex);
	size_t size = wire_read_length(frame->bytes, frame->size);
	struct wire_message message;
	enum wire_verdict verdict;
	usec_t now = clock_now();

	if (!interface || interface->problem) {
		disjoint.ignored += !interface;
		return;
	}
	verdict = wire_open(&disjoint.wire, frame->ifindex, source_of(frame->source),
			    frame->bytes + WIRE_LENGTH_SIZE, size, now, &message);
	if (message.challenge || message.response)
		transmit(frame->ifindex, frame->source,
			 &(struct wire_message){ message.peer, message.challenge,
						 message.response });

	if (verdict == WIRE_ACCEPTED && !message.payload)
		hello_hasten(&disjoint.explorer); /* a neighbour has just proved itself */
	else if (verdict == WIRE_ACCEPTED &&
		 !explorer_receive(&disjoint.explorer, frame->ifindex, message.peer,
				   message.payload, darr_len(message.payload), now))
		disjoint.wire.verdicts[WIRE_MALFORMED]++;
	darr_free(message.payload);
}

void disjoint_socket_read(void)
{
	link_socket_read(&link_socket);
}

void disjoint_socket_open(void)
{
	disjoint.wire = (struct wire){ disjoint.explorer.id, random_u64() | 1,
				       .secret_of = secret_of, .random = random_u64 };
	if (!link_socket_open(&link_socket))
		flog_err(EC_BRAID_DISJOINT_SOCKET,
			 "cannot open a packet socket for disjoint paths: %m");
}

void disjoint_socket_close(void)
{
	struct held_frame *frame;

	darr_foreach_p (held, frame)
		darr_free(frame->payload);
	darr_free(held);
	link_socket_close(&link_socket);
	wire_free(&disjoint.wire);
}
