// SPDX-License-Identifier: GPL-2.0-or-later
/* Reads the kernel's counters, for the health of each path and for the quotas. */
#ifndef BRAID_GATEWAY_COUNTERS_H
#define BRAID_GATEWAY_COUNTERS_H

#include "gateway/gateway.h"
#include "gateway/logic/remote_usage.h"

/* Starts the readings at the pace that the configuration asks for. */
void counters_configure(void);

/* Takes a reading now, and hands it to the health and the quotas of every gateway. */
void counters_read(void);

/* Takes a last reading, and stops. */
void counters_finish(void);

/* Says that the gateway's counters have been running since before this braidd. */
void counters_adopt(struct gateway *gateway);

/* Sets the count of one quota. Returns false if the gateway has no such quota. */
bool counters_set_usage(struct gateway *gateway, enum quota_direction direction, uint64_t bytes);

/* Takes another router's count of a quota. One that is no news changes nothing. */
void counters_add_report(struct gateway *gateway, enum quota_direction direction,
			 struct remote_usage_row row);

/* Returns the monthly allowance for bandwidth tests on a metered gateway. */
struct quota_config counters_test_budget(const struct gateway *gateway);

#endif
