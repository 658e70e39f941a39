// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The latency RIB comes before the main table, so its routes would hide every longer prefix that
 * only unicast has, and packets for those could loop. Each such prefix gets a throw route, which
 * sends the lookup on to the next rule. The longest prefix thus wins across both tables.
 */

#include "latency/bgpd_latency.h"

#include "bgpd/bgp_label.h"

DEFINE_MTYPE_STATIC(BRAID, ENTRY, "Braid latency prefix");

/* It exists while any of its flags is set. */
struct entry {
	bool has_route; /* the family has a best path */
	bool forwards;	/* and packets may take it */
	bool interior;	/* the main table has it, and not from BGP */
	bool thrown;

	uint8_t interior_type;
	metric_t offer;
	const void *offer_path; /* only to tell when the best path is another */
	struct export_hop way;
	struct lsp *lsp;
};

static const uint8_t interior_types[] = {
	ZEBRA_ROUTE_KERNEL, ZEBRA_ROUTE_CONNECT, ZEBRA_ROUTE_STATIC, ZEBRA_ROUTE_RIP,
	ZEBRA_ROUTE_RIPNG,  ZEBRA_ROUTE_OSPF,	 ZEBRA_ROUTE_OSPF6,  ZEBRA_ROUTE_ISIS,
	ZEBRA_ROUTE_NHRP,   ZEBRA_ROUTE_EIGRP,	 ZEBRA_ROUTE_BABEL,  ZEBRA_ROUTE_OPENFABRIC,
};

static struct route_table *entries[FAMILIES];
static struct exporter *exporter;
static unsigned int with_route, forwarding;
static bool subscribed;

static struct entry *entry_find(const struct prefix *prefix)
{
	struct route_node *node = route_node_lookup(entries[af_family(prefix->family)], prefix);
	struct entry *entry = node ? node->info : NULL;

	if (node)
		route_unlock_node(node);
	return entry;
}

/* The node keeps the lock of its making while it has an entry. */
static struct entry *entry_get(const struct prefix *prefix)
{
	struct route_node *node = route_node_get(entries[af_family(prefix->family)], prefix);

	if (node->info)
		route_unlock_node(node);
	else
		node->info = XCALLOC(MTYPE_ENTRY, sizeof(struct entry));
	return node->info;
}

static void entry_free(const struct prefix *prefix)
{
	struct route_node *node = route_node_lookup(entries[af_family(prefix->family)], prefix);

	XFREE(MTYPE_ENTRY, node->info);
	route_unlock_node(node);
	route_unlock_node(node);
}

static bool is_covered(const struct prefix *prefix)
{
	struct route_node *node = route_node_match(entries[af_family(prefix->family)], prefix);

	if (node)
		route_unlock_node(node);
	for (; node && node->p.prefixlen; node = node->parent) {
		const struct entry *entry = node->info;

		if (entry && entry->has_route && node->p.prefixlen < prefix->prefixlen)
			return true;
	}
	return false;
}

static struct route_table *unicast_table(const struct prefix *prefix)
{
	struct bgp *bgp = latency_bgp();

	return bgp ? bgp->rib[family2afi(prefix->family)][SAFI_UNICAST]->route_table : NULL;
}

static bool unicast_has(const struct prefix *prefix)
{
	struct route_table *table = unicast_table(prefix);
	struct route_node *node = table ? route_node_lookup(table, prefix) : NULL;
	const struct bgp_path_info *path = node ? selected_path(bgp_dest_from_rnode(node)) : NULL;

	if (node)
		route_unlock_node(node);
	return path;
}

/* Brings the kernel's table up to date for one prefix. */
static void review(const struct prefix *prefix)
{
	struct entry *entry = entry_find(prefix);
	bool known = entry && (entry->has_route || entry->interior);
	bool own_subnet = entry && entry->interior && entry->interior_type == ZEBRA_ROUTE_CONNECT &&
			  !is_host_route(prefix);

	if (entry && entry->forwards && !own_subnet) {
		entry->thrown = false;
		export_set(exporter, prefix, &entry->way, 1);
	} else if (is_covered(prefix) && (known || unicast_has(prefix))) {
		entry_get(prefix)->thrown = true;
		export_set(exporter, prefix, &EXPORT_THROW, 1);
	} else if (entry) {
		entry->thrown = false;
		export_set(exporter, prefix, NULL, 0);
		if (!known)
			entry_free(prefix);
	}
}

static void review_inside(struct route_table *table, const struct prefix *prefix)
{
	struct route_node *top = route_node_get(table, prefix);

	for (struct route_node *node = route_next_until(route_lock_node(top), top); node;
	     node = route_next_until(node, top))
		if (node->info)
			review(&node->p);
	route_unlock_node(top);
}

static struct export_hop way_of(const struct bgp_path_info *path, const struct hop *hop)
{
	struct export_hop way = { hop->way.via, hop->way.ifindex };
	mpls_label_t label = MPLS_LABEL_IMPLICIT_NULL;

