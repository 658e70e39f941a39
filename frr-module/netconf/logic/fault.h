// SPDX-License-Identifier: GPL-2.0-or-later
/* The reasons why a request is refused. Each becomes an rpc-error. */
#ifndef BRAID_NETCONF_LOGIC_FAULT_H
#define BRAID_NETCONF_LOGIC_FAULT_H

#include "netconf/logic/protocol.h"

#include <libyang/libyang.h>
#include <libnetconf2/messages_server.h>

/* A reply has at most this many faults; later ones are dropped. */
#define FAULTS_MAX 100

struct faults {
	Braid__NetconfFault **list; /* A dynamic array. */
};

static inline bool faults_any(const struct faults *faults)
{
	return darr_len(faults->list) > 0;
}

/* Adds a fault and returns it. The caller may set its other texts with message_text(). */
Braid__NetconfFault *fault_add(struct faults *faults, NC_ERR tag, const char *format, ...)
	PRINTFRR(3, 4);

/* Adds a fault and is false, for a function that returns false when it refuses. */
#define refuse(...) (fault_add(__VA_ARGS__), false)

/* Turns the errors that libyang has stored about invalid data into faults, and clears them. */
void faults_from_libyang(struct faults *faults, const struct ly_ctx *context);

/* Returns the newest fault. The list must not be empty. */
Braid__NetconfFault *faults_last(const struct faults *faults);

/* Frees the faults. The list can be used again. */
void faults_clear(struct faults *faults);

#endif
