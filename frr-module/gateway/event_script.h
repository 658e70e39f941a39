// SPDX-License-Identifier: GPL-2.0-or-later
/* The operator's hook program. Runs go one at a time, in order, and never hold braidd up. */
#ifndef BRAID_GATEWAY_EVENT_SCRIPT_H
#define BRAID_GATEWAY_EVENT_SCRIPT_H

#include "common/base.h"

/* Queues a run. It takes over variables, a dynamic array of dynamic texts such as NAME=VALUE. */
void event_script_run(const char *program, char **variables, usec_t time_limit);

/* Kills the run that is under way, and drops those that are waiting. */
void event_script_finish(void);

#endif
