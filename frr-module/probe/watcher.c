// SPDX-License-Identifier: GPL-2.0-or-later
#include "probe/watcher.h"

#include "probe/private.h"

struct watched {
	struct watcher *watcher;
	int fd;
	struct event *t_read, *t_write;
};

static void on_readable(struct event *event)
{
	struct watched *socket = EVENT_ARG(event);

	event_add_read(braid_loop, on_readable, socket, socket->fd, &socket->t_read);
	socket->watcher->ready(socket->watcher, socket->fd, false);
}

static void on_writable(struct event *event)
{
	struct watched *socket = EVENT_ARG(event);

	event_add_write(braid_loop, on_writable, socket, socket->fd, &socket->t_write);
	socket->watcher->ready(socket->watcher, socket->fd, true);
}

void watcher_set(struct watcher *watcher, int fd, bool read, bool write)
{
	struct watched *socket;
	unsigned int i;

	darr_foreach_i (watcher->sockets, i) {
		socket = watcher->sockets[i];
		if (socket->fd != fd)
			continue;
		event_cancel(&socket->t_read);
		event_cancel(&socket->t_write);
		XFREE(MTYPE_PROBE, socket);
		darr_remove(watcher->sockets, i);
		break;
	}
	if (!read && !write)
		return;

	socket = XCALLOC(MTYPE_PROBE, sizeof(*socket));
	*socket = (struct watched){ watcher, fd };
	darr_push(watcher->sockets, socket);
	if (read)
		event_add_read(braid_loop, on_readable, socket, fd, &socket->t_read);
	if (write)
		event_add_write(braid_loop, on_writable, socket, fd, &socket->t_write);
}

static void on_timeout(struct event *event)
{
	struct watcher *watcher = EVENT_ARG(event);

	watcher->ready(watcher, -1, false);
}

void watcher_timeout(struct watcher *watcher, usec_t when)
{
	timer_at(when, on_timeout, watcher, &watcher->t_timeout);
}

void watcher_clear(struct watcher *watcher)
{
	while (darr_len(watcher->sockets))
		watcher_set(watcher, watcher->sockets[0]->fd, false, false);
	darr_free(watcher->sockets);
	event_cancel(&watcher->t_timeout);
}
