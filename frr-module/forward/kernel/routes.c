// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/kernel/routes.h"

#include <math.h>

#include "forward/forward.h"
#include "common/netlink.h"

#define WEIGHT_MAX 256

/* The lowest of each family, so that no other route in the table can go before braid's. */
#define METRIC(family) ((family) == IPV4 ? 0U : 1U)

/* These have no padding, so memcmp() compares them. */
struct hop {
	int ifindex;
	uint32_t weight, link_generation;
	uint32_t via_size;
	uint8_t via[IPV6_MAX_BYTELEN];
};

struct route {
	uint32_t family, table;
	uint32_t hop_count; /* 0: the kernel may have anything */
	struct hop hops[PATHS_MAX];
};

static struct route *installed; /* dynamic array */
static uint32_t first_table;	/* of the tables that were last searched for leftovers */

static struct route *find(struct route *routes, uint32_t family, uint32_t table)
{
	struct route *route;

	darr_foreach_p (routes, route)
		if (route->family == family && route->table == table)
			return route;
	return NULL;
}

/* IPv6 allows no multipath without next hops, and a link that has no neighbours ignores one. */
static struct ipaddr via_of(const struct exit *exit)
{
	static const uint8_t anyone[IPV6_MAX_BYTELEN] = { 0xfe, 0x80, [13] = 0xb, 0x7a, 0x1d };

	if (!address_is_set(&exit->via) && exit->family == IPV6 && exit->point_to_point)
		return address_from_bytes(IPV6, anyone);
	return exit->via;
}

static struct route route_of(const struct plan *plan, const struct rib *rib)
{
	struct route route = { rib->family, rib->table };
	double most = 0;

	for (unsigned int i = 0; i < rib->hop_count; i++)
		most = MAX(most, rib->hops[i].share);
	for (unsigned int i = 0; i < rib->hop_count; i++) {
		const struct exit *exit = plan_exit(plan, rib->family, rib->hops[i].exit);
		struct ipaddr via = rib->hop_count > 1 ? via_of(exit) : exit->via;
		struct hop *hop = &route.hops[route.hop_count++];

		hop->ifindex = exit->ifindex;
		hop->weight = MAX((uint32_t)lround(rib->hops[i].share / most * WEIGHT_MAX), 1U);
		hop->link_generation = exit->link_generation;
		hop->via_size = address_is_set(&via) ? family_size(address_family(&via)) : 0;
		memcpy(hop->via, &via.ip, hop->via_size);
	}
	return route;
}

/* Returns the hop's flags. On-link: providers hand out /32 addresses, and two boxes may use one
 * subnet. */
static uint8_t put_via(struct nlmsghdr *request, enum family family, const struct hop *hop)
{
	struct {
		uint16_t family;
		uint8_t address[IPV6_MAX_BYTELEN];
	} foreign = { AF_INET6 };
	bool link_local = hop->via_size == IPV6_MAX_BYTELEN && hop->via[0] == 0xfe &&
			  (hop->via[1] & 0xc0) == 0x80;

	if (hop->via_size == family_size(family)) {
		mnl_attr_put(request, RTA_GATEWAY, hop->via_size, hop->via);
	} else if (hop->via_size) {
		memcpy(foreign.address, hop->via, sizeof(foreign.address));
		mnl_attr_put(request, RTA_VIA, sizeof(foreign), &foreign);
	}
	return hop->via_size && !link_local ? RTNH_F_ONLINK : 0;
}

static void put_hops(struct nlmsghdr *request, const struct route *route)
{
	struct nlattr *nest = mnl_attr_nest_start(request, RTA_MULTIPATH);

	for (const struct hop *hop = route->hops; hop < route->hops + route->hop_count; hop++) {
		struct rtnexthop *header = mnl_nlmsg_put_extra_header(request, sizeof(*header));

		header->rtnh_ifindex = hop->ifindex;
		header->rtnh_hops = hop->weight - 1;
		header->rtnh_flags = put_via(request, route->family, hop);
		header->rtnh_len = (char *)mnl_nlmsg_get_payload_tail(request) - (char *)header;
	}
	mnl_attr_nest_end(request, nest);
}

