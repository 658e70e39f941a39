// SPDX-License-Identifier: GPL-2.0-or-later
#include "wire/udp.h"

#include "lib/jhash.h"

#define READS_PER_TURN 16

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

bool udp_send(const struct udp *udp, const struct udp_ends *ends, void *header, size_t header_size,
	      uint8_t *body)
{
	struct sockaddr_in6 to = { AF_INET6, htons(udp->port), .sin6_addr = mapped(&ends->remote) };
	struct cmsghdr control[4] = { { CMSG_LEN(sizeof(struct in6_pktinfo)), IPPROTO_IPV6,
					IPV6_PKTINFO } };
	struct iovec parts[2] = { { header, header_size }, { body, darr_len(body) } };
	struct msghdr datagram = { &to, sizeof(to), parts, array_size(parts) };

	if (address_is_set(&ends->local)) {
		memcpy(CMSG_DATA(control), &(struct in6_pktinfo){ mapped(&ends->local) },
		       sizeof(struct in6_pktinfo));
		datagram.msg_control = control;
		datagram.msg_controllen = CMSG_SPACE(sizeof(struct in6_pktinfo));
	}
	errno = EBADF;
	return udp->is_open && sendmsg(udp->fd, &datagram, 0) >= 0;
}

int udp_link(const struct udp_ends *ends)
{
	return (int)jhash(&ends->remote.ip, family_size(address_family(&ends->remote)), 0);
}

static void on_readable(struct event *event)
{
	static uint8_t bytes[UINT16_MAX];
	struct udp *udp = EVENT_ARG(event);

	event_add_read(braid_loop, on_readable, udp, udp->fd, &udp->t_read);
	for (int i = 0; i < READS_PER_TURN && udp->is_open; i++) {
		struct sockaddr_in6 from = {};
		struct cmsghdr control[4] = {};
		struct msghdr datagram = {
			&from, sizeof(from), &(struct iovec){ bytes, sizeof(bytes) },
			1,     control,	     sizeof(control)
		};
		struct in6_pktinfo info;
		ssize_t size = recvmsg(udp->fd, &datagram, 0);

		if (size < 0)
			return;
		memcpy(&info, CMSG_DATA(control), sizeof(info));
		udp->receive(
			&(struct udp_ends){ unmapped(&info.ipi6_addr), unmapped(&from.sin6_addr) },
			bytes, size);
	}
}

int udp_open(struct udp *udp)
{
	struct sockaddr_in6 address = { AF_INET6, htons(udp->port) };
	int error;

	if (udp->is_open)
		return 0;
	udp->fd = socket(AF_INET6, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (udp->fd < 0)
		return errno;
	udp->is_open = true;
	if (setsockopt(udp->fd, IPPROTO_IPV6, IPV6_V6ONLY, &(int){ 0 }, sizeof(int)) ||
	    setsockopt(udp->fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, &(int){ 1 }, sizeof(int)) ||
	    bind(udp->fd, (struct sockaddr *)&address, sizeof(address))) {
		error = errno;
		udp_close(udp);
		return error;
	}
	event_add_read(braid_loop, on_readable, udp, udp->fd, &udp->t_read);
	return 0;
}

void udp_close(struct udp *udp)
{
	event_cancel(&udp->t_read);
	if (udp->is_open)
		close(udp->fd);
	udp->is_open = false;
}