	if (!latency_label_limit)
		return way;
	way = hop->way;
	if (BGP_PATH_INFO_NUM_LABELS(path))
		label = ntohl(path->extra->labels->label[0]) >> MPLS_LS_LABEL_SHIFT;
	if (label >= MPLS_LABEL_UNRESERVED_MIN || label == MPLS_LABEL_IPV4_EXPLICIT_NULL ||
	    label == MPLS_LABEL_IPV6_EXPLICIT_NULL)
		way.labels[way.label_count++] = label;
	return way;
}

/* True if what we offer has changed. */
static bool follow_path(struct entry *entry, const struct bgp_path_info *best)
{
	struct price price = best ? path_price(best) : (struct price){};
	const struct hop *hop = best && !price.obstacle ? hop_of_path(best) : NULL;
	metric_t offer = price_offer(&price);

	with_route += !!best - entry->has_route;
	forwarding += !!hop - entry->forwards;
	entry->has_route = best;
	entry->forwards = hop;
	if (hop)
		entry->way = way_of(best, hop);
	if (best == entry->offer_path &&
	    !metric_moved(entry->offer, offer, latency_settings.threshold))
		return false;
	entry->offer_path = best;
	entry->offer = offer;
	return true;
}

static void set_best(const struct prefix *prefix, const struct bgp_path_info *best)
{
	struct entry *entry = entry_get(prefix);
	bool covers_differently =
		entry->has_route != !!best && prefix->prefixlen && !is_host_route(prefix);

	if (follow_path(entry, best) && (latency_settings.med || latency_settings.aigp))
		announce_again(prefix, SAFI_UNICAST);
	lsp_set(&entry->lsp, prefix, entry->forwards && latency_label_limit ? &entry->way : NULL);
	review(prefix);
	if (!covers_differently)
		return;
	review_inside(entries[af_family(prefix->family)], prefix);
	if (best && unicast_table(prefix))
		review_inside(unicast_table(prefix), prefix);
}

static int on_fib_update(struct bgp_dest *dest, struct bgp_path_info *selected)
{
	const struct bgp_table *table = bgp_dest_table(dest);

	if (table->safi == SAFI_PERFORMANCE)
		set_best(bgp_dest_get_prefix(dest), selected);
	else if (with_route && table->safi == SAFI_UNICAST &&
		 table->bgp->inst_type == BGP_INSTANCE_TYPE_DEFAULT)
		review(bgp_dest_get_prefix(dest));
	return 0;
}

bool route_offer(const struct prefix *prefix, metric_t *offer)
{
	const struct entry *entry = with_route ? entry_find(prefix) : NULL;

	if (!entry || !entry->has_route)
		return false;
	*offer = entry->offer;
	return true;
}

void routes_count(Braid__LatencyCounts *counts)
{
	counts->prefixes = with_route;
	counts->in_use = forwarding;
}

static int on_zebra_message(int command, struct stream *message)
{
	static struct zapi_route route; /* too big for the stack */
	struct entry *entry;

	if (command == ZEBRA_NEXTHOP_UPDATE || !subscribed || zapi_route_decode(message, &route) ||
	    route.src_prefix.prefixlen)
		return 0;
	entry = entry_get(&route.prefix);
	if (command == ZEBRA_REDISTRIBUTE_ROUTE_ADD) {
		entry->interior = true;
		entry->interior_type = route.type;
	} else if (entry->interior_type == route.type) {
		entry->interior = false;
	}
	review(&route.prefix);
	return 0;
}

/* Forgets the interior routes, and asks zebra for them again if they are needed. */
static int subscribe(void)
{
	int command = subscribed ? ZEBRA_REDISTRIBUTE_ADD : ZEBRA_REDISTRIBUTE_DELETE;

	each_family (family) {
		for (struct route_node *node = route_top(entries[family]); node;
		     node = route_next(node)) {
			struct entry *entry = node->info;

			if (entry && entry->interior) {
				entry->interior = false;
				review(&node->p);
			}
		}
		for (size_t i = 0; bgpd_zebra_is_connected() && i < array_size(interior_types); i++)
			zebra_redistribute_send(command, bgpd_zebra, family_afi(family),
						interior_types[i], 0, VRF_DEFAULT);
	}
	return 0;
}

void routes_set_table(uint32_t table)
{
	export_move(exporter, table);
	if (subscribed == !!table)
		return;
	subscribed = table;
	subscribe();
}

void routes_start(void)
{
	each_family (family)
		entries[family] = route_table_init();
	exporter = export_new(0);
	hook_register(bgp_fib_update, on_fib_update);
	hook_register(bgpd_zebra_connected, subscribe);
	hook_register(bgpd_zebra_message, on_zebra_message);
}

void routes_stop(void)
{
	hook_unregister(bgp_fib_update, on_fib_update);
	with_route = 0;
	each_family (family) {
		for (struct route_node *node = route_top(entries[family]); node;
		     node = route_next(node))
			XFREE(MTYPE_ENTRY, node->info);
		route_table_finish(entries[family]);
	}
}
