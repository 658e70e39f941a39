// SPDX-License-Identifier: GPL-2.0-or-later
/* Finds the DNS servers of an uplink's lease, wherever its DHCP client keeps them. */
#ifndef BRAID_GATEWAY_LEASES_H
#define BRAID_GATEWAY_LEASES_H

#include "gateway/gateway.h"

/*
 * Reads the path's lease into path->lease, which is emptied if the gateway has DNS servers of its
 * own. Returns whether that changed it.
 */
bool leases_read(struct path *path);

#endif
