// SPDX-License-Identifier: GPL-2.0-or-later
/* The HTTP server, and the limits that keep clients from using it up. */
#ifndef BRAID_MONITOR_SERVER_H
#define BRAID_MONITOR_SERVER_H

#include "monitor/braidd_link.h"

#include <signal.h>

/* Serves a listening socket, which it takes over, until *stop is set. False if it cannot. */
bool server_run(int listener, struct braidd_link *link, const volatile sig_atomic_t *stop);

#endif
