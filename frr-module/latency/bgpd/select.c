// SPDX-License-Identifier: GPL-2.0-or-later
#include "latency/bgpd/latency.h"

#include "bgpd/bgp_nexthop.h"

#include "common/model.h"

bool path_is_to_own_address(const struct bgp_path_info *path)
{
	const struct bgp_table *table = bgp_dest_table(path->net);

	/* With BGP_ROUTE_STATIC, bgp_nexthop_self() checks the prefix instead of the next hop. */
	return is_host_route(bgp_dest_get_prefix(path->net)) &&
	       bgp_nexthop_self(table->bgp, table->afi, ZEBRA_ROUTE_BGP, BGP_ROUTE_STATIC,
				path->attr, path->net);
}

static struct price price_by_way_of(const struct bgp_path_info *path, const struct hop *hop)
{
	const struct prefix *prefix = bgp_dest_get_prefix(path->net);
	struct path_facts facts = { METRIC_UNKNOWN, METRIC_UNKNOWN };

	if (path_is_local(path) && !path_is_to_neighbour(path))
		return (struct price){};
	if (path_is_local(path))
		facts.received = 0;
	else if (path->attr->has_performance)
		facts.received = path->attr->performance;
	if (hop) {
		facts.to_hop = hop->link.metric;
		facts.silent = hop->link.silent;
		facts.reach = link_reach(&hop->link);
		facts.ipv6_by_ipv4 = prefix->family == AF_INET6 && IS_IPADDR_V4(&hop->link.way.via);
	}
	facts.mpls = latency_label_limit;
	facts.own_address = path_is_to_own_address(path);
	facts.is_default = !prefix->prefixlen;
	facts.null_routed = unicast_discards(prefix);
	facts.other_class = !attr_covers_our_class(path->attr, af_family(prefix->family));
	return price_path(&facts);
}

struct price path_price(const struct bgp_path_info *path)
{
	const struct prefix *prefix = bgp_dest_get_prefix(path->net);
	const struct hop *hop = hop_of_path(path);
	struct price price = price_by_way_of(path, hop);

	/*
	 * A neighbour's route to itself equals our own route to it. Ours must win that tie, since
	 * split horizon would keep the other from our internal peers.
	 */
	price.incumbent = CHECK_FLAG(path->flags, BGP_PATH_SELECTED) &&
			  (path_is_local(path) || !hop || !is_host_route(prefix) ||
			   !prefix_holds(prefix, &hop->address));
	return price;
}

static int compare(struct bgp_path_info *a, struct bgp_path_info *b)
{
	struct price first = path_price(a), second = path_price(b);

	return price_compare(&first, &second, latency_settings.hysteresis);
}

static const char *reason_for(const struct price *price)
{
	if (price->obstacle == OBSTACLE_UNMEASURED && !latency_settings.table)
		return "there is no \"latency\" block in \"router braid\", or no braidd";
	return obstacle_text(price->obstacle);
}

static void add_metric(struct json_object *json, const char *key, metric_t metric)
{
	if (metric != METRIC_UNKNOWN)
		json_object_int_add(json, key, metric);
}

static void describe(const struct price *price, struct json_object *json)
{
	add_metric(json, "received", price->received);
	add_metric(json, "toNextHop", price->to_hop);
	add_metric(json, "total", price->total);
	json_object_boolean_add(json, "usable", !price->obstacle);
	if (price->obstacle)
		json_object_string_add(json, "reason", reason_for(price));
}

static void print_metric(struct vty *vty, const char *before, metric_t metric)
{
	if (metric == METRIC_UNKNOWN)
		vty_out(vty, "%sunknown", before);
	else
		vty_out(vty, "%s%u us", before, metric);
}

static int show(struct vty *vty, struct bgp_path_info *path, json_object *json, bool detail)
{
	struct price price;

	/* The Adj-RIBs are shown with made-up paths. */
	if (!path->net)
		return 0;
	price = path_price(path);
	if (json) {
		describe(&price, json_add_object(json, "performance"));
	} else if (detail) {
		print_metric(vty, "      Performance: total ", price.total);
		print_metric(vty, ", received ", price.received);
		print_metric(vty, ", to the next hop ", price.to_hop);
		vty_out(vty, "\n");
		if (price.obstacle)
			vty_out(vty, "      Not for forwarding: %s\n", reason_for(&price));
	} else {
		print_metric(vty, " (", price.total);
		vty_out(vty, "%s)", price.obstacle ? ", unusable" : "");
	}
	return 0;
}

void select_start(void)
{
	hook_register(bgp_performance_compare, compare);
	hook_register(bgp_performance_show, show);
}
