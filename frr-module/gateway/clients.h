// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Who has used a metered gateway in its billing period. Counting costs each packet a lookup, so
 * gateways without a quota are spared it.
 */
#ifndef BRAID_GATEWAY_CLIENTS_H
#define BRAID_GATEWAY_CLIENTS_H

#include "gateway/gateway.h"

/*
 * Returns a new JSON array with the top clients of each metered gateway. A name, or an address that
 * is set, narrows it to that gateway or client.
 */
struct json_object *clients_describe(const char *name, const struct ipaddr *only);

#endif
