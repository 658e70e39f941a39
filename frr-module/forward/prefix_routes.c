// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/prefix_routes.h"

#include <linux/rtnetlink.h>

#include "zebra/client.h"
#include "zebra/barrier.h"
#include "forward/forward.h"
#include "forward/kernel/netlink.h"

#define RETRY (2 * SEC)

static struct prefix_route *sent; /* sorted */
static struct prefix_route sent_barrier;
static bool resend, fresh_connection;
static struct event *t_retry;

static int compare_routes(const void *left, const void *right)
{
	const struct prefix_route *a = left, *b = right;

	return numcmp(a->table, b->table) ?: prefix_cmp(&a->prefix, &b->prefix);
}

static const struct prefix_route *find(const struct prefix_route *routes,
				       const struct prefix_route *route)
{
	return routes ? bsearch(route, routes, darr_len(routes), sizeof(*routes), compare_routes)
		      : NULL;
}

/* Without hops, it is a throw route. */
static void send_route(bool add, const struct prefix_route *route)
{
	static struct zapi_route api; /* too big for the stack */

	memset(&api, 0, offsetof(struct zapi_route, nexthops[ROUTE_HOPS_MAX]));
	api.prefix = route->prefix;
	api.tableid = route->table;
	api.flags = ZEBRA_FLAG_ALLOW_RECURSION;
	api.message = ZAPI_MESSAGE_TABLEID | (add ? ZAPI_MESSAGE_NEXTHOP : 0);
	api.nexthop_num = add ? MAX(MIN(route->hop_count, zebra_path_limit()), 1U) : 0;
	for (unsigned int i = 0; i < route->hop_count; i++) {
		enum family family = address_family(&route->hops[i]);

		api.nexthops[i].type = family == IPV4 ? NEXTHOP_TYPE_IPV4 : NEXTHOP_TYPE_IPV6;
		memcpy(&api.nexthops[i].gate, &route->hops[i].ip, family_size(family));
	}
	if (!route->hop_count) {
		api.nexthops[0].type = NEXTHOP_TYPE_BLACKHOLE;
		api.nexthops[0].bh_type = BLACKHOLE_THROW;
	}
	zebra_send_route(add, &api);
}

static bool read_route(const struct nlmsghdr *message, void *arg)
{
	const struct rtmsg *info = mnl_nlmsg_get_payload(message);
	struct prefix_route **routes = arg, *route = darr_appendz(*routes);
	const struct nlattr *found[RTA_MAX + 1];

	netlink_attributes(message, sizeof(*info), found, RTA_MAX);
	route->table = netlink_u32(found[RTA_TABLE], 0);
	route->prefix =
		(struct prefix){ .family = info->rtm_family, .prefixlen = info->rtm_dst_len };
	netlink_copy(found[RTA_DST], route->prefix.u.val, family_size(af_family(info->rtm_family)));
	return true;
}

static void read_table(struct prefix_route **routes, enum family family, uint32_t table)
{
	struct netlink_request room;

	netlink_ask(
		NETLINK_ROUTE,
		netlink_start_route(&room, RTM_GETROUTE, NLM_F_DUMP, family, table, RTPROT_BRAID),
		read_route, routes);
}

/* A dynamic array, without the hops. */
static struct prefix_route *in_kernel(uint32_t first_table)
{
	struct prefix_route *routes = NULL;

	for (unsigned int i = TABLE_PREFIX_ROUTES; first_table && i < TABLE_PREFIX_ROUTES_END; i++)
		each_family (family)
			read_table(&routes, family, first_table + i);
	return routes;
}

struct barriers prefix_routes_barriers(uint32_t table, uint32_t barrier)
{
	struct prefix wanted = barrier_prefix(barrier);
	struct prefix_route *routes = NULL, *route;
	struct barriers found = {};

	read_table(&routes, IPV4, table);
	darr_foreach_p (routes, route) {
		found.any = true;
		found.this_one |= prefix_same(&route->prefix, &wanted);
	}
	darr_free(routes);
	return found;
}

void prefix_routes_purge(uint32_t first_table)
{
	struct prefix_route *routes = in_kernel(first_table), *route;

	darr_foreach_p (routes, route) {
		enum family family = af_family(route->prefix.family);
		struct netlink_request room;
		struct nlmsghdr *request = netlink_start_route(&room, RTM_DELROUTE, 0, family,
							       route->table, RTPROT_BRAID);

		((struct rtmsg *)mnl_nlmsg_get_payload(request))->rtm_dst_len =
			route->prefix.prefixlen;
		mnl_attr_put(request, RTA_DST, family_size(family), route->prefix.u.val);
		netlink_ask(NETLINK_ROUTE, request, NULL, NULL);
	}
	darr_free(routes);
}

static void delete_unwanted(const struct prefix_route *routes, const struct prefix_route *wanted)
{
	const struct prefix_route *route;

	darr_foreach_p (routes, route)
		if (!find(wanted, route))
			send_route(false, route);
}

static void send_barrier(const struct plan *plan)
{
	struct prefix_route barrier = {};

	if (plan->barrier)
		barrier = (struct prefix_route){ plan->layout.first_table + TABLE_PREFIX_ROUTES,
						 barrier_prefix(plan->barrier) };
	if (sent_barrier.table && compare_routes(&barrier, &sent_barrier))
		send_route(false, &sent_barrier);
	if (barrier.table && (resend || compare_routes(&barrier, &sent_barrier)))
		send_route(true, &barrier);
	sent_barrier = barrier;
}

/* New routes go in before old ones go out, so no packet finds a gap. */
void prefix_routes_apply(const struct plan *plan)
{
	struct prefix_route *wanted = NULL;
	const struct prefix_route *route;

	if (!zebra_is_connected())
		return;
	darr_foreach_p (plan->prefix_routes, route) {
		const struct prefix_route *before = find(sent, route);

		if (resend || !before || !prefix_route_same_hops(before, route))
			send_route(true, route);
		darr_push(wanted, *route);
	}
	if (wanted)
		qsort(wanted, darr_len(wanted), sizeof(*wanted), compare_routes);
	delete_unwanted(sent, wanted);
	darr_free(sent);

	/* zebra's own sweep spares what came in the second of a crash. */
	if (fresh_connection) {
		sent = in_kernel(plan->layout.first_table);
		delete_unwanted(sent, wanted);
		darr_free(sent);
	}
	send_barrier(plan);
	resend = fresh_connection = false;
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
	if (outcome == ZAPI_ROUTE_FAIL_INSTALL && !t_retry &&
	    find(sent, &(struct prefix_route){ table, *prefix })) {
		flog_warn(EC_BRAID_ROUTE, "zebra did not install %pFX in table %u", prefix, table);
		timer_at(clock_now() + RETRY, on_retry, NULL, &t_retry);
	}
	return 0;
}

void prefix_routes_init(void)
{
	hook_register(zebra_resend, on_resend);
	hook_register(zebra_route_done, on_route_done);
}

void prefix_routes_finish(void)
{
	event_cancel(&t_retry);
	darr_free(sent);
}
