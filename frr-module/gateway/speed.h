// SPDX-License-Identifier: GPL-2.0-or-later
/* Bandwidth tests: which gateway is measured when, one at a time. */
#ifndef BRAID_GATEWAY_SPEED_H
#define BRAID_GATEWAY_SPEED_H

#include "gateway/gateway.h"

/* Queues a test. Returns NULL, or why there can be none. */
const char *speed_request(struct gateway *gateway);

/* Looks at the schedule again, after a change of configuration. */
void speed_review(void);

void speed_forget(struct gateway *gateway);
void speed_finish(void);

#endif
