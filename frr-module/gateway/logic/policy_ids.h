// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A policy's id numbers its kernel table, its tag and its sets of sticky clients. The kernel takes
 * routes, rules and nftables one after another. If ids followed the policies' order, adding one
 * policy would for a moment send the others' flows by a neighbour's table, and pin them there.
 */
#ifndef BRAID_GATEWAY_LOGIC_POLICY_IDS_H
#define BRAID_GATEWAY_LOGIC_POLICY_IDS_H

#include "gateway/config.h"

/*
 * Gives each policy a different id below POLICIES_MAX. Both are dynamic arrays. A policy that is
 * among the earlier ones keeps its id. A new one's follows from its name as far as possible, so
 * that a restarted braidd finds the same.
 */
void policy_ids_assign(struct policy *policies, const struct policy *earlier);

#endif
