// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Keeps each gateway's history up to date, and on disk.
 *
 * A logbook goes by name and outlives its gateway's configuration, as an account does. It has two
 * files. The small one holds what has changed since the large one was written, which is seldom.
 * Both are written by threads, and a failure costs nothing but the history.
 */
#ifndef BRAID_GATEWAY_HISTORY_H
#define BRAID_GATEWAY_HISTORY_H

/* FRR's configuration must come before protobuf's headers, or vtysh is not told of commands. */
#include "gateway/gateway.h"

#include "common/store.h"
#include "gateway/logic/history.h"

struct logbook {
	char name[NAME_SIZE];
	struct gateway *gateway; /* NULL while none has the name */
	struct history history;
	struct change *changes; /* dynamic array: the last ones, while there is no gateway */

	/* What was last seen of the gateway. */
	usec_t noted_at;
	enum gateway_state states[FAMILIES];
	uint64_t outages[FAMILIES]; /* the numbers of those that last; 0 for none */
	uint64_t sent, received;

	/* These count from this braidd's start, as Prometheus wants. */
	uint64_t first_outage, outage_counts[FAMILIES], sent_before, received_before;

	char file_names[2][NAME_SIZE + 32];
	struct store whole, recent;
	uint64_t whole_serial, writing_serial; /* of the large file on disk, and on its way there */
	usec_t saved_at, save_due, whole_due;
};

/* Returns the logbook of a gateway that exists, brought up to this moment. */
struct logbook *logbook_of(const struct gateway *gateway);

/* Returns why a file was set aside or cannot be written, in a static text; NULL if all is well. */
const char *logbook_problem(const struct logbook *book);

#endif
