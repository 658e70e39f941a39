// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The addresses of ping and TCP targets that are given by name. Each exit looks a name up for
 * itself. The address is then kept, and renewed in the background, so a probe times only its target
 * and goes on working while the DNS servers do not.
 */
#ifndef BRAID_PROBE_NAMES_H
#define BRAID_PROBE_NAMES_H

#include "probe/dns.h"

struct host_name;

/* Returns a name's entry for this path. It lasts for hours after the last call that returns it. */
struct host_name *host_name_get(const struct probe_path *path, const char *name);

/* Returns the address, or no address if none is known yet. Begins to renew one that is old. */
struct ipaddr host_name_address(struct host_name *host, const struct probe_path *path);

/* Notes the outcome of a lookup. Returns NULL, or why it gave no address that can be probed. */
const char *host_name_learn(struct host_name *host, const struct dns_result *result);

/* Has the address renewed sooner, since the host may have moved. */
void host_name_doubt(struct host_name *host);

/* Frees all entries. */
void host_names_finish(void);

#endif
