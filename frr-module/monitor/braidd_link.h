// SPDX-License-Identifier: GPL-2.0-or-later
/* Asks braidd for topics; common/topics.h describes the exchange. */
#ifndef BRAID_MONITOR_BRAIDD_LINK_H
#define BRAID_MONITOR_BRAIDD_LINK_H

#include "common/topics_wire.h"

struct braidd_link {
	struct sockaddr_un address;
	int error;	    /* of the last attempt, as an errno value */
	int64_t resting_to; /* after braidd has failed to answer in time, it is not asked until then
			     */
};

/* The time on the monotonic clock, in milliseconds. */
int64_t milliseconds_now(void);

/*
 * Returns braidd's whole answer, as text to be freed with free(). It waits for at most two seconds.
 * NULL means that braidd is away; link->error then says why.
 */
char *braidd_ask(struct braidd_link *link, const char *topics);

#endif
