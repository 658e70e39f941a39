// SPDX-License-Identifier: GPL-2.0-or-later
/* A tracked connection that is pinned to an exit, as its users see it. */
#ifndef BRAID_FORWARD_PLAN_FLOW_H
#define BRAID_FORWARD_PLAN_FLOW_H

#include "forward/plan/plan.h"

struct flow {
	struct ipaddr client, remote; /* the client is the inside end, whichever end began */
	uint16_t client_port, remote_port;
	uint8_t protocol, exit;
	bool inbound;
	bool counted; /* the kernel counts bytes only with the sysctl nf_conntrack_acct */
	uint64_t sent, received;
};

#endif
