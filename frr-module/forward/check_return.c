// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Whether replies find their way back to the LAN. Probes have the uplink's own address, so a
 * gateway whose box has no route to the LAN is up, and loses every flow.
 */

#include "forward/check.h"

#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>

#include "forward/kernel/conntrack.h"
#include "common/netlink.h"
#include "forward/kernel/state.h"

/* A few flows may go to hosts that do not answer. */
#define UNANSWERED_MIN 3

static bool is_own(const struct ipaddr *source)
{
	const struct kernel_address *address;

	darr_foreach_p (kernel_state_get()->addresses, address)
		if (address_same(&address->local, source))
			return true;
	return false;
}

static bool find_translation(const struct nlmsghdr *message, void *arg)
{
	const struct nlattr *found[NFTA_CHAIN_TYPE + 1], *hook[NFTA_HOOK_HOOKNUM + 1];
	bool *translates = arg;

	netlink_attributes(message, sizeof(struct nfgenmsg), found, NFTA_CHAIN_TYPE);
	netlink_nested(found[NFTA_CHAIN_HOOK], hook, NFTA_HOOK_HOOKNUM);
	*translates |= !strcmp(netlink_text(found[NFTA_CHAIN_TYPE]), "nat") &&
		       ntohl(netlink_u32(hook[NFTA_HOOK_HOOKNUM], 0)) == NF_INET_POST_ROUTING &&
		       strncmp(netlink_text(found[NFTA_CHAIN_TABLE]), "braid", 5) != 0;
	return true;
}

/* Whether another program may translate sources, by nftables or by the old iptables. */
static bool others_translate(void)
{
	struct netlink_request room;
	bool translates = !access("/sys/module/iptable_nat", F_OK);

	netlink_ask(NETLINK_NETFILTER,
		    netlink_start_netfilter(&room, NFNL_SUBSYS_NFTABLES, NFT_MSG_GETCHAIN,
					    NLM_F_DUMP, NFPROTO_UNSPEC),
		    find_translation, &translates);
	return translates;
}

static bool is_uplink(const struct plan *plan, int ifindex)
{
	const struct exit *exit;

	darr_foreach_p (plan->exits, exit)
		if (exit->ifindex == ifindex)
			return true;
	return false;
}

/* A private IPv4 network behind an uplink with a public address needs no traffic to be found out.
 */
static const struct prefix *stranded_network(const struct plan *plan, const struct exit *exit)
{
	const struct kernel_address *address;

	if (exit->family != IPV4 || !exit->subnet.family || prefix_is_private(&exit->subnet) ||
	    exit->encapsulating)
		return NULL;
	darr_foreach_p (kernel_state_get()->addresses, address)
		if (address->subnet.family == AF_INET &&
		    address->subnet.prefixlen < IPV4_MAX_BITLEN - 2 &&
		    prefix_is_private(&address->subnet) && !is_uplink(plan, address->ifindex))
			return others_translate() ? NULL : &address->subnet;
	return NULL;
}

static void check_exit(struct check_report *report, const struct plan *plan,
		       const struct exit *exit, const struct tracked_flow *flows)
{
	const struct tracked_flow *flow, *example = NULL;
	const struct prefix *network;
	unsigned int unanswered = 0;

	darr_foreach_p (flows, flow) {
		if ((flow->pin & PIN_IN_MARK) != exit->id ||
		    address_family(&flow->packet.source) != exit->family ||
		    is_own(&flow->packet.source))
			continue;
		if (flow->answered || flow->translated)
			return;
		example = flow;
		unanswered++;
	}
	network = stranded_network(plan, exit);
	if (unanswered >= UNANSWERED_MIN)
		check_add(
			report, CHECK_ERROR, "noWayBack",
			"Gateway %s works, yet none of %u flows from the LAN, such as from %pIA, has had a reply",
			exit->name, unanswered, &example->packet.source);
	else if (network)
		check_add(
			report, CHECK_WARNING, "noWayBack",
			"Gateway %s has a public address, and nothing translates the private network %pFX",
			exit->name, network);
	else
		return;
	check_cure(
		report,
		"Configure \"masquerade\" in the gateway, or give its box a route back to the LAN");
}

void check_way_back(struct check_report *report, const struct plan *plan)
{
	struct tracked_flow *flows = plan->exits ? conntrack_sample(&plan->layout) : NULL;
	const struct exit *exit;

	darr_foreach_p (plan->exits, exit)
		if (exit->carrier && !exit->dead && !exit->masquerade && !exit->translate &&
		    !exit->tunnel)
			check_exit(report, plan, exit, flows);
	darr_free(flows);
}
