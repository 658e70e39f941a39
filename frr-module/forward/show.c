// SPDX-License-Identifier: GPL-2.0-or-later
/* "show braid rib" and "show braid lookup". */

#include "forward/forward.h"

#include <linux/rtnetlink.h>

#include "lib/command.h"
#include "lib/termtable.h"

#include "common/check.h"
#include "common/cli.h"
#include "forward/kernel/lookup.h"
#include "forward/kernel/state.h"

#include "frr-module/forward/show_clippy.c"

static void describe_routes(const struct plan *plan, const struct rib *rib,
			    struct json_object *json)
{
	const struct rib *routes = plan_routes_of(plan, rib);
	struct json_object *hops = json_add_array(json, "nextHops");

	json_object_boolean_add(json, "refuse", rib->action == RIB_STOP || rib->refuse);
	for (unsigned int i = 0; routes && i < routes->hop_count; i++) {
		const struct exit *exit = plan_exit(plan, rib->family, routes->hops[i].exit);
		struct json_object *hop = json_append_object(hops);

		json_object_string_add(hop, "gateway", exit->name);
		json_object_string_add(hop, "interface", exit->interface);
		if (address_is_set(&exit->via))
			json_object_string_addf(hop, "address", "%pIA", &exit->via);
		json_add_decimal(hop, "share", routes->hops[i].share * 100, 2);
	}
}

/* What the operator would say that the RIB matches, without the tags; a dynamic array. */
static struct selector *shown_selectors(const struct rib *rib)
{
	struct selector *shown = NULL;
	const struct selector *selector;

	if (rib->kind == RIB_POLICY) {
		class_expand(&rib->policy.class, rib->family, &shown);
		return shown;
	}
	darr_foreach_p (rib->selectors, selector) {
		darr_push(shown, *selector);
		if (rib->band == BAND_SOURCE && !selector->mark)
			darr_last(shown)->mark_mask = 0;
	}
	return shown;
}

static void describe_rib(const struct plan *plan, const struct rib *rib, struct json_object *json)
{
	struct json_object *matches;
	struct selector *selectors, *selector;

	json_object_string_add(json, "family", family_name(rib->family));
	json_object_string_add(json, "name", rib->name);
	json_object_int_add(json, "priority", plan->layout.band_priority[rib->band]);
	json_object_int_add(json, "rulePriority", rib_priority(&plan->layout, rib));
	if (rib->table)
		json_object_int_add(json, "table", rib->table);
	if (rib->from_bgp)
		json_object_boolean_add(json, "fromBgp", true);

	matches = json_add_array(json, "match");
	selectors = shown_selectors(rib);
	darr_foreach_p (selectors, selector) {
		char *text = NULL;

		selector_describe(selector, rib->family, &text);
		json_array_string_add(matches, text);
		darr_free(text);
	}
	darr_free(selectors);
	describe_routes(plan, rib, json);
}

static int describe_ribs(struct json_object *state)
{
	const struct plan *plan = forward_applied_plan();
	struct json_object *list;
	const struct rib *rib;

	forward_apply_pending();
	if (!plan->ribs)
		return 0;
	list = json_add_array(state, "ribs");
	darr_foreach_p (plan->ribs, rib)
		if (!rib->hidden)
			describe_rib(plan, rib, json_append_object(list));
	return 0;
}

static void add_row(struct ttable *table, struct json_object *rib)
{
	struct json_object *matches = json_object_object_get(rib, "match");
	size_t match_count = json_object_array_length(matches);
	const char *name = json_text(rib, "name", "");
	char *match = NULL, *route = NULL;

	text_add(&match, "%s",
		 match_count ? json_object_get_string(json_object_array_get_idx(matches, 0))
			     : "all");
	if (match_count > 1)
		text_add(&match, " (+%zu more)", match_count - 1);

	json_each (json_object_object_get(rib, "nextHops"), hop)
		text_add(&route, "%s%s %.0f%%", route ? ", " : "", json_text(hop, "gateway", ""),
			 json_object_get_double(json_object_object_get(hop, "share")));
	if (json_object_get_boolean(json_object_object_get(rib, "refuse")))
		text_add(&route, route ? ", or else unreachable" : "unreachable");
	else if (json_text(rib, "fromBgp", NULL))
		text_add(&route, "from BGP");
	else if (!strcmp(name, "main"))
		text_add(&route, "all but the default");
	else if (!strcmp(name, "main-default"))
		text_add(&route, "the default");

	ttable_add_row(table, "%s|%s|%s|%s|%s|%s", json_text(rib, "family", ""),
		       json_text(rib, "priority", ""), name, json_text(rib, "table", "-"), match,
		       route ?: "none");
	darr_free(match);
	darr_free(route);
}

