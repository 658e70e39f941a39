// SPDX-License-Identifier: GPL-2.0-or-later
/* Asks a link for a neighbor's MAC address, by ARP or by neighbor solicitation. */
#ifndef BRAID_PROBE_NEIGHBOR_H
#define BRAID_PROBE_NEIGHBOR_H

#include "probe/probe.h"

/*
 * Sends one request to the whole link, from the MAC address own. The kernel takes the reply and
 * corrects its entry, unless that is permanent. Without a reply, nothing changes.
 *
 * The kernel itself asks only the address that it knows, and for up to a minute not even that.
 */
void neighbor_solicit(const struct probe_path *path, const struct ethaddr *own,
		      const struct ipaddr *neighbor);

#endif
