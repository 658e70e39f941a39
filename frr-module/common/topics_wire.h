// SPDX-License-Identifier: GPL-2.0-or-later
/* What braidd and braid-monitor agree on. topics.h describes the exchange. */
#ifndef BRAID_COMMON_TOPICS_WIRE_H
#define BRAID_COMMON_TOPICS_WIRE_H

#include <zebra.h>

#include <pwd.h>
#include <sys/un.h>

#include "lib/config_paths.h"

#define TOPICS_VERSION	   "1"
#define TOPICS_MAX	   8
#define TOPICS_REQUEST_MAX 256

/* The user that a monitor started by root becomes. NULL if the system has neither. */
static inline const struct passwd *monitor_user(void)
{
	return getpwnam("braid-monitor") ?: getpwnam("nobody");
}

/*
 * The socket's address; false if the path space, which may be NULL, is too long. The socket is not
 * in a path space's own folder, since FRR closes that to other users.
 */
static inline bool topics_address(const char *path_space, struct sockaddr_un *address)
{
	address->sun_family = AF_UNIX;
	return snprintf(address->sun_path, sizeof(address->sun_path), "%s/braidd_monitor%s%s.sock",
			FRR_RUNSTATE_PATH, path_space ? "-" : "",
			path_space ?: "") < (int)sizeof(address->sun_path);
}

#endif
