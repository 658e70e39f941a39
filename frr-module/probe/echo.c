// SPDX-License-Identifier: GPL-2.0-or-later
/* Echo probes. They share one raw socket for each family, and name their way out per packet. */

#include "probe/private.h"

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#include "probe/logic/icmp.h"

#define RAW_ICMP_FILTER 1 /* ICMP_FILTER of linux/icmp.h, which clashes with libc's headers */
#define READS_PER_TURN	256
#define PACKET_MAX	1500

static int compare_echoes(const struct probe *a, const struct probe *b)
{
	return numcmp(a->cookie, b->cookie);
}

static uint32_t hash_echo(const struct probe *probe)
{
	return probe->cookie >> 32;
}

DECLARE_HASH(echoes, struct probe, item, compare_echoes, hash_echo);

static struct echoes_head waiting = INIT_HASH(waiting);
static int sockets[FAMILIES] = { -1, -1 };
static struct event *t_read[FAMILIES];

static int hops_of(struct msghdr *message)
{
	int ttl;

	for (struct cmsghdr *item = CMSG_FIRSTHDR(message); item;
	     item = CMSG_NXTHDR(message, item)) {
		if ((item->cmsg_level == IPPROTO_IP && item->cmsg_type == IP_TTL) ||
		    (item->cmsg_level == IPPROTO_IPV6 && item->cmsg_type == IPV6_HOPLIMIT)) {
			memcpy(&ttl, CMSG_DATA(item), sizeof(ttl));
			return (int)icmp_hops(ttl);
		}
	}
	return -1;
}

static void on_readable(struct event *event)
{
	enum family family = EVENT_FD(event) == sockets[IPV4] ? IPV4 : IPV6;

	event_add_read(braid_loop, on_readable, NULL, sockets[family], &t_read[family]);
	for (int i = 0; i < READS_PER_TURN; i++) {
		struct sockaddr_storage from = {};
		struct cmsghdr control[8];
		struct probe key, *probe;
		struct ipaddr sender;
		uint8_t bytes[128];
		struct msghdr message = { .msg_name = &from,
					  .msg_namelen = sizeof(from),
					  .msg_iov = &(struct iovec){ bytes, sizeof(bytes) },
					  .msg_iovlen = 1,
					  .msg_control = control,
					  .msg_controllen = sizeof(control) };
		ssize_t size = recvmsg(sockets[family], &message, 0);

		if (size < 0)
			return;
		if (!icmp_decode_reply(family, bytes, size, &key.cookie))
			continue;
		probe = echoes_find(&waiting, &key);
		sender = address_from_socket(&from);
		if (probe && address_same(&probe->address, &sender)) {
			probe->hops = hops_of(&message);
			probe_succeed(probe, probe_arrival(&message));
		}
	}
}

static void set_option(int fd, int level, int name, int value)
{
	setsockopt(fd, level, name, &value, sizeof(value));
}

static bool open_socket(enum family family)
{
	uint32_t blocked = ~(1U << ICMP_ECHOREPLY);
	struct icmp6_filter filter;
	int fd = socket(family_af(family), SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC,
			family == IPV4 ? IPPROTO_ICMP : IPPROTO_ICMPV6);

	if (fd < 0)
		return false;
	ICMP6_FILTER_SETBLOCKALL(&filter);
	ICMP6_FILTER_SETPASS(ICMP6_ECHO_REPLY, &filter);

	/* A large probe must go out whole, whatever the kernel believes of the path's MTU. */
	if (family == IPV4) {
		setsockopt(fd, SOL_RAW, RAW_ICMP_FILTER, &blocked, sizeof(blocked));
		set_option(fd, IPPROTO_IP, IP_RECVTTL, 1);
		set_option(fd, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_PROBE);
	} else {
		setsockopt(fd, IPPROTO_ICMPV6, ICMP6_FILTER, &filter, sizeof(filter));
		set_option(fd, IPPROTO_IPV6, IPV6_RECVHOPLIMIT, 1);
		set_option(fd, IPPROTO_IPV6, IPV6_MTU_DISCOVER, IPV6_PMTUDISC_PROBE);
	}
	set_option(fd, SOL_SOCKET, SO_TIMESTAMPNS, 1);

	/* Probes that wait for a dead gateway's ARP reply must leave room for the others'. */
	set_option(fd, SOL_SOCKET, SO_SNDBUFFORCE, 8 << 20);
	sockets[family] = fd;
	event_add_read(braid_loop, on_readable, NULL, fd, &t_read[family]);
	return true;
}

