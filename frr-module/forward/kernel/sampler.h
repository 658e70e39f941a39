// SPDX-License-Identifier: GPL-2.0-or-later
/* Samples of forwarded packets: nftables picks them, and sends their headers by nfnetlink_log. */
#ifndef BRAID_FORWARD_KERNEL_SAMPLER_H
#define BRAID_FORWARD_KERNEL_SAMPLER_H

#include "forward/plan/plan.h"

struct sample {
	struct packet packet; /* without the name of its interface */
	int ifindex, out;     /* where it came in, and where it leaves */
	uint32_t size;	      /* in bytes */
};

/* The samples are a dynamic array. */
DECLARE_HOOK(sampler_batch, (const struct sample *samples), (samples));

bool sampler_apply(const struct plan *plan);
void sampler_finish(void);

/* An errno value if the plan's group cannot be listened to. */
int sampler_error(void);

#endif
