// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Lists the pinned connections, a few milliseconds at a time. Those who ask while a dump is under
 * way share the next one.
 */
#ifndef BRAID_FORWARD_KERNEL_FLOW_DUMP_H
#define BRAID_FORWARD_KERNEL_FLOW_DUMP_H

#include "forward/plan/flow.h"

struct flow_reader {
	void (*visit)(struct flow_reader *reader, const struct flow *flow);
	void (*done)(struct flow_reader *reader, int error); /* it may free the reader */
};

/* Shows the reader each open connection but braid's probes, from later turns of the event loop. */
void flow_dump_request(struct flow_reader *reader);

/* Ends all requests with ECANCELED. Call it at exit. */
void flow_dump_finish(void);

#endif
