// SPDX-License-Identifier: GPL-2.0-or-later
#include "common/netlink.h"

#include <linux/netfilter/nfnetlink.h>

#define RECEIVE_SIZE 32768
#define TURN_LIMIT   (5 * MSEC)

/* Room for the events of some thousand interfaces that come at once. */
#define WATCH_BUFFER_SIZE (8 << 20)

struct zebra_privs_t *netlink_privs = &braid_privs;

static struct mnl_socket *route_socket, *netfilter_socket;

struct nlmsghdr *netlink_start(struct netlink_request *room, uint16_t type, uint16_t flags,
			       size_t extra)
{
	struct nlmsghdr *request;

	memset(room, 0, sizeof(*room));
	request = mnl_nlmsg_put_header(room->bytes);
	request->nlmsg_type = type;
	request->nlmsg_flags = NLM_F_REQUEST | flags;
	if ((flags & NLM_F_DUMP) != NLM_F_DUMP)
		request->nlmsg_flags |= NLM_F_ACK;
	mnl_nlmsg_put_extra_header(request, extra);
	return request;
}

struct nlmsghdr *netlink_start_route(struct netlink_request *room, uint16_t type, uint16_t flags,
				     enum family family, uint32_t table, uint8_t protocol)
{
	struct nlmsghdr *request = netlink_start(room, type, flags, sizeof(struct rtmsg));
	struct rtmsg *info = mnl_nlmsg_get_payload(request);

	info->rtm_family = family_af(family);
	info->rtm_protocol = protocol;
	info->rtm_scope = type == RTM_DELROUTE ? RT_SCOPE_NOWHERE : 0;
	mnl_attr_put_u32(request, RTA_TABLE, table);
	return request;
}

struct nlmsghdr *netlink_start_netfilter(struct netlink_request *room, uint8_t subsystem,
					 uint8_t type, uint16_t flags, int af)
{
	struct nlmsghdr *request =
		netlink_start(room, subsystem << 8 | type, flags, sizeof(struct nfgenmsg));
	struct nfgenmsg *header = mnl_nlmsg_get_payload(request);

	header->nfgen_family = af;
	/* With version 0, a flush of tracked connections ignores the family. */
	header->version = subsystem == NFNL_SUBSYS_CTNETLINK;
	return request;
}

static struct mnl_socket *open_socket(int bus, unsigned int groups)
{
	struct mnl_socket *socket = mnl_socket_open2(bus, SOCK_CLOEXEC | SOCK_NONBLOCK);
	int error;

	if (socket && mnl_socket_bind(socket, groups, MNL_SOCKET_AUTOPID)) {
		error = errno;
		mnl_socket_close(socket);
		errno = error;
		return NULL;
	}
	/* This makes the kernel honour a dump's filters. */
	if (socket && bus == NETLINK_ROUTE)
		mnl_socket_setsockopt(socket, NETLINK_GET_STRICT_CHK, &(int){ 1 }, sizeof(int));
	return socket;
}

static void close_socket(struct mnl_socket **socket)
{
	if (*socket)
		mnl_socket_close(*socket);
	*socket = NULL;
}

struct reading {
	netlink_reader *reader;
	void *arg;
	bool cut_short;
};

static int read_one(const struct nlmsghdr *message, void *arg)
{
	struct reading *reading = arg;

	reading->cut_short = reading->reader && !reading->reader(message, reading->arg);
	return reading->cut_short ? MNL_CB_STOP : MNL_CB_OK;
}

static int converse(struct mnl_socket *socket, struct nlmsghdr *request, struct reading *reading)
{
	static char buffer[RECEIVE_SIZE] __attribute__((aligned(NLMSG_ALIGNTO)));
	static uint32_t sequence;
	int status = MNL_CB_OK;
	ssize_t size;

	request->nlmsg_seq = ++sequence;
	if (mnl_socket_sendto(socket, request, request->nlmsg_len) < 0)
		return errno;
	while (status == MNL_CB_OK) {
		size = mnl_socket_recvfrom(socket, buffer, sizeof(buffer));
		if (size < 0)
			return errno;
		status = mnl_cb_run(buffer, size, request->nlmsg_seq, 0, read_one, reading);
	}
	return status == MNL_CB_ERROR ? errno : 0;
}

