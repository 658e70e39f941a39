// SPDX-License-Identifier: GPL-2.0-or-later
#include "probe/dns.h"

#include <ares.h>

#include "probe/private.h"
#include "probe/watcher.h"

#define CHECK_TIMEOUT_MS   60000 /* the probe's own lifetime ends it sooner */
#define RESOLVE_TIMEOUT_MS 1000
#define RESOLVE_TRIES	   2

struct dns_query {
	struct watcher watcher;
	struct probe_path path;
	ares_channel_t *channel;
	dns_done *done;
	void *arg;
	int error;	/* the errno of the last socket call that failed */
	usec_t arrived; /* of the last datagram */
};

static void fail(const struct dns_query *query, const char *error)
{
	struct dns_result result = { error };

	if (probe_error_is_local(query->error))
		result = (struct dns_result){ safe_strerror(query->error), PROBE_UNSENT };
	query->done(&result, query->arg);
}

/* c-ares reports every failure of a socket alike, so it is given these, which keep the cause. */
static ares_socket_t open_socket(int domain, int type, int protocol, void *arg)
{
	struct dns_query *query = arg;
	int fd = query->path.server_count
			 ? probe_socket(&query->path, type, protocol)
			 : socket(domain, type | SOCK_NONBLOCK | SOCK_CLOEXEC, protocol);

	if (fd < 0)
		query->error = errno;
	else
		setsockopt(fd, SOL_SOCKET, SO_TIMESTAMPNS, &(int){ 1 }, sizeof(int));
	return fd;
}

static int close_socket(ares_socket_t fd, void *arg)
{
	return close(fd);
}

/* None of the options is needed, and c-ares does without one that is not supported. */
static int set_option(ares_socket_t fd, ares_socket_opt_t option, const void *value,
		      ares_socklen_t size, void *arg)
{
	errno = ENOSYS;
	return -1;
}

static int connect_socket(ares_socket_t fd, const struct sockaddr *to, ares_socklen_t size,
			  unsigned int flags, void *arg)
{
	struct dns_query *query = arg;
	int result = connect(fd, to, size);

	if (result && errno != EINPROGRESS)
		query->error = errno;
	return result;
}

static ares_ssize_t receive(ares_socket_t fd, void *bytes, size_t size, int flags,
			    struct sockaddr *from, ares_socklen_t *from_size, void *arg)
{
	struct dns_query *query = arg;
	struct cmsghdr control[4];
	struct msghdr message = { .msg_name = from,
				  .msg_namelen = from_size ? *from_size : 0,
				  .msg_iov = &(struct iovec){ bytes, size },
				  .msg_iovlen = 1,
				  .msg_control = control,
				  .msg_controllen = sizeof(control) };
	ssize_t received = recvmsg(fd, &message, flags);

	if (received >= 0)
		query->arrived = probe_arrival(&message);
	if (received >= 0 && from_size)
		*from_size = message.msg_namelen;
	return received;
}

static ares_ssize_t transmit(ares_socket_t fd, const void *bytes, size_t size, int flags,
			     const struct sockaddr *to, ares_socklen_t to_size, void *arg)
{
	struct dns_query *query = arg;
	ssize_t sent = sendto(fd, bytes, size, flags | MSG_NOSIGNAL, to, to_size);

	/* ENOBUFS means that a full queue dropped it, which is loss like any other. */
	if (sent < 0 && errno != ENOBUFS)
		query->error = errno;
	return sent;
}

static const struct ares_socket_functions_ex socket_functions = {
	.version = 1,
	.flags = ARES_SOCKFUNC_FLAG_NONBLOCKING,
	.asocket = open_socket,
	.aclose = close_socket,
	.asetsockopt = set_option,
	.aconnect = connect_socket,
	.arecvfrom = receive,
	.asendto = transmit,
};

static void arm_timeout(struct dns_query *query)
{
	struct timeval room, *wait = ares_timeout(query->channel, NULL, &room);

	watcher_timeout(&query->watcher,
			wait ? clock_now() + wait->tv_sec * SEC + wait->tv_usec : USEC_NEVER);
}

static void on_ready(struct watcher *watcher, int fd, bool writable)
{
	struct dns_query *query = container_of(watcher, struct dns_query, watcher);

	ares_process_fd(query->channel, writable ? ARES_SOCKET_BAD : fd,
			writable ? fd : ARES_SOCKET_BAD);
	arm_timeout(query);
}

static void on_socket_state(void *arg, ares_socket_t fd, int read, int write)
{
	struct dns_query *query = arg;

	watcher_set(&query->watcher, fd, read, write);
}

