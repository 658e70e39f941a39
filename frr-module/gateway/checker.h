// SPDX-License-Identifier: GPL-2.0-or-later
/* Runs the probes that a path's health asks for, and feeds it their results. */
#ifndef BRAID_GATEWAY_CHECKER_H
#define BRAID_GATEWAY_CHECKER_H

#include "gateway/gateway.h"

/* After a change of configuration, uplink, bandwidth or quota. moved: it is another box now. */
void checker_update(struct path *path, bool moved);

void checker_poll(struct path *path);

/* After a ruling: the checks start again, from its verdict. */
void checker_resume(struct path *path);
void checker_stop(struct path *path);

struct probe_path checker_probe_path(const struct path *path);

#endif
