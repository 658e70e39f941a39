// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/kernel/tally.h"

#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>

#include "common/netlink.h"
#include "forward/plan/ruleset_tally.h"

struct collection {
	enum family family;
	bool sent;
	client_reader *reader;
	void *arg;
};

static uint64_t read_count(const struct nlattr *counter, int which)
{
	const struct nlattr *data[NFTA_COUNTER_MAX + 1];
	uint64_t count = 0;

	netlink_nested(counter, data, NFTA_COUNTER_MAX);
	netlink_copy(data[which], &count, sizeof(count));
	return be64toh(count);
}

static int read_element(const struct nlattr *element, void *arg)
{
	const struct nlattr *found[NFTA_SET_ELEM_MAX + 1], *key[NFTA_DATA_MAX + 1];
	const struct nlattr *expression[NFTA_EXPR_MAX + 1];
	const struct collection *collection = arg;
	struct ipaddr client;
	uint64_t bytes;

	netlink_nested(element, found, NFTA_SET_ELEM_MAX);
	netlink_nested(found[NFTA_SET_ELEM_KEY], key, NFTA_DATA_MAX);
	netlink_nested(found[NFTA_SET_ELEM_EXPR], expression, NFTA_EXPR_MAX);
	client = netlink_address(key[NFTA_DATA_VALUE], collection->family);
	bytes = read_count(expression[NFTA_EXPR_DATA], NFTA_COUNTER_BYTES);
	if (bytes && address_is_set(&client))
		collection->reader(&client, collection->sent ? bytes : 0,
				   collection->sent ? 0 : bytes, collection->arg);
	return MNL_CB_OK;
}

static bool read_elements(const struct nlmsghdr *message, void *arg)
{
	const struct nlattr *found[NFTA_SET_ELEM_LIST_MAX + 1];

	netlink_attributes(message, sizeof(struct nfgenmsg), found, NFTA_SET_ELEM_LIST_MAX);
	if (found[NFTA_SET_ELEM_LIST_ELEMENTS])
		mnl_attr_parse_nested(found[NFTA_SET_ELEM_LIST_ELEMENTS], read_element, arg);
	return true;
}

static void collect(const struct plan *plan, unsigned int id, struct collection collection)
{
	struct netlink_request room;
	struct nlmsghdr *request = netlink_start_netfilter(
		&room, NFNL_SUBSYS_NFTABLES, NFT_MSG_GETSETELEM_RESET, NLM_F_DUMP, NFPROTO_INET);

	mnl_attr_put_strz(request, NFTA_SET_ELEM_LIST_TABLE, plan->layout.nft_table);
	mnl_attr_put_strz(request, NFTA_SET_ELEM_LIST_SET,
			  ruleset_client_set(id, collection.family, collection.sent).text);
	netlink_ask(NETLINK_NETFILTER, request, read_elements, &collection);
}

void tally_collect_clients(const struct plan *plan, unsigned int id, client_reader *reader,
			   void *arg)
{
	if (!(plan->counted_by_client & exit_bit(id)))
		return;
	each_family (family) {
		collect(plan, id, (struct collection){ family, true, reader, arg });
		collect(plan, id, (struct collection){ family, false, reader, arg });
	}
}

static bool read_hits(const struct nlmsghdr *message, void *hits)
{
	const struct nlattr *found[NFTA_OBJ_MAX + 1];

	netlink_attributes(message, sizeof(struct nfgenmsg), found, NFTA_OBJ_MAX);
	*(uint64_t *)hits = read_count(found[NFTA_OBJ_DATA], NFTA_COUNTER_PACKETS);
	return true;
}

uint64_t tally_hits(const struct plan *plan, const struct rib *policy)
{
	struct netlink_request room;
	struct nlmsghdr *request = netlink_start_netfilter(&room, NFNL_SUBSYS_NFTABLES,
							   NFT_MSG_GETOBJ, 0, NFPROTO_INET);
	uint64_t hits = 0;

	mnl_attr_put_strz(request, NFTA_OBJ_TABLE, plan->layout.nft_table);
	mnl_attr_put_strz(request, NFTA_OBJ_NAME, ruleset_hit_counter(policy).text);
	mnl_attr_put_u32(request, NFTA_OBJ_TYPE, htonl(NFT_OBJECT_COUNTER));
	netlink_ask(NETLINK_NETFILTER, request, read_hits, &hits);
	return hits;
}
