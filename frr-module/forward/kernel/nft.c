// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/kernel/nft.h"

#include <endian.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>
#include <nftables/libnftables.h>

#include "forward/forward.h"
#include "forward/kernel/netlink.h"

/* A counter that no rule uses. Its initial value tells one life of the table from the next. */
#define EPOCH "epoch"

static char table_name[NAME_SIZE];
static struct ruleset applied;
static struct marker *elements; /* those applied */
static bool is_applied, tampered;

/* It is kept, since closing its socket waits until the kernel has freed what was deleted. */
static struct nft_ctx *context;

static bool open_context(void)
{
	/* libnftables exits if it cannot open its socket, so see first that one opens. */
	struct mnl_socket *trial = mnl_socket_open(NETLINK_NETFILTER);

	if (!trial) {
		flog_err(EC_BRAID_KERNEL, "cannot reach nftables: %m");
		return false;
	}
	mnl_socket_close(trial);
	context = nft_ctx_new(NFT_CTX_DEFAULT);
	nft_ctx_input_set_flags(context, NFT_CTX_INPUT_NO_DNS);
	nft_ctx_buffer_error(context);
	return true;
}

static void close_context(void)
{
	if (context)
		nft_ctx_free(context);
	context = NULL;
}

static bool run(const char *commands)
{
	bool done = false;

	frr_with_privs (&braid_privs) {
		if (!context && !open_context())
			break;
		done = !nft_run_cmd_from_buffer(context, commands);
		if (done)
			break;
		flog_err(EC_BRAID_KERNEL, "nftables refused braid's rules: %.500s",
			 nft_ctx_get_error_buffer(context));
		close_context();
	}
	return done;
}

/* Of every kind of nftables message, the first attribute is the table's name. */
static bool is_ours(const struct nlmsghdr *message)
{
	const struct nfgenmsg *header = mnl_nlmsg_get_payload(message);
	const struct nlattr *found[NFTA_TABLE_NAME + 1];

	netlink_attributes(message, sizeof(*header), found, NFTA_TABLE_NAME);
	return header->nfgen_family == NFPROTO_INET &&
	       NFNL_MSG_TYPE(message->nlmsg_type) != NFT_MSG_NEWGEN &&
	       !strcmp(netlink_text(found[NFTA_TABLE_NAME]), table_name);
}

static int dump(uint8_t type, netlink_reader *reader, void *arg)
{
	struct netlink_request room;
	struct nlmsghdr *request = netlink_start_netfilter(&room, NFNL_SUBSYS_NFTABLES, type,
							   NLM_F_DUMP, NFPROTO_INET);

	mnl_attr_put_strz(request, NFTA_TABLE_NAME, table_name);
	return netlink_ask(NETLINK_NETFILTER, request, reader, arg);
}

static bool read_counter(const struct nlmsghdr *message, void *arg)
{
	const struct nlattr *found[NFTA_OBJ_MAX + 1], *data[NFTA_COUNTER_MAX + 1];
	struct traffic *traffic = arg;
	enum counter counter;
	enum family family;
	uint64_t bytes;
	const char *name;
	unsigned int id;

	netlink_attributes(message, sizeof(struct nfgenmsg), found, NFTA_OBJ_MAX);
	netlink_nested(found[NFTA_OBJ_DATA], data, NFTA_COUNTER_MAX);
	name = netlink_text(found[NFTA_OBJ_NAME]);
	if (!netlink_copy(data[NFTA_COUNTER_BYTES], &bytes, sizeof(bytes)))
		return true;
	if (ruleset_counter(name, &id, &family, &counter))
		traffic->bytes[id][family][counter] = be64toh(bytes);
	else if (!strcmp(name, EPOCH))
		traffic->epoch = be64toh(bytes);
	return true;
}

static int read_counters(struct traffic *traffic)
{
	memset(traffic, 0, sizeof(*traffic));
	return dump(NFT_MSG_GETOBJ, read_counter, traffic);
}

static void on_tampering(void)
{
	if (!tampered)
		zlog_notice("nftables table %s was changed from outside; restoring it", table_name);
	tampered = true;
	forward_changed();
}

static struct netlink_watch watch = {
	.bus = NETLINK_NETFILTER,
	.groups = 1 << (NFNLGRP_NFTABLES - 1),
	.matters = is_ours,
	.changed = on_tampering,
};

bool nft_read_traffic(struct traffic *traffic)
{
	if (!is_applied || tampered || read_counters(traffic))
		return false;
	/* The notice may have been drained along with those of our own transaction. */
	if (!traffic->epoch)
		on_tampering();
	return traffic->epoch;
}

