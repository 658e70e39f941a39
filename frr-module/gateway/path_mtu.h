// SPDX-License-Identifier: GPL-2.0-or-later
/* Sends the pings for a path's MTU search, and has TCP's MSS clamped to what it finds. */
#ifndef BRAID_GATEWAY_PATH_MTU_H
#define BRAID_GATEWAY_PATH_MTU_H

#include "gateway/gateway.h"

/* Starts a search if one is due. Call it after each poll of the path's health. */
void path_mtu_review(struct path *path, usec_t now);

/* Ends a search that is running. What was found before stays in force. */
void path_mtu_stop(struct path *path);

#endif
