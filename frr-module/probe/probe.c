// SPDX-License-Identifier: GPL-2.0-or-later
#include "probe/private.h"

#include "probe/dns.h"
#include "probe/http.h"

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
		.error = ended.error[0] ? ended.error : NULL,
	};

	DEBUGD(&debug_probe, "%s probe with mark %#x: %s after %lld us", probe_kind_name(ended.kind),
	       ended.path.mark, ended.answered ? "answered" : result.error ?: "no answer",
	       (long long)(clock_now() - ended.sent));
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

void probe_succeed(struct probe *probe)
{
	if (decide(probe))
		probe->answered = true;
}

void probe_fail(struct probe *probe, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	if (decide(probe))
		vsnprintfrr(probe->error, sizeof(probe->error), format, args);
	va_end(args);
}

static void on_connect(struct event *event)
{
	struct probe *probe = EVENT_ARG(event);
	socklen_t size = sizeof(int);
	int error = 0;

	getsockopt(probe->fd, SOL_SOCKET, SO_ERROR, &error, &size);
	if (error)
		probe_fail(probe, "%s", safe_strerror(error));
	else
		probe_succeed(probe);
}

static void tcp_start(struct probe *probe, const struct probe_target *target)
{
	struct sockaddr_storage peer;
	socklen_t size =
		address_to_socket(&target->address, target->port, probe->path.ifindex, &peer);

	probe->fd = probe_socket(&probe->path, SOCK_STREAM, 0);
	if (probe->fd < 0 ||
	    (connect(probe->fd, (struct sockaddr *)&peer, size) && errno != EINPROGRESS))
		probe_fail(probe, "%m");
	else
		event_add_write(braid_loop, on_connect, probe, probe->fd, &probe->t_connect);
}

static void on_dns(const char *error, const struct ipaddr *address, void *arg)
{
	if (error)
		probe_fail(arg, "%s", error);
	else
		probe_succeed(arg);
}

static void on_http(const char *error, void *arg)
{
	on_dns(error, NULL, arg);
}

struct probe *probe_start(const struct probe_path *path, const struct probe_target *target,
			  usec_t lifetime, probe_done *done, void *arg)
{
	struct probe *probe = XCALLOC(MTYPE_PROBE, sizeof(*probe));

	*probe = (struct probe){ *path, target->kind, clock_now(), done, arg, .fd = -1 };
	timer_at(probe->sent + lifetime, on_end, probe, &probe->t_end);

	switch (target->kind) {
	case PROBE_ECHO:
		echo_start(probe, target);
		break;
	case PROBE_DNS:
		probe->query = dns_check(path, &target->address, target->text, on_dns, probe);
		break;
	case PROBE_TCP:
		tcp_start(probe, target);
		break;
	case PROBE_HTTP:
		probe->transfer =
			transfer_start(path, target->text, TRANSFER_CHECK, on_http, probe);
		break;
	}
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
	http_finish();
}
