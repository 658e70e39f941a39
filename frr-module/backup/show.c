// SPDX-License-Identifier: GPL-2.0-or-later
/* "show braid backup", and the same as YANG state. */

#include "backup/backup.h"

#include "common/cli.h"
#include "forward/forward.h"
#include "forward/kernel/lookup.h"
#include "wire/keys.h"

#include "frr-module/backup/show_clippy.c"

static struct json_object *describe_request(struct json_object *list, uint32_t as,
					    const struct request *request)
{
	struct json_object *json = json_append_object(list);

	json_object_int_add(json, "as", as);
	json_object_string_addf(json, "prefix", "%pFX", &request->range.prefix);
	json_object_int_add(json, "le", request->range.longest);
	json_object_string_add(json, "state", request_state_name(request->state));
	json_object_string_add(json, "reason", request->reason);
	return json;
}

static void describe_peers(const struct service *service, const struct backup_peer *peers,
			   struct json_object *list)
{
	const struct request *request;
	const struct backup_peer *peer;

	darr_foreach_p (peers, peer) {
		darr_foreach_p (peer->requests, request) {
			struct json_object *json = describe_request(list, peer->as, request);

			json_object_string_add(json, "role",
					       peers == service->providers ? "provider"
									   : "customer");
			json_object_string_addf(json, "address", "%pIA", &peer->address);
			json_object_int_add(json, "origin", request->origin ?: service->as);
			if (peer->expires)
				json_object_int_add(json, "expiresInS",
						    MAX(peer->expires - clock_now(), 0) / SEC);
		}
	}
}

static void describe_session(const Braid__Backup__SessionStatus *session, struct json_object *json)
{
	struct ipaddr address = message_read_address(session->address);

	if (address_is_set(&address))
		json_object_string_addf(json, "address", "%pIA", &address);
	json_object_int_add(json, "as", session->as);
	json_object_string_add(json, "role", session->kind);
	json_object_string_add(json, "state", session->state);
	json_object_int_add(json, "prefixes", session->prefixes);
}

/* The kernel is asked about the route's last address; for a default, about one reserved for
 * examples. */
static struct json_object *ask_kernel(const struct prefix *prefix)
{
	struct json_object *answer = json_object_new_object();
	enum family family = af_family(prefix->family);
	struct packet packet = { .destination = address_from_bytes(family, &prefix->u) };
	uint8_t *bytes = (uint8_t *)&packet.destination.ip;

	for (unsigned int bit = prefix->prefixlen; bit + 1 < 8 * family_size(family); bit++)
		bytes[bit / 8] |= 0x80 >> bit % 8;
	if (!prefix->prefixlen)
		str2ipaddr(family == IPV4 ? "203.0.113.254" : "3fff:fff::1", &packet.destination);
	forward_apply_pending();
	lookup_describe(forward_applied_plan(), packet, answer);
	return answer;
}

static void describe_route(const struct service *service, const Braid__Backup__RouteStatus *route,
			   const struct prefix *prefix, struct json_object *json)
{
	struct json_object *answer = ask_kernel(prefix);
	const char *rib = json_text(answer, "rib", ""), *name = strchr(rib, ' ');
	bool standing_in = !strcmp(rib, "stand-in");
	bool own = !strncmp(rib, "backup", 6) && name && !strcmp(name + 1, service->config.name);

	json_object_string_addf(json, "prefix", "%pFX", prefix);
	json_object_string_add(json, "neighbour", route->neighbour);
	json_object_boolean_add(json, "marked", route->marked);
	json_object_boolean_add(json, "inUse", standing_in || own);
	if (standing_in)
		json_object_string_add(json, "reason",
				       route->marked
					       ? "its origin has lost the main path"
					       : "traffic is about to return to the main path");
	else if (own)
		json_object_string_add(json, "reason", "no earlier RIB has a route");
	else if (rib[0])
		json_object_string_addf(json, "reason", "%s comes first, with %s", rib,
					json_text(answer, "route", "a refusal"));
	else
		json_object_string_add(json, "reason", json_text(answer, "reason", ""));
	json_object_put(answer);
}

