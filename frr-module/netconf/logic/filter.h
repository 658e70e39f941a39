// SPDX-License-Identifier: GPL-2.0-or-later
/* Subtree and XPath filters. Each takes the request's <filter> element, or NULL for none. */
#ifndef BRAID_NETCONF_LOGIC_FILTER_H
#define BRAID_NETCONF_LOGIC_FILTER_H

#include "netconf/logic/xml.h"

/* Returns false, with a fault, if the filter has an unknown type or a wrong XPath. */
bool filter_check(const struct ly_ctx *context, const struct lyd_node *filter,
		  struct faults *faults);

/* False only if nothing at or below this top-level node can matter to the result. */
bool filter_concerns(const struct lyd_node *filter, const struct lysc_node *top);

/*
 * Removes what the filter does not select. Secrets go first, so that no result depends on one.
 * The ancestors of a selected node stay, with their keys.
 */
bool filter_apply(const struct lyd_node *filter, struct lyd_node **tree, struct faults *faults);

#endif
