// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/kernel/state.h"

#include <linux/rtnetlink.h>
#include <net/if_arp.h>

#include "forward/kernel/netlink.h"
#include "forward/plan/plan.h"

DEFINE_HOOK(kernel_state_changed, (), ());

#define LINK_LOWER_UP (1 << 16) /* IFF_LOWER_UP, which net/if.h lacks */
#define DUMP_TRIES    5

static struct kernel_state current;

/* Routes are read apart from the rest, as a full Internet table makes them slow to read. */
static bool links_known, routes_known;

static bool read_link(const struct nlmsghdr *message, void *arg)
{
	const struct ifinfomsg *info = mnl_nlmsg_get_payload(message);
	const struct nlattr *found[IFLA_MAX + 1], *kind[IFLA_INFO_KIND + 1];
	struct kernel_link *link = darr_appendz(current.links);

	netlink_attributes(message, sizeof(*info), found, IFLA_MAX);
	link->ifindex = info->ifi_index;
	strlcpy(link->name, netlink_text(found[IFLA_IFNAME]), sizeof(link->name));
	link->enabled = info->ifi_flags & IFF_UP;
	link->carrier = (info->ifi_flags & IFF_RUNNING) && (info->ifi_flags & LINK_LOWER_UP);
	link->ethernet = info->ifi_type == ARPHRD_ETHER;
	link->point_to_point = info->ifi_flags & (IFF_POINTOPOINT | IFF_NOARP);
	netlink_nested(found[IFLA_LINKINFO], kind, IFLA_INFO_KIND);
	link->bridge = !strcmp(netlink_text(kind[IFLA_INFO_KIND]), "bridge");
	link->master = (int)netlink_u32(found[IFLA_MASTER], 0);
	link->mtu = netlink_u32(found[IFLA_MTU], 0);
	netlink_copy(found[IFLA_ADDRESS], link->mac, sizeof(link->mac));
	return true;
}

static bool read_address(const struct nlmsghdr *message, void *arg)
{
	const struct ifaddrmsg *info = mnl_nlmsg_get_payload(message);
	enum family family = af_family(info->ifa_family);
	const struct nlattr *found[IFA_MAX + 1];
	struct kernel_address address = { .ifindex = (int)info->ifa_index };
	struct ipaddr other;

	if (info->ifa_family != family_af(family) || info->ifa_scope == RT_SCOPE_HOST ||
	    (info->ifa_flags & (IFA_F_TENTATIVE | IFA_F_DADFAILED)))
		return true;

	netlink_attributes(message, sizeof(*info), found, IFA_MAX);
	other = netlink_address(found[IFA_ADDRESS], family);
	if (!address_is_set(&other))
		return true;
	address.local = found[IFA_LOCAL] ? netlink_address(found[IFA_LOCAL], family) : other;
	if (!address_same(&address.local, &other))
		address.peer = other;
	address.subnet = address_prefix(&other, info->ifa_prefixlen);
	address.second_choice = info->ifa_flags & (IFA_F_SECONDARY | IFA_F_DEPRECATED);
	darr_push(current.addresses, address);
	return true;
}

static void add_next_hops(struct kernel_route route, const struct nlattr *multipath)
{
	const struct rtnexthop *hop = mnl_attr_get_payload(multipath);
	int left = mnl_attr_get_payload_len(multipath);

	for (; RTNH_OK(hop, left); left -= RTNH_ALIGN(hop->rtnh_len), hop = RTNH_NEXT(hop)) {
		const struct nlattr *first = (const struct nlattr *)RTNH_DATA(hop);
		bool has_via = mnl_attr_ok(first, hop->rtnh_len - (int)sizeof(*hop)) &&
			       mnl_attr_get_type(first) == RTA_GATEWAY;

		route.ifindex = hop->rtnh_ifindex;
		route.via = netlink_address(has_via ? first : NULL, route.family);
		darr_push(current.routes, route);
	}
}

static struct prefix read_prefix(const struct nlattr *attribute, unsigned int length)
{
	struct ipaddr address = netlink_address(attribute, IPV6);

	return address_is_set(&address) ? address_prefix(&address, length) : (struct prefix){};
}

