// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/kernel/tunnel.h"

#include <linux/if_link.h>
#include <linux/neighbour.h>
#include <linux/rtnetlink.h>

#include "common/netlink.h"
#include "forward/kernel/state.h"

/* The devices that this braidd has set up completely. */
static int *ready;

static bool is_ours(const char *name)
{
	return !strncmp(name, "braid", 5) && strlen(name) == 13 &&
	       strspn(name + 5, "0123456789abcdef") == 8;
}

static const struct tunnel *planned(const struct plan *plan, const char *name)
{
	const struct tunnel *tunnel;

	darr_foreach_p (plan->tunnels, tunnel)
		if (!strcmp(tunnel_name(tunnel).text, name))
			return tunnel;
	return NULL;
}

static int delete_device(int ifindex)
{
	struct netlink_request room;
	struct nlmsghdr *request = netlink_start(&room, RTM_DELLINK, 0, sizeof(struct ifinfomsg));
	int error;

	((struct ifinfomsg *)mnl_nlmsg_get_payload(request))->ifi_index = ifindex;
	error = netlink_ask(NETLINK_ROUTE, request, NULL, NULL);
	return error == ENODEV ? 0 : error;
}

/* The far end's MAC address follows from the VNI, so nobody has to ask for it. */
static void put_far_mac(struct nlmsghdr *request, uint16_t type, uint32_t vni)
{
	mnl_attr_put(request, type, ETH_ALEN,
		     (uint8_t[]){ 0x02, 0xb7, 0x1d, vni >> 16, vni >> 8, vni });
}

static int create_device(const struct tunnel *tunnel)
{
	struct netlink_request room;
	struct nlmsghdr *request = netlink_start(&room, RTM_NEWLINK, NLM_F_CREATE | NLM_F_EXCL,
						 sizeof(struct ifinfomsg));
	struct ifinfomsg *info = mnl_nlmsg_get_payload(request);
	struct nlattr *kind, *data;

	info->ifi_flags = info->ifi_change = IFF_UP;
	mnl_attr_put_strz(request, IFLA_IFNAME, tunnel_name(tunnel).text);
	mnl_attr_put_u32(request, IFLA_MTU, tunnel->mtu);
	if (!tunnel->far.s_addr)
		put_far_mac(request, IFLA_ADDRESS, tunnel->vni);

	kind = mnl_attr_nest_start(request, IFLA_LINKINFO);
	mnl_attr_put_strz(request, IFLA_INFO_KIND, "vxlan");
	data = mnl_attr_nest_start(request, IFLA_INFO_DATA);
	mnl_attr_put_u32(request, IFLA_VXLAN_ID, tunnel->vni);
	mnl_attr_put_u16(request, IFLA_VXLAN_PORT, htons(TUNNEL_PORT));
	mnl_attr_put_u8(request, IFLA_VXLAN_LEARNING, 0);
	mnl_attr_put_u32(request, IFLA_VXLAN_LOCAL, tunnel->near.s_addr);
	if (tunnel->far.s_addr)
		mnl_attr_put_u32(request, IFLA_VXLAN_GROUP, tunnel->far.s_addr);
	mnl_attr_nest_end(request, data);
	mnl_attr_nest_end(request, kind);
	return netlink_ask(NETLINK_ROUTE, request, NULL, NULL);
}

/* Even a loose reverse path filter drops what arrives on a device without an address. */
static int add_address(const struct tunnel *tunnel, int ifindex)
{
	struct netlink_request room;
	struct nlmsghdr *request = netlink_start(&room, RTM_NEWADDR, NLM_F_CREATE | NLM_F_REPLACE,
						 sizeof(struct ifaddrmsg));

	*(struct ifaddrmsg *)mnl_nlmsg_get_payload(request) = (struct ifaddrmsg){
		.ifa_family = AF_INET, .ifa_prefixlen = IPV4_MAX_BITLEN, .ifa_index = ifindex
	};
	mnl_attr_put_u32(request, IFA_LOCAL, tunnel->near.s_addr);
	return netlink_ask(NETLINK_ROUTE, request, NULL, NULL);
}

static int add_neighbour(const struct tunnel *tunnel, int ifindex)
{
	struct netlink_request room;
	struct nlmsghdr *request = netlink_start(&room, RTM_NEWNEIGH, NLM_F_CREATE | NLM_F_REPLACE,
						 sizeof(struct ndmsg));

	*(struct ndmsg *)mnl_nlmsg_get_payload(request) = (struct ndmsg){
		.ndm_family = AF_INET, .ndm_ifindex = ifindex, .ndm_state = NUD_PERMANENT
	};
	mnl_attr_put_u32(request, NDA_DST, tunnel->far.s_addr);
	put_far_mac(request, NDA_LLADDR, tunnel->vni);
	return netlink_ask(NETLINK_ROUTE, request, NULL, NULL);
}

static bool is_ready(int ifindex)
{
	const int *each;

	darr_foreach_p (ready, each)
		if (*each == ifindex)
			return true;
	return false;
}

static int set_up(const struct tunnel *tunnel, int ifindex, int **now_ready)
{
	int error = 0;

	if (!ifindex) {
		error = create_device(tunnel);
		ifindex = (int)if_nametoindex(tunnel_name(tunnel).text);
	}
	if (ifindex && !is_ready(ifindex))
		error = (tunnel->far.s_addr ? add_neighbour(tunnel, ifindex) : 0)
				?: add_address(tunnel, ifindex);
	if (error && error != EEXIST)
		return error;
	darr_push(*now_ready, ifindex);
	return 0;
}

bool tunnels_apply(const struct plan *plan)
{
	const struct kernel_state *kernel = kernel_state_get();
	const struct kernel_link *link;
	const struct tunnel *tunnel;
	int *now_ready = NULL, error = 0;

	/* First, since an old device may hold the VNI that a new one needs. */
	darr_foreach_p (kernel->links, link)
		if (is_ours(link->name) && (!planned(plan, link->name) || !link->enabled))
			error = delete_device(link->ifindex) ?: error;
	darr_foreach_p (plan->tunnels, tunnel) {
		link = kernel_link(kernel, tunnel_name(tunnel).text);
		error = set_up(tunnel, link->enabled ? link->ifindex : 0, &now_ready) ?: error;
	}
	darr_free(ready);
	ready = now_ready;
	if (error)
		flog_err(EC_BRAID_KERNEL, "cannot set up VXLAN tunnels: %s", safe_strerror(error));
	return !error;
}

void tunnels_finish(void)
{
	darr_free(ready);
}