DEFPY(show_braid_rib, show_braid_rib_cmd,
      "show braid rib [json$json]",
      SHOW_STR BRAID_STR
      "The parallel RIBs, in the order that a packet tries them\n"
      JSON_STR)
{
	struct json_object *state = json_object_new_object();
	struct ttable *table;

	describe_ribs(state);
	if (json)
		return vty_json(vty, state);

	table = cli_table("Family|Priority|RIB|Table|Match|Routes");
	json_each (json_object_object_get(state, "ribs"), rib)
		add_row(table, rib);
	cli_table_print(vty, table);
	json_object_put(state);
	return CMD_SUCCESS;
}

static void print_lookup(struct vty *vty, struct json_object *answer)
{
	vty_out(vty, "%s: %s\n", json_text(answer, "destination", ""),
		json_text(answer, "reason", ""));
	json_each (json_object_object_get(answer, "passedOver"), name)
		vty_out(vty, "  Passed over: %s, which has no route for it\n",
			json_object_get_string(name));
	if (json_text(answer, "route", NULL))
		vty_out(vty, "  Route:       %s in table %s\n", json_text(answer, "route", ""),
			json_text(answer, "table", ""));
	if (json_text(answer, "interface", NULL))
		vty_out(vty, "  Next hop:    %s on %s\n", json_text(answer, "nextHop", "direct"),
			json_text(answer, "interface", ""));
	if (json_text(answer, "gateway", NULL))
		vty_out(vty, "  Gateway:     %s\n", json_text(answer, "gateway", ""));
}

DEFPY(show_braid_lookup, show_braid_lookup_cmd,
      "show braid lookup <A.B.C.D|X:X::X:X>$to [{from <A.B.C.D|X:X::X:X>$from|dscp (0-63)$dscp|protocol <tcp|udp>$protocol|port (1-65535)$port|source-port (1-65535)$source_port|interface IFNAME$interface|mark (0-4294967295)$mark}] [json$json]",
      SHOW_STR BRAID_STR
      "Which RIB routes a new flow, and why\n"
      "IPv4 destination\n" "IPv6 destination\n"
      "Source; without it, the router itself\n" "IPv4 source\n" "IPv6 source\n"
      "Differentiated services code point\n" "Value\n"
      "Transport protocol\n" "TCP\n" "UDP\n"
      "Destination port\n" "Port\n"
      "Source port\n" "Port\n"
      "Input interface; without it, the one that leads to the source\n" "Name\n"
      "Packet mark\n" "Value\n"
      JSON_STR)
{
	struct packet packet = { .mark = mark, .dscp = dscp };
	struct json_object *answer;

	str2ipaddr(to_str, &packet.destination);
	if (from_str)
		str2ipaddr(from_str, &packet.source);
	if (from_str && packet.source.ipa_type != packet.destination.ipa_type)
		return cli_refuse(vty, "The source and the destination are of different families");
	if (interface && !from_str)
		return cli_refuse(vty, "A packet from an interface needs a source: add \"from\"");
	if (interface && !kernel_link(kernel_state_get(), interface)->ifindex)
		return cli_refuse(vty, "There is no interface %s", interface);

	strlcpy(packet.in, interface ?: "", sizeof(packet.in));
	packet.source_port = source_port;
	packet.destination_port = port;
	if (protocol || port || source_port)
		packet.protocol = protocol_number(protocol ?: "tcp");

	answer = json_object_new_object();
	forward_apply_pending();
	lookup_describe(forward_applied_plan(), packet, answer);
	if (json)
		return vty_json(vty, answer);
	print_lookup(vty, answer);
	json_object_put(answer);
	return CMD_SUCCESS;
}

void forward_show_init(void)
{
	check_init();
	hook_register(model_describe, describe_ribs);
	install_element(VIEW_NODE, &show_braid_rib_cmd);
	install_element(VIEW_NODE, &show_braid_lookup_cmd);
}
