// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/kernel/state.h"

#include <linux/if_link.h>
#include <net/if_arp.h>

#include "forward/kernel/main_routes.h"
#include "common/netlink.h"

DEFINE_HOOK(kernel_state_changed, (), ());

#define LINK_LOWER_UP (1 << 16) /* IFF_LOWER_UP, which net/if.h lacks */

/* A burst of events is passed on at most this often. */
#define NOTICE_GAP (20 * MSEC)

/* An interrupted reading is tried again after this. The first is tried without a pause. */
#define RETRY		    (100 * MSEC)
#define FIRST_READING_LIMIT (10 * SEC)

/* These are from linux/if_tunnel.h, which does not go together with the C library's headers. */
enum { GRE_REMOTE = 7, IPTUN_REMOTE = 3, VTI_REMOTE = 5 };

/* With the attributes that name the far end, in each family. */
static const struct {
	const char *kind;
	uint8_t remote[FAMILIES];
} tunnel_kinds[] = {
	{ "vxlan", { IFLA_VXLAN_GROUP, IFLA_VXLAN_GROUP6 } },
	{ "geneve", { IFLA_GENEVE_REMOTE, IFLA_GENEVE_REMOTE6 } },
	{ "gre", { GRE_REMOTE } },
	{ "gretap", { GRE_REMOTE } },
	{ "ip6gre", { 0, GRE_REMOTE } },
	{ "ip6gretap", { 0, GRE_REMOTE } },
	{ "ipip", { IPTUN_REMOTE } },
	{ "sit", { IPTUN_REMOTE } },
	{ "ip6tnl", { 0, IPTUN_REMOTE } },
	{ "vti", { VTI_REMOTE } },
	{ "vti6", { 0, VTI_REMOTE } },
	{ "wireguard" },
	{ "tun" },
	{ "ovpn" },
	{ "ovpn-dco" },
	{ "xfrm" },
};

static struct kernel_state current;
static bool started;
static uint32_t last_generation;
static int *disturbed; /* dynamic array: the links whose routes the kernel may have dropped */
static usec_t last_notice;
static struct event *t_notice, *t_read;

static void read_kind(struct kernel_link *link, const struct nlattr **found)
{
	const struct nlattr *info[IFLA_INFO_DATA + 1], *data[IFLA_VXLAN_GROUP6 + 1];
	const char *kind;

	netlink_nested(found[IFLA_LINKINFO], info, IFLA_INFO_DATA);
	netlink_nested(info[IFLA_INFO_DATA], data, IFLA_VXLAN_GROUP6);
	kind = netlink_text(info[IFLA_INFO_KIND]);
	link->bridge = !strcmp(kind, "bridge");
	if (!strcmp(kind, "macvlan") && !found[IFLA_LINK_NETNSID])
		link->parent = (int)netlink_u32(found[IFLA_LINK], 0);

	for (size_t i = 0; i < array_size(tunnel_kinds); i++) {
		if (strcmp(kind, tunnel_kinds[i].kind) != 0)
			continue;
		link->tunnel = true;
		each_family (family) {
			uint8_t attribute = tunnel_kinds[i].remote[family];
			struct ipaddr remote =
				netlink_address(attribute ? data[attribute] : NULL, family);

			if (address_is_set(&remote) && !ipaddr_is_zero(&remote))
				link->remote = remote;
		}
	}
}

static struct kernel_link parse_link(const struct nlmsghdr *message)
{
	const struct ifinfomsg *info = mnl_nlmsg_get_payload(message);
	const struct nlattr *found[IFLA_MAX + 1];
	struct kernel_link link = {
		.ifindex = info->ifi_index,
		.enabled = info->ifi_flags & IFF_UP,
		.carrier = (info->ifi_flags & IFF_RUNNING) && (info->ifi_flags & LINK_LOWER_UP),
		.ethernet = info->ifi_type == ARPHRD_ETHER,
		.point_to_point = info->ifi_flags & (IFF_POINTOPOINT | IFF_NOARP),
	};

