// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Which interface each next hop is behind. A million routes have few different hops, so when an
 * interface comes up, the kernel is asked about those and no route is touched needlessly.
 */

#include "zebra/export_private.h"

/* With more than this, any interface may be any route's. */
#define HOPS_MAX 1024

struct known_hop {
	struct ipaddr via;
	int ifindex;
	bool found;
};

struct way {
	enum family family;
	int ifindex; /* to look for */
	bool found, indirect;
};

static struct known_hop *known; /* dynamic array, sorted */

static int compare_hops(const void *left, const void *right)
{
	const struct known_hop *a = left, *b = right;

	return numcmp(a->ifindex, b->ifindex) ?: ipaddr_cmp(&a->via, &b->via);
}

static struct known_hop *find(const struct export_hop *hop)
{
	struct known_hop key = { hop->via, hop->ifindex };

	return known ? bsearch(&key, known, darr_len(known), sizeof(key), compare_hops) : NULL;
}

void next_hops_note(const struct export_hop *hop)
{
	if (hop->ifindex < 0 || darr_len(known) == HOPS_MAX || find(hop))
		return;
	darr_push(known, ((struct known_hop){ hop->via, hop->ifindex }));
	qsort(known, darr_len(known), sizeof(*known), compare_hops);
}

static bool read_way(const struct nlmsghdr *message, void *arg)
{
	const struct nlattr *found[RTA_MAX + 1];
	struct way *way = arg;
	struct ipaddr via;

	netlink_attributes(message, sizeof(struct rtmsg), found, RTA_MAX);
	via = netlink_next_hop(found, way->family);
	way->indirect = address_is_set(&via) || found[RTA_MULTIPATH];
	way->found = found[RTA_MULTIPATH] || (int)netlink_u32(found[RTA_OIF], 0) == way->ifindex;
	return true;
}

/* An address without a route counts as behind the interface, whose addresses may be yet to come. */
static struct way way_to(const struct ipaddr *address, int ifindex)
{
	struct way way = { address_family(address), ifindex, true, true };
	struct netlink_request room;
	struct nlmsghdr *request = netlink_start(&room, RTM_GETROUTE, 0, sizeof(struct rtmsg));
	struct rtmsg *info = mnl_nlmsg_get_payload(request);

	info->rtm_family = family_af(way.family);
	info->rtm_flags = RTM_F_FIB_MATCH;
	info->rtm_dst_len = 8 * family_size(way.family);
	mnl_attr_put(request, RTA_DST, family_size(way.family), &address->ip);
	netlink_ask(NETLINK_ROUTE, request, read_way, &way);
	return way;
}

unsigned int next_hops_find_on(int ifindex)
{
	unsigned int count = darr_len(known) == HOPS_MAX;
	struct known_hop *hop;

	darr_foreach_p (known, hop) {
		hop->found =
			hop->ifindex ? hop->ifindex == ifindex : way_to(&hop->via, ifindex).found;
		count += hop->found;
	}
	return count;
}

bool next_hop_was_found(const struct export_hop *hop)
{
	const struct known_hop *entry = find(hop);

	return entry ? entry->found : hop->ifindex >= 0;
}

bool next_hop_is_direct(const struct export_hop *hop)
{
	return hop->ifindex || !way_to(&hop->via, 0).indirect;
}

void next_hops_finish(void)
{
	darr_free(known);
}
