// SPDX-License-Identifier: GPL-2.0-or-later
/* A packet socket for one EtherType and one multicast address, on all interfaces. */
#ifndef BRAID_WIRE_LINK_SOCKET_H
#define BRAID_WIRE_LINK_SOCKET_H

#include "common/base.h"

struct link_frame {
	int ifindex;
	uint8_t source[ETH_ALEN];
	uint8_t bytes[ETH_DATA_LEN];
	size_t size;
};

struct link_socket {
	uint16_t ethertype;
	uint8_t group[ETH_ALEN];
	void (*receive)(const struct link_frame *frame);
	void (*received_all)(void); /* optional: called after each batch */

	bool is_open;
	int fd;
	int *joined; /* dynamic array: the interfaces that let the group in */
	struct event *t_read;
};

/* Sets errno if it fails. */
bool link_socket_open(struct link_socket *link);
void link_socket_close(struct link_socket *link);

/* Hands over a batch of the frames that are waiting, as the event loop otherwise would. */
void link_socket_read(struct link_socket *link);

/* Without an address, to the group; from then on the interface lets the group's frames in. */
bool link_socket_send(struct link_socket *link, int ifindex, const uint8_t *to, const void *bytes,
		      size_t size);

#endif