	netlink_attributes(message, sizeof(*info), found, IFLA_MAX);
	strlcpy(link.name, netlink_text(found[IFLA_IFNAME]), sizeof(link.name));
	link.master = (int)netlink_u32(found[IFLA_MASTER], 0);
	link.mtu = netlink_u32(found[IFLA_MTU], 0);
	netlink_copy(found[IFLA_ADDRESS], link.mac, sizeof(link.mac));
	read_kind(&link, found);
	return link;
}

static void disturb(struct kernel_state *state, int ifindex)
{
	struct kernel_link *link;

	darr_foreach_p (state->links, link)
		if (link->ifindex == ifindex)
			link->generation = ++last_generation;
	darr_push(disturbed, ifindex);
}

static void remove_addresses(struct kernel_state *state, int ifindex)
{
	for (unsigned int i = darr_len(state->addresses); i-- > 0;)
		if (state->addresses[i].ifindex == ifindex)
			darr_remove(state->addresses, i);
}

static void take_link(struct kernel_state *state, const struct nlmsghdr *message)
{
	struct kernel_link link = parse_link(message);
	unsigned int i = 0;
	bool disabled;

	while (i < darr_len(state->links) && state->links[i].ifindex != link.ifindex)
		i++;
	if (i == darr_len(state->links)) {
		link.generation = ++last_generation;
		darr_push(state->links, link);
	}
	disabled = state->links[i].enabled && !link.enabled;
	link.generation = state->links[i].generation;
	state->links[i] = link;
	if (disabled || message->nlmsg_type == RTM_DELLINK)
		disturb(state, link.ifindex);
	if (message->nlmsg_type == RTM_DELLINK) {
		darr_remove(state->links, i);
		remove_addresses(state, link.ifindex);
	}
}

/* Returns whether the state has changed; most events only renew an address's lifetime. */
static bool take_address(struct kernel_state *state, const struct nlmsghdr *message)
{
	const struct ifaddrmsg *info = mnl_nlmsg_get_payload(message);
	enum family family = af_family(info->ifa_family);
	const struct nlattr *found[IFA_MAX + 1];
	struct kernel_address address = { .ifindex = (int)info->ifa_index };
	bool usable = message->nlmsg_type == RTM_NEWADDR &&
		      !(info->ifa_flags & (IFA_F_TENTATIVE | IFA_F_DADFAILED));
	struct ipaddr other;
	unsigned int i;

	netlink_attributes(message, sizeof(*info), found, IFA_MAX);
	other = netlink_address(found[IFA_ADDRESS], family);
	if (info->ifa_family != family_af(family) || info->ifa_scope == RT_SCOPE_HOST ||
	    !address_is_set(&other))
		return false;
	address.local = found[IFA_LOCAL] ? netlink_address(found[IFA_LOCAL], family) : other;
	if (!address_same(&address.local, &other))
		address.peer = other;
	address.subnet = address_prefix(&other, info->ifa_prefixlen);
	address.second_choice = info->ifa_flags & (IFA_F_SECONDARY | IFA_F_DEPRECATED);

	darr_foreach_i (state->addresses, i) {
		struct kernel_address *known = &state->addresses[i];

		if (known->ifindex != address.ifindex ||
		    !address_same(&known->local, &address.local) ||
		    (family == IPV4 && !prefix_same(&known->subnet, &address.subnet)))
			continue;
		if (usable && known->second_choice == address.second_choice &&
		    prefix_same(&known->subnet, &address.subnet))
			return false;
		*known = address;
		if (!usable)
			darr_remove(state->addresses, i);
		if (!usable && family == IPV4)
			disturb(state, address.ifindex);
		return true;
	}
	if (usable)
		darr_push(state->addresses, address);
	return usable;
}

