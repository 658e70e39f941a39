// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * DNS queries through one exit, with c-ares. Each has a channel of its own: a shared one would
 * learn timeouts and avoid failing servers, and here those are what is being measured.
 */
#ifndef BRAID_PROBE_DNS_H
#define BRAID_PROBE_DNS_H

#include "probe/probe.h"

struct dns_result {
	const char *error; /* NULL on success */
	enum probe_fault fault;
	struct ipaddr address; /* what dns_resolve() found */
	usec_t arrived;	       /* when the kernel received the answer */
};

/* It may be called before the query is returned, and must not cancel the query. */
typedef void dns_done(const struct dns_result *result, void *arg);

/* Asks one server, once. "No such name" is an answer; SERVFAIL and REFUSED are not. */
struct dns_query *dns_check(const struct probe_path *path, const struct ipaddr *server,
			    const char *name, dns_done *done, void *arg);

/* Finds an address of the path's family. */
struct dns_query *dns_resolve(const struct probe_path *path, const char *name, dns_done *done,
			      void *arg);

/* Ends a query and frees it. A finished one needs this too. */
void dns_cancel(struct dns_query *query);

#endif
