// SPDX-License-Identifier: GPL-2.0-or-later
/* The reasons why a request is refused. Each becomes an rpc-error. */
#ifndef BRAID_NETCONF_LOGIC_FAULT_H
#define BRAID_NETCONF_LOGIC_FAULT_H

#include "netconf/logic/protocol.h"

#include <libyang/libyang.h>
#include <libnetconf2/messages_server.h>

/* Later ones are dropped. */
#define FAULTS_MAX 100

struct faults {
	Braid__NetconfFault **list; /* a dynamic array */
};

static inline bool faults_any(const struct faults *faults)
{
	return darr_len(faults->list) > 0;
}

/* Gives the new fault, for the caller to add to with message_text(). */
Braid__NetconfFault *fault_add(struct faults *faults, NC_ERR tag, const char *format, ...)
	PRINTFRR(3, 4);

/* The same, for a function that returns false when it refuses. */
#define refuse(...) (fault_add(__VA_ARGS__), false)

/* Moves in the errors that libyang has stored, which are about data that did not validate. */
void faults_from_libyang(struct faults *faults, const struct ly_ctx *context);

/* There must be one. */
Braid__NetconfFault *faults_last(const struct faults *faults);

void faults_clear(struct faults *faults);

#endif
