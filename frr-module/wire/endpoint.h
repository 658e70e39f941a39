// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * An endpoint is a feature's socket for authenticated messages. It opens the socket and retries
 * until that works, seals and opens envelopes (logic/envelope.h), sends and answers challenges,
 * and counts every packet once.
 *
 * The feature supplies what differs between protocols: the transport, any header around the
 * envelope, and the choice of keys. A packet goes to the feature's receive(), which describes it as
 * an exchange and passes it to endpoint_accept(). If it is authentic and fresh, its payload comes
 * back through deliver().
 *
 * A sender cannot cause unlimited work. Each turn of the event loop reads a bounded number of
 * packets, only an authentic packet gets a reply, replies to each peer are rate-limited, and no
 * refused packet is logged.
 */
#ifndef BRAID_WIRE_ENDPOINT_H
#define BRAID_WIRE_ENDPOINT_H

#include "common/model.h"
#include "wire/keys.h"
#include "wire/transport.h"

/* All that is needed to seal a packet for a peer, or to open one from it and reply. */
struct exchange {
	struct wire *wire; /* this router's id, and its replay state for the peers */
	struct wire_keys keys;
	struct wire_ends ends;
	struct wire_source ours, theirs; /* what the MAC covers in sent and in received packets */
	const void *context;		 /* for the feature's callbacks */
};

struct wire_counters {
	uint64_t verdicts[WIRE_VERDICTS]; /* of the received packets */
	uint64_t other_interface;	  /* packets from an interface that is not configured */
	uint64_t bytes_sent, unsent;
};

struct endpoint {
	const char *name; /* what the socket is for, in log messages */
	struct wire_socket socket;
	struct wire_counters *counters; /* Several endpoints may share these. */
	struct debug *debug;		/* optional; enables logging of failed sends */

	/* Logs why the socket cannot be opened. flog_err() needs the error code as a constant. */
	void (*log_problem)(const char *problem);

	/* Takes each packet. The bytes are valid only during the call. */
	void (*receive)(const struct wire_ends *ends, const uint8_t *bytes, size_t size);

	/*
	 * Takes the payload of an accepted message: a dynamic array, or NULL if it has none.
	 * Returns false if the payload is malformed.
	 */
	bool (*deliver)(const struct exchange *exchange, uint32_t sender, const uint8_t *payload);

	/* Optional. Turns a sealed envelope, a dynamic array, into the packet to send. */
	void (*encapsulate)(const struct exchange *exchange, uint8_t **bytes);

	/* Optional. Called after a challenge or a response was sent to the peer. */
	void (*challenged)(const struct exchange *exchange);

	/* Optional. Called after the event loop has read a batch of packets. */
	void (*batch_done)(void);

	/* The rest belongs to endpoint.c. */
	bool is_open;
	char problem[REASON_SIZE];
	struct event *t_read, *t_retry;
};

/*
 * Opens the socket, unless it is open. If that fails, it logs each new cause once, and tries
 * again every second until endpoint_close().
 */
void endpoint_open(struct endpoint *endpoint);

/* Closes the socket, or stops trying to open it. The counters keep their values. */
void endpoint_close(struct endpoint *endpoint);

/* Returns why the socket cannot be opened, or NULL if it is open or not wanted. */
const char *endpoint_problem(const struct endpoint *endpoint);

/* Reads a batch of the waiting packets now, without calling batch_done(). */
void endpoint_read(struct endpoint *endpoint);

/*
 * Seals and sends a payload, which is a dynamic array that the caller keeps, or NULL. Recipient 0
 * means every router that hears it. Nothing is sent while there is no key that may be sent.
 */
void endpoint_send(struct endpoint *endpoint, const struct exchange *exchange, uint32_t recipient,
		   uint8_t *payload);

/* Opens a received envelope, sends any challenge or response, delivers the payload, and counts. */
void endpoint_accept(struct endpoint *endpoint, const struct exchange *exchange,
		     const uint8_t *envelope, size_t size);

/* Counts a packet that receive() turns down without calling endpoint_accept(). */
void endpoint_refuse(struct endpoint *endpoint, enum wire_verdict verdict);

/* Returns the state of a sender that has just started, with a new random index. */
struct wire endpoint_new_wire(uint32_t self);

/* Adds the counts of received packets to a JSON object, from "accepted" to "otherInterface". */
void wire_counters_describe(const struct wire_counters *counters, struct json_object *json);

#endif
