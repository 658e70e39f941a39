// SPDX-License-Identifier: GPL-2.0-or-later
#include "wire/link_socket.h"

#include <linux/if_packet.h>

#define READS_PER_TURN 512
#define BUFFER_BYTES   (4 << 20)

void link_socket_read(struct link_socket *link)
{
	for (int i = 0; link->is_open && i < READS_PER_TURN; i++) {
		struct sockaddr_ll from = {};
		socklen_t from_size = sizeof(from);
		struct link_frame frame;
		ssize_t size = recvfrom(link->fd, frame.bytes, sizeof(frame.bytes), 0,
					(struct sockaddr *)&from, &from_size);

		if (size < 0)
			return;
		if (from.sll_pkttype == PACKET_OUTGOING || from.sll_pkttype == PACKET_OTHERHOST)
			continue;
		frame.ifindex = from.sll_ifindex;
		frame.size = size;
		memcpy(frame.source, from.sll_addr, sizeof(frame.source));
		link->receive(&frame);
	}
}

static void on_readable(struct event *event)
{
	struct link_socket *link = EVENT_ARG(event);

	event_add_read(braid_loop, on_readable, link, link->fd, &link->t_read);
	link_socket_read(link);
	if (link->received_all)
		link->received_all();
}

bool link_socket_open(struct link_socket *link)
{
	int error = 0, bytes = BUFFER_BYTES;

	frr_with_privs (&braid_privs) {
		link->fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC,
				  htons(link->ethertype));
		error = errno;
		if (link->fd < 0)
			break;
		setsockopt(link->fd, SOL_SOCKET, SO_RCVBUFFORCE, &bytes, sizeof(bytes));
		setsockopt(link->fd, SOL_SOCKET, SO_SNDBUFFORCE, &bytes, sizeof(bytes));
	}
	link->is_open = link->fd >= 0;
	if (link->is_open)
		event_add_read(braid_loop, on_readable, link, link->fd, &link->t_read);
	errno = error;
	return link->is_open;
}

void link_socket_close(struct link_socket *link)
{
	event_cancel(&link->t_read);
	if (link->is_open)
		close(link->fd);
	link->is_open = false;
	darr_free(link->joined);
}

static void join(struct link_socket *link, int ifindex)
{
	struct packet_mreq request = { ifindex, PACKET_MR_MULTICAST, ETH_ALEN };
	const int *each;

	darr_foreach_p (link->joined, each)
		if (*each == ifindex)
			return;
	memcpy(request.mr_address, link->group, ETH_ALEN);
	setsockopt(link->fd, SOL_PACKET, PACKET_ADD_MEMBERSHIP, &request, sizeof(request));
	darr_push(link->joined, ifindex);
}

bool link_socket_send(struct link_socket *link, int ifindex, const uint8_t *to, const void *bytes,
		      size_t size)
{
	struct sockaddr_ll address = { AF_PACKET, htons(link->ethertype), ifindex,
				       .sll_halen = ETH_ALEN };

	if (!link->is_open)
		return false;
	join(link, ifindex);
	memcpy(address.sll_addr, to ?: link->group, ETH_ALEN);
	return sendto(link->fd, bytes, size, 0, (struct sockaddr *)&address, sizeof(address)) > 0;
}
