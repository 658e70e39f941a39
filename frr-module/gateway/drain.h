// SPDX-License-Identifier: GPL-2.0-or-later
/* Counts the connections that a drained gateway has left, and ends them at its deadline. */
#ifndef BRAID_GATEWAY_DRAIN_H
#define BRAID_GATEWAY_DRAIN_H

#include "gateway/gateway.h"

/* Adds "drain" to the gateway's state, if it is drained. */
void drain_describe(const struct gateway *gateway, struct json_object *json);

/* Adds to a text what is left and for how long, once that is known. */
void drain_say(const struct gateway *gateway, char **text);

#endif
