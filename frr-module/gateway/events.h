// SPDX-License-Identifier: GPL-2.0-or-later
/* Each event becomes a log line, a YANG notification and a run of the operator's hook. */
#ifndef BRAID_GATEWAY_EVENTS_H
#define BRAID_GATEWAY_EVENTS_H

#include "gateway/gateway.h"

/* Announces that a path has entered its present state, and adds that to the history. */
void event_state_change(const struct path *path, enum gateway_state from);

/* Announces that a quota has reached its present level. */
void event_quota(const struct gateway *gateway, enum quota_direction direction);

/* Announces the end of a test, whose outcome the gateway holds. */
void event_bandwidth_test(const struct gateway *gateway, bool succeeded);

/* The names have spaces between. The first is the gateway with the largest share, or NULL. */
void event_in_use(enum family family, const struct gateway *first, const char *names,
		  const char *previous);

/* Returns the level's name in the model. */
const char *quota_level_name(enum quota_level level);

/* Ends the hook's runs. */
void events_finish(void);

#endif
