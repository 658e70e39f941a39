// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Withdraws a dead provider's IPv6 prefix from the router's advertisements, so that hosts choose
 * another address. forward/plan/ruleset_adverts.c changes the packets. This file says which
 * prefixes, and solicits an advertisement after each change, since zebra sends one only every ten
 * minutes.
 */

#include "gateway/gateway.h"

#include <netinet/icmp6.h>

#include "common/feature.h"

/* Multicast is lost easily on wireless links, so hosts are told several times. */
#define SOLICITATIONS	3
#define SOLICIT_FIRST	(100 * MSEC)
#define SOLICIT_BETWEEN (4 * SEC)

#define HOP_LIMIT 255

static struct prefix *withdrawn, *changed; /* dynamic arrays */
static unsigned int solicitations_left;
static struct event *t_solicit;

static bool lists(const struct prefix *prefixes, const struct prefix *prefix)
{
	const struct prefix *each;

	darr_foreach_p (prefixes, each)
		if (prefix_same(each, prefix))
			return true;
	return false;
}

static bool is_uplink(int ifindex)
{
	each_gateway (gateway)
		if (gateway->paths[IPV6].uplink.ifindex == ifindex)
			return true;
	return false;
}

/* The kernel hands the router a copy of its own multicast, and zebra answers that. */
static void solicit(int fd, int ifindex)
{
	struct nd_router_solicit message = { .nd_rs_hdr.icmp6_type = ND_ROUTER_SOLICIT };
	struct sockaddr_in6 routers = { .sin6_family = AF_INET6, .sin6_scope_id = ifindex };

	inet_pton(AF_INET6, "ff02::2", &routers.sin6_addr);
	sendto(fd, &message, sizeof(message), 0, (struct sockaddr *)&routers, sizeof(routers));
}

/* An interface advertises the prefixes that it has addresses in. */
static bool has_changed(const struct kernel_state *kernel, int ifindex)
{
	const struct kernel_address *address;
	const struct prefix *prefix;

	darr_foreach_p (kernel->addresses, address)
		darr_foreach_p (changed, prefix)
			if (address->ifindex == ifindex && prefix_holds(prefix, &address->local))
				return true;
	return false;
}

static void on_solicit(struct event *event)
{
	const struct kernel_state *kernel = kernel_state_get();
	const struct kernel_link *link;
	int fd = -1, hops = HOP_LIMIT;

	frr_with_privs (&braid_privs)
		fd = socket(AF_INET6, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_ICMPV6);
	if (fd >= 0) {
		setsockopt(fd, IPPROTO_IPV6, IPV6_MULTICAST_HOPS, &hops, sizeof(hops));
		darr_foreach_p (kernel->links, link)
			if (!is_uplink(link->ifindex) && has_changed(kernel, link->ifindex))
				solicit(fd, link->ifindex);
		close(fd);
	}
	if (--solicitations_left)
		timer_at(clock_now() + SOLICIT_BETWEEN, on_solicit, NULL, &t_solicit);
	else
		darr_free(changed);
}

static void note_changes(const struct prefix *these, const struct prefix *others, const char *what)
{
	const struct prefix *prefix;

	darr_foreach_p (these, prefix) {
		if (lists(others, prefix))
			continue;
		zlog_notice("%pFX is %s in router advertisements", prefix, what);
		if (!lists(changed, prefix))
			darr_push(changed, *prefix);
		solicitations_left = SOLICITATIONS;
		timer_at(clock_now() + SOLICIT_FIRST, on_solicit, NULL, &t_solicit);
	}
}

/* The prefix still serves if a working gateway owns some of it too, or translates its sources. */
static bool is_served(const struct prefix *prefix)
{
	each_gateway (gateway) {
		const struct path *path = &gateway->paths[IPV6];
		const struct prefix *owned = &path->uplink.delegated;

		if (!path->uplink.placed || !rank_works(path->status.rank))
			continue;
		if (gateway->config.masquerade ||
		    (owned->family && (gateway->config.translate || prefix_match(owned, prefix) ||
				       prefix_match(prefix, owned))))
			return true;
	}
	return false;
}

/* One that has been withdrawn stays so until its gateway has passed its checks. */
static bool is_dead(const struct path *path)
{
	return path->status.state == STATE_DOWN || path->status.state == STATE_OVER_QUOTA ||
	       (!rank_works(path->status.rank) && lists(withdrawn, &path->uplink.delegated));
}

static int on_plan(struct plan *plan)
{
	const struct prefix *prefix;

	each_gateway (gateway) {
		prefix = &gateway->paths[IPV6].uplink.delegated;
		if (prefix->family && prefix->prefixlen >= 1 && prefix->prefixlen <= 64 &&
		    is_dead(&gateway->paths[IPV6]) && !is_served(prefix) &&
		    !lists(plan->withdrawn, prefix))
			darr_push(plan->withdrawn, *prefix);
	}
	note_changes(plan->withdrawn, withdrawn, "deprecated");
	note_changes(withdrawn, plan->withdrawn, "restored");
	darr_free(withdrawn);
	darr_foreach_p (plan->withdrawn, prefix)
		darr_push(withdrawn, *prefix);
	return 0;
}

static void adverts_start(void)
{
	hook_register(forward_plan, on_plan);
}

static void adverts_stop(void)
{
	event_cancel(&t_solicit);
	darr_free(withdrawn);
	darr_free(changed);
}

ON_HOOK(feature_start, adverts_start);
ON_HOOK(feature_stop, adverts_stop);
