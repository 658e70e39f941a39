// SPDX-License-Identifier: GPL-2.0-or-later
/* "show braid backup". */

#include "backup/backup.h"

#include "common/cli.h"

#include "frr-module/backup/show_clippy.c"

static const char *yes_or_no(struct json_object *json, const char *key)
{
	return json_object_get_boolean(json_object_object_get(json, key)) ? "yes" : "no";
}

static void print_table(struct vty *vty, struct ttable *table)
{
	if (table->nrows > 1)
		vty_out(vty, "\n");
	cli_table_print(vty, table);
}

static void print_requests(struct vty *vty, struct json_object *list, const char *headings)
{
	struct ttable *table = cli_table(headings);

	json_each (list, each) {
		struct range range = { .longest = json_object_get_int(
					       json_object_object_get(each, "le")) };

		str2prefix(json_text(each, "prefix", ""), &range.prefix);
		ttable_add_row(table, "%s|%s AS %s|%s|%s", range_text(&range).text,
			       json_text(each, "role", "customer"), json_text(each, "as", ""),
			       json_text(each, "state", ""), json_text(each, "reason", ""));
	}
	print_table(vty, table);
}

static void print_rib(struct vty *vty, struct json_object *rib)
{
	struct json_object *routes = json_object_object_get(rib, "routes");
	struct ttable *table = cli_table("Session|AS|With a|State|Prefixes");

	vty_out(vty, "Backup RIB %s, priority %s, TCP port %s\n", json_text(rib, "name", ""),
		json_text(rib, "priority", ""), json_text(rib, "port", "unknown"));
	if (json_text(rib, "problem", NULL))
		vty_out(vty, "Problem: %s\n", json_text(rib, "problem", ""));
	json_each (json_object_object_get(rib, "mainPathLost"), family)
		vty_out(vty, "The main %s path is lost: this router's routes are marked\n",
			json_object_get_string(family));
	json_each (json_object_object_get(rib, "notAnswering"), target)
		vty_out(vty, "No answer by the main path: %s\n", json_object_get_string(target));
	print_requests(vty, json_object_object_get(rib, "requests"), "Request|With|State|Reason");
	print_requests(vty, json_object_object_get(rib, "decisions"),
		       "Decision on|Of|State|Reason");

	json_each (json_object_object_get(rib, "sessions"), each)
		ttable_add_row(table, "%s|%s|%s|%s|%s", json_text(each, "address", "-"),
			       json_text(each, "as", ""), json_text(each, "role", ""),
			       json_text(each, "state", ""), json_text(each, "prefixes", ""));
	print_table(vty, table);

	table = cli_table("Route|From|Marked|In use|Reason");
	json_each (routes, each)
		ttable_add_row(table, "%s|%s|%s|%s|%s", json_text(each, "prefix", ""),
			       json_text(each, "neighbour", ""), yes_or_no(each, "marked"),
			       yes_or_no(each, "inUse"), json_text(each, "reason", ""));
	print_table(vty, table);
	if (routes && json_object_array_length(routes) <
			      json_object_get_uint64(json_object_object_get(rib, "routeCount")))
		vty_out(vty, "\"show bgp view %s\" has all %s routes.\n",
			json_text(rib, "name", ""), json_text(rib, "routeCount", ""));
	vty_out(vty, "\n");
}

DEFPY(show_braid_backup, show_braid_backup_cmd,
      "show braid backup [json$json]",
      SHOW_STR BRAID_STR
      "Requests, side sessions and backup routes\n"
      JSON_STR)
{
	struct json_object *state = json_object_new_object(), *messages;

	if (backup.services)
		backup_describe(state);
	if (json)
		return vty_json(vty, state);
	json_each (json_object_object_get(state, "ribs"), rib)
		print_rib(vty, rib);
	messages = json_object_object_get(state, "messages");
	if (messages)
		vty_out(vty,
			"Messages: %s accepted; refused: %s forged, %s replayed, %s malformed\n",
			json_text(messages, "accepted", ""), json_text(messages, "forged", ""),
			json_text(messages, "replayed", ""), json_text(messages, "malformed", ""));
	json_object_put(state);
	return CMD_SUCCESS;
}

void backup_show_init(void)
{
	install_element(VIEW_NODE, &show_braid_backup_cmd);
}