static void add_control(struct msghdr *message, int level, int type, const void *data, size_t size)
{
	struct cmsghdr *header =
		(struct cmsghdr *)((char *)message->msg_control + message->msg_controllen);

	*header = (struct cmsghdr){ .cmsg_len = CMSG_LEN(size),
				    .cmsg_level = level,
				    .cmsg_type = type };
	memcpy(CMSG_DATA(header), data, size);
	message->msg_controllen += CMSG_SPACE(size);
}

static bool send_request(const struct probe *probe)
{
	const struct probe_path *path = &probe->path;
	struct in_pktinfo four = { path->ifindex, path->source.ipaddr_v4 };
	struct in6_pktinfo six = { path->source.ipaddr_v6, path->ifindex };
	int level = path->family == IPV4 ? IPPROTO_IP : IPPROTO_IPV6;
	struct cmsghdr control[12] = {};
	size_t header = path->family == IPV4 ? 20 : 40;
	size_t size =
		MIN(MAX((size_t)path->size, header + ICMP_ECHO_SIZE), (size_t)PACKET_MAX) - header;
	uint8_t bytes[PACKET_MAX] = {};
	struct sockaddr_storage to;
	struct msghdr message = {
		.msg_name = &to,
		.msg_namelen = address_to_socket(&probe->address, 0, path->ifindex, &to),
		.msg_iov = &(struct iovec){ bytes, size },
		.msg_iovlen = 1,
		.msg_control = control,
	};

	icmp_encode_request(path->family, probe->cookie, bytes);
	add_control(&message, SOL_SOCKET, SO_MARK, &path->mark, sizeof(path->mark));
	if (path->family == IPV4)
		add_control(&message, IPPROTO_IP, IP_PKTINFO, &four, sizeof(four));
	else
		add_control(&message, IPPROTO_IPV6, IPV6_PKTINFO, &six, sizeof(six));
	if (path->dscp)
		add_control(&message, level, path->family == IPV4 ? IP_TOS : IPV6_TCLASS,
			    &(int){ path->dscp << 2 }, sizeof(int));
	if (path->ttl)
		add_control(&message, level, path->family == IPV4 ? IP_TTL : IPV6_HOPLIMIT,
			    &(int){ path->ttl }, sizeof(int));
	return sendmsg(sockets[path->family], &message, 0) >= 0;
}

void echo_start(struct probe *probe, const struct probe_target *target)
{
	static uint16_t identifier;
	enum family family = probe->path.family;

	/* The identifier counts up, since two probes that share one share a tracked connection. */
	probe->address = target->address;
	probe->cookie = random_u64();
	identifier = identifier ? identifier + 1 : probe->cookie;
	memcpy(&probe->cookie, &identifier, sizeof(identifier));
	echoes_add(&waiting, probe);

	frr_with_privs (&braid_privs) {
		/* A full queue has dropped it, and that is loss like any other. */
		if (((sockets[family] < 0 && !open_socket(family)) || !send_request(probe)) &&
		    errno != ENOBUFS)
			probe_fail_to_send(probe, errno);
	}
}

void echo_stop(struct probe *probe)
{
	echoes_del(&waiting, probe);
}

void echo_finish(void)
{
	each_family (family) {
		event_cancel(&t_read[family]);
		if (sockets[family] >= 0)
			close(sockets[family]);
		sockets[family] = -1;
	}
	echoes_fini(&waiting);
}
