// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/kernel/main_routes.h"

#include <linux/rtnetlink.h>

#include "common/netlink.h"
#include "forward/kernel/state.h"
#include "forward/plan/plan.h"

#define RETRY SEC

/* FRR numbers its protocols from 186 to 199, and one of those is for static routes. */
#define PROTOCOL_FRR_FIRST  186
#define PROTOCOL_FRR_STATIC 196

/*
 * The kernel walks the IPv6 table from its start for each part of a dump, if the table has changed
 * meanwhile. So of a big one, only these protocols' routes are asked for, which takes one walk
 * each.
 */
#define IPV6_WHOLE_MAX 10000
static const uint8_t static_protocols[] = { RTPROT_RA,	   RTPROT_DHCP,		RTPROT_BOOT,
					    RTPROT_STATIC, PROTOCOL_FRR_STATIC, RTPROT_KERNEL };

static struct kernel_state *current;
static void (*on_change)(void);
static bool known[FAMILIES], stale[FAMILIES], cut_short[FAMILIES], starting;

static enum family reading_family;
static struct kernel_route *reading; /* dynamic array */
static unsigned int specifics, seen;
static unsigned int protocols_asked; /* 0 while the dump is of all protocols */
static struct event *t_read;

/* A routing protocol withdraws its routes by itself, and may have a million. */
static bool is_dynamic(uint8_t protocol)
{
	return protocol == RTPROT_BIRD || protocol == RTPROT_BABEL || protocol == RTPROT_ZEBRA ||
	       (protocol >= PROTOCOL_FRR_FIRST && protocol <= RTPROT_BRAID &&
		protocol != PROTOCOL_FRR_STATIC);
}

static struct prefix read_prefix(const struct nlattr *attribute, enum family family,
				 unsigned int length)
{
	struct ipaddr address = netlink_address(attribute, family);

	return address_is_set(&address) && length ? address_prefix(&address, length)
						  : (struct prefix){};
}

/* Of the specific routes without a next hop, only those on a link like PPP can lead to a gateway.
 */
static void add_hop(struct kernel_route **routes, struct kernel_route route, int ifindex,
		    const struct nlattr **found)
{
	route.ifindex = ifindex;
	route.via = netlink_next_hop(found, route.family);
	if (!route.to.family || address_is_set(&route.via) ||
	    kernel_link_by_index(current, ifindex)->point_to_point)
		darr_push(*routes, route);
}

static void add_hops(struct kernel_route **routes, struct kernel_route route,
		     const struct nlattr *multipath)
{
	const struct rtnexthop *hop = mnl_attr_get_payload(multipath);
	int left = mnl_attr_get_payload_len(multipath);
	const struct nlattr *found[RTA_MAX + 1];

	for (; RTNH_OK(hop, left); left -= RTNH_ALIGN(hop->rtnh_len), hop = RTNH_NEXT(hop)) {
		netlink_hop_attributes(hop, found);
		add_hop(routes, route, hop->rtnh_ifindex, found);
	}
}

/* Appends what the message says, if braid cares for such a route. */
static void parse_route(const struct nlmsghdr *message, struct kernel_route **routes)
{
	const struct rtmsg *info = mnl_nlmsg_get_payload(message);
	struct kernel_route route = { .family = af_family(info->rtm_family) };
	const struct nlattr *found[RTA_MAX + 1];

	if (info->rtm_table != RT_TABLE_MAIN || info->rtm_protocol == RTPROT_BRAID ||
	    (info->rtm_dst_len && is_dynamic(info->rtm_protocol)))
		return;
	netlink_attributes(message, sizeof(*info), found, RTA_MAX);
	route.to = read_prefix(found[RTA_DST], route.family, info->rtm_dst_len);
	if (route.to.family &&
	    (info->rtm_type == RTN_UNREACHABLE || info->rtm_type == RTN_BLACKHOLE)) {
		if (route.family == IPV6 && route.to.prefixlen <= 64)
			darr_push(*routes, ((struct kernel_route){ IPV6, .rejected = route.to }));
		return;
	}
	if (route.to.family &&
	    (info->rtm_type != RTN_UNICAST || info->rtm_protocol == RTPROT_KERNEL))
		return;

	route.metric = netlink_u32(found[RTA_PRIORITY], 0);
	route.from = read_prefix(found[RTA_SRC], route.family, info->rtm_src_len);
	if (found[RTA_MULTIPATH])
		add_hops(routes, route, found[RTA_MULTIPATH]);
	else
		add_hop(routes, route, (int)netlink_u32(found[RTA_OIF], 0), found);
}

/* Without IPv6, the kernel answers a request for its routes with those of all other families. */
static bool read_route(const struct nlmsghdr *message, void *arg)
{
	const struct rtmsg *info = mnl_nlmsg_get_payload(message);
	unsigned int before = darr_len(reading);

	if (info->rtm_family != family_af(reading_family) ||
	    (reading_family == IPV6 && !protocols_asked && ++seen > IPV6_WHOLE_MAX))
		return false;
	if (info->rtm_dst_len && specifics >= KERNEL_ROUTES_MAX && info->rtm_type == RTN_UNICAST)
		return true;
	parse_route(message, &reading);
	if (info->rtm_dst_len)
		specifics += darr_len(reading) - before;
	return true;
}

