// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A probe must leave by a gateway that no route names for its target. A raw socket that is given
 * whole packets does that: the kernel delivers to the address in sendmsg(), whatever the header
 * says. The firewall sees such packets like any others, so it lets the answers in.
 */

#include "latency/exits/exits.h"

#include <linux/filter.h>
#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#include "latency/exits/logic/packet.h"

#define RAW_ICMP_FILTER 1 /* ICMP_FILTER of linux/icmp.h, which clashes with libc's headers */
#define READS_PER_TURN	256
#define BUFFER_SIZE	(4 << 20)

DEFINE_MTYPE_STATIC(BRAID, EXIT_PROBE, "Braid latency exit probe");

PREDECL_HASH(flights);

struct flight {
	struct flights_item item;
	uint32_t cookie;
	struct busy_prefix *busy;
	struct ipaddr target;
	struct attempt attempt;
};

static int compare_flights(const struct flight *a, const struct flight *b)
{
	return numcmp(a->cookie, b->cookie);
}

static uint32_t hash_flight(const struct flight *flight)
{
	return flight->cookie * 2654435761U;
}

DECLARE_HASH(flights, struct flight, item, compare_flights, hash_flight);

enum role { SENDS, HEARS_ICMP, HEARS_TCP, ROLES };

struct raw_socket {
	enum role role;
	bool open;
	int fd;
	struct event *t_read;
};

static struct flights_head flights = INIT_HASH(flights);
static struct raw_socket sockets[FAMILIES][ROLES];
static int last_error;

static void land(struct flight *flight)
{
	flights_del(&flights, flight);
	exits_probe_ended(flight->busy, &flight->attempt);
	XFREE(MTYPE_EXIT_PROBE, flight);
}

/* Returns when the kernel received a packet, so that a busy braidd adds nothing to the delay. */
static usec_t arrival(const struct msghdr *message)
{
	const struct cmsghdr *header = CMSG_FIRSTHDR(message);
	struct timeval stamp, wall;

	if (!header || header->cmsg_level != SOL_SOCKET || header->cmsg_type != SCM_TIMESTAMP)
		return clock_now();
	memcpy(&stamp, CMSG_DATA(header), sizeof(stamp));
	gettimeofday(&wall, NULL);
	return clock_now() -
	       MAX((wall.tv_sec - stamp.tv_sec) * SEC + wall.tv_usec - stamp.tv_usec, 0);
}

/* Returns false if there was nothing to read. */
static bool read_answer(const struct raw_socket *raw)
{
	struct sockaddr_storage from = {};
	struct cmsghdr control[4];
	uint8_t bytes[160];
	struct msghdr message = { .msg_name = &from,
				  .msg_namelen = sizeof(from),
				  .msg_iov = &(struct iovec){ bytes, sizeof(bytes) },
				  .msg_iovlen = 1,
				  .msg_control = control,
				  .msg_controllen = sizeof(control) };
	ssize_t size = recvmsg(raw->fd, &message, 0);
	struct flight *flight;
	struct answer answer;
	struct ipaddr sender;

	if (size < 0)
		return false;
	sender = address_from_socket(&from);
	if (!answer_decode(&sender, raw->role == HEARS_TCP, bytes, size, &answer))
		return true;
	flight = flights_find(&flights, &(struct flight){ .cookie = answer.cookie });
	if (!flight || !address_same(&flight->target, &answer.target))
		return true;
	flight->attempt.answered = true;
	flight->attempt.expired = answer.expired;
	flight->attempt.sender = sender;
	flight->attempt.rtt = arrival(&message) - flight->attempt.sent;
	land(flight);
	return true;
}

static void read_answers(const struct raw_socket *raw)
{
	for (int i = 0; i < READS_PER_TURN && read_answer(raw); i++)
		continue;
}

static void on_readable(struct event *event)
{
	struct raw_socket *raw = EVENT_ARG(event);

	event_add_read(braid_loop, on_readable, raw, raw->fd, &raw->t_read);
	read_answers(raw);
}

/* The socket would otherwise get a copy of every BGP session. */
static void filter_tcp(int fd, enum family family)
{
	struct sock_filter steps[] = {
		BPF_STMT(family == IPV4 ? BPF_LDX | BPF_B | BPF_MSH : BPF_LDX | BPF_IMM, 0),
		BPF_STMT(BPF_LD | BPF_H | BPF_IND, 2),
		BPF_JUMP(BPF_JMP | BPF_JGE | BPF_K, QUESTION_PORT_FIRST, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, UINT16_MAX),
		BPF_STMT(BPF_RET | BPF_K, 0),
	};
	struct sock_fprog program = { array_size(steps), steps };

	setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof(program));
}

static void filter_icmp(int fd, enum family family)
{
	uint32_t blocked = ~(1U << ICMP_ECHOREPLY | 1U << ICMP_TIME_EXCEEDED);
	struct icmp6_filter filter;

	ICMP6_FILTER_SETBLOCKALL(&filter);
	ICMP6_FILTER_SETPASS(ICMP6_ECHO_REPLY, &filter);
	ICMP6_FILTER_SETPASS(ICMP6_TIME_EXCEEDED, &filter);
	if (family == IPV4)
		setsockopt(fd, SOL_RAW, RAW_ICMP_FILTER, &blocked, sizeof(blocked));
	else
		setsockopt(fd, IPPROTO_ICMPV6, ICMP6_FILTER, &filter, sizeof(filter));
}

