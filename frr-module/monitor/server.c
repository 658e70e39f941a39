// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * libmicrohttpd's own limits let slow clients in and make the others wait: its timeout starts again
 * with each byte, and when it is full it stops accepting. So each client here has a deadline, and
 * when all seats are taken, the one that has sat longest gives way to a newcomer.
 */

#include "monitor/server.h"

#include "monitor/routes.h"

#define SEATS	     32
#define REQUEST_SIZE 16384 /* the memory for a request and its answer's header */
#define ASKING_MS    5000
#define READING_MS   15000

struct seat {
	struct MHD_Connection *connection; /* NULL if the seat is free */
	int64_t deadline;
};

struct server {
	struct braidd_link *link;
	struct seat seats[SEATS];
};

/* libmicrohttpd sees the socket end, and frees the connection. */
static void dismiss(struct seat *seat)
{
	const union MHD_ConnectionInfo *info =
		MHD_get_connection_info(seat->connection, MHD_CONNECTION_INFO_CONNECTION_FD);

	if (info)
		shutdown(info->connect_fd, SHUT_RDWR);
	*seat = (struct seat){};
}

static struct seat *seat_of(struct server *server, const struct MHD_Connection *connection)
{
	for (struct seat *seat = server->seats; seat < server->seats + SEATS; seat++)
		if (seat->connection == connection)
			return seat;
	return NULL;
}

static void on_connection(void *arg, struct MHD_Connection *connection, void **context,
			  enum MHD_ConnectionNotificationCode code)
{
	struct server *server = arg;
	struct seat *seat = server->seats;

	if (code == MHD_CONNECTION_NOTIFY_CLOSED) {
		seat = seat_of(server, connection);
		if (seat)
			*seat = (struct seat){};
		return;
	}
	for (struct seat *each = server->seats; each < server->seats + SEATS; each++)
		if (each->deadline < seat->deadline)
			seat = each;
	if (seat->connection)
		dismiss(seat);
	*seat = (struct seat){ connection, milliseconds_now() + ASKING_MS };
}

static enum MHD_Result on_request(void *arg, struct MHD_Connection *connection, const char *url,
				  const char *method, const char *version, const char *body,
				  size_t *body_size, /* NOLINT(readability-non-const-parameter) */
				  void **context)
{
	struct server *server = arg;
	struct seat *seat = seat_of(server, connection);

	if (!seat)
		return MHD_NO;
	seat->deadline = milliseconds_now() + READING_MS;
	return routes_answer(server->link, connection, method, url);
}

bool server_run(int listener, struct braidd_link *link, const volatile sig_atomic_t *stop)
{
	struct server server = { link };
	struct MHD_Daemon *daemon = MHD_start_daemon(
		MHD_USE_EPOLL, 0, NULL, NULL, on_request, &server, MHD_OPTION_LISTEN_SOCKET,
		listener, MHD_OPTION_CONNECTION_LIMIT, 2U * SEATS,
		MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)REQUEST_SIZE,
		MHD_OPTION_NOTIFY_CONNECTION, on_connection, &server, MHD_OPTION_END);

	if (!daemon)
		return false;
	while (!*stop && MHD_run_wait(daemon, 1000) == MHD_YES)
		for (struct seat *seat = server.seats; seat < server.seats + SEATS; seat++)
			if (seat->connection && seat->deadline < milliseconds_now())
				dismiss(seat);
	MHD_stop_daemon(daemon);
	return *stop;
}
