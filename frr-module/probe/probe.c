// SPDX-License-Identifier: GPL-2.0-or-later
#include "probe/private.h"

#include "probe/dns.h"
#include "probe/http.h"
#include "probe/names.h"
#include "probe/tcp_count.h"

/* If sending takes longer than this, the daemon was held up, before or after the packet left. */
#define SEND_TIME_MAX (5 * MSEC)

/* When a probe's time is up, an answer that is already waiting in its socket gets this long. */
#define LAST_LOOK MSEC

DEFINE_MTYPE(BRAID, PROBE, "Braid probe");

const char *probe_kind_name(enum probe_kind kind)
{
	static const char *const names[] = { "ping", "dns", "tcp", "http" };

	return names[kind];
}

unsigned int probe_cost(const struct probe_target *target, enum family family)
{
	unsigned int header = family == IPV4 ? 20 : 40;

	switch (target->kind) {
	case PROBE_ECHO:
		return 2 * (header + 16);
	case PROBE_DNS:
		return 2 * (header + 26 + strlen(target->text)) + 200;
	case PROBE_TCP:
		return 6 * (header + 40);
	case PROBE_HTTP:
		break;
	}
	return strncmp(target->text, "https", 5) ? 3000 : 10000;
}

bool probe_bind(const struct probe_path *path, int fd)
{
	struct sockaddr_storage source;
	bool bound = false;
	int error = 0;

	frr_with_privs (&braid_privs) {
		bound = !setsockopt(fd, SOL_SOCKET, SO_MARK, &path->mark, sizeof(path->mark)) &&
			!setsockopt(fd, SOL_SOCKET, SO_BINDTOIFINDEX, &path->ifindex,
				    sizeof(path->ifindex));
		error = errno;
	}
	errno = error;
	if (!bound || !address_is_set(&path->source))
		return bound;
	return !bind(fd, (struct sockaddr *)&source,
		     address_to_socket(&path->source, 0, path->ifindex, &source));
}

int probe_socket(const struct probe_path *path, int type, int protocol)
{
	int fd = socket(family_af(path->family), type | SOCK_NONBLOCK | SOCK_CLOEXEC, protocol);
	int error;

	if (fd < 0 || probe_bind(path, fd))
		return fd;
	error = errno;
	close(fd);
	errno = error;
	return -1;
}

static void on_end(struct event *event)
{
	struct probe *probe = EVENT_ARG(event), ended = *probe;
	struct probe_result result = {
		.probe = probe,
		.sent = ended.sent,
		.rtt = ended.rtt,
		.answered = ended.answered,
		.delayed = ended.delayed,
		.hops = ended.hops,
		.fault = ended.fault,
		.error = ended.error[0] ? ended.error : NULL,
	};

	DEBUGD(&debug_probe, "%s probe with mark %#x: %s after %lld us", probe_kind_name(ended.kind),
	       ended.path.mark, ended.answered ? "answered" : result.error ?: "no answer",
	       (long long)(clock_now() - ended.sent));
	if (ended.host && !ended.answered)
		host_name_doubt(ended.host);
	ended.done(&result, ended.arg);
	probe_cancel(probe);
}

static bool decide(struct probe *probe)
{
	if (probe->decided)
		return false;
	probe->decided = true;
	probe->rtt = clock_now() - probe->sent;
	event_cancel(&probe->t_end);
	event_add_event(braid_loop, on_end, probe, 0, &probe->t_end);
	return true;
}

void probe_succeed(struct probe *probe, usec_t arrived)
{
	if (!decide(probe))
		return;
	probe->answered = true;
	probe->error[0] = '\0';

	/* A step of the wall clock, on which the kernel stamps packets, can put it out of range. */
	if (arrived >= probe->sent)
		probe->rtt = MIN(probe->rtt, arrived - probe->sent);
}

void probe_fail(struct probe *probe, enum probe_fault fault, const char *error)
{
	if (!decide(probe))
		return;
	probe->fault = fault;
	strlcpy(probe->error, error, sizeof(probe->error));
}

/* The kernel says EPERM when netfilter drops a packet, as it does when its table is full. */
bool probe_error_is_local(int error)
{
	return error == EMFILE || error == ENFILE || error == ENOMEM || error == ENOBUFS ||
	       error == EPERM || error == EAGAIN || error == EADDRINUSE;
}

void probe_fail_to_send(struct probe *probe, int error)
{
	probe_fail(probe, probe_error_is_local(error) ? PROBE_UNSENT : PROBE_UNANSWERED,
		   safe_strerror(error));
}

usec_t probe_arrival(struct msghdr *message)
{
	struct timespec stamp, wall;
	usec_t now;

	for (struct cmsghdr *item = CMSG_FIRSTHDR(message); item;
	     item = CMSG_NXTHDR(message, item)) {
		if (item->cmsg_level != SOL_SOCKET || item->cmsg_type != SCM_TIMESTAMPNS)
			continue;
		memcpy(&stamp, CMSG_DATA(item), sizeof(stamp));

		/* The two clocks must be read with no pause between them. */
		do {
			now = clock_now();
			clock_gettime(CLOCK_REALTIME, &wall);
		} while (clock_now() - now > SEND_TIME_MAX);
		return clock_now() - (wall.tv_sec - stamp.tv_sec) * SEC -
		       (wall.tv_nsec - stamp.tv_nsec) / 1000;
	}
	return clock_now();
}

