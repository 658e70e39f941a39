// SPDX-License-Identifier: GPL-2.0-or-later
/* "show braid mesh". The JSON keys mirror the mesh container of braid-state. */

#include "mesh/mesh.h"

#include "common/cli.h"
#include "mesh/logic/dot.h"

#include "frr-module/mesh/show_clippy.c"

static void describe_neighbours(struct json_object *list)
{
	const struct member *member = &mesh.member;
	const struct neighbour *neighbour;
	const struct adjacency *adjacency;

	darr_foreach_p (member->node.neighbours, neighbour) {
		struct json_object *json = json_append_object(list);

		json_object_int_add(json, "id", neighbour->id);
		json_object_string_add(
			json, "interface",
			kernel_link_by_index(kernel_state_get(), neighbour->link)->name);
		darr_foreach_p (member->adjacencies, adjacency) {
			const struct port *port = member_port(member, adjacency->port);

			if (adjacency->router != neighbour->id || !port ||
			    port->link != neighbour->link)
				continue;
			json_object_string_add(json, "port", port->name);
			json_add_decimal(json, "linkValue", member_port_value(member, port), 3);
		}
	}
}

static void describe_gateway(const struct site_gateway *theirs, struct json_object *json)
{
	const struct gateway *gateway = gateway_find(theirs->name);
	bool tunnelled;
	uint32_t owner = import_way(theirs->name, &tunnelled);
	const struct attachment *way = site_way_to(theirs, owner ?: mesh.member.node.id);
	struct json_object *path;
	uint32_t *hops = NULL;

	json_object_string_add(json, "name", theirs->name);
	if (theirs->scanner)
		json_object_int_add(json, "scanner", theirs->scanner);
	json_object_boolean_add(json, "acknowledged", theirs->acknowledged);
	if (gateway) {
		json_object_string_add(json, "state",
				       state_name(gateway->paths[IPV4].status.state));
		json_add_decimal(json, "share", gateway->paths[IPV4].share * 100, 2);
		json_add_decimal(json, "cost", gateway_cost(gateway), 6);
		json_object_string_add(json, "way",
				       !owner	   ? "adjacent"
				       : tunnelled ? "tunnel"
						   : "on-link");
	}
	for (const struct site_router *hop = way->router; hop; hop = hop->previous)
		darr_push(hops, hop->id);
	path = json_add_array(json, "path");
	for (unsigned int i = darr_len(hops); i-- > 0;)
		json_object_array_add(path, json_object_new_int64(hops[i]));
	darr_free(hops);
}

static void describe_counters(struct json_object *json)
{
	static const char *const keys[] = {
		[WIRE_ACCEPTED] = "accepted",	  [WIRE_MALFORMED] = "malformed",
		[WIRE_FORGED] = "forged",	  [WIRE_REPLAYED] = "replayed",
		[WIRE_UNVERIFIED] = "unverified", [WIRE_OWN_ID] = "duplicateId",
	};

	for (size_t verdict = 0; verdict < array_size(keys); verdict++)
		json_object_int_add(json, keys[verdict], (int64_t)mesh.wire.verdicts[verdict]);
	json_object_int_add(json, "otherInterface", (int64_t)mesh.ignored);
	json_object_int_add(json, "bytesSent", (int64_t)mesh.bytes_sent);
}

static struct site current_site(void)
{
	struct site site = {};

	if (mesh.running)
		site_build(&site, &mesh.member.node.replica, mesh.member.node.id);
	return site;
}

static void describe(struct json_object *json)
{
	const struct node *node = &mesh.member.node;
	struct site site = current_site();
	const struct site_gateway *gateway;
	const struct site_router *router;
	struct json_object *list;
	unsigned int reachable = 0;

	if (mesh_obstacle())
		json_object_string_add(json, "problem", mesh_obstacle());
	if (!mesh.running)
		return;
	forward_apply_pending();
	darr_foreach_p (site.routers, router)
		reachable += router->reachable;

	json_object_int_add(json, "id", node->id);
	json_object_int_add(json, "priority", node->election.own.priority);
	if (node_master(node))
		json_object_int_add(json, "master", node_master(node));
	json_object_int_add(json, "routers", reachable);
	json_object_int_add(json, "version", (int64_t)node->replica.version);
	describe_neighbours(json_add_array(json, "neighbours"));
	list = json_add_array(json, "gateways");
	darr_foreach_p (site.gateways, gateway)
		describe_gateway(gateway, json_append_object(list));
	describe_counters(json_add_object(json, "messages"));
	site_free(&site);
}

static int describe_mesh(struct json_object *state)
{
	if (mesh.configured)
		describe(json_add_object(state, "mesh"));
	return 0;
}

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
		struct site site = current_site();
		char *text = site_to_dot(&site, node_master(&mesh.member.node));

		vty_out(vty, "%s", text);
		darr_free(text);
		site_free(&site);
		return CMD_SUCCESS;
	}
	state = json_object_new_object();
	if (mesh.configured)
		describe(state);
	if (json)
		return vty_json(vty, state);
	print(vty, state);
	json_object_put(state);
	return CMD_SUCCESS;
}

void mesh_show_init(void)
{
	hook_register(model_describe, describe_mesh);
	install_element(VIEW_NODE, &show_braid_mesh_cmd);
}
