// SPDX-License-Identifier: GPL-2.0-or-later
/* What the monitor serves at each URL. */
#ifndef BRAID_MONITOR_ROUTES_H
#define BRAID_MONITOR_ROUTES_H

#include "monitor/braidd_link.h"

#include <microhttpd.h>

/* Reads the page's files into memory. On failure it says why on stderr, and returns false. */
bool routes_load(void);

/* Queues the answer to a request whose header has arrived. */
enum MHD_Result routes_answer(struct braidd_link *link, struct MHD_Connection *connection,
			      const char *method, const char *url);

/* Frees the page's files. */
void routes_free(void);

#endif
