// SPDX-License-Identifier: GPL-2.0-or-later
/* Lets a library that has its own sockets and timeout run in FRR's event loop. */
#ifndef BRAID_PROBE_WATCHER_H
#define BRAID_PROBE_WATCHER_H

#include "common/base.h"

struct watcher {
	/* Called with fd -1 when the timeout has passed. */
	void (*ready)(struct watcher *watcher, int fd, bool writable);

	struct watched **sockets;
	struct event *t_timeout;
};

/* Says what to wait for on a socket. With neither reading nor writing, it is forgotten. */
void watcher_set(struct watcher *watcher, int fd, bool read, bool write);

/* Sets the one timeout, or cancels it with USEC_NEVER. */
void watcher_timeout(struct watcher *watcher, usec_t when);

/* Forgets all sockets and the timeout. */
void watcher_clear(struct watcher *watcher);

#endif