static void on_connect(struct event *event)
{
	struct probe *probe = EVENT_ARG(event);
	usec_t rtt = tcp_handshake_time(probe->fd);
	socklen_t size = sizeof(int);
	int error = 0;

	getsockopt(probe->fd, SOL_SOCKET, SO_ERROR, &error, &size);
	if (error)
		probe_fail(probe, PROBE_UNANSWERED, safe_strerror(error));
	else
		probe_succeed(probe, rtt ? probe->sent + rtt : clock_now());
}

static void tcp_start(struct probe *probe, const struct probe_target *target)
{
	struct sockaddr_storage peer;
	socklen_t size =
		address_to_socket(&target->address, target->port, probe->path.ifindex, &peer);

	probe->fd = probe_socket(&probe->path, SOCK_STREAM, 0);
	if (probe->fd < 0 ||
	    (connect(probe->fd, (struct sockaddr *)&peer, size) && errno != EINPROGRESS))
		probe_fail_to_send(probe, errno);
	else
		event_add_write(braid_loop, on_connect, probe, probe->fd, &probe->t_connect);
}

static void send_to(struct probe *probe, struct ipaddr address)
{
	struct probe_target target = { probe->kind, address, probe->port };

	if (probe->kind == PROBE_ECHO)
		echo_start(probe, &target);
	else
		tcp_start(probe, &target);
}

static void on_resolved(const struct dns_result *result, void *arg)
{
	struct probe *probe = arg;
	const char *error = host_name_learn(probe->host, result);
	char text[sizeof(probe->error)];

	if (error) {
		snprintf(text, sizeof(text), "cannot resolve the host: %s", error);
		probe_fail(probe, result->fault, text);
	} else {
		/* The round trip is the target's alone. */
		probe->sent = clock_now();
		send_to(probe, result->address);
	}
}

static void host_start(struct probe *probe, const struct probe_target *target)
{
	struct ipaddr address = target->address;

	probe->port = target->port;
	if (target_is_named(target)) {
		probe->host = host_name_get(&probe->path, target->text);
		address = host_name_address(probe->host, &probe->path);
	}
	if (address_is_set(&address))
		send_to(probe, address);
	else
		probe->query = dns_resolve(&probe->path, target->text, on_resolved, probe);
}

static void on_dns(const struct dns_result *result, void *arg)
{
	if (result->error)
		probe_fail(arg, result->fault, result->error);
	else
		probe_succeed(arg, result->arrived);
}

static void on_http(const char *error, enum probe_fault fault, void *arg)
{
	if (error)
		probe_fail(arg, fault, error);
	else
		probe_succeed(arg, clock_now());
}

/* Timers run before sockets are read, so a daemon that was held up may not have seen the answer. */
static void on_lifetime_over(struct event *event)
{
	struct probe *probe = EVENT_ARG(event);

	if (probe->transfer && transfer_has_connected(probe->transfer)) {
		probe->fault = PROBE_MISLED;
		strlcpy(probe->error, "connected, but no answer", sizeof(probe->error));
	}
	timer_at(clock_now() + LAST_LOOK, on_end, probe, &probe->t_end);
}

struct probe *probe_start(const struct probe_path *path, const struct probe_target *target,
			  usec_t lifetime, probe_done *done, void *arg)
{
	struct probe *probe = XCALLOC(MTYPE_PROBE, sizeof(*probe));

	*probe =
		(struct probe){ *path, target->kind, clock_now(), done, arg, .hops = -1, .fd = -1 };
	timer_at(probe->sent + lifetime, on_lifetime_over, probe, &probe->t_end);

	switch (target->kind) {
	case PROBE_ECHO:
	case PROBE_TCP:
		host_start(probe, target);
		break;
	case PROBE_DNS:
		probe->query = dns_check(path, &target->address, target->text, on_dns, probe);
		break;
	case PROBE_HTTP:
		probe->transfer =
			transfer_start(path, target->text, TRANSFER_CHECK, on_http, probe);
		break;
	}
	probe->delayed = clock_now() - probe->sent > SEND_TIME_MAX;
	return probe;
}

void probe_cancel(struct probe *probe)
{
	if (probe->kind == PROBE_ECHO)
		echo_stop(probe);
	if (probe->query)
		dns_cancel(probe->query);
	if (probe->transfer)
		transfer_cancel(probe->transfer);
	event_cancel(&probe->t_connect);
	if (probe->fd >= 0)
		close(probe->fd);
	event_cancel(&probe->t_end);
	XFREE(MTYPE_PROBE, probe);
}

void probe_finish(void)
{
	echo_finish();
	neighbor_finish();
	http_finish();
	host_names_finish();
}
