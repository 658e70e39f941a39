// SPDX-License-Identifier: GPL-2.0-or-later
/* Bandwidth tests: which gateway is measured when, one at a time. */
#ifndef BRAID_GATEWAY_BANDWIDTH_TEST_H
#define BRAID_GATEWAY_BANDWIDTH_TEST_H

#include "gateway/gateway.h"

/* Queues a test. Returns NULL, or why there can be none. */
const char *bandwidth_test_request(struct gateway *gateway);

/* Looks at the schedule again, after a change of configuration. */
void bandwidth_test_review(void);

/* Cancels the gateway's test, if one is running. Call it before the gateway is freed. */
void bandwidth_test_forget(struct gateway *gateway);

/* Stops the schedule. */
void bandwidth_test_finish(void);

#endif
