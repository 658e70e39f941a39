// SPDX-License-Identifier: GPL-2.0-or-later
/* BGP paths as routes for the exporter of zebra/export.h. zebra removes them when bgpd ends in any
 * way. */
#ifndef BRAID_MODULES_BGPD_EXPORT_H
#define BRAID_MODULES_BGPD_EXPORT_H

#include "modules/bgpd/module.h"
#include "zebra/export.h"

/* Sets the route to a best path and its multipaths; withdraws it for NULL or a local path. */
void export_set_path(struct exporter *exporter, const struct prefix *prefix,
		     struct bgp_path_info *best);

/* Fills in up to EXPORT_HOPS_MAX, as export_set_path() would set them, and returns how many. */
unsigned int export_path_hops(const struct prefix *prefix, struct bgp_path_info *best,
			      struct export_hop *hops);

#endif