int netlink_ask(int bus, struct nlmsghdr *request, netlink_reader *reader, void *arg)
{
	struct mnl_socket **socket = bus == NETLINK_ROUTE ? &route_socket : &netfilter_socket;
	struct reading reading = { reader, arg, false };
	bool dump = (request->nlmsg_flags & NLM_F_DUMP) == NLM_F_DUMP;
	int error = 0;

	frr_with_privs (netlink_privs) {
		if (!*socket)
			*socket = open_socket(bus, 0);
		error = *socket ? converse(*socket, request, &reading) : errno;
	}
	/* Closing the socket is the only way to end a dump early. */
	if (reading.cut_short || (error && dump))
		close_socket(socket);
	return error;
}

void netlink_tell(int bus, const void *requests, size_t size)
{
	struct mnl_socket **socket = bus == NETLINK_ROUTE ? &route_socket : &netfilter_socket;
	char buffer[RECEIVE_SIZE] __attribute__((aligned(NLMSG_ALIGNTO)));

	frr_with_privs (netlink_privs) {
		if (!*socket)
			*socket = open_socket(bus, 0);
		if (!*socket || mnl_socket_sendto(*socket, requests, size) < 0)
			flog_err(EC_BRAID_KERNEL, "cannot send requests to the kernel: %m");
	}
	while (*socket &&
	       (mnl_socket_recvfrom(*socket, buffer, sizeof(buffer)) > 0 || errno == ENOBUFS))
		continue;
}

bool netlink_is_echo(const struct nlmsghdr *message)
{
	return route_socket && message->nlmsg_pid == mnl_socket_get_portid(route_socket);
}

void netlink_dump_stop(struct netlink_dump *dump)
{
	event_cancel(&dump->t_read);
	close_socket(&dump->socket);
}

static void on_dump_readable(struct event *event)
{
	netlink_dump_continue(EVENT_ARG(event));
}

void netlink_dump_continue(struct netlink_dump *dump)
{
	char buffer[RECEIVE_SIZE] __attribute__((aligned(NLMSG_ALIGNTO)));
	struct reading reading = { dump->reader };
	usec_t until = clock_now() + TURN_LIMIT;
	int status, error;

	do {
		ssize_t size = mnl_socket_recvfrom(dump->socket, buffer, sizeof(buffer));

		status = size < 0 ? MNL_CB_ERROR
				  : mnl_cb_run(buffer, size, 0, 0, read_one, &reading);
		error = status == MNL_CB_ERROR ? errno : 0;
	} while (status == MNL_CB_OK && clock_now() < until);

	if (dump->paused)
		dump->paused();
	if (status == MNL_CB_OK) {
		event_add_read(braid_loop, on_dump_readable, dump, mnl_socket_get_fd(dump->socket),
			       &dump->t_read);
		return;
	}
	netlink_dump_stop(dump);
	dump->done(error);
}

void netlink_dump_start(struct netlink_dump *dump, struct nlmsghdr *request)
{
	int error = 0;

	netlink_dump_stop(dump);
	frr_with_privs (netlink_privs) {
		dump->socket = open_socket(dump->bus, 0);
		if (!dump->socket ||
		    mnl_socket_sendto(dump->socket, request, request->nlmsg_len) < 0)
			error = errno;
	}
	if (!error) {
		netlink_dump_continue(dump);
		return;
	}
	netlink_dump_stop(dump);
	dump->done(error);
}

struct attribute_table {
	const struct nlattr **found;
	unsigned int max;
};

static int keep_attribute(const struct nlattr *attribute, void *arg)
{
	struct attribute_table *table = arg;

	if (mnl_attr_get_type(attribute) <= table->max)
		table->found[mnl_attr_get_type(attribute)] = attribute;
	return MNL_CB_OK;
}

void netlink_attributes(const struct nlmsghdr *message, size_t extra, const struct nlattr **found,
			unsigned int max)
{
	for (unsigned int i = 0; i <= max; i++)
		found[i] = NULL;
	mnl_attr_parse(message, extra, keep_attribute, &(struct attribute_table){ found, max });
}

void netlink_nested(const struct nlattr *nest, const struct nlattr **found, unsigned int max)
{
	for (unsigned int i = 0; i <= max; i++)
		found[i] = NULL;
	if (nest)
		mnl_attr_parse_nested(nest, keep_attribute,
				      &(struct attribute_table){ found, max });
}

bool netlink_copy(const struct nlattr *attribute, void *out, size_t size)
{
	if (!attribute || mnl_attr_get_payload_len(attribute) < size)
		return false;
	memcpy(out, mnl_attr_get_payload(attribute), size);
	return true;
}