static int write_route(const struct route *route)
{
	struct netlink_request room;
	struct nlmsghdr *request =
		netlink_start_route(&room, RTM_NEWROUTE, NLM_F_CREATE | NLM_F_REPLACE,
				    route->family, route->table, RTPROT_BRAID_DIRECT);
	struct rtmsg *info = mnl_nlmsg_get_payload(request);

	DEBUGD(&debug_forward, "setting the %s default of table %u", family_title(route->family),
	       route->table);
	info->rtm_type = RTN_UNICAST;
	mnl_attr_put_u32(request, RTA_PRIORITY, METRIC(route->family));
	if (route->hop_count > 1) {
		put_hops(request, route);
	} else {
		mnl_attr_put_u32(request, RTA_OIF, route->hops[0].ifindex);
		info->rtm_flags = put_via(request, route->family, &route->hops[0]);
	}
	return netlink_ask(NETLINK_ROUTE, request, NULL, NULL);
}

static int delete_route(enum family family, uint32_t table)
{
	struct netlink_request room;
	struct nlmsghdr *request =
		netlink_start_route(&room, RTM_DELROUTE, 0, family, table, RTPROT_BRAID_DIRECT);
	int error;

	error = netlink_ask(NETLINK_ROUTE, request, NULL, NULL);
	return error == ESRCH || error == EAFNOSUPPORT || error == EOPNOTSUPP ? 0 : error;
}

/* Whether the event touches one of braid's defaults. That one is then no longer known. */
static bool is_interference(const struct nlmsghdr *message)
{
	const struct rtmsg *info = mnl_nlmsg_get_payload(message);
	const struct nlattr *found[RTA_MAX + 1];
	struct route *route;

	netlink_attributes(message, sizeof(*info), found, RTA_MAX);
	route = find(installed, af_family(info->rtm_family), netlink_u32(found[RTA_TABLE], 0));
	if (!route || netlink_is_echo(message) ||
	    netlink_u32(found[RTA_PRIORITY], 0) > METRIC(route->family))
		return false;
	route->hop_count = 0;
	return true;
}

static struct sock_filter only_defaults[] = {
	BPF_STMT(BPF_LD | BPF_B | BPF_ABS, ROUTE_FIELD(rtm_dst_len)),
	BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, 0, 0, 1),
	BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
	BPF_STMT(BPF_RET | BPF_K, 0),
};

static struct netlink_watch watch = {
	.bus = NETLINK_ROUTE,
	.groups = RTMGRP_IPV4_ROUTE | RTMGRP_IPV6_ROUTE,
	.filter = &(const struct sock_fprog){ array_size(only_defaults), only_defaults },
	.matters = is_interference,
	.changed = forward_changed,
};

/* An earlier braidd may have left a route in any of the tables. */
static void delete_leftovers(uint32_t first, struct route *wanted)
{
	for (uint32_t table = first; first && table < first + TABLES; table++)
		each_family (family)
			if (!find(wanted, family, table))
				delete_route(family, table);
}

/* A link may have gone since the plan was made, and the next plan is then on its way. */
static bool report(const struct route *route, int error)
{
	if (error && error != ENETDOWN && error != ENODEV && error != ENETUNREACH)
		flog_err(EC_BRAID_ROUTE, "cannot set the %s default of table %u: %s",
			 family_title(route->family), route->table, safe_strerror(error));
	return !error;
}

static bool install(struct route *route)
{
	const struct route *before =
		watch.lost ? NULL : find(installed, route->family, route->table);
	int error;

	if (before && !memcmp(before, route, sizeof(*route)))
		return true;
	error = write_route(route);
	if (error)
		route->hop_count = 0;
	return report(route, error);
}

bool routes_apply(const struct plan *plan)
{
	struct route *wanted = NULL, *route;
	const struct rib *rib;
	bool done = true;

	netlink_watch_start(&watch);
	darr_foreach_p (plan->ribs, rib)
		if (rib->hop_count && !find(wanted, rib->family, rib->table))
			darr_push(wanted, route_of(plan, rib));
	darr_foreach_p (wanted, route)
		done &= install(route);
	watch.lost = false;

	darr_foreach_p (installed, route)
		if (!find(wanted, route->family, route->table))
			report(route, delete_route(route->family, route->table));
	if (first_table != plan->layout.first_table)
		delete_leftovers(plan->layout.first_table, wanted);
	first_table = plan->layout.first_table;
	darr_free(installed);
	installed = wanted;
	return done;
}

void routes_finish(void)
{
	netlink_watch_stop(&watch);
	darr_free(installed);
	first_table = 0;
}
