// SPDX-License-Identifier: GPL-2.0-or-later
/* A packet socket for one EtherType and one multicast address, on all interfaces. */

#include "wire/transport.h"

#include <linux/if_packet.h>

#define BUFFER_BYTES (4 << 20)

static bool ethernet_open(struct wire_socket *sock)
{
	int error = 0;

	frr_with_privs (&braid_privs) {
		sock->fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC,
				  htons(sock->port));
		error = errno;
		if (sock->fd >= 0)
			socket_force_buffers(sock->fd, BUFFER_BYTES);
	}
	errno = error;
	return sock->fd >= 0;
}

static ssize_t ethernet_read(struct wire_socket *sock, struct iovec buffer, struct wire_ends *ends,
			     bool *ours)
{
	struct sockaddr_ll from = {};
	socklen_t from_size = sizeof(from);
	ssize_t size = recvfrom(sock->fd, buffer.iov_base, buffer.iov_len, 0,
				(struct sockaddr *)&from, &from_size);

	*ours = from.sll_pkttype != PACKET_OUTGOING && from.sll_pkttype != PACKET_OTHERHOST;
	ends->ifindex = from.sll_ifindex;
	memcpy(ends->remote_mac, from.sll_addr, ETH_ALEN);
	return size;
}

static void join_group(struct wire_socket *sock, int ifindex)
{
	struct packet_mreq request = { ifindex, PACKET_MR_MULTICAST, ETH_ALEN };
	const int *each;

	darr_foreach_p (sock->joined, each)
		if (*each == ifindex)
			return;
	memcpy(request.mr_address, sock->group, ETH_ALEN);
	setsockopt(sock->fd, SOL_PACKET, PACKET_ADD_MEMBERSHIP, &request, sizeof(request));
	darr_push(sock->joined, ifindex);
}

/* An interface joins the group when it first sends, so only the configured ones do. */
static bool ethernet_send(struct wire_socket *sock, const struct wire_ends *ends,
			  struct iovec packet)
{
	static const uint8_t unset[ETH_ALEN];
	struct sockaddr_ll to = { AF_PACKET, htons(sock->port), ends->ifindex,
				  .sll_halen = ETH_ALEN };
	bool to_group = !memcmp(ends->remote_mac, unset, ETH_ALEN);

	join_group(sock, ends->ifindex);
	memcpy(to.sll_addr, to_group ? sock->group : ends->remote_mac, ETH_ALEN);
	return sendto(sock->fd, packet.iov_base, packet.iov_len, 0, (struct sockaddr *)&to,
		      sizeof(to)) > 0;
}

const struct transport transport_ethernet = {
	ethernet_open,	       ethernet_read, ethernet_send, .size_max = ETH_DATA_LEN,
	.reads_per_turn = 512,
};
