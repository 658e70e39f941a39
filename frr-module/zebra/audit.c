// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Compares the exporters' tables with the kernel's, after a program other than zebra has touched
 * braid's routes or any next hop object. systemd-networkd deletes those that it does not know, and
 * the kernel then drops their routes without a word; zebra restores only the objects.
 */

#include "zebra/export_private.h"

/* This leaves the other program time to finish, and zebra time to restore the objects. */
#define DELAY (300 * MSEC)
#define RETRY (2 * SEC)

static uint32_t table; /* that is being read */
static enum family family;
static uint32_t zebra_port; /* its netlink address; 0 until it has been seen to add a route */
static struct event *t_audit;

static bool has_hop(const struct export_route *route, int ifindex, const struct nlattr **found)
{
	struct ipaddr via = netlink_next_hop(found, family);
	const struct export_hop *end = route->hops + route->hop_count;

	for (const struct export_hop *hop = route->hops; hop < end; hop++)
		if (address_same(&hop->via, &via) && (!hop->ifindex || hop->ifindex == ifindex))
			return true;

	/* What zebra has made of any other next hop is not known here. */
	for (const struct export_hop *hop = route->hops; hop < end; hop++)
		if (!next_hop_is_direct(hop))
			return true;
	return false;
}

static bool leads_right(const struct export_route *route, const struct rtmsg *info,
			const struct nlattr **found)
{
	const struct rtnexthop *hop;
	int left;

	if (route->hops[0].ifindex == EXPORT_THROW.ifindex || info->rtm_type != RTN_UNICAST)
		return (route->hops[0].ifindex == EXPORT_THROW.ifindex) ==
		       (info->rtm_type == RTN_THROW);
	if (!found[RTA_MULTIPATH])
		return !found[RTA_OIF] ||
		       has_hop(route, (int)netlink_u32(found[RTA_OIF], 0), found);

	hop = mnl_attr_get_payload(found[RTA_MULTIPATH]);
	left = mnl_attr_get_payload_len(found[RTA_MULTIPATH]);
	for (; RTNH_OK(hop, left); left -= RTNH_ALIGN(hop->rtnh_len), hop = RTNH_NEXT(hop)) {
		netlink_hop_attributes(hop, found);
		if (!has_hop(route, hop->rtnh_ifindex, found))
			return false;
	}
	return true;
}

static bool read_route(const struct nlmsghdr *message, void *arg)
{
	const struct rtmsg *info = mnl_nlmsg_get_payload(message);
	struct export_route key = { .prefix = { .family = info->rtm_family,
						.prefixlen = info->rtm_dst_len } };
	struct exporter *exporter = exporter_of_table(table);
	const struct nlattr *found[RTA_MAX + 1];
	struct export_route *route;

	if (!exporter || info->rtm_family != family_af(family))
		return false;
	netlink_attributes(message, sizeof(*info), found, RTA_MAX);
	netlink_copy(found[RTA_DST], key.prefix.u.val, family_size(family));
	route = export_routes_find(&exporter->routes, &key);
	if (!route)
		export_withdraw_leftover(table, &key.prefix);
	else if (route->hop_count && !route->found)
		route->found = leads_right(route, info, found);
	return true;
}

static void audit_next(struct event *event);
static void read_table(void);

static void repair(struct exporter *exporter)
{
	struct export_route *route;
	size_t count = 0;

	frr_each (export_routes, &exporter->routes, route) {
		if (route->found || route->failed || !route->hop_count)
			continue;
		export_enqueue(route);
		count++;
	}
	if (count)
		zlog_notice(
			"restoring %zu routes that are missing from table %u or have been changed",
			count, table);
}

/* The kernel says ENOENT of a table that has never had a route. */
static void on_read(int error)
{
	struct exporter *exporter = exporter_of_table(table);
	bool whole = !error || error == ENOENT || error == EAFNOSUPPORT;

	if (exporter && whole && family == IPV4) {
		family = IPV6;
		read_table();
		return;
	}
	if (exporter && whole)
		repair(exporter);
	else if (exporter)
		exporter->doubted = true;
	timer_at(clock_now() + (whole ? 0 : RETRY), audit_next, NULL, &t_audit);
}

static struct netlink_dump dump = { NETLINK_ROUTE, read_route, .done = on_read };