static bool read_route(const struct nlmsghdr *message, void *arg)
{
	const struct rtmsg *info = mnl_nlmsg_get_payload(message);
	struct kernel_route route = { .family = af_family(info->rtm_family) };
	const struct nlattr *found[RTA_MAX + 1];

	if (info->rtm_table != RT_TABLE_MAIN || info->rtm_protocol == RTPROT_BRAID)
		return true;
	netlink_attributes(message, sizeof(*info), found, RTA_MAX);

	if (info->rtm_dst_len && route.family == IPV4) {
		/* The IPv4 table comes in order of address, so no default follows. */
		return !netlink_u32(found[RTA_DST], 0);
	} else if (info->rtm_dst_len) {
		route.rejected = read_prefix(found[RTA_DST], info->rtm_dst_len);
		if (info->rtm_type == RTN_UNREACHABLE || info->rtm_type == RTN_BLACKHOLE)
			darr_push(current.routes, route);
		return true;
	}

	route.metric = netlink_u32(found[RTA_PRIORITY], 0);
	route.from = read_prefix(found[RTA_SRC], info->rtm_src_len);
	route.ifindex = (int)netlink_u32(found[RTA_OIF], 0);
	route.via = netlink_address(found[RTA_GATEWAY], route.family);
	if (found[RTA_MULTIPATH])
		add_next_hops(route, found[RTA_MULTIPATH]);
	else
		darr_push(current.routes, route);
	return true;
}

static int dump(uint16_t type, size_t header_size, int af, netlink_reader *reader)
{
	struct netlink_request room;
	struct nlmsghdr *request = netlink_start(&room, type, NLM_F_DUMP, header_size);

	((struct rtgenmsg *)mnl_nlmsg_get_payload(request))->rtgen_family = af;
	return netlink_ask(NETLINK_ROUTE, request, reader, NULL);
}

static int read_links(void)
{
	darr_reset(current.links);
	darr_reset(current.addresses);
	return dump(RTM_GETLINK, sizeof(struct ifinfomsg), AF_UNSPEC, read_link)
		       ?: dump(RTM_GETADDR, sizeof(struct ifaddrmsg), AF_UNSPEC, read_address);
}

static int read_routes(void)
{
	darr_reset(current.routes);
	return dump(RTM_GETROUTE, sizeof(struct rtmsg), AF_INET, read_route)
		       ?: dump(RTM_GETROUTE, sizeof(struct rtmsg), AF_INET6, read_route);
}

/* A dump fails with EINTR when the kernel's state changes under it. */
static bool read_whole(int (*read)(void))
{
	int error = EINTR;

	for (int i = 0; i < DUMP_TRIES && error == EINTR; i++)
		error = read();
	if (error && error != EINTR)
		flog_err(EC_BRAID_KERNEL, "cannot read interfaces or routes: %s",
			 safe_strerror(error));
	return !error;
}

/* IPv4 routes go without notice when their link or address does. */
static void on_link_event(void)
{
	links_known = routes_known = false;
	hook_call(kernel_state_changed);
}

static void on_route_event(void)
{
	routes_known = false;
	hook_call(kernel_state_changed);
}

#define ROUTE_FIELD(field) (NLMSG_HDRLEN + offsetof(struct rtmsg, field))

/* Passes defaults and rejecting routes that are not ours, so BGP's churn never wakes braidd. */
static struct sock_filter route_filter[] = {
	BPF_STMT(BPF_LD | BPF_B | BPF_ABS, ROUTE_FIELD(rtm_protocol)),
	BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, RTPROT_BRAID, 6, 0),
	BPF_STMT(BPF_LD | BPF_B | BPF_ABS, ROUTE_FIELD(rtm_dst_len)),
	BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, 0, 3, 0),
	BPF_STMT(BPF_LD | BPF_B | BPF_ABS, ROUTE_FIELD(rtm_type)),
	BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, RTN_UNREACHABLE, 1, 0),
	BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, RTN_BLACKHOLE, 0, 1),
	BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
	BPF_STMT(BPF_RET | BPF_K, 0),
};

static struct netlink_watch link_watch = {
	.bus = NETLINK_ROUTE,
	.groups = RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR,
	.changed = on_link_event,
};

static struct netlink_watch route_watch = {
	.bus = NETLINK_ROUTE,
	.groups = RTMGRP_IPV4_ROUTE | RTMGRP_IPV6_ROUTE,
	.filter = &(const struct sock_fprog){ array_size(route_filter), route_filter },
	.changed = on_route_event,
};

const struct kernel_state *kernel_state_get(void)
{
	netlink_watch_start(&link_watch);
	if (!links_known)
		links_known = read_whole(read_links);
	return &current;
}

const struct kernel_state *kernel_state_get_with_routes(void)
{
	netlink_watch_start(&route_watch);
	kernel_state_get();
	if (!routes_known)
		routes_known = read_whole(read_routes);
	return &current;
}

void kernel_state_finish(void)
{
	netlink_watch_stop(&link_watch);
	netlink_watch_stop(&route_watch);
	darr_free(current.links);
	darr_free(current.addresses);
	darr_free(current.routes);
	links_known = routes_known = false;
}
