// SPDX-License-Identifier: GPL-2.0-or-later
/* The probes that try an exit, as whole IP packets, and what comes back for them. */
#ifndef BRAID_LATENCY_EXITS_LOGIC_PACKET_H
#define BRAID_LATENCY_EXITS_LOGIC_PACKET_H

#include "common/base.h"

#define QUESTION_SIZE_MAX 60

/* TCP probes come from these ports, which are above those that Linux gives to connections. */
#define QUESTION_PORT_FIRST 65024
#define QUESTION_PORTS	    256

struct question {
	struct ipaddr source, target;
	uint32_t cookie; /* an echo's identifier and sequence number, or a SYN's sequence number */
	uint16_t port;	 /* of a TCP probe; 0 for an echo */
	uint8_t dscp, ttl;
};

struct answer {
	uint32_t cookie;
	struct ipaddr target; /* of the question */
	bool expired;	      /* a router on the way has answered, because the TTL ran out */
};

/* Writes the packet with its IP header, and returns its size. The addresses are of one family. */
size_t question_encode(const struct question *question, uint8_t out[QUESTION_SIZE_MAX]);

/*
 * Reads what a raw ICMP or TCP socket gives: with the IP header for IPv4, without it for IPv6.
 * Returns false unless it is an echo reply, a SYN-ACK, a reset, or the expiry of an echo.
 */
bool answer_decode(const struct ipaddr *sender, bool tcp, const uint8_t *bytes, size_t size,
		   struct answer *answer);

#endif