uint32_t netlink_u32(const struct nlattr *attribute, uint32_t fallback)
{
	netlink_copy(attribute, &fallback, sizeof(fallback));
	return fallback;
}

const char *netlink_text(const struct nlattr *attribute)
{
	if (!attribute || mnl_attr_validate(attribute, MNL_TYPE_NUL_STRING))
		return "";
	return mnl_attr_get_str(attribute);
}

struct ipaddr netlink_address(const struct nlattr *attribute, enum family family)
{
	uint8_t bytes[IPV6_MAX_BYTELEN];

	if (!netlink_copy(attribute, bytes, family_size(family)))
		return (struct ipaddr){};
	return address_from_bytes(family, bytes);
}

struct ipaddr netlink_next_hop(const struct nlattr **found, enum family family)
{
	struct {
		uint16_t family;
		uint8_t address[IPV6_MAX_BYTELEN];
	} via;

	if (netlink_copy(found[RTA_VIA], &via, sizeof(via)) && via.family == AF_INET6)
		return address_from_bytes(IPV6, via.address);
	return netlink_address(found[RTA_GATEWAY], family);
}

void netlink_hop_attributes(const struct rtnexthop *hop, const struct nlattr **found)
{
	for (unsigned int i = 0; i <= RTA_MAX; i++)
		found[i] = NULL;
	mnl_attr_parse_payload(RTNH_DATA(hop), hop->rtnh_len - sizeof(*hop), keep_attribute,
			       &(struct attribute_table){ found, RTA_MAX });
}

/* Returns whether anything that matters has happened. A flood is read in several turns. */
static bool read_events(struct netlink_watch *watch, bool heed)
{
	char buffer[RECEIVE_SIZE] __attribute__((aligned(NLMSG_ALIGNTO)));
	usec_t until = heed ? clock_now() + TURN_LIMIT : USEC_NEVER;
	const struct nlmsghdr *message;
	bool matters = false;
	int size;

	while (watch->socket && clock_now() < until) {
		size = (int)mnl_socket_recvfrom(watch->socket, buffer, sizeof(buffer));
		if (size < 0 && errno != ENOBUFS && errno != ENOSPC)
			break;
		if (!heed)
			continue;
		watch->lost |= size < 0;
		matters |= size < 0 || !watch->matters;
		for (message = (const struct nlmsghdr *)buffer;
		     watch->matters && mnl_nlmsg_ok(message, size);
		     message = mnl_nlmsg_next(message, &size))
			matters |= watch->matters(message);
	}
	return matters;
}

void netlink_watch_poll(struct netlink_watch *watch)
{
	if (read_events(watch, true))
		watch->changed();
}

static void on_events(struct event *event)
{
	struct netlink_watch *watch = EVENT_ARG(event);

	event_add_read(braid_loop, on_events, watch, EVENT_FD(event), &watch->t_read);
	netlink_watch_poll(watch);
}

void netlink_watch_filter(struct netlink_watch *watch, const struct sock_fprog *filter)
{
	watch->filter = filter;
	if (watch->socket && filter)
		setsockopt(mnl_socket_get_fd(watch->socket), SOL_SOCKET, SO_ATTACH_FILTER, filter,
			   sizeof(*filter));
}

void netlink_watch_start(struct netlink_watch *watch)
{
	int fd, error = 0;

	if (watch->socket)
		return;
	frr_with_privs (netlink_privs) {
		watch->socket = open_socket(watch->bus, watch->groups);
		error = errno;
		if (watch->socket)
			setsockopt(mnl_socket_get_fd(watch->socket), SOL_SOCKET, SO_RCVBUFFORCE,
				   &(int){ WATCH_BUFFER_SIZE }, sizeof(int));
	}
	if (!watch->socket) {
		flog_err(EC_BRAID_KERNEL, "cannot listen to the kernel's %s events: %s",
			 watch->bus == NETLINK_ROUTE ? "routing" : "netfilter",
			 safe_strerror(error));
		return;
	}
	fd = mnl_socket_get_fd(watch->socket);
	netlink_watch_filter(watch, watch->filter);
	event_add_read(braid_loop, on_events, watch, fd, &watch->t_read);
}

void netlink_watch_stop(struct netlink_watch *watch)
{
	event_cancel(&watch->t_read);
	close_socket(&watch->socket);
}

void netlink_watch_drain(struct netlink_watch *watch)
{
	read_events(watch, false);
	watch->lost = false;
}

void netlink_finish(void)
{
	close_socket(&route_socket);
	close_socket(&netfilter_socket);
}
