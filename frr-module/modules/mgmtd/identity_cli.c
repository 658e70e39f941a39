// SPDX-License-Identifier: GPL-2.0-or-later
/* The "id" and "authentication" commands, which mesh, disjoint and shard share. */

#include "modules/mgmtd/edit.h"

#include "frr-module/modules/mgmtd/identity_cli_clippy.c"

DEFPY_YANG(router_id, router_id_cmd,
	   "[no] id ![(1-4294967295)$number]",
	   NO_STR "This router's id; without it, its address\n" "A number that no other has\n")
{
	return edit_leaf(vty, no, "./id", number_str);
}

DEFPY_YANG(authentication, authentication_cmd,
	   "[no] authentication ![<key-chain KEYCHAIN_NAME$chain|none$none>]",
	   NO_STR "How messages are authenticated\n" "With a key chain\n" "Its name\n"
	   "Not at all: any host that reaches this router can steer the traffic\n")
{
	edit_queue(vty, "./key-chain", no ? NULL : chain);
	return edit_leaf(vty, no, "./unauthenticated", none ? "true" : NULL);
}

static void show_key_chain(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	show_line(vty, node, "authentication key-chain %s", lyd_get_value(node));
}

static void show_unauthenticated(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	if (yang_dnode_get_bool(node, NULL))
		show_line(vty, node, "authentication none");
}

static void install(void)
{
	static const struct printer printers[] = {
		{ "/mesh/id", show_leaf },
		{ "/mesh/key-chain", show_key_chain },
		{ "/mesh/unauthenticated", show_unauthenticated },
		{ "/disjoint/id", show_leaf },
		{ "/disjoint/key-chain", show_key_chain },
		{ "/disjoint/unauthenticated", show_unauthenticated },
		{ "/shard/id", show_leaf },
		{ "/shard/key-chain", show_key_chain },
		{ "/shard/unauthenticated", show_unauthenticated },
		{},
	};

	edit_install_printers(printers);
	install_element(BRAID_MESH_NODE, &router_id_cmd);
	install_element(BRAID_MESH_NODE, &authentication_cmd);
	install_element(BRAID_DISJOINT_NODE(0), &router_id_cmd);
	install_element(BRAID_DISJOINT_NODE(0), &authentication_cmd);
	install_element(BRAID_SHARD_NODE(0), &router_id_cmd);
	install_element(BRAID_SHARD_NODE(0), &authentication_cmd);
}

ON_HOOK(edit_install, install);
