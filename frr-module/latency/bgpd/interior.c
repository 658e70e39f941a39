// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Any sender can mark its packets, so the latency RIB must not lead them past a null route. This
 * file follows the main table's routes that are not BGP's, for which the overlay has subscribed.
 */

#include "latency/bgpd/latency.h"

#include "bgpd/bgp_nexthop.h"

DEFINE_MTYPE_STATIC(BRAID, INTERIOR, "Braid latency interior route");

struct interior_route {
	uint8_t type;
	bool discards;
	struct ipaddr gateway; /* of a recursive route, which discards if this address does */
};

static struct route_table *tables[FAMILIES];
static size_t null_routes;

static struct interior_route *find(const struct prefix *prefix)
{
	struct route_node *node = route_node_lookup(tables[af_family(prefix->family)], prefix);
	struct interior_route *route = node ? node->info : NULL;

	if (node)
		route_unlock_node(node);
	return route;
}

static bool interior_discards(const struct prefix *prefix)
{
	const struct interior_route *route = null_routes ? find(prefix) : NULL;

	if (route && address_is_set(&route->gateway)) {
		struct prefix host = address_prefix(
			&route->gateway, 8 * family_size(address_family(&route->gateway)));

		route = find(&host);
	}
	return route && route->discards;
}

/* A remotely triggered black hole is a path whose next hop resolves to a null route. */
static bool path_discards(const struct bgp_path_info *path)
{
	const struct nexthop *next = path && path->nexthop ? path->nexthop->nexthop : NULL;

	return next && next->type == NEXTHOP_TYPE_BLACKHOLE && !path_is_local(path);
}

bool unicast_discards(const struct prefix *prefix)
{
	struct bgp_dest *dest;

	if (!tables[IPV4])
		return false;
	dest = unicast_find(prefix);
	return interior_discards(prefix) || (dest && path_discards(selected_path(dest)));
}

bool interior_covers(const struct prefix *prefix, unsigned int length)
{
	struct route_node *node = route_node_match(tables[af_family(prefix->family)], prefix);
	bool covers = node && node->p.prefixlen >= length;

	if (node)
		route_unlock_node(node);
	return covers;
}

/* Replaces a prefix's route, or with NULL removes it. A node keeps one lock while it has one. */
static void set_route(const struct prefix *prefix, const struct interior_route *new)
{
	struct route_node *node = route_node_get(tables[af_family(prefix->family)], prefix);
	struct interior_route *old = node->info;

	null_routes += (new && new->discards) - (old && old->discards);
	node->info = new ? memcpy(XMALLOC(MTYPE_INTERIOR, sizeof(*new)), new, sizeof(*new)) : NULL;
	if (old)
		route_unlock_node(node);
	if (!new)
		route_unlock_node(node);
	XFREE(MTYPE_INTERIOR, old);
}

static struct interior_route read_route(const struct zapi_route *message)
{
	const struct zapi_nexthop *next = &message->nexthops[0];
	struct interior_route route = { .type = message->type };

	if (!message->nexthop_num)
		return route;
	route.discards = next->type == NEXTHOP_TYPE_BLACKHOLE;
	if (!next->ifindex && (next->type == NEXTHOP_TYPE_IPV4 || next->type == NEXTHOP_TYPE_IPV6))
		route.gateway = address_from_bytes(next->type == NEXTHOP_TYPE_IPV4 ? IPV4 : IPV6,
						   &next->gate);
	return route;
}

static void reprice_routes_through(const struct prefix *host)
{
	each_family (family)
		for (struct route_node *node = route_top(tables[family]); node;
		     node = route_next(node)) {
			const struct interior_route *route = node->info;

			if (route && prefix_holds(host, &route->gateway))
				hops_reprice_prefix(&node->p);
		}
}

static void take_route(int command, const struct zapi_route *message)
{
	const struct prefix *prefix = &message->prefix;
	const struct interior_route *old = find(prefix);
	struct interior_route route = read_route(message);
	bool discarded = interior_discards(prefix);

	if (command == ZEBRA_REDISTRIBUTE_ROUTE_ADD)
		set_route(prefix, &route);
	else if (old && old->type == route.type)
		set_route(prefix, NULL);
	accepted_review(prefix);
	busy_review_soon();
	if (interior_discards(prefix) == discarded)
		return;
	hops_reprice_prefix(prefix);
	if (is_host_route(prefix))
		reprice_routes_through(prefix);
}

/* The overlay reads the same message afterwards. */
static int on_zebra_message(int command, struct stream *stream)
{
	static struct zapi_route message; /* too big for the stack */
	size_t start = stream_get_getp(stream);

	if (command == ZEBRA_NEXTHOP_UPDATE || !latency_settings.table)
		return 0;
	if (!zapi_route_decode(stream, &message) && !message.src_prefix.prefixlen &&
	    message.type != ZEBRA_ROUTE_BGP)
		take_route(command, &message);
	stream_set_getp(stream, start);
	return 0;
}

/* Unicast's best path has changed, and with it perhaps whether the prefix is discarded. */
static int on_fib_update(struct bgp_dest *dest, struct bgp_path_info *selected)
{
	const struct bgp_table *table = bgp_dest_table(dest);
	const struct prefix *prefix = bgp_dest_get_prefix(dest);
	metric_t metric;

	if (table->safi == SAFI_UNICAST && table->bgp == latency_bgp() &&
	    route_advertised_metric(prefix, &metric) &&
	    (path_discards(selected) || metric == METRIC_UNKNOWN))
		hops_reprice_prefix(prefix);
	return 0;
}

void interior_forget(void)
{
	each_family (family)
		for (struct route_node *node = route_top(tables[family]); node;
		     node = route_next(node)) {
			if (!node->info)
				continue;
			set_route(&node->p, NULL);
			hops_reprice_prefix(&node->p);
		}
}

static int on_zebra_connected(void)
{
	interior_forget();
	return 0;
}

void interior_start(void)
{
	each_family (family)
		tables[family] = route_table_init();
	hook_register_prio(bgpd_zebra_message, HOOK_DEFAULT_PRIORITY - 1, on_zebra_message);
	hook_register(bgpd_zebra_connected, on_zebra_connected);
	hook_register(bgp_fib_update, on_fib_update);
}

void interior_finish(void)
{
	hook_unregister(bgp_fib_update, on_fib_update);
	each_family (family) {
		for (struct route_node *node = route_top(tables[family]); node;
		     node = route_next(node))
			XFREE(MTYPE_INTERIOR, node->info);
		route_table_finish(tables[family]);
		tables[family] = NULL;
	}
}
