// SPDX-License-Identifier: GPL-2.0-or-later
/* "show braid disjoint". */

#include "disjoint/disjoint.h"

#include "common/cli.h"

#include "frr-module/disjoint/show_clippy.c"

#define member(json, key) json_object_object_get(json, key)
#define is_set(json, key) json_object_get_boolean(member(json, key))

static void print_neighbours(struct vty *vty, struct json_object *json)
{
	struct ttable *table = cli_table("Neighbour|Interface|State|Cost|Delay");

	json_each (member(json, "neighbours"), entry)
		ttable_add_row(table, "%s|%s|%s|%s|%s ms", json_text(entry, "id", ""),
			       json_text(entry, "interface", ""), json_text(entry, "state", ""),
			       json_text(entry, "cost", ""), json_text(entry, "delay", ""));
	cli_table_print(vty, table);
	json_each (member(json, "interfaces"), entry)
		if (member(entry, "problem"))
			vty_out(vty, "Interface %s %s.\n", json_text(entry, "name", ""),
				json_text(entry, "problem", ""));
}

static void add_path_row(struct ttable *table, struct json_object *path)
{
	char *hops = NULL;

	json_each (member(path, "hops"), hop)
		text_add(&hops, "%s%s", hops ? " > " : "", json_text(hop, "router", ""));
	ttable_add_row(table, "  %s%s%s|%s|%s|%s ms|%s", json_text(path, "state", ""),
		       is_set(path, "primary") ? ", primary" : "",
		       is_set(path, "fastest") ? ", fastest" : "", json_text(path, "interface", ""),
		       json_text(path, "cost", ""), json_text(path, "delay", ""), hops ?: "");
	darr_free(hops);
}

static void print_pair(struct vty *vty, struct json_object *pair)
{
	struct ttable *table = cli_table("  State|Interface|Cost|Delay|Routers");

	vty_out(vty, "\nTo router %s", json_text(pair, "id", ""));
	json_each (member(pair, "prefix"), prefix)
		vty_out(vty, ", %s", json_object_get_string(prefix));
	vty_out(vty, ": %s found in one shot%s\n", json_text(pair, "oneShot", ""),
		!is_set(pair, "carriesTraffic") ? "; no prefixes to carry"
		: is_set(pair, "maximal")	? "; no more paths exist than these"
						: "");
	json_each (member(pair, "paths"), path)
		add_path_row(table, path);
	cli_table_print(vty, table);
}

static void print_text(struct vty *vty, struct json_object *json)
{
	struct json_object *messages = member(json, "messages");

	if (member(json, "problem"))
		vty_out(vty, "Problem: %s\n", json_text(json, "problem", ""));
	if (!messages)
		return;
	vty_out(vty, "Router %s", json_text(json, "id", ""));
	if (is_set(json, "edge"))
		vty_out(vty, ", an edge: %s-disjoint, round %s", json_text(json, "mode", ""),
			json_text(json, "rounds", ""));
	vty_out(vty, ". Turns of paths that pass through: %s.\n\n", json_text(json, "turns", ""));
	print_neighbours(vty, json);
	json_each (member(json, "pairs"), pair)
		print_pair(vty, pair);
	vty_out(vty,
		"\nFrames: %s accepted; refused: %s forged, %s replayed, %s malformed, %s with this router's id, %s on other interfaces\n",
		json_text(messages, "accepted", ""), json_text(messages, "forged", ""),
		json_text(messages, "replayed", ""), json_text(messages, "malformed", ""),
		json_text(messages, "duplicateId", ""), json_text(messages, "otherInterface", ""));
}

/* Only numbers and fixed words go in, so nothing needs quoting. */
static void draw_path(struct vty *vty, struct json_object *path, size_t number)
{
	static const char *const colours[] = { "blue",	 "darkgreen", "darkorange",
					       "purple", "brown",     "deeppink" };
	const char *before = "  ";

	json_each (member(path, "hops"), hop) {
		vty_out(vty, "%s%s", before, json_text(hop, "router", ""));
		before = " -- ";
	}
	vty_out(vty, " [color=%s%s];\n", colours[number % array_size(colours)],
		strcmp(json_text(path, "state", ""), "broken") ? "" : ", style=dashed");
}

static void print_dot(struct vty *vty, struct json_object *json)
{
	vty_out(vty, "graph disjoint {\n  rankdir=LR;\n");
	if (member(json, "id"))
		vty_out(vty, "  %s [shape=box, style=bold];\n", json_text(json, "id", ""));
	json_each (member(json, "pairs"), pair) {
		struct json_object *paths = member(pair, "paths");

		vty_out(vty, "  %s [shape=box];\n", json_text(pair, "id", ""));
		for (size_t i = 0; i < json_object_array_length(paths); i++)
			draw_path(vty, json_object_array_get_idx(paths, i), i);
	}
	vty_out(vty, "}\n");
}

DEFPY(show_braid_disjoint, show_braid_disjoint_cmd,
      "show braid disjoint [(1-4294967295)$peer] [<json$json|dot$dot>]",
      SHOW_STR BRAID_STR "Disjoint paths between edge routers\n"
      "Only those to this edge router\n"
      JSON_STR
      "The paths, for Graphviz\n")
{
	struct json_object *state = json_object_new_object();

	if (disjoint.config.present)
		disjoint_describe(state, peer);
	if (json)
		return vty_json(vty, state);
	if (dot)
		print_dot(vty, state);
	else
		print_text(vty, state);
	json_object_put(state);
	return CMD_SUCCESS;
}

void disjoint_show_init(void)
{
	install_element(VIEW_NODE, &show_braid_disjoint_cmd);
}
