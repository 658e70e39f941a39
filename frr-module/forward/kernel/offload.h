// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Flow offloading. The packets of a connection in one of the operator's flowtables pass none of
 * braid's chains. While any flowtable exists, whatever an uplink's own counters have beyond
 * braid's is taken for such traffic.
 */
#ifndef BRAID_FORWARD_KERNEL_OFFLOAD_H
#define BRAID_FORWARD_KERNEL_OFFLOAD_H

#include "forward/kernel/nft.h"

struct offloaded {
	uint64_t sent_bytes, sent_packets, received_bytes;
};

/* Whether there is a flowtable. The answer may be a second old. */
bool offload_is_in_use(void);

/* Whether the exit's interface carries nothing but its traffic, as far as can be told. */
bool offload_can_count(const struct plan *plan, const struct exit *exit);

/* Gives, by exit id, what has been offloaded since the last call. "traffic" must be just read. */
void offload_read(const struct plan *plan, const struct traffic *traffic,
		  struct offloaded fresh[EXITS_MAX + 1]);

#endif