/* A bridge reports on its ports in messages of a family of its own. */
static bool take_message(struct kernel_state *state, const struct nlmsghdr *message)
{
	const struct ifinfomsg *info = mnl_nlmsg_get_payload(message);

	if (message->nlmsg_type == RTM_NEWADDR || message->nlmsg_type == RTM_DELADDR)
		return take_address(state, message);
	if ((message->nlmsg_type != RTM_NEWLINK && message->nlmsg_type != RTM_DELLINK) ||
	    info->ifi_family != AF_UNSPEC)
		return false;
	take_link(state, message);
	return true;
}

static bool read_message(const struct nlmsghdr *message, void *state)
{
	take_message(state, message);
	return true;
}

/* It fails with EINTR when the kernel's state changes under it. */
static int dump_into(struct kernel_state *state)
{
	struct netlink_request links, addresses;
	struct nlmsghdr *request =
		netlink_start(&links, RTM_GETLINK, NLM_F_DUMP, sizeof(struct ifinfomsg));

	mnl_attr_put_u32(request, IFLA_EXT_MASK, RTEXT_FILTER_SKIP_STATS);
	return netlink_ask(NETLINK_ROUTE, request, read_message, state)
		       ?: netlink_ask(NETLINK_ROUTE,
				      netlink_start(&addresses, RTM_GETADDR, NLM_F_DUMP,
						    sizeof(struct ifaddrmsg)),
				      read_message, state);
}

static void notify(struct event *event)
{
	last_notice = clock_now();
	for (unsigned int i = 0; i < darr_len(disturbed); i++)
		main_routes_doubt(disturbed[i]);
	darr_free(disturbed);
	event_cancel(&t_notice);
	hook_call(kernel_state_changed);
}

static void notify_soon(void)
{
	if (!t_notice)
		timer_at(last_notice + NOTICE_GAP, notify, NULL, &t_notice);
}

static bool take_event(const struct nlmsghdr *message)
{
	return take_message(&current, message);
}

static void on_events(void);

static struct netlink_watch watch = {
	.bus = NETLINK_ROUTE,
	.groups = RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR,
	.matters = take_event,
	.changed = on_events,
};

/* Events from before the reading would undo it. Those from during it are handled afterwards. */
static int read_whole(void)
{
	struct kernel_state fresh = {};
	int error;

	netlink_watch_drain(&watch);
	error = dump_into(&fresh);
	if (error) {
		darr_free(fresh.links);
		darr_free(fresh.addresses);
		return error;
	}
	darr_free(current.links);
	darr_free(current.addresses);
	current.links = fresh.links;
	current.addresses = fresh.addresses;
	return 0;
}

static void read_again(struct event *event)
{
	int error = read_whole();

	if (error && error != EINTR)
		flog_err(EC_BRAID_KERNEL, "cannot read interfaces: %s", safe_strerror(error));
	if (error) {
		timer_at(clock_now() + RETRY, read_again, NULL, &t_read);
		return;
	}
	darr_push(disturbed, 0);
	notify_soon();
}

static void on_events(void)
{
	if (watch.lost && !t_read)
		timer_at(clock_now(), read_again, NULL, &t_read);
	notify_soon();
}

const struct kernel_state *kernel_state_get(void)
{
	usec_t limit = clock_now() + FIRST_READING_LIMIT;
	int error;

	if (started)
		return &current;
	started = true;
	netlink_watch_start(&watch);
	do
		error = read_whole();
	while (error == EINTR && clock_now() < limit);
	if (error)
		timer_at(clock_now(), read_again, NULL, &t_read);
	return &current;
}

const struct kernel_state *kernel_state_get_with_routes(void)
{
	kernel_state_get();
	main_routes_follow(&current, notify_soon);
	return &current;
}

void kernel_state_finish(void)
{
	netlink_watch_stop(&watch);
	main_routes_finish();
	event_cancel(&t_notice);
	event_cancel(&t_read);
	darr_free(current.links);
	darr_free(current.addresses);
	darr_free(current.routes);
	darr_free(disturbed);
	started = false;
}
