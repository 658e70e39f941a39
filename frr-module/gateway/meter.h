// SPDX-License-Identifier: GPL-2.0-or-later
/* Reads the kernel's counters, for the health of each path and for the quotas. */
#ifndef BRAID_GATEWAY_METER_H
#define BRAID_GATEWAY_METER_H

#include "gateway/gateway.h"
#include "gateway/tally.h"

/* After a change of configuration. */
void meter_configure(void);
void meter_read(void);
void meter_finish(void);

/* The gateway's counters have been running since before this braidd. */
void meter_adopt(struct gateway *gateway);

/* Sets the count of one quota. Returns false if the gateway has no such quota. */
bool meter_set(struct gateway *gateway, enum quota_direction direction, uint64_t bytes);

/* Takes another router's count. Returns whether it was news. */
bool meter_add_report(struct gateway *gateway, enum quota_direction direction,
		      struct tally_row row);

/* The monthly allowance for bandwidth tests on a metered gateway. */
struct quota_config meter_test_budget(const struct gateway *gateway);

#endif
