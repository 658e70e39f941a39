// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The main table's specific routes come before the gateways. One that itself leads through a
 * gateway, as a DHCP client's route to a DNS server does, would so keep its traffic on a dead line,
 * and take the packets of connections that are pinned to another. Rules in front of the main table
 * lead those packets past such a route, while any longer route within it still counts.
 */
#ifndef BRAID_FORWARD_PLAN_GATEWAY_ROUTES_H
#define BRAID_FORWARD_PLAN_GATEWAY_ROUTES_H

#include "forward/plan/plan.h"

/* Adds the hidden RIBs for the plan's gateway routes of one family. */
void gateway_routes_add_ribs(struct plan *plan, enum family family);

/* The longest gateway route that holds the address and is not dead; NULL if there is none. */
const struct gateway_route *gateway_route_to(const struct plan *plan, const struct ipaddr *address);

#endif
