// SPDX-License-Identifier: GPL-2.0-or-later
/* An IPv4 UDP socket whose packets stay on one link: they have a TTL of 1 and use no route. */

#include "wire/transport.h"

#define BUFFER_BYTES (2 << 20)

static bool link_udp_open(struct wire_socket *sock)
{
	struct sockaddr_in address = { AF_INET, htons(sock->port) };

	sock->fd = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (sock->fd < 0)
		return false;
	frr_with_privs (&braid_privs)
		socket_force_buffers(sock->fd, BUFFER_BYTES);
	socket_set_option(sock->fd, SOL_SOCKET, SO_BROADCAST, 1);
	socket_set_option(sock->fd, IPPROTO_IP, IP_PKTINFO, 1);
	socket_set_option(sock->fd, IPPROTO_IP, IP_TTL, 1);
	socket_set_option(sock->fd, IPPROTO_IP, IP_TOS, IPTOS_PREC_INTERNETCONTROL);
	socket_set_option(sock->fd, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT);
	return !bind(sock->fd, (struct sockaddr *)&address, sizeof(address));
}

static ssize_t link_udp_read(struct wire_socket *sock, struct iovec buffer, struct wire_ends *ends,
			     bool *ours)
{
	struct sockaddr_in from = {};
	struct cmsghdr control[4] = {};
	struct msghdr datagram = { &from, sizeof(from), &buffer, 1, control, sizeof(control) };
	ssize_t size = recvmsg(sock->fd, &datagram, 0);
	struct in_pktinfo info;

	memcpy(&info, CMSG_DATA(control), sizeof(info));
	ends->ifindex = control->cmsg_type == IP_PKTINFO ? info.ipi_ifindex : 0;
	ends->remote = address_from_bytes(IPV4, &from.sin_addr);
	*ours = true;
	return size;
}

static bool link_udp_send(struct wire_socket *sock, const struct wire_ends *ends,
			  struct iovec packet)
{
	struct sockaddr_in to = { AF_INET, htons(sock->port), ends->remote.ipaddr_v4 };
	struct in_pktinfo info = { ends->ifindex, ends->local.ipaddr_v4 };
	struct cmsghdr control[4] = { { CMSG_LEN(sizeof(info)), IPPROTO_IP, IP_PKTINFO } };
	struct msghdr datagram = { &to, sizeof(to), &packet, 1, control, CMSG_SPACE(sizeof(info)) };

	memcpy(CMSG_DATA(control), &info, sizeof(info));
	return sendmsg(sock->fd, &datagram, MSG_DONTROUTE) > 0;
}

const struct transport transport_link_udp = {
	link_udp_open, link_udp_read, link_udp_send, .size_max = UINT16_MAX, .reads_per_turn = 64,
};
