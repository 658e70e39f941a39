// SPDX-License-Identifier: GPL-2.0-or-later
/* Runs the probes that a path's health asks for, and feeds it their results. */
#ifndef BRAID_GATEWAY_CHECKER_H
#define BRAID_GATEWAY_CHECKER_H

#include "gateway/gateway.h"

/*
 * Brings the checks in line with the path's configuration, uplink, lease, bandwidth and quota.
 * moved says that the next hop is another box now, so that the old verdict is void.
 */
void checker_update(struct path *path, bool moved);

/* Sends the probes that are due, and acts on a change of verdict. */
void checker_poll(struct path *path);

/* Starts the checks again when another router's verdict has ended, and takes that one over. */
void checker_resume(struct path *path);

/* Cancels the probes and forgets the targets. */
void checker_stop(struct path *path);

/* Returns the way out for the path's probes. */
struct probe_path checker_probe_path(const struct path *path);

/* Returns how many routers a reply must have crossed to count as coming from the Internet. */
unsigned int checker_horizon(const struct path *path);

#endif
