// SPDX-License-Identifier: GPL-2.0-or-later
/* What a probe asks, and of whom. */
#ifndef BRAID_PROBE_LOGIC_TARGET_H
#define BRAID_PROBE_LOGIC_TARGET_H

#include "common/base.h"

#define PROBE_TEXT_SIZE 256

enum probe_kind { PROBE_ECHO, PROBE_DNS, PROBE_TCP, PROBE_HTTP };

/* Why a probe ended without a good answer. */
enum probe_fault {
	PROBE_UNANSWERED, /* silence, or a refusal from the network or the host */
	PROBE_MISLED,	  /* a server accepted the connection, and gave no good answer */
	PROBE_UNSENT,	  /* this router could not send it, which says nothing of the way out */
};

struct probe_target {
	enum probe_kind kind;
	struct ipaddr address;
	uint16_t port;
	char text[PROBE_TEXT_SIZE]; /* the name to ask for, the URL, or the target's name */
};

/* Whether this is a ping or TCP target that has a host name in place of an address. */
static inline bool target_is_named(const struct probe_target *target)
{
	return (target->kind == PROBE_ECHO || target->kind == PROBE_TCP) &&
	       !address_is_set(&target->address);
}

#endif