static const struct {
	const char *word;
	uint8_t request;
	uint16_t name_attribute;
} kinds[OBJECT_KINDS] = {
	[OBJECT_CHAIN] = { "chain", NFT_MSG_GETCHAIN, NFTA_CHAIN_NAME },
	[OBJECT_SET] = { "set", NFT_MSG_GETSET, NFTA_SET_NAME },
	[OBJECT_COUNTER] = { "counter", NFT_MSG_GETOBJ, NFTA_OBJ_NAME },
};

struct pruning {
	const struct ruleset *wanted;
	enum object_kind kind;
	char **commands;
};

static bool prune_object(const struct nlmsghdr *message, void *arg)
{
	const struct nlattr *found[NFTA_CHAIN_NAME + 1];
	struct pruning *pruning = arg;
	const char *name;

	netlink_attributes(message, sizeof(struct nfgenmsg), found, NFTA_CHAIN_NAME);
	name = netlink_text(found[kinds[pruning->kind].name_attribute]);

	/* A set whose name begins with "__" is part of a rule, and goes with it. */
	if (is_ours(message) && name[0] != '_' && strcmp(name, EPOCH) != 0 &&
	    !ruleset_has(pruning->wanted, pruning->kind, name))
		text_add(pruning->commands, "delete %s inet %s %s\n", kinds[pruning->kind].word,
			 table_name, name);
	return true;
}

static void add_removal(char **commands, const char *table)
{
	text_add(commands, "add table inet %s\ndelete table inet %s\n", table, table);
}

static bool commit(char *commands)
{
	bool done = !commands || run(commands);

	if (commands)
		netlink_watch_drain(&watch);
	darr_free(commands);
	return done;
}

/* Appends commands for the elements that the marker has and the other lacks. Both may be NULL. */
static void put_elements(char **commands, bool add, const struct marker *marker,
			 const struct marker *other)
{
	if (marker)
		marker->type->change_elements(commands, table_name, add, marker, other);
}

static bool change_elements(const struct marker *wanted)
{
	char *commands = NULL;

	put_elements(&commands, false, elements, wanted);
	put_elements(&commands, true, wanted, elements);
	return commit(commands);
}

static bool install(const struct ruleset *wanted, const struct marker *marker, bool anew)
{
	const struct marker *present = is_applied && !anew ? elements : NULL;
	char *commands = NULL;

	if (anew) {
		add_removal(&commands, table_name);
		text_add(&commands, "add table inet %s\n", table_name);
		text_add(&commands, "add counter inet %s " EPOCH " { packets 0 bytes %llu }\n",
			 table_name, (unsigned long long)(random_u64() >> 12 | 1));
	} else {
		text_add(&commands, "flush table inet %s\n", table_name);
		if (is_applied) {
			put_elements(&commands, false, present, marker);
		} else if (marker) {
			/* What an earlier braidd left in the maps is not known. */
			text_add(&commands, "table inet %s {\n%s}\n", table_name,
				 wanted->declarations);
			marker->type->flush_maps(&commands, table_name, marker);
		}
		for (enum object_kind kind = 0; kind < OBJECT_KINDS; kind++)
			dump(kinds[kind].request, prune_object,
			     &(struct pruning){ wanted, kind, &commands });
	}
	text_add(&commands, "table inet %s {\n%s%s}\n", table_name, wanted->declarations ?: "",
		 wanted->chains ?: "");
	put_elements(&commands, true, marker, present);

	DEBUGD(&debug_forward, "%s nftables table %s", anew ? "making" : "updating", table_name);
	return commit(commands);
}

static bool same_text(const char *a, const char *b)
{
	return !strcmp(a ?: "", b ?: "");
}

bool nft_apply(const struct plan *plan)
{
	static struct traffic found;
	struct ruleset wanted;

	ruleset_build(&wanted, plan);
	if (!is_applied || tampered || !same_text(wanted.chains, applied.chains) ||
	    !same_text(wanted.declarations, applied.declarations) ||
	    !change_elements(plan->marker)) {
		strlcpy(table_name, plan->layout.nft_table, sizeof(table_name));
		netlink_watch_start(&watch);
		read_counters(&found);
		is_applied = (found.epoch && !tampered && install(&wanted, plan->marker, false)) ||
			     install(&wanted, plan->marker, true);
	}
	marker_free(&elements);
	if (plan->marker)
		elements = plan->marker->type->copy_elements(plan->marker);
	tampered = false;
	ruleset_free(&applied);
	applied = wanted;
	return is_applied;
}

bool nft_remove(const char *table)
{
	char *commands = NULL;
	bool done;

	nft_finish();
	add_removal(&commands, table);
	done = run(commands);
	darr_free(commands);
	return done;
}

void nft_finish(void)
{
	netlink_watch_stop(&watch);
	ruleset_free(&applied);
	marker_free(&elements);
	close_context();
	is_applied = tampered = false;
}
