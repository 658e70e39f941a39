// SPDX-License-Identifier: GPL-2.0-or-later
#include "modules/bgpd/overlay.h"

DEFINE_MTYPE_STATIC(BRAID, OVERLAY, "Braid overlay");

/* A prefix is in an overlay's tree while the owner claims it or it has a throw route. */
struct entry {
	enum claim claim;
};

static uint8_t interior_types[] = {
	ZEBRA_ROUTE_KERNEL, ZEBRA_ROUTE_CONNECT, ZEBRA_ROUTE_STATIC, ZEBRA_ROUTE_RIP,
	ZEBRA_ROUTE_RIPNG,  ZEBRA_ROUTE_OSPF,	 ZEBRA_ROUTE_OSPF6,  ZEBRA_ROUTE_ISIS,
	ZEBRA_ROUTE_NHRP,   ZEBRA_ROUTE_EIGRP,	 ZEBRA_ROUTE_BABEL,  ZEBRA_ROUTE_OPENFABRIC,
};

/* The main table's routes that are not BGP's. Each node points to its type in interior_types. */
static struct route_table *interior[FAMILIES];
static bool subscribed;

static struct overlay **overlays;

static void *tree_find(struct route_table *const trees[FAMILIES], const struct prefix *prefix)
{
	struct route_node *node = route_node_lookup(trees[af_family(prefix->family)], prefix);
	void *value = node ? node->info : NULL;

	if (node)
		route_unlock_node(node);
	return value;
}

/* A node keeps one lock while it has a value. */
static void tree_set(struct route_table *const trees[FAMILIES], const struct prefix *prefix,
		     void *value)
{
	struct route_node *node = route_node_get(trees[af_family(prefix->family)], prefix);
	bool had_value = node->info;

	node->info = value;
	if (had_value)
		route_unlock_node(node);
	if (!value)
		route_unlock_node(node);
}

static struct entry *entry_get(struct overlay *overlay, const struct prefix *prefix)
{
	struct entry *entry = tree_find(overlay->prefixes, prefix);

	if (!entry) {
		entry = XCALLOC(MTYPE_OVERLAY, sizeof(*entry));
		tree_set(overlay->prefixes, prefix, entry);
	}
	return entry;
}

static bool is_covered(const struct overlay *overlay, const struct prefix *prefix)
{
	struct route_node *node =
		route_node_match(overlay->prefixes[af_family(prefix->family)], prefix);

	if (node)
		route_unlock_node(node);
	for (; node && node->p.prefixlen; node = node->parent) {
		const struct entry *entry = node->info;

		if (entry && entry->claim && node->p.prefixlen < prefix->prefixlen)
			return true;
	}
	return false;
}

static struct route_table *unicast_table(const struct prefix *prefix)
{
	struct bgp *bgp = bgp_get_default();

	return bgp ? bgp->rib[family2afi(prefix->family)][SAFI_UNICAST]->route_table : NULL;
}

bool overlay_has_interior(const struct prefix *prefix)
{
	return tree_find(interior, prefix);
}

static bool main_has(const struct overlay *overlay, const struct prefix *prefix)
{
	struct route_table *table = unicast_table(prefix);
	struct route_node *node = table ? route_node_lookup(table, prefix) : NULL;
	const struct bgp_path_info *path = node ? selected_path(bgp_dest_from_rnode(node)) : NULL;

	if (node)
		route_unlock_node(node);
	return (path && !(overlay->hides && overlay->hides(path))) || overlay_has_interior(prefix);
}

static bool is_own_subnet(const struct prefix *prefix)
{
	const uint8_t *type = tree_find(interior, prefix);

	return type && *type == ZEBRA_ROUTE_CONNECT && !is_host_route(prefix);
}

/* Sets or withdraws the prefix's throw route. True if it needs the owner's route instead. */
static bool review(struct overlay *overlay, const struct prefix *prefix)
{
	struct entry *entry = tree_find(overlay->prefixes, prefix);
	enum claim claim = entry ? entry->claim : CLAIM_NONE;

	if (claim == CLAIM_ROUTE && !is_own_subnet(prefix))
		return true;
	if (is_covered(overlay, prefix) && (claim || main_has(overlay, prefix))) {
		entry_get(overlay, prefix);
		export_set(overlay->exporter, prefix, &EXPORT_THROW, 1);
	} else if (entry) {
		export_set(overlay->exporter, prefix, NULL, 0);
		if (!claim) {
			XFREE(MTYPE_OVERLAY, entry);
			tree_set(overlay->prefixes, prefix, NULL);
		}
	}
	return false;
}