static void open_socket(enum family family, enum role role)
{
	const int protocols[] = { IPPROTO_RAW, family == IPV4 ? IPPROTO_ICMP : IPPROTO_ICMPV6,
				  IPPROTO_TCP };
	struct raw_socket *raw = &sockets[family][role];
	int fd =
		socket(family_af(family), SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, protocols[role]);

	last_error = fd < 0 ? errno : 0;
	if (fd < 0)
		return;
	*raw = (struct raw_socket){ role, true, fd };
	setsockopt(fd, SOL_SOCKET, role == SENDS ? SO_SNDBUFFORCE : SO_RCVBUFFORCE,
		   &(int){ BUFFER_SIZE }, sizeof(int));

	/* This keeps the lookup of the gateway out of the latency RIB. It is not in the packet. */
	if (role == SENDS) {
		setsockopt(fd, family == IPV4 ? IPPROTO_IP : IPPROTO_IPV6,
			   family == IPV4 ? IP_TOS : IPV6_TCLASS, &(int){ PROBE_DSCP << 2 },
			   sizeof(int));
		return;
	}
	setsockopt(fd, SOL_SOCKET, SO_TIMESTAMP, &(int){ 1 }, sizeof(int));
	if (role == HEARS_TCP)
		filter_tcp(fd, family);
	else
		filter_icmp(fd, family);
	event_add_read(braid_loop, on_readable, raw, fd, &raw->t_read);
}

static bool open_sockets(enum family family)
{
	for (enum role role = 0; role < ROLES; role++) {
		if (!sockets[family][role].open)
			frr_with_privs (&braid_privs)
				open_socket(family, role);
		if (!sockets[family][role].open)
			return false;
	}
	return true;
}

/* A probe that cannot be sent is lost like any other: traffic could not take that way either. */
static void send_question(const struct question *question, const struct attempt *attempt)
{
	enum family family = address_family(&question->target);
	struct in_pktinfo four = { .ipi_ifindex = attempt->ifindex };
	struct in6_pktinfo six = { .ipi6_ifindex = attempt->ifindex };
	size_t size = family == IPV4 ? sizeof(four) : sizeof(six);
	struct cmsghdr control[4] = { { .cmsg_len = CMSG_LEN(size),
					.cmsg_level = family == IPV4 ? IPPROTO_IP : IPPROTO_IPV6,
					.cmsg_type = family == IPV4 ? IP_PKTINFO : IPV6_PKTINFO } };
	uint8_t bytes[QUESTION_SIZE_MAX];
	struct sockaddr_storage to;
	struct msghdr message = {
		.msg_name = &to,
		.msg_namelen = address_to_socket(&attempt->via, 0, attempt->ifindex, &to),
		.msg_iov = &(struct iovec){ bytes, question_encode(question, bytes) },
		.msg_iovlen = 1,
		.msg_control = control,
		.msg_controllen = CMSG_SPACE(size),
	};

	memcpy(control + 1, family == IPV4 ? (void *)&four : (void *)&six, size);
	sendmsg(sockets[family][SENDS].fd, &message, 0);
}

void exit_probe_send(struct busy_prefix *busy, const struct ipaddr *source,
		     const struct attempt *attempt)
{
	static uint32_t identifier;
	const struct traffic_class *class = &latency.config.class;
	struct flight *flight = XCALLOC(MTYPE_EXIT_PROBE, sizeof(*flight));
	struct question question = {
		.source = *source,
		.target = busy->trial.target,
		.port = busy->trial.method == METHOD_TCP ? latency.config.exits.tcp_port : 0,
		.dscp = class->has_dscp ? class->dscp : 0,
		.ttl = attempt->ttl,
	};
	bool can_send = open_sockets(address_family(source));

	/* With one identifier, a target's echoes are one connection to the firewall. */
	identifier = identifier ?: (uint32_t)random_u64() << 16;
	*flight = (struct flight){ .busy = busy, .target = question.target, .attempt = *attempt };
	do {
		flight->cookie = question.cookie = identifier | (uint16_t)random_u64();
	} while (flights_add(&flights, flight));
	flight->attempt.sent = clock_now();
	if (can_send)
		send_question(&question, attempt);
}

void exit_probes_expire(usec_t now)
{
	struct flight **over = NULL, **each, *flight;

	/* An answer that is waiting to be read is no loss, however long braidd was busy. */
	each_family (family)
		for (struct raw_socket *raw = sockets[family]; raw < sockets[family] + ROLES;
		     raw++) {
			if (raw->open && raw->role != SENDS && flights_count(&flights))
				read_answers(raw);
			if (!raw->open || now != USEC_NEVER)
				continue;
			event_cancel(&raw->t_read);
			close(raw->fd);
			raw->open = false;
		}
	frr_each (flights, &flights, flight)
		if (now >= flight->attempt.sent + flight->attempt.lifetime)
			darr_push(over, flight);
	darr_foreach_p (over, each)
		land(*each);
	darr_free(over);
}

int exit_probe_error(void)
{
	return last_error;
}
