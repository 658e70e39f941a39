// SPDX-License-Identifier: GPL-2.0-or-later
/* Backup's state as JSON. The keys mirror the backup container of braid-state. */

#include "backup/backup.h"

#include "forward/forward.h"
#include "forward/kernel/lookup.h"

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

/*
 * Asks the kernel which RIB serves a prefix, by looking up an address at its end. For a default
 * route, it looks up an address that is reserved for documentation.
 */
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
	bool is_stand_in = !strcmp(rib, "stand-in");
	bool is_way_out = !strncmp(rib, "way-out", 7);
	bool own = (is_way_out || !strncmp(rib, "backup", 6)) && name &&
		   !strcmp(name + 1, service->config.name);

	json_object_string_addf(json, "prefix", "%pFX", prefix);
	json_object_string_add(json, "neighbour", route->neighbour);
	json_object_boolean_add(json, "marked", route->marked);
	json_object_boolean_add(json, "inUse", is_stand_in || own);
	if ((own && is_way_out) || (is_stand_in && !prefix->prefixlen))
		json_object_string_add(json, "reason", "the main path is lost");
	else if (is_stand_in)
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

static void describe_problem(const struct service *service, struct json_object *json)
{
	char *problem = backup_problem(service);

	if (problem)
		json_object_string_add(json, "problem", problem);
	darr_free(problem);
}

static void describe_service(const struct service *service, struct json_object *json)
{
	const Braid__Backup__RibStatus *status = backup_status_of(service);
	struct json_object *list = json_add_array(json, "requests");
	const struct decision *decision;

	json_object_string_add(json, "name", service->config.name);
	json_object_int_add(json, "priority", service->config.priority);
	describe_problem(service, json);
	if (service->config.targets)
		backup_watch_describe(service, json_add_array(json, "notAnswering"));
	describe_peers(service, service->providers, list);
	describe_peers(service, service->clients, list);
	list = json_add_array(json, "decisions");
	darr_foreach_p (service->decisions, decision)
		describe_request(list, decision->as, &decision->request);
	if (status)
		describe_status(service, status, json);
}

void backup_describe(struct json_object *json)
{
	struct json_object *ribs = json_add_array(json, "ribs"),
			   *messages = json_add_object(json, "messages");
	const uint64_t *verdicts = backup.counters.verdicts;
	const struct service *service;

	darr_foreach_p (backup.services, service)
		describe_service(service, json_append_object(ribs));
	json_object_int_add(json, "standIns",
			    backup.status ? (int64_t)backup.status->stand_ins : 0);
	json_object_int_add(messages, "accepted", (int64_t)verdicts[WIRE_ACCEPTED]);
	json_object_int_add(messages, "forged", (int64_t)verdicts[WIRE_FORGED]);
	json_object_int_add(messages, "replayed", (int64_t)verdicts[WIRE_REPLAYED]);
	json_object_int_add(messages, "malformed", (int64_t)verdicts[WIRE_MALFORMED]);
}

static int on_describe(struct json_object *state)
{
	if (backup.services)
		backup_describe(json_add_object(state, "backup"));
	return 0;
}

void backup_state_init(void)
{
	hook_register(model_describe, on_describe);
}
