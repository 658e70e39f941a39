// SPDX-License-Identifier: GPL-2.0-or-later
/* The mesh's state as JSON. The keys mirror the mesh container of braid-state. */

#include "mesh/mesh.h"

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

void mesh_describe(struct json_object *json)
{
	const struct node *node = &mesh.member.node;
	struct site site = mesh_site();
	const struct site_gateway *gateway;
	const struct site_router *router;
	struct json_object *list, *messages;
	unsigned int reachable = 0;

	if (mesh_problem())
		json_object_string_add(json, "problem", mesh_problem());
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
	messages = json_add_object(json, "messages");
	wire_counters_describe(&mesh.counters, messages);
	json_object_int_add(messages, "bytesSent", (int64_t)mesh.counters.bytes_sent);
	site_free(&site);
}

static int on_describe(struct json_object *state)
{
	if (mesh.config.present)
		mesh_describe(json_add_object(state, "mesh"));
	return 0;
}

void mesh_state_init(void)
{
	hook_register(model_describe, on_describe);
}
