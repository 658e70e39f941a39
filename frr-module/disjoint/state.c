// SPDX-License-Identifier: GPL-2.0-or-later
/* The state as JSON. The keys mirror the disjoint container of braid-state. */

#include "disjoint/disjoint.h"

static void describe_interfaces(struct json_object *list)
{
	const struct disjoint_interface *interface;

	darr_foreach_p (disjoint.interfaces, interface) {
		struct json_object *json = json_append_object(list);

		json_object_string_add(json, "name", interface->name);
		json_object_int_add(json, "port", interface->ifindex);
		if (interface->problem)
			json_object_string_add(json, "problem", interface->problem);
	}
}

static void describe_neighbours(const struct explorer *explorer, struct json_object *list)
{
	const struct link *link;

	darr_foreach_p (explorer->links, link) {
		struct json_object *json = link->far.router ? json_append_object(list) : NULL;

		if (!json)
			continue;
		json_object_int_add(json, "id", link->far.router);
		json_object_string_add(json, "interface", disjoint_port_name(link->port));
		json_object_string_add(json, "state",
				       !link->up				? "one-way"
				       : clock_now() > link->heard + link->hold ? "absent"
										: "up");
		json_object_int_add(json, "cost", link_cost(explorer, link));
		json_add_decimal(json, "delay", (double)link_delay(link) / MSEC, 3);
	}
}

static struct json_object *describe_path(struct json_object *list, const struct hop_list *hop_list,
					 const char *state)
{
	struct json_object *json = json_append_object(list), *hops, *hop;
	const struct step *step;

	json_object_string_add(json, "state", state);
	json_object_string_add(json, "interface", disjoint_port_name(hop_list->steps[0].from.port));
	json_object_int_add(json, "cost", (int64_t)hop_list_weight(hop_list, true));
	json_add_decimal(json, "delay", (double)hop_list_delay(hop_list) / MSEC, 3);
	hops = json_add_array(json, "hops");
	hop = json_append_object(hops);
	json_object_int_add(hop, "router", hop_list_first(hop_list));
	darr_foreach_p (hop_list->steps, step) {
		json_object_int_add(hop, "out", step->from.port);
		hop = json_append_object(hops);
		json_object_int_add(hop, "router", step->to.router);
		json_object_int_add(hop, "in", step->to.port);
	}
	return json;
}

static void describe_set(struct json_object *list, const struct path_set *set)
{
	const struct pair_path *path;

	darr_foreach_p (set->paths, path) {
		struct json_object *json;

		if (!path->hop_list.steps)
			continue;
		json = describe_path(list, &path->hop_list,
				     path->broken  ? "broken"
				     : path->ready ? "up"
						   : "pending");
		json_object_boolean_add(json, "primary",
					path == disjoint_path_choice(set, PATHS_STANDBY));
		json_object_boolean_add(json, "fastest",
					path == disjoint_path_choice(set, PATHS_FASTEST));
	}
}

static void describe_pair(const struct explorer *explorer, const struct origin *peer,
			  struct json_object *json)
{
	const struct pair *pair = peer->pair ?: &(struct pair){};
	bool carries = pair_carries_traffic(explorer, peer);
	struct json_object *list;
	const struct prefix *prefix;
	const struct hop_list *hop_list;

	json_object_int_add(json, "id", peer->id);
	list = json_add_array(json, "prefix");
	darr_foreach_p (peer->prefixes, prefix)
		json_array_string_addf(list, "%pFX", prefix);
	json_object_boolean_add(json, "carriesTraffic", carries);
	json_object_int_add(json, "oneShot", darr_len(pair->found));
	if (carries && explorer->id < peer->id)
		json_object_boolean_add(json, "maximal", pair_is_maximal(explorer, pair));

	list = json_add_array(json, "paths");
	if (carries)
		describe_set(list, pair_in_use(pair)->paths ? pair_in_use(pair) : &pair->newest);
	else
		darr_foreach_p (pair->found, hop_list)
			describe_path(list, hop_list, "found");
}

static void describe_counters(const struct explorer *explorer, struct json_object *json)
{
	static const char *const kinds[FRAME_KINDS] = {
		[DISJOINT__FRAME__BODY_HELLO] = "helloSent",
		[DISJOINT__FRAME__BODY_EXPLORE] = "exploreSent",
		[DISJOINT__FRAME__BODY_SELECT] = "selectSent",
		[DISJOINT__FRAME__BODY_SETUP] = "setupSent",
		[DISJOINT__FRAME__BODY_BROKEN] = "brokenSent",
		[DISJOINT__FRAME__BODY_SEARCH] = "searchSent",
		[DISJOINT__FRAME__BODY_FOUND] = "foundSent",
	};

	wire_counters_describe(&disjoint.counters, json);
	for (size_t i = DISJOINT__FRAME__BODY_HELLO; i < FRAME_KINDS; i++)
		json_object_int_add(json, kinds[i], (int64_t)explorer->sent[i]);
	json_object_int_add(json, "stepsBack", (int64_t)explorer->steps_back);
	json_object_int_add(json, "tooLong", (int64_t)explorer->too_long);
	json_object_int_add(json, "unsent", (int64_t)disjoint.counters.unsent);
}

void disjoint_describe(struct json_object *json, uint32_t only)
{
	const struct explorer *explorer = &disjoint.explorer;
	const struct transit *transit;
	const struct origin *origin;
	struct json_object *pairs;
	int64_t entries = 0;

	disjoint_catch_up();
	if (disjoint_problem())
		json_object_string_add(json, "problem", disjoint_problem());
	if (!disjoint.running)
		return;
	json_object_int_add(json, "id", explorer->id);
	json_object_boolean_add(json, "edge", explorer->config.edge);
	json_object_string_add(json, "mode", explorer->config.nodes ? "node" : "link");
	json_object_int_add(json, "rounds", (int64_t)explorer->rounds.count);
	describe_interfaces(json_add_array(json, "interfaces"));
	describe_neighbours(explorer, json_add_array(json, "neighbours"));

	pairs = json_add_array(json, "pairs");
	darr_foreach_p (explorer->origins, origin) {
		if (explorer->config.edge && (origin->edge || origin->pair) &&
		    (!only || only == origin->id))
			describe_pair(explorer, origin, json_append_object(pairs));
		darr_foreach_p (origin->transits, transit)
			entries += darr_len(transit->entries);
	}
	json_object_int_add(json, "turns", entries);
	describe_counters(explorer, json_add_object(json, "messages"));
}

static int on_describe(struct json_object *state)
{
	if (disjoint.config.present)
		disjoint_describe(json_add_object(state, "disjoint"), 0);
	return 0;
}

void disjoint_state_init(void)
{
	hook_register(model_describe, on_describe);
}
