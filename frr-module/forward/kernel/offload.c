// SPDX-License-Identifier: GPL-2.0-or-later
#include "common/netlink.h"

#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>

#include "forward/kernel/offload.h"

#define LOOK_INTERVAL SEC

/* By how much an interface's counters have at most exceeded braid's. They are not read together. */
static struct excess {
	int ifindex;
	uint64_t epoch;
	int64_t sent_bytes, sent_packets, received_bytes;
} excesses[EXITS_MAX + 1];

static bool note_flowtable(const struct nlmsghdr *message, void *found)
{
	*(bool *)found = true;
	return true;
}

bool offload_is_in_use(void)
{
	static usec_t next_look;
	static bool found;
	struct netlink_request room;

	if (clock_now() < next_look)
		return found;
	next_look = clock_now() + LOOK_INTERVAL;
	found = false;
	netlink_ask(NETLINK_NETFILTER,
		    netlink_start_netfilter(&room, NFNL_SUBSYS_NFTABLES, NFT_MSG_GETFLOWTABLE,
					    NLM_F_DUMP, NFPROTO_UNSPEC),
		    note_flowtable, &found);
	return found;
}

bool offload_can_count(const struct plan *plan, const struct exit *exit)
{
	const struct exit *other;

	darr_foreach_p (plan->exits, other)
		if (other->ifindex == exit->ifindex && other->id != exit->id)
			return false;
	return !exit->bridge;
}

static bool read_statistics(const struct nlmsghdr *message, void *statistics)
{
	const struct nlattr *found[IFLA_STATS_LINK_64 + 1];

	netlink_attributes(message, sizeof(struct if_stats_msg), found, IFLA_STATS_LINK_64);
	netlink_copy(found[IFLA_STATS_LINK_64], statistics,
		     offsetof(struct rtnl_link_stats64, rx_errors));
	return true;
}

/* Returns false if the interface has gone. */
static bool measure(const struct exit *exit, const struct traffic *traffic, struct excess *excess)
{
	unsigned int header = exit->ethernet ? ETH_HLEN : 0;
	struct rtnl_link_stats64 link = {};
	struct netlink_request room;
	struct nlmsghdr *request =
		netlink_start(&room, RTM_GETSTATS, 0, sizeof(struct if_stats_msg));

	*(struct if_stats_msg *)mnl_nlmsg_get_payload(request) =
		(struct if_stats_msg){ .ifindex = exit->ifindex,
				       .filter_mask = IFLA_STATS_FILTER_BIT(IFLA_STATS_LINK_64) };
	if (netlink_ask(NETLINK_ROUTE, request, read_statistics, &link))
		return false;

	*excess = (struct excess){ exit->ifindex, traffic->epoch,
				   (int64_t)(link.tx_bytes - header * link.tx_packets),
				   (int64_t)link.tx_packets,
				   (int64_t)(link.rx_bytes - header * link.rx_packets) };
	each_family (family) {
		for (enum counter counter = 0; counter <= COUNT_OTHER_RECEIVED; counter++) {
			bool sent = counter == COUNT_SENT || counter == COUNT_OTHER_SENT;

			*(sent ? &excess->sent_bytes : &excess->received_bytes) -=
				(int64_t)traffic->bytes[exit->id][family][counter];
			if (sent)
				excess->sent_packets -=
					(int64_t)traffic->packets[exit->id][family][counter];
		}
	}
	return true;
}

static uint64_t raise_to(int64_t *most, int64_t now)
{
	int64_t growth = MAX(now - *most, 0);

	*most += growth;
	return growth;
}

void offload_read(const struct plan *plan, const struct traffic *traffic,
		  struct offloaded fresh[EXITS_MAX + 1])
{
	bool in_use = offload_is_in_use();
	const struct exit *exit;
	uint64_t done = 0;

	memset(fresh, 0, (EXITS_MAX + 1) * sizeof(*fresh));
	if (!in_use)
		memset(excesses, 0, sizeof(excesses));
	darr_foreach_p (plan->exits, exit) {
		struct excess *most = &excesses[exit->id], now;

		if (!in_use || (done & exit_bit(exit->id)) || !offload_can_count(plan, exit) ||
		    !measure(exit, traffic, &now))
			continue;
		done |= exit_bit(exit->id);
		if (most->ifindex != now.ifindex || most->epoch != now.epoch)
			*most = now;
		fresh[exit->id] =
			(struct offloaded){ raise_to(&most->sent_bytes, now.sent_bytes),
					    raise_to(&most->sent_packets, now.sent_packets),
					    raise_to(&most->received_bytes, now.received_bytes) };
	}
}
