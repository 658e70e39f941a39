// SPDX-License-Identifier: GPL-2.0-or-later
/* "show braid mesh". */

#include "mesh/mesh.h"

#include "common/cli.h"
#include "mesh/logic/dot.h"

#include "frr-module/mesh/show_clippy.c"

static char *path_text(struct json_object *gateway)
{
	char *text = NULL;

	json_each (json_object_object_get(gateway, "path"), hop)
		text_add(&text, "%s%s", text ? " " : "", json_object_get_string(hop));
	return text;
}

static void print_tables(struct vty *vty, struct json_object *json)
{
	struct ttable *table = cli_table("Neighbour|Interface|Port|Link value");

	json_each (json_object_object_get(json, "neighbours"), entry)
		ttable_add_row(table, "%s|%s|%s|%s", json_text(entry, "id", ""),
			       json_text(entry, "interface", ""), json_text(entry, "port", "-"),
			       json_text(entry, "linkValue", "-"));
	cli_table_print(vty, table);
	vty_out(vty, "\n");

	table = cli_table("Gateway|State|Share|Cost|Scanner|Way|Path");
	json_each (json_object_object_get(json, "gateways"), entry) {
		char *path = path_text(entry);

		ttable_add_row(table, "%s|%s|%.0f%%|%.6g|%s|%s|%s", json_text(entry, "name", ""),
			       json_text(entry, "state", "-"),
			       json_object_get_double(json_object_object_get(entry, "share")),
			       json_object_get_double(json_object_object_get(entry, "cost")),
			       json_text(entry, "scanner", "-"), json_text(entry, "way", "-"),
			       path ?: "");
		darr_free(path);
	}
	cli_table_print(vty, table);
}

static void print(struct vty *vty, struct json_object *json)
{
	struct json_object *messages = json_object_object_get(json, "messages");

	if (json_text(json, "problem", NULL))
		vty_out(vty, "Not taking part: %s\n", json_text(json, "problem", ""));
	if (!messages)
		return;
	vty_out(vty, "Router %s, priority %s. Master: %s. Routers in reach: %s.\n\n",
		json_text(json, "id", ""), json_text(json, "priority", ""),
		json_text(json, "master", "being elected"), json_text(json, "routers", ""));
	print_tables(vty, json);
	vty_out(vty,
		"\nMessages: %s accepted; refused: %s forged, %s replayed, %s malformed, %s with this router's id, %s on other interfaces\n",
		json_text(messages, "accepted", ""), json_text(messages, "forged", ""),
		json_text(messages, "replayed", ""), json_text(messages, "malformed", ""),
		json_text(messages, "duplicateId", ""), json_text(messages, "otherInterface", ""));
}

DEFPY(show_braid_mesh, show_braid_mesh_cmd,
      "show braid mesh [<json$json|dot$dot>]",
      SHOW_STR BRAID_STR
      "The routers that share this site's gateways\n"
      JSON_STR
      "The topology, for Graphviz\n")
{
	struct json_object *state;

	if (dot) {
		struct site site = mesh_site();
		char *text = site_to_dot(&site, node_master(&mesh.member.node));

		vty_out(vty, "%s", text);
		darr_free(text);
		site_free(&site);
		return CMD_SUCCESS;
	}
	state = json_object_new_object();
	if (mesh.config.present)
		mesh_describe(state);
	if (json)
		return vty_json(vty, state);
	print(vty, state);
	json_object_put(state);
	return CMD_SUCCESS;
}

void mesh_show_init(void)
{
	install_element(VIEW_NODE, &show_braid_mesh_cmd);
}
