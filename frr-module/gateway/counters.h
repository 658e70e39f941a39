// SPDX-License-Identifier: GPL-2.0-or-later
/* Reads the kernel's counters, for the health of each path and for the quotas. */
#ifndef BRAID_GATEWAY_COUNTERS_H
#define BRAID_GATEWAY_COUNTERS_H

#include "gateway/gateway.h"
#include "gateway/logic/remote_usage.h"

/* After a change of configuration. */
void counters_configure(void);
void counters_read(void);
void counters_finish(void);

/* The gateway's counters have been running since before this braidd. */
void counters_adopt(struct gateway *gateway);

/* Sets the count of one quota. Returns false if the gateway has no such quota. */
bool counters_set_usage(struct gateway *gateway, enum quota_direction direction, uint64_t bytes);

/* Takes another router's count of a quota. One that is no news changes nothing. */
void counters_add_report(struct gateway *gateway, enum quota_direction direction,
			 struct remote_usage_row row);

/* The monthly allowance for bandwidth tests on a metered gateway. */
struct quota_config counters_test_budget(const struct gateway *gateway);

#endif
