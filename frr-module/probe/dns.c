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

static int on_new_socket(ares_socket_t fd, int type, void *arg)
{
	struct dns_query *query = arg;

	return probe_bind(&query->path, fd) ? 0 : -1;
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

	status = ares_init_options(&query->channel, &options, mask);
	if (!status && own_servers) {
		ares_set_socket_configure_callback(query->channel, on_new_socket, query);
		status = set_servers(query);
	}
	if (status)
		query->done(ares_strerror(status), NULL, query->arg);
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
		query->done(status == ARES_ECONNREFUSED ? "unreachable" : ares_strerror(status),
			    NULL, query->arg);
	else if (code != ARES_RCODE_NOERROR && code != ARES_RCODE_NXDOMAIN)
		query->done(ares_dns_rcode_tostr(code), NULL, query->arg);
	else
		query->done(NULL, NULL, query->arg);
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
	struct ipaddr address;

	if (!status && found->nodes) {
		memcpy(&first, found->nodes->ai_addr, found->nodes->ai_addrlen);
		address = address_from_socket(&first);
		query->done(NULL, &address, query->arg);
	} else if (status != ARES_EDESTRUCTION) {
		query->done(ares_strerror(status ?: ARES_ENODATA), NULL, query->arg);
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
