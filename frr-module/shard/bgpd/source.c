// SPDX-License-Identifier: GPL-2.0-or-later
/* bgpd's table, as shard/bgpd/logic/region.h reads it. */

#include "shard/bgpd/shard.h"

struct bgp *source_instance(void)
{
	struct bgp *bgp = bgp_get_default();

	return bgp && !CHECK_FLAG(bgp->flags, BGP_FLAG_DELETE_IN_PROGRESS) ? bgp : NULL;
}

static struct route_table *table_of(enum family family)
{
	struct bgp *bgp = source_instance();

	return bgp ? bgp->rib[family_afi(family)][SAFI_UNICAST]->route_table : NULL;
}

static struct bgp_path_info *best_of(struct route_node *node)
{
	struct bgp_dest *dest = bgp_dest_from_rnode(node);

	return dest ? (struct bgp_path_info *)selected_path(dest) : NULL;
}

/* What this router originates has no next hop. */
static bool is_route(struct route_node *node)
{
	const struct bgp_path_info *best = best_of(node);

	return best && best->peer != best->peer->bgp->peer_self;
}

static bool same_hops(struct route_node *a, struct route_node *b)
{
	struct export_hop of_a[EXPORT_HOPS_MAX], of_b[EXPORT_HOPS_MAX];
	unsigned int count = export_path_hops(&a->p, best_of(a), of_a);

	return count == export_path_hops(&b->p, best_of(b), of_b) &&
	       export_hops_same(of_a, of_b, count);
}

const struct source bgpd_source = { table_of, is_route, same_hops };

void source_export(struct exporter *exporter, const struct prefix *prefix, struct route_node *route)
{
	export_set_path(exporter, prefix, route ? best_of(route) : NULL);
}
