// SPDX-License-Identifier: GPL-2.0-or-later
/* A UDP socket for unicast in both families. */
#ifndef BRAID_WIRE_UDP_H
#define BRAID_WIRE_UDP_H

#include "common/base.h"

struct udp_ends {
	struct ipaddr local, remote; /* to send, without a local one the kernel chooses */
};

struct udp {
	uint16_t port; /* at both ends */
	void (*receive)(const struct udp_ends *ends, const uint8_t *bytes, size_t size);

	bool is_open;
	int fd;
	struct event *t_read;
};

/* Returns an errno value. It may be open already. */
int udp_open(struct udp *udp);
void udp_close(struct udp *udp);

/* Sends the header and then the body, a dynamic array. False, with errno, if that fails. */
bool udp_send(const struct udp *udp, const struct udp_ends *ends, void *header, size_t header_size,
	      uint8_t *body);

/* For wire_open(), so that each remote address has to answer a challenge. */
int udp_link(const struct udp_ends *ends);

#endif