static void describe_status(const struct service *service, const Braid__Backup__RibStatus *status,
			    struct json_object *json)
{
	struct json_object *lost = json_add_array(json, "mainPathLost");
	struct json_object *sessions = json_add_array(json, "sessions"),
			   *routes = json_add_array(json, "routes");
	struct range range;

	json_object_int_add(json, "as", status->as);
	json_object_int_add(json, "port", status->port);
	json_object_int_add(json, "routeCount", (int64_t)status->route_count);
	each_family (family)
		if (family < status->n_lost && status->lost[family])
			json_array_string_add(lost, family_name(family));
	for (size_t i = 0; i < status->n_sessions; i++)
		describe_session(status->sessions[i], json_append_object(sessions));
	for (size_t i = 0; i < status->n_routes; i++)
		if (range_read(&range, status->routes[i]->prefix))
			describe_route(service, status->routes[i], &range.prefix,
				       json_append_object(routes));
}

static bool can_send_with(const char *name)
{
	return wire_key_to_send(name, false).secret;
}

static void describe_problem(const struct service *service, const Braid__Backup__RibStatus *status,
			     struct json_object *json)
{
	const struct provider_config *provider;
	const struct customer_config *customer;
	uint32_t keyless = 0;

	darr_foreach_p (service->config.providers, provider)
		keyless = can_send_with(provider->key_chain) ? keyless : provider->as;
	darr_foreach_p (service->config.customers, customer)
		keyless = can_send_with(customer->key_chain) ? keyless : customer->as;

	if (!status)
		json_object_string_add(json, "problem",
				       "bgpd is not running, or has not loaded braid's module");
	else if (status->problem[0])
		json_object_string_add(json, "problem", status->problem);
	else if (backup.socket_error)
		json_object_string_addf(json, "problem", "cannot listen on UDP port %d: %s",
					BACKUP_PORT, safe_strerror(backup.socket_error));
	else if (keyless)
		json_object_string_addf(json, "problem",
					"AS %u has no key chain with a key that may be sent now",
					keyless);
}

static void describe_service(const struct service *service, struct json_object *json)
{
	const Braid__Backup__RibStatus *status = backup_status_of(service);
	struct json_object *list = json_add_array(json, "requests");
	const struct decision *decision;

	json_object_string_add(json, "name", service->config.name);
	json_object_int_add(json, "priority", service->config.priority);
	describe_problem(service, status, json);
	describe_peers(service, service->providers, list);
	describe_peers(service, service->clients, list);
	list = json_add_array(json, "decisions");
	darr_foreach_p (service->decisions, decision)
		describe_request(list, decision->as, &decision->request);
	if (status)
		describe_status(service, status, json);
}

static void describe(struct json_object *json)
{
	struct json_object *ribs = json_add_array(json, "ribs"),
			   *messages = json_add_object(json, "messages");
	const struct service *service;

	darr_foreach_p (backup.services, service)
		describe_service(service, json_append_object(ribs));
	json_object_int_add(json, "standIns",
			    backup.status ? (int64_t)backup.status->stand_ins : 0);
	json_object_int_add(messages, "accepted", (int64_t)backup.verdicts[WIRE_ACCEPTED]);
	json_object_int_add(messages, "forged", (int64_t)backup.verdicts[WIRE_FORGED]);
	json_object_int_add(messages, "replayed", (int64_t)backup.verdicts[WIRE_REPLAYED]);
	json_object_int_add(messages, "malformed", (int64_t)backup.verdicts[WIRE_MALFORMED]);
}

static int describe_backup(struct json_object *state)
{
	if (backup.services)
		describe(json_add_object(state, "backup"));
	return 0;
}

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
		describe(state);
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
	hook_register(model_describe, describe_backup);
	install_element(VIEW_NODE, &show_braid_backup_cmd);
}
