// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * DNS queries through one exit, with c-ares. Each has a channel of its own: a shared one would
 * learn timeouts and avoid failing servers, and here those are what is being measured.
 */
#ifndef BRAID_PROBE_DNS_H
#define BRAID_PROBE_DNS_H

#include "probe/probe.h"

/* error is NULL on success. It may come before the query is returned, and must not cancel it. */
typedef void dns_done(const char *error, const struct ipaddr *address, void *arg);

/* Asks one server, once. "No such name" is an answer; SERVFAIL and REFUSED are not. */
struct dns_query *dns_check(const struct probe_path *path, const struct ipaddr *server,
			    const char *name, dns_done *done, void *arg);

/* Finds an address of the path's family. */
struct dns_query *dns_resolve(const struct probe_path *path, const char *name, dns_done *done,
			      void *arg);

/* Needed for a finished query too. */
void dns_cancel(struct dns_query *query);

#endif
