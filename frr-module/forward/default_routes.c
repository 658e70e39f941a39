// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/default_routes.h"

#include <linux/rtnetlink.h>

#include "zebra/client.h"
#include "forward/forward.h"
#include "forward/kernel/netlink.h"

#define WEIGHT_SCALE 1000000
#define ROUTE_TAG    6603

#define RETRY (2 * SEC)

struct route {
	enum family family;
	uint32_t table;
	uint8_t distance;
	unsigned int hop_count;
	struct next_hop hops[PATHS_MAX];
};

static struct route *sent;
static bool resend, fresh_connection;
static struct event *t_retry;

static struct route *routes_of(const struct plan *plan)
{
	const uint8_t *priority = plan->layout.band_priority;
	struct route *routes = NULL;
	const struct rib *rib;

	darr_foreach_p (plan->ribs, rib) {
		struct route route = { rib->family, rib->table, 0, rib->hop_count };

		if (!rib->hop_count || !rib->advertise)
			continue;
		memcpy(route.hops, rib->hops, sizeof(route.hops));
		/* The copy must not displace a default that the operator ranks higher. */
		route.table = RT_TABLE_MAIN;
		route.distance = priority[BAND_MAIN_DEFAULT] < priority[rib->band] ? 254 : 0;
		darr_push(routes, route);
	}
	return routes;
}

static const struct route *find(const struct route *routes, enum family family, uint32_t table)
{
	const struct route *route;

	darr_foreach_p (routes, route)
		if (route->family == family && route->table == table)
			return route;
	return NULL;
}

static bool same_route(const struct route *a, const struct route *b)
{
	if (!a || a->distance != b->distance || a->hop_count != b->hop_count)
		return false;
	for (unsigned int i = 0; i < a->hop_count; i++)
		if (a->hops[i].ifindex != b->hops[i].ifindex ||
		    a->hops[i].share != b->hops[i].share ||
		    !address_same(&a->hops[i].via, &b->hops[i].via))
			return false;
	return true;
}

static void fill_hop(struct zapi_nexthop *out, const struct next_hop *hop)
{
	out->vrf_id = VRF_DEFAULT;
	out->ifindex = hop->ifindex;
	out->weight = MAX((uint64_t)(hop->share * WEIGHT_SCALE), 1U);
	out->flags = ZAPI_NEXTHOP_FLAG_WEIGHT;
	out->type = NEXTHOP_TYPE_IFINDEX;
	if (!address_is_set(&hop->via))
		return;

	/* On-link: providers hand out /32 addresses, and two boxes may use one subnet. */
	if (!address_is_link_local(&hop->via))
		out->flags |= ZAPI_NEXTHOP_FLAG_ONLINK;
	out->type = IS_IPADDR_V4(&hop->via) ? NEXTHOP_TYPE_IPV4_IFINDEX : NEXTHOP_TYPE_IPV6_IFINDEX;
	memcpy(&out->gate, &hop->via.ip, family_size(address_family(&hop->via)));
}

static void send_route(bool add, const struct route *route)
{
	static struct zapi_route api; /* too big for the stack */

	memset(&api, 0, offsetof(struct zapi_route, nexthops[PATHS_MAX]));
	api.prefix.family = family_af(route->family);
	api.tableid = route->table;
	api.message = route->table == RT_TABLE_MAIN ? 0 : ZAPI_MESSAGE_TABLEID;
	if (add) {
		api.message |= ZAPI_MESSAGE_NEXTHOP | ZAPI_MESSAGE_DISTANCE | ZAPI_MESSAGE_TAG;
		api.distance = route->distance;
		api.tag = ROUTE_TAG;
		api.nexthop_num = route->hop_count;
		for (unsigned int i = 0; i < route->hop_count; i++)
			fill_hop(&api.nexthops[i], &route->hops[i]);
	}
	zebra_send_route(add, &api);
}

static void change_route(bool add, const struct route *route)
{
	DEBUGD(&debug_forward, "%s the %s default of table %u", add ? "setting" : "deleting",
	       family_title(route->family), route->table);
	send_route(add, route);
}

/* zebra's own sweep goes by whole seconds, and spares what came in the second of a crash. */
static void delete_leftovers(const struct plan *plan, const struct route *wanted)
{
	for (unsigned int offset = 0; offset <= TABLES; offset++) {
		uint32_t table =
			offset < TABLES ? plan->layout.first_table + offset : RT_TABLE_MAIN;

		if (offset >= TABLE_PREFIX_ROUTES && offset < TABLE_PREFIX_ROUTES_END)
			continue;
		each_family (family)
			if ((plan->layout.first_table || offset == TABLES) &&
			    !find(wanted, family, table))
				send_route(false, &(struct route){ family, table });
	}
	zebra_routes_complete();
}

void default_routes_purge(uint32_t first_table)
{
	struct netlink_request room;

	for (unsigned int offset = 0; first_table && offset <= TABLES; offset++)
		each_family (family)
			netlink_ask(NETLINK_ROUTE,
				    netlink_start_route(&room, RTM_DELROUTE, 0, family,
							offset < TABLES ? first_table + offset
									: RT_TABLE_MAIN,
							RTPROT_BRAID),
				    NULL, NULL);
}

void default_routes_apply(const struct plan *plan)
{
	struct route *wanted;
	const struct route *route;

	if (!zebra_is_connected())
		return;

	wanted = routes_of(plan);
	darr_foreach_p (wanted, route)
		if (resend || !same_route(find(sent, route->family, route->table), route))
			change_route(true, route);
	darr_foreach_p (sent, route)
		if (!find(wanted, route->family, route->table))
			change_route(false, route);
	if (fresh_connection)
		delete_leftovers(plan, wanted);

	resend = fresh_connection = false;
	darr_free(sent);
	sent = wanted;
}

static int on_resend(bool fresh)
{
	resend = true;
	fresh_connection |= fresh;
	forward_changed();
	return 0;
}

static void on_retry(struct event *event)
{
	on_resend(false);
}

static int on_route_done(const struct prefix *prefix, uint32_t table,
			 enum zapi_route_notify_owner outcome)
{
	enum family family = af_family(prefix->family);

	if (outcome == ZAPI_ROUTE_FAIL_INSTALL && find(sent, family, table) && !t_retry) {
		flog_warn(EC_BRAID_ROUTE, "zebra did not install the %s default of table %u",
			  family_title(family), table);
		timer_at(clock_now() + RETRY, on_retry, NULL, &t_retry);
	}
	return 0;
}

void default_routes_init(void)
{
	hook_register(zebra_resend, on_resend);
	hook_register(zebra_route_done, on_route_done);
}

void default_routes_finish(void)
{
	event_cancel(&t_retry);
	darr_free(sent);
}