static void read_table(void)
{
	struct netlink_request room;

	netlink_dump_start(&dump, netlink_start_route(&room, RTM_GETROUTE, NLM_F_DUMP, family,
						      table, RTPROT_BRAID));
}

/* A stream has nothing to compare with, so it is sent again. zebra minds the main table itself. */
static void audit_next(struct event *event)
{
	struct export_route *route;

	for (struct exporter *exporter = exporters; exporter && !dump.socket && !t_audit;
	     exporter = exporter->next) {
		bool due = exporter->doubted && exporter->table && exporter->table != RT_TABLE_MAIN;

		exporter->doubted = false;
		if (due && exporter->resend) {
			exporter->resend();
		} else if (due) {
			frr_each (export_routes, &exporter->routes, route)
				route->found = false;
			table = exporter->table;
			family = IPV4;
			read_table();
		}
	}
}

static void audit_soon(void)
{
	if (!t_audit)
		timer_at(clock_now() + DELAY, audit_next, NULL, &t_audit);
}

static void set_filter(void);

/* The kernel itself, at port 0, drops routes with their links, and those come back with the link.
 */
static bool is_interference(const struct nlmsghdr *message)
{
	const struct nlattr *found[RTA_MAX + 1];
	bool of_route = message->nlmsg_type == RTM_NEWROUTE || message->nlmsg_type == RTM_DELROUTE;
	uint32_t touched = 0;

	if (!zebra_port && message->nlmsg_type == RTM_NEWROUTE && message->nlmsg_pid) {
		zebra_port = message->nlmsg_pid;
		set_filter();
	}
	if (!message->nlmsg_pid || message->nlmsg_pid == zebra_port)
		return false;
	if (!of_route && message->nlmsg_type != RTM_DELNEXTHOP &&
	    !(message->nlmsg_flags & NLM_F_REPLACE))
		return false;
	if (of_route) {
		netlink_attributes(message, sizeof(struct rtmsg), found, RTA_MAX);
		touched = netlink_u32(found[RTA_TABLE], 0);
	}
	for (struct exporter *exporter = exporters; exporter; exporter = exporter->next)
		exporter->doubted |= (!touched || exporter->table == touched) &&
				     (zebra_port || !exporter->resend);
	return true;
}

static void on_interference(void);

static struct netlink_watch watch = {
	.bus = NETLINK_ROUTE,
	.groups = RTMGRP_IPV4_ROUTE | RTMGRP_IPV6_ROUTE | 1U << (RTNLGRP_NEXTHOP - 1),
	.matters = is_interference,
	.changed = on_interference,
};

static void on_interference(void)
{
	for (struct exporter *exporter = exporters; exporter && watch.lost;
	     exporter = exporter->next)
		exporter->doubted |= zebra_port || !exporter->resend;
	watch.lost = false;
	audit_soon();
}

/* Passes braid's routes and all next hop objects, unless zebra sent them. BPF reads big-endian. */
static void set_filter(void)
{
	static struct sock_filter program[9];
	static const struct sock_fprog filter = { array_size(program), program };
	const struct sock_filter steps[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct nlmsghdr, nlmsg_pid)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ntohl(zebra_port), 5, 0),
		BPF_STMT(BPF_LD | BPF_H | BPF_ABS, offsetof(struct nlmsghdr, nlmsg_type)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ntohs(RTM_DELNEXTHOP), 4, 0),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ntohs(RTM_NEWNEXTHOP), 3, 0),
		BPF_STMT(BPF_LD | BPF_B | BPF_ABS, ROUTE_FIELD(rtm_protocol)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, RTPROT_BRAID, 1, 0),
		BPF_STMT(BPF_RET | BPF_K, 0),
		BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
	};

	memcpy(program, steps, sizeof(program));
	netlink_watch_filter(&watch, &filter);
}

void audit_start(void)
{
	zebra_port = 0;
	set_filter();
	netlink_watch_start(&watch);
	netlink_watch_drain(&watch);
}

void export_audit(struct exporter *exporter)
{
	exporter->doubted = true;
	audit_soon();
}

void audit_finish(void)
{
	netlink_watch_stop(&watch);
	netlink_dump_stop(&dump);
	event_cancel(&t_audit);
}
