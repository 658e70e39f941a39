// SPDX-License-Identifier: GPL-2.0-or-later
/* The endpoint for the explorer's Ethernet frames. */

#include "disjoint/disjoint.h"

#include "forward/kernel/state.h"

/* IEEE 802's first Local Experimental EtherType, and a locally administered group address. */
#define DISJOINT_ETHERTYPE 0x88b5
#define DISJOINT_GROUP	   0x03, 0xb7, 0x1d, 0x00, 0x00, 0x01

struct held_frame {
	uint32_t port;
	uint8_t *payload; /* dynamic array */
};

static struct endpoint endpoint;
static struct wire wire;

/*
 * A setup tells the next router that this one forwards a path, so it is held until the kernel does.
 * A break that follows a held setup is held too, to keep their order.
 */
static struct held_frame *held;

static struct wire_keys keys(void)
{
	return (struct wire_keys){ disjoint.config.key_chain, disjoint.config.unauthenticated };
}

bool disjoint_socket_has_key(void)
{
	return wire_key_to_send(keys()).secret;
}

static struct wire_source source_of(const uint8_t mac[ETH_ALEN])
{
	struct wire_source source = { .frame = true, .two_way = true };

	memcpy(source.bytes, mac, ETH_ALEN);
	return source;
}

static struct exchange exchange_on(const struct wire_ends *ends, const uint8_t own_mac[ETH_ALEN])
{
	return (struct exchange){ &wire, keys(), *ends, source_of(own_mac),
				  source_of(ends->remote_mac) };
}

static void add_length(const struct exchange *exchange, uint8_t **bytes)
{
	wire_add_length(bytes);
}

static void send_and_free(struct held_frame frame)
{
	struct wire_ends ends = { (int)frame.port };
	const struct disjoint_interface *interface = disjoint_interface(ends.ifindex);
	const uint8_t *mac =
		interface ? interface->mac
			  : kernel_link_by_index(kernel_state_get(), ends.ifindex)->mac;
	struct exchange exchange = exchange_on(&ends, mac);

	/* An interface that was just removed from the configuration still sends its last hello. */
	if (!interface || !interface->problem)
		endpoint_send(&endpoint, &exchange, 0, frame.payload);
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

static bool deliver(const struct exchange *exchange, uint32_t sender, const uint8_t *payload)
{
	/* A frame without a payload ends a challenge. That neighbour should get a hello soon. */
	if (!payload) {
		hello_hasten(&disjoint.explorer);
		return true;
	}
	return explorer_receive(&disjoint.explorer, exchange->ends.ifindex, sender, payload,
				darr_len(payload), clock_now());
}

static void receive(const struct wire_ends *ends, const uint8_t *bytes, size_t size)
{
	const struct disjoint_interface *interface = disjoint_interface(ends->ifindex);
	struct exchange exchange;

	if (!interface || interface->problem) {
		disjoint.counters.other_interface += !interface;
		return;
	}
	exchange = exchange_on(ends, interface->mac);
	endpoint_accept(&endpoint, &exchange, bytes + WIRE_LENGTH_SIZE,
			wire_read_length(bytes, size));
}

static void log_problem(const char *problem)
{
	flog_err(EC_BRAID_DISJOINT_SOCKET, "%s", problem);
}

static struct endpoint endpoint = {
	.name = "disjoint paths",
	.socket = { &transport_ethernet, DISJOINT_ETHERTYPE, { DISJOINT_GROUP } },
	.counters = &disjoint.counters,
	.log_problem = log_problem,
	.receive = receive,
	.deliver = deliver,
	.encapsulate = add_length,
	.batch_done = disjoint_settle,
};

void disjoint_socket_read(void)
{
	endpoint_read(&endpoint);
}

void disjoint_socket_open(void)
{
	wire = endpoint_new_wire(disjoint.explorer.id);
	memset(disjoint.counters.verdicts, 0, sizeof(disjoint.counters.verdicts));
	endpoint_open(&endpoint);
}

void disjoint_socket_close(void)
{
	struct held_frame *frame;

	darr_foreach_p (held, frame)
		darr_free(frame->payload);
	darr_free(held);
	endpoint_close(&endpoint);
	wire_free(&wire);
}
