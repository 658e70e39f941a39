// SPDX-License-Identifier: GPL-2.0-or-later
/* Unicast may spread packets over several links to a next hop. The class takes the fastest. */

#include "latency/bgpd/latency.h"

#include "lib/jhash.h"

uint32_t link_id(const struct link *link)
{
	return jhash(&link->way.via, sizeof(link->way.via),
		     link->way.ifindex * 2 + link->connected);
}

enum reach link_reach(const struct link *link)
{
	if (!link->way.ifindex)
		return REACH_NONE;
	/* An LSP may hide its routers from the TTL. */
	if (link->adjacent && !link->way.label_count)
		return REACH_ADJACENT;
	return link->labelled ? REACH_LABELLED : REACH_DISTANT;
}

static struct link read_link(const struct hop *hop, const struct zapi_nexthop *next, bool connected)
{
	struct link link = { .way.ifindex = next->ifindex,
			     .connected = connected,
			     .labelled = next->label_num,
			     .metric = METRIC_UNKNOWN };
	const struct link *known;

	if (next->type == NEXTHOP_TYPE_IFINDEX)
		link.way.via = hop->address;
	else if (next->type == NEXTHOP_TYPE_IPV4 || next->type == NEXTHOP_TYPE_IPV4_IFINDEX)
		link.way.via = address_from_bytes(IPV4, &next->gate);
	else
		link.way.via = address_from_bytes(IPV6, &next->gate);
	for (unsigned int i = 0; i < next->label_num; i++)
		if (next->labels[i] != MPLS_LABEL_IMPLICIT_NULL)
			link.way.labels[link.way.label_count++] = next->labels[i];

	darr_foreach_p (hop->links, known) {
		if (link_id(known) != link_id(&link))
			continue;
		link.metric = known->metric;
		link.silent = known->silent;
		link.adjacent = known->adjacent;
	}
	return link;
}

bool links_read(struct hop *hop, const struct zapi_route *route)
{
	struct link *links = NULL, *link;
	bool changed;

	for (unsigned int i = 0; i < route->nexthop_num && darr_len(links) < LINKS_MAX; i++) {
		const struct zapi_nexthop *next = &route->nexthops[i];
		bool usable = next->type != NEXTHOP_TYPE_BLACKHOLE && next->ifindex &&
			      next->label_num < EXPORT_LABELS_MAX;

		/* A probe can name its interface, but not one of several gateways there. */
		darr_foreach_p (links, link)
			usable &= link->way.ifindex != next->ifindex;
		if (usable)
			darr_push(links, read_link(hop, next, route->type == ZEBRA_ROUTE_CONNECT));
	}
	changed = darr_len(links) != darr_len(hop->links);
	for (unsigned int i = 0; !changed && i < darr_len(links); i++)
		changed = link_id(&links[i]) != link_id(&hop->links[i]);
	darr_free(hop->links);
	hop->links = links;
	return changed;
}

static struct price price_link(const struct link *link, const struct link *in_use)
{
	struct price price = price_path(&(struct path_facts){
		.to_hop = link->metric, .reach = link_reach(link), .mpls = latency_label_limit });

	price.incumbent = link_id(link) == link_id(in_use);
	return price;
}

bool links_choose(struct hop *hop)
{
	struct link before = hop->link, *link;
	struct price best = {};

	hop->link = (struct link){ .metric = METRIC_UNKNOWN };
	darr_foreach_p (hop->links, link) {
		struct price price = price_link(link, &before);

		if (link == hop->links ||
		    price_compare(&price, &best, latency_settings.hysteresis) > 0) {
			best = price;
			hop->link = *link;
		}
	}
	return link_id(&hop->link) != link_id(&before) || hop->link.metric != before.metric ||
	       hop->link.silent != before.silent || hop->link.adjacent != before.adjacent;
}
