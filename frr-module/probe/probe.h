// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Probes: one question through one exit, and its answer. Every probe ends with exactly one call
 * of its callback, never from within probe_start(), unless it is cancelled first.
 */
#ifndef BRAID_PROBE_PROBE_H
#define BRAID_PROBE_PROBE_H

#include "probe/logic/target.h"

#include <net/if.h>

#define PROBE_SERVERS_MAX 8

/* The way out. All that a probe sends is bound to it, name lookups included. */
struct probe_path {
	enum family family;
	int ifindex;
	uint32_t mark;
	struct ipaddr source; /* none: the kernel chooses */

	/* For the host names in URLs. Without any, those of /etc/resolv.conf. */
	struct ipaddr servers[PROBE_SERVERS_MAX];
	unsigned int server_count;

	uint8_t dscp, ttl; /* of echo probes; a TTL of 0 is the kernel's default */
	uint16_t size;	   /* of echo probes, with the IP header; 0 is the smallest */
};

struct probe;

struct probe_result {
	const struct probe *probe; /* to tell which one it was; it is gone */
	usec_t sent, rtt;
	bool answered;
	bool delayed; /* the daemon was held up, so the round trip may seem longer than it was */
	int hops;     /* the routers that an echo reply has crossed; otherwise negative */
	enum probe_fault fault;
	const char *error; /* if something other than silence came back */
};

typedef void probe_done(const struct probe_result *result, void *arg);

/* Sends a probe, which ends unanswered after its lifetime. It copies the path and the target. */
struct probe *probe_start(const struct probe_path *path, const struct probe_target *target,
			  usec_t lifetime, probe_done *done, void *arg);

/* Ends a probe without calling its callback. */
void probe_cancel(struct probe *probe);

/* Returns about how many bytes one probe and its answer take. */
unsigned int probe_cost(const struct probe_target *target, enum family family);

/* Returns the kind's name in the model. */
const char *probe_kind_name(enum probe_kind kind);

/* Closes what the probes share. All of them must have ended. */
void probe_finish(void);

#endif
