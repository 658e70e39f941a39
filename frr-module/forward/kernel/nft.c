// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/kernel/nft.h"

#include <endian.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>
#include <nftables/libnftables.h>
#include <sys/stat.h>

#include "lib/jhash.h"

#include "forward/forward.h"
#include "common/netlink.h"

/* A counter that no rule uses. Its bytes tell one life of the table from the next, and its packets
 * the boot. */
#define EPOCH "epoch"

static char table_name[NAME_SIZE];
static struct ruleset applied;
static struct marker *elements; /* those applied */
static bool is_applied, doubted;
static uint64_t table_handle; /* the kernel never gives two tables the same */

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
	uint64_t bytes, packets;
	const char *name;
	unsigned int id;

	netlink_attributes(message, sizeof(struct nfgenmsg), found, NFTA_OBJ_MAX);
	netlink_nested(found[NFTA_OBJ_DATA], data, NFTA_COUNTER_MAX);
	name = netlink_text(found[NFTA_OBJ_NAME]);
	if (!netlink_copy(data[NFTA_COUNTER_BYTES], &bytes, sizeof(bytes)) ||
	    !netlink_copy(data[NFTA_COUNTER_PACKETS], &packets, sizeof(packets)))
		return true;
	if (ruleset_counter(name, &id, &family, &counter)) {
		traffic->bytes[id][family][counter] = be64toh(bytes);
		traffic->packets[id][family][counter] = be64toh(packets);
	} else if (!strcmp(name, CLASH_COUNTER)) {
		traffic->clashes = be64toh(packets);
	} else if (!strcmp(name, EPOCH)) {
		traffic->epoch = be64toh(bytes);
		traffic->boot = be64toh(packets);
	}
	return true;
}

static int read_counters(struct traffic *traffic)
{
	memset(traffic, 0, sizeof(*traffic));
	return dump(NFT_MSG_GETOBJ, read_counter, traffic);
}

static void on_tampering(void);

static struct netlink_watch watch = {
	.bus = NETLINK_NETFILTER,
	.groups = 1 << (NFNLGRP_NFTABLES - 1),
	.matters = is_ours,
	.changed = on_tampering,
};

/* Events are lost when another program loads a long list, and then say nothing against anyone. */
static void on_tampering(void)
{
	if (!doubted && !watch.lost)
		zlog_notice("nftables table %s was changed from outside; restoring it", table_name);
	doubted = true;
	forward_changed();
}

bool nft_read_traffic(struct traffic *traffic)
{
	netlink_watch_poll(&watch);
	if (!is_applied || doubted || read_counters(traffic))
		return false;
	/* The notice may have been drained along with those of our own transaction. */
	if (!traffic->epoch)
		on_tampering();
	return traffic->epoch;
}

static bool read_handle(const struct nlmsghdr *message, void *handle)
{
	const struct nlattr *found[NFTA_TABLE_HANDLE + 1];

	netlink_attributes(message, sizeof(struct nfgenmsg), found, NFTA_TABLE_HANDLE);
	if (is_ours(message))
		netlink_copy(found[NFTA_TABLE_HANDLE], handle, sizeof(uint64_t));
	return true;
}

static uint64_t present_handle(void)
{
	uint64_t handle = 0;

	dump(NFT_MSG_GETTABLE, read_handle, &handle);
	return handle;
}

/* The namespace counts too, since a container's start is its boot. */
static uint64_t this_boot(void)
{
	FILE *file = fopen("/proc/sys/kernel/random/boot_id", "re");
	struct stat namespace = {};
	char id[64] = "";

	if (file && !fgets(id, sizeof(id), file))
		id[0] = '\0';
	if (file)
		fclose(file);
	stat("/proc/self/ns/net", &namespace);
	return jhash(id, strlen(id), namespace.st_ino) | 1;
}

/* Whether the table is the one that this braidd or an earlier one made, with its counters running.
 */
static bool is_original(void)
{
	static struct traffic found;

	read_counters(&found);
	return found.epoch && (!found.boot || found.boot == this_boot()) &&
	       (!table_handle || table_handle == present_handle());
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

/* Others' changes from before the transaction are noted first, since its echo is thrown away. */
static bool commit(char *commands)
{
	bool done = true;

	if (commands) {
		netlink_watch_poll(&watch);
		done = run(commands);
		netlink_watch_drain(&watch);
	}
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

static bool update(const struct ruleset *wanted, const struct marker *marker)
{
	char *commands = NULL;

	put_elements(&commands, false, elements, marker);
	ruleset_put_removals(&commands, table_name, &applied, wanted);
	ruleset_put_additions(&commands, table_name, &applied, wanted);
	put_elements(&commands, true, marker, elements);
	if (commands)
		DEBUGD(&debug_forward, "updating nftables table %s", table_name);
	return commit(commands);
}

/* This assumes nothing of what the table holds. */
static bool install(const struct ruleset *wanted, const struct marker *marker, bool anew)
{
	char *commands = NULL;

	if (anew) {
		add_removal(&commands, table_name);
		text_add(&commands, "add table inet %s\n", table_name);
		text_add(&commands, "add counter inet %s " EPOCH " { packets %llu bytes %llu }\n",
			 table_name, (unsigned long long)this_boot(),
			 (unsigned long long)(random_u64() >> 12 | 1));
	} else {
		text_add(&commands, "flush table inet %s\n", table_name);
		if (marker) {
			text_add(&commands, "table inet %s {\n%s}\n", table_name,
				 wanted->declarations ?: "");
			marker->type->flush_maps(&commands, table_name, marker);
		}
		for (enum object_kind kind = 0; kind < OBJECT_KINDS; kind++)
			dump(kinds[kind].request, prune_object,
			     &(struct pruning){ wanted, kind, &commands });
	}
	text_add(&commands, "table inet %s {\n%s%s}\n", table_name, wanted->declarations ?: "",
		 wanted->chains ?: "");
	put_elements(&commands, true, marker, NULL);

	DEBUGD(&debug_forward, "%s nftables table %s", anew ? "making" : "restoring", table_name);
	if (!commit(commands))
		return false;
	table_handle = present_handle();
	return true;
}

bool nft_apply(const struct plan *plan)
{
	struct ruleset wanted;

	ruleset_build(&wanted, plan);
	if (!is_applied || doubted || !update(&wanted, plan->marker)) {
		strlcpy(table_name, plan->layout.nft_table, sizeof(table_name));
		netlink_watch_start(&watch);
		netlink_watch_drain(&watch);
		doubted = false;
		is_applied = (is_original() && install(&wanted, plan->marker, false)) ||
			     install(&wanted, plan->marker, true);
	}
	marker_free(&elements);
	if (plan->marker)
		elements = plan->marker->type->copy_elements(plan->marker);
	ruleset_free(&applied);
	applied = wanted;
	return is_applied;
}

bool nft_is_applied(void)
{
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
	is_applied = doubted = false;
	table_handle = 0;
}