static void read_next(struct event *event);
static void on_read(int error);

static struct netlink_dump dump = { NETLINK_ROUTE, read_route, .done = on_read };

static void ask_for(uint8_t protocol)
{
	struct netlink_request room;

	netlink_dump_start(&dump, netlink_start_route(&room, RTM_GETROUTE, NLM_F_DUMP,
						      reading_family, RT_TABLE_MAIN, protocol));
}

static void ask_next_protocol(struct event *event)
{
	if (!protocols_asked) {
		darr_free(reading);
		specifics = 0;
	}
	ask_for(static_protocols[protocols_asked++]);
}

static void on_read(int error)
{
	const struct kernel_route *route;

	if (error && error != EAFNOSUPPORT) {
		flog_err(EC_BRAID_KERNEL, "cannot read the main table: %s", safe_strerror(error));
		stale[reading_family] = true;
		darr_free(reading);
		timer_at(clock_now() + RETRY, read_next, NULL, &t_read);
		return;
	}
	if (seen > IPV6_WHOLE_MAX && protocols_asked < array_size(static_protocols)) {
		timer_at(clock_now() + MSEC, ask_next_protocol, NULL, &t_read);
		return;
	}
	darr_foreach_p (current->routes, route)
		if (route->family != reading_family)
			darr_push(reading, *route);
	darr_free(current->routes);
	current->routes = reading;
	reading = NULL;
	known[reading_family] = true;
	cut_short[reading_family] = specifics >= KERNEL_ROUTES_MAX;
	if (!starting)
		on_change();
	read_next(NULL);
}

/* The families take turns, so that changes in one cannot keep the other from being read. */
static void read_next(struct event *event)
{
	enum family other = reading_family == IPV4 ? IPV6 : IPV4;

	if (dump.socket || t_read || (!stale[IPV4] && !stale[IPV6]))
		return;
	reading_family = stale[other] ? other : reading_family;
	stale[reading_family] = false;
	specifics = seen = protocols_asked = 0;
	ask_for(RTPROT_UNSPEC);
}

static bool route_matters(const struct nlmsghdr *message)
{
	const struct rtmsg *info = mnl_nlmsg_get_payload(message);
	struct kernel_route *routes = NULL;
	bool matters;

	parse_route(message, &routes);
	matters = darr_len(routes);
	stale[af_family(info->rtm_family)] |= matters;
	darr_free(routes);
	return matters;
}

/* Drops other tables' routes, and BGP's but for a default, so that their churn never wakes braidd.
 */
static struct sock_filter route_filter[] = {
	BPF_STMT(BPF_LD | BPF_B | BPF_ABS, ROUTE_FIELD(rtm_table)),
	BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, RT_TABLE_MAIN, 0, 5),
	BPF_STMT(BPF_LD | BPF_B | BPF_ABS, ROUTE_FIELD(rtm_dst_len)),
	BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, 0, 4, 0),
	BPF_STMT(BPF_LD | BPF_B | BPF_ABS, ROUTE_FIELD(rtm_protocol)),
	BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, RTPROT_BGP, 1, 0),
	BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, RTPROT_BIRD, 0, 1),
	BPF_STMT(BPF_RET | BPF_K, 0),
	BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
};

static void on_route_event(void);

static struct netlink_watch watch = {
	.bus = NETLINK_ROUTE,
	.groups = RTMGRP_IPV4_ROUTE | RTMGRP_IPV6_ROUTE,
	.filter = &(const struct sock_fprog){ array_size(route_filter), route_filter },
	.matters = route_matters,
	.changed = on_route_event,
};

static void on_route_event(void)
{
	each_family (family)
		stale[family] |= watch.lost;
	watch.lost = false;
	read_next(NULL);
}

void main_routes_follow(struct kernel_state *state, void (*changed)(void))
{
	if (current)
		return;
	current = state;
	on_change = changed;
	netlink_watch_start(&watch);
	stale[IPV4] = stale[IPV6] = starting = true;
	read_next(NULL);
	starting = false;
}

void main_routes_doubt(int ifindex)
{
	const struct kernel_route *route;

	if (!current)
		return;
	darr_foreach_p (current->routes, route)
		stale[route->family] |= !ifindex || route->ifindex == ifindex;
	darr_foreach_p (reading, route)
		stale[route->family] |= !ifindex || route->ifindex == ifindex;
	read_next(NULL);
}

bool kernel_state_is_pending(void)
{
	return current && (!known[IPV4] || !known[IPV6]);
}

bool kernel_state_is_cut_short(void)
{
	return cut_short[IPV4] || cut_short[IPV6];
}

void main_routes_finish(void)
{
	netlink_watch_stop(&watch);
	netlink_dump_stop(&dump);
	event_cancel(&t_read);
	darr_free(reading);
	current = NULL;
	known[IPV4] = known[IPV6] = false;
}
