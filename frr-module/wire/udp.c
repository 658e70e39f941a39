// SPDX-License-Identifier: GPL-2.0-or-later
/* A UDP socket for routed unicast in both families. */

#include "wire/transport.h"

static struct in6_addr mapped(const struct ipaddr *address)
{
	struct in6_addr result = address->ipaddr_v6;

	if (IS_IPADDR_V4(address))
		ipv4_to_ipv4_mapped_ipv6(&result, address->ipaddr_v4);
	return result;
}

static struct ipaddr unmapped(const struct in6_addr *address)
{
	if (IN6_IS_ADDR_V4MAPPED(address))
		return address_from_bytes(IPV4, &address->s6_addr[12]);
	return address_from_bytes(IPV6, address);
}

/* A kernel that was booted without IPv6 has no such sockets. */
static bool only_ipv4;

static bool open_ipv4(struct wire_socket *sock)
{
	struct sockaddr_in address = { AF_INET, htons(sock->port) };

	sock->fd = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	return sock->fd >= 0 && socket_set_option(sock->fd, IPPROTO_IP, IP_PKTINFO, 1) &&
	       !bind(sock->fd, (struct sockaddr *)&address, sizeof(address));
}

static ssize_t read_ipv4(struct wire_socket *sock, struct iovec buffer, struct wire_ends *ends)
{
	struct sockaddr_in from = {};
	struct cmsghdr control[4] = {};
	struct msghdr datagram = { &from, sizeof(from), &buffer, 1, control, sizeof(control) };
	ssize_t size = recvmsg(sock->fd, &datagram, 0);
	struct in_pktinfo info;

	memcpy(&info, CMSG_DATA(control), sizeof(info));
	ends->local = address_from_bytes(IPV4, &info.ipi_addr);
	ends->remote = address_from_bytes(IPV4, &from.sin_addr);
	return size;
}

static bool send_ipv4(struct wire_socket *sock, const struct wire_ends *ends, struct iovec packet)
{
	struct sockaddr_in to = { AF_INET, htons(sock->port), ends->remote.ipaddr_v4 };
	struct cmsghdr control[4] = { { CMSG_LEN(sizeof(struct in_pktinfo)), IPPROTO_IP,
					IP_PKTINFO } };
	struct msghdr datagram = { &to, sizeof(to), &packet,
				   1,	control,    CMSG_SPACE(sizeof(struct in_pktinfo)) };
	struct in_pktinfo info = {};

	if (IS_IPADDR_V4(&ends->local))
		info.ipi_spec_dst = ends->local.ipaddr_v4;
	memcpy(CMSG_DATA(control), &info, sizeof(info));
	return IS_IPADDR_V4(&ends->remote) && sendmsg(sock->fd, &datagram, 0) >= 0;
}

static bool udp_open(struct wire_socket *sock)
{
	struct sockaddr_in6 address = { AF_INET6, htons(sock->port) };

	sock->fd = socket(AF_INET6, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	only_ipv4 = sock->fd < 0 && errno == EAFNOSUPPORT;
	if (only_ipv4)
		return open_ipv4(sock);
	return sock->fd >= 0 && socket_set_option(sock->fd, IPPROTO_IPV6, IPV6_V6ONLY, 0) &&
	       socket_set_option(sock->fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1) &&
	       !bind(sock->fd, (struct sockaddr *)&address, sizeof(address));
}

static ssize_t udp_read(struct wire_socket *sock, struct iovec buffer, struct wire_ends *ends,
			bool *ours)
{
	struct sockaddr_in6 from = {};
	struct cmsghdr control[4] = {};
	struct msghdr datagram = { &from, sizeof(from), &buffer, 1, control, sizeof(control) };
	struct in6_pktinfo info;
	ssize_t size;

	*ours = true;
	if (only_ipv4)
		return read_ipv4(sock, buffer, ends);
	size = recvmsg(sock->fd, &datagram, 0);
	memcpy(&info, CMSG_DATA(control), sizeof(info));
	ends->local = unmapped(&info.ipi6_addr);
	ends->remote = unmapped(&from.sin6_addr);
	return size;
}

static bool udp_send(struct wire_socket *sock, const struct wire_ends *ends, struct iovec packet)
{
	struct sockaddr_in6 to = { AF_INET6, htons(sock->port),
				   .sin6_addr = mapped(&ends->remote) };
	struct cmsghdr control[4] = { { CMSG_LEN(sizeof(struct in6_pktinfo)), IPPROTO_IPV6,
					IPV6_PKTINFO } };
	struct msghdr datagram = { &to, sizeof(to), &packet, 1 };

	if (only_ipv4)
		return send_ipv4(sock, ends, packet);
	if (address_is_set(&ends->local)) {
		memcpy(CMSG_DATA(control), &(struct in6_pktinfo){ mapped(&ends->local) },
		       sizeof(struct in6_pktinfo));
		datagram.msg_control = control;
		datagram.msg_controllen = CMSG_SPACE(sizeof(struct in6_pktinfo));
	}
	return sendmsg(sock->fd, &datagram, 0) >= 0;
}

const struct transport transport_udp = {
	udp_open, udp_read, udp_send, .size_max = UINT16_MAX, .reads_per_turn = 16,
};