static int set_servers(struct dns_query *query)
{
	char interface[IFNAMSIZ] = "", *list = NULL;
	int status;

	for (unsigned int i = 0; i < query->path.server_count; i++) {
		const struct ipaddr *server = &query->path.servers[i];

		text_add(&list, "%s%pIA", i ? "," : "", server);
		if (address_is_link_local(server) && if_indextoname(query->path.ifindex, interface))
			text_add(&list, "%%%s", interface);
	}
	status = ares_set_servers_csv(query->channel, list);
	darr_free(list);
	return status;
}

/* Returns whether the channel is ready; if not, the callback has been told. */
static bool open_channel(struct dns_query *query, struct ares_options options)
{
	bool own_servers = query->path.server_count;
	int mask = ARES_OPT_FLAGS | ARES_OPT_TIMEOUTMS | ARES_OPT_MAXTIMEOUTMS | ARES_OPT_TRIES |
		   ARES_OPT_SOCK_STATE_CB | ARES_OPT_QUERY_CACHE |
		   (own_servers ? ARES_OPT_RESOLVCONF : 0);
	int status;

	options.flags |= ARES_FLAG_NOSEARCH | ARES_FLAG_NOALIASES;
	options.maxtimeout = options.timeout;
	options.resolvconf_path = (char *)"/dev/null";
	options.sock_state_cb = on_socket_state;
	options.sock_state_cb_data = query;

	errno = 0;
	status = ares_init_options(&query->channel, &options, mask);
	if (status)
		query->error = errno;
	if (!status && own_servers)
		status = set_servers(query);
	if (!status)
		status = ares_set_socket_functions_ex(query->channel, &socket_functions, query);
	if (status)
		fail(query, ares_strerror(status));
	return !status;
}

static struct dns_query *query_new(const struct probe_path *path, dns_done *done, void *arg)
{
	struct dns_query *query = XCALLOC(MTYPE_PROBE, sizeof(*query));

	*query = (struct dns_query){ { on_ready }, *path, NULL, done, arg };
	return query;
}

static void on_checked(void *arg, ares_status_t status, size_t timeouts,
		       const ares_dns_record_t *answer)
{
	struct dns_query *query = arg;
	ares_dns_rcode_t code = ares_dns_record_get_rcode(answer);

	if (status == ARES_EDESTRUCTION)
		return;
	if (!answer)
		fail(query, status == ARES_ECONNREFUSED ? "unreachable" : ares_strerror(status));
	else if (code != ARES_RCODE_NOERROR && code != ARES_RCODE_NXDOMAIN)
		fail(query, ares_dns_rcode_tostr(code));
	else
		query->done(&(struct dns_result){ .arrived = query->arrived }, query->arg);
}

struct dns_query *dns_check(const struct probe_path *path, const struct ipaddr *server,
			    const char *name, dns_done *done, void *arg)
{
	struct dns_query *query = query_new(path, done, arg);
	struct ares_options options = { .flags = ARES_FLAG_NOCHECKRESP | ARES_FLAG_IGNTC,
					.timeout = CHECK_TIMEOUT_MS,
					.tries = 1 };

	query->path.servers[0] = *server;
	query->path.server_count = 1;
	if (open_channel(query, options))
		ares_query_dnsrec(query->channel, name, ARES_CLASS_IN, ARES_REC_TYPE_A, on_checked,
				  query, NULL);
	return query;
}

static void on_resolved(void *arg, int status, int timeouts, struct ares_addrinfo *found)
{
	struct dns_query *query = arg;
	struct sockaddr_storage first;
	struct dns_result result = { .arrived = query->arrived };

	if (!status && found->nodes) {
		memcpy(&first, found->nodes->ai_addr, found->nodes->ai_addrlen);
		result.address = address_from_socket(&first);
		query->done(&result, query->arg);
	} else if (status != ARES_EDESTRUCTION) {
		fail(query, ares_strerror(status ?: ARES_ENODATA));
	}
	ares_freeaddrinfo(found);
}

struct dns_query *dns_resolve(const struct probe_path *path, const char *name, dns_done *done,
			      void *arg)
{
	struct dns_query *query = query_new(path, done, arg);
	struct ares_addrinfo_hints hints = { .ai_flags = ARES_AI_NOSORT,
					     .ai_family = family_af(path->family) };

	if (open_channel(query, (struct ares_options){ .timeout = RESOLVE_TIMEOUT_MS,
						       .tries = RESOLVE_TRIES })) {
		ares_getaddrinfo(query->channel, name, NULL, &hints, on_resolved, query);
		arm_timeout(query);
	}
	return query;
}

void dns_cancel(struct dns_query *query)
{
	if (query->channel)
		ares_destroy(query->channel);
	watcher_clear(&query->watcher);
	XFREE(MTYPE_PROBE, query);
}
