// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The kinds of socket that an endpoint (endpoint.h) can use. A transport only moves packets, and
 * knows nothing of envelopes.
 */
#ifndef BRAID_WIRE_TRANSPORT_H
#define BRAID_WIRE_TRANSPORT_H

#include "common/base.h"

/* The two ends of a packet. Each transport below says which members it uses. */
struct wire_ends {
	int ifindex;
	struct ipaddr local, remote;
	uint8_t remote_mac[ETH_ALEN];
};

struct wire_socket {
	const struct transport *transport;
	uint16_t port;		 /* the UDP port at both ends, or the EtherType */
	uint8_t group[ETH_ALEN]; /* Ethernet's multicast address */

	int fd;
	int *joined; /* dynamic array of the interfaces that have joined the group */
};

/* Each function sets errno when it fails. */
struct transport {
	/* Sets fd, which the caller must close even after a failure, unless it is negative. */
	bool (*open)(struct wire_socket *sock);

	/*
	 * Reads one packet into the buffer, and returns its size: negative if none is waiting.
	 * Sets *ours to false for a packet that was not addressed to this router.
	 */
	ssize_t (*read)(struct wire_socket *sock, struct iovec buffer, struct wire_ends *ends,
			bool *ours);
	bool (*send)(struct wire_socket *sock, const struct wire_ends *ends, struct iovec packet);

	size_t size_max;	     /* Longer packets are cut short; at most UINT16_MAX. */
	unsigned int reads_per_turn; /* This keeps a flood from starving the event loop. */
};

/*
 * Routed unicast UDP in both families. It uses local and remote. When sending without a local
 * address, the kernel chooses one.
 */
extern const struct transport transport_udp;

/* IPv4 UDP on one link, unicast or broadcast. It uses ifindex and remote, and local to send. */
extern const struct transport transport_link_udp;

/* Ethernet frames. It uses ifindex and remote_mac. An all-zero remote_mac sends to the group. */
extern const struct transport transport_ethernet;

/* Sets an option whose value is an int. Returns whether that worked. */
static inline bool socket_set_option(int fd, int level, int name, int value)
{
	return !setsockopt(fd, level, name, &value, sizeof(value));
}

/* Sets the size of both buffers, beyond the system's limit. It needs raised privileges. */
static inline void socket_force_buffers(int fd, int bytes)
{
	socket_set_option(fd, SOL_SOCKET, SO_RCVBUFFORCE, bytes);
	socket_set_option(fd, SOL_SOCKET, SO_SNDBUFFORCE, bytes);
}

#endif
