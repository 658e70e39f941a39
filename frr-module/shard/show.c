// SPDX-License-Identifier: GPL-2.0-or-later
/* "show braid shard". */

#include "shard/shard.h"

#include "common/cli.h"

#include "frr-module/shard/show_clippy.c"

struct joined {
	char text[128];
};

static struct joined join(struct json_object *parent, const char *key)
{
	struct joined list = {};

	json_each (json_object_object_get(parent, key), item) {
		strlcat(list.text, list.text[0] ? "," : "", sizeof(list.text));
		strlcat(list.text, json_object_get_string(item), sizeof(list.text));
	}
	return list.text[0] ? list : (struct joined){ "-" };
}

/* "12/100", or "12" without a limit. */
static struct joined out_of(struct json_object *parent, const char *key, const char *limit_key)
{
	const char *limit = json_text(parent, limit_key, NULL);
	struct joined use;

	snprintf(use.text, sizeof(use.text), "%s%s%s", json_text(parent, key, "-"),
		 limit ? "/" : "", limit ?: "");
	return use;
}

static void print_routers(struct vty *vty, struct json_object *state)
{
	struct ttable *table =
		cli_table("Router|Roles|State|Blocks|Packets/s|Routes|Fast entries|Hits (%%)");

	json_each (json_object_object_get(state, "routers"), router)
		ttable_add_row(table, "%s|%s|%s|%s|%s|%s|%s|%s", json_text(router, "id", ""),
			       join(router, "role").text, json_text(router, "state", ""),
			       json_text(router, "blocks", "-"), json_text(router, "load", "-"),
			       out_of(router, "routes", "routeLimit").text,
			       out_of(router, "fastEntries", "fastBudget").text,
			       json_text(router, "hitRate", "-"));
	cli_table_print(vty, table);
}

static void print_blocks(struct vty *vty, struct json_object *state)
{
	struct ttable *table = cli_table("Block|Owners|Joining|Leaving|Routes|Packets/s");

	json_each (json_object_object_get(state, "blocks"), block)
		ttable_add_row(table, "%s|%s|%s|%s|%s|%s", json_text(block, "prefix", ""),
			       join(block, "owner").text, join(block, "joining").text,
			       join(block, "leaving").text, json_text(block, "routes", "-"),
			       json_text(block, "load", "-"));
	cli_table_print(vty, table);
}

static void print(struct vty *vty, struct json_object *state, bool with_blocks)
{
	const char *problem = json_text(state, "problem", NULL);

	if (problem)
		vty_out(vty, "Problem: %s\n", problem);
	vty_out(vty, "Router %s; manager %s%s; %s messages refused\n", json_text(state, "id", ""),
		json_text(state, "manager", "none"), shard.agent.leading ? ", leading" : "",
		json_text(state, "refusedMessages", ""));
	vty_out(vty, "Version %s of the map has %zu blocks, of which %s are moving\n",
		json_text(state, "version", ""),
		json_object_array_length(json_object_object_get(state, "blocks")),
		json_text(state, "moving", ""));
	print_routers(vty, state);
	if (with_blocks)
		print_blocks(vty, state);
}

/* Leaves only the block that holds the address. */
static void narrow(struct json_object *state, const struct ipaddr *address)
{
	struct json_object *blocks = json_object_object_get(state, "blocks");
	size_t index = blocks_find(shard.agent.map.blocks,
				   point_of(address_family(address), &address->ip));
	struct json_object *block = json_object_get(json_object_array_get_idx(blocks, index));

	if (block)
		json_object_array_add(json_add_array(state, "blocks"), block);
}

DEFPY(show_braid_shard, show_braid_shard_cmd,
      "show braid shard [<routers$routers|A.B.C.D$address|X:X::X:X$address>] [json$json]",
      SHOW_STR BRAID_STR "The hierarchy that shares the table: its routers and its map\n"
      "Without the map\n" "Only the block of this address\n" "Only the block of this address\n"
      JSON_STR)
{
	struct json_object *state = json_object_new_object();
	struct ipaddr wanted;

	if (shard.agent.config.present)
		shard_describe(state);
	if (address_str && !str2ipaddr(address_str, &wanted))
		narrow(state, &wanted);
	if (json && routers)
		json_object_object_del(state, "blocks");
	if (json)
		return vty_json(vty, state);
	if (!shard.agent.config.present)
		vty_out(vty, "There is no \"shard\" block in \"router braid\".\n");
	else if (address_str)
		print_blocks(vty, state);
	else
		print(vty, state, !routers);
	json_object_put(state);
	return CMD_SUCCESS;
}

void shard_show_init(void)
{
	install_element(VIEW_NODE, &show_braid_shard_cmd);
}