static void review_inside(struct overlay *overlay, struct route_table *table,
			  const struct prefix *prefix)
{
	struct route_node *top = route_node_get(table, prefix);

	for (struct route_node *node = route_next_until(route_lock_node(top), top); node;
	     node = route_next_until(node, top))
		if (node->info)
			review(overlay, &node->p);
	route_unlock_node(top);
}

bool overlay_claim(struct overlay *overlay, const struct prefix *prefix, enum claim claim)
{
	struct entry *entry = entry_get(overlay, prefix);
	enum family family = af_family(prefix->family);
	int change = !!claim - !!entry->claim;

	entry->claim = claim;
	overlay->claims += change;
	if (change && prefix->prefixlen && !is_host_route(prefix)) {
		review_inside(overlay, overlay->prefixes[family], prefix);
		if (claim)
			review_inside(overlay, interior[family], prefix);
		if (claim && unicast_table(prefix))
			review_inside(overlay, unicast_table(prefix), prefix);
	}
	return review(overlay, prefix);
}

static void main_changed(const struct prefix *prefix, bool was_own_subnet)
{
	struct overlay **overlay;

	darr_foreach_p (overlays, overlay)
		if ((*overlay)->claims && review(*overlay, prefix) && was_own_subnet)
			(*overlay)->restore(prefix);
}

static int on_fib_update(struct bgp_dest *dest, struct bgp_path_info *selected)
{
	const struct bgp_table *table = bgp_dest_table(dest);

	if (table->safi == SAFI_UNICAST && table->bgp->inst_type == BGP_INSTANCE_TYPE_DEFAULT)
		main_changed(bgp_dest_get_prefix(dest), false);
	return 0;
}

static void set_interior(const struct prefix *prefix, uint8_t *type)
{
	bool was_own_subnet = is_own_subnet(prefix);

	tree_set(interior, prefix, type);
	main_changed(prefix, was_own_subnet);
}

static int on_zebra_message(int command, struct stream *message)
{
	static struct zapi_route route; /* too big for the stack */
	uint8_t *type;

	if (command == ZEBRA_NEXTHOP_UPDATE || !subscribed || zapi_route_decode(message, &route) ||
	    route.src_prefix.prefixlen)
		return 0;
	type = memchr(interior_types, route.type, sizeof(interior_types));
	if (command == ZEBRA_REDISTRIBUTE_ROUTE_ADD)
		set_interior(&route.prefix, type);
	else if (tree_find(interior, &route.prefix) == type)
		set_interior(&route.prefix, NULL);
	return 0;
}

/* Forgets the interior routes, and asks zebra for them again if they are needed. */
static int subscribe(void)
{
	int command = subscribed ? ZEBRA_REDISTRIBUTE_ADD : ZEBRA_REDISTRIBUTE_DELETE;

	each_family (family) {
		for (struct route_node *node = route_top(interior[family]); node;
		     node = route_next(node))
			if (node->info)
				set_interior(&node->p, NULL);
		for (size_t i = 0; bgpd_zebra_is_connected() && i < array_size(interior_types); i++)
			zebra_redistribute_send(command, bgpd_zebra, family_afi(family),
						interior_types[i], 0, VRF_DEFAULT);
	}
	return 0;
}

void overlay_move(struct overlay *overlay, uint32_t table)
{
	struct overlay **other;
	bool needed = false;

	overlay->table = table;
	export_move(overlay->exporter, table);
	darr_foreach_p (overlays, other)
		needed |= (*other)->table != 0;
	if (subscribed == needed)
		return;
	subscribed = needed;
	subscribe();
}

struct overlay *overlay_new(void (*restore)(const struct prefix *prefix))
{
	struct overlay *overlay = XCALLOC(MTYPE_OVERLAY, sizeof(*overlay));

	overlay->exporter = export_new(0);
	overlay->restore = restore;
	each_family (family)
		overlay->prefixes[family] = route_table_init();
	darr_push(overlays, overlay);
	return overlay;
}

static void start(void)
{
	each_family (family)
		interior[family] = route_table_init();
	hook_register(bgp_fib_update, on_fib_update);
	hook_register(bgpd_zebra_connected, subscribe);
	hook_register(bgpd_zebra_message, on_zebra_message);
}

static void finish(void)
{
	struct overlay **overlay;

	darr_foreach_p (overlays, overlay) {
		each_family (family) {
			for (struct route_node *node = route_top((*overlay)->prefixes[family]);
			     node; node = route_next(node))
				XFREE(MTYPE_OVERLAY, node->info);
			route_table_finish((*overlay)->prefixes[family]);
		}
		XFREE(MTYPE_OVERLAY, *overlay);
	}
	darr_free(overlays);
	each_family (family)
		route_table_finish(interior[family]);
}

BGPD_PART(start, finish);
