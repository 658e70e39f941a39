// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * "show braid flows". The command returns at once and leaves vtysh waiting, so that braidd goes on
 * with its work while the kernel lists the connections. The text is drawn from the JSON.
 */

#include "gateway/clients.h"

#include "common/cli.h"
#include "common/feature.h"
#include "forward/kernel/flow_dump.h"
#include "gateway/logic/flow_census.h"
#include "gateway/words.h"

#include "frr-module/gateway/flows_show_clippy.c"

#define CLIENTS_SHOWN 20

DEFINE_MTYPE_STATIC(BRAID, FLOW_QUERY, "Braid flow query");

struct query {
	struct flow_reader reader;
	struct vty *vty;
	bool json;
	char gateway[NAME_SIZE];
	struct flow_census census;
};

static struct json_object *member(struct json_object *json, const char *key)
{
	return json_object_object_get(json, key);
}

static const char *gateway_name(unsigned int id)
{
	each_gateway (gateway)
		if (gateway->id == id)
			return gateway->config.name;
	return "-";
}

static void describe_sum(const struct flow_census *census, const struct flow_sum *sum,
			 struct json_object *json)
{
	json_object_int_add(json, "connections", (int64_t)sum->flows);
	if (!census->counted)
		return;
	json_object_int_add(json, "sentBytes", (int64_t)sum->sent);
	json_object_int_add(json, "receivedBytes", (int64_t)sum->received);
}

static void describe_flow(const struct census_flow *entry, struct json_object *json)
{
	const struct flow *flow = &entry->flow;

	json_object_string_add(json, "gateway", gateway_name(flow->exit));
	if (entry->policy[0])
		json_object_string_add(json, "policy", entry->policy);
	json_object_int_add(json, "protocol", flow->protocol);
	json_object_boolean_add(json, "inbound", flow->inbound);
	json_object_string_addf(json, "client", "%pIA", &flow->client);
	json_object_int_add(json, "clientPort", flow->client_port);
	json_object_string_addf(json, "remote", "%pIA", &flow->remote);
	json_object_int_add(json, "remotePort", flow->remote_port);
	if (!flow->counted)
		return;
	json_object_int_add(json, "sentBytes", (int64_t)flow->sent);
	json_object_int_add(json, "receivedBytes", (int64_t)flow->received);
}

static struct json_object *describe(const struct query *query)
{
	const struct flow_census *census = &query->census;
	struct json_object *json = json_object_new_object(), *part;
	const struct census_policy *policy;

	if (!darr_len(gateways))
		return json;
	describe_sum(census, &census->total, json);
	part = json_add_object(json, "gateways");
	each_gateway (gateway)
		if (!census->exit || census->exit == gateway->id)
			describe_sum(census, &census->exits[gateway->id],
				     json_add_object(part, gateway->config.name));
	part = json_add_object(json, "policies");
	darr_foreach_p (census->policies, policy)
		describe_sum(census, &policy->sum, json_add_object(part, policy->name));
	part = json_add_object(json, "clients");
	for (unsigned int i = 0; i < census->client_count && i < CLIENTS_SHOWN; i++) {
		char address[INET6_ADDRSTRLEN];

		snprintfrr(address, sizeof(address), "%pIA", &census->clients[i].address);
		describe_sum(census, &census->clients[i].sum, json_add_object(part, address));
	}
	part = json_add_array(json, "flows");
	for (unsigned int i = 0; i < census->largest_count; i++)
		describe_flow(&census->largest[i], json_append_object(part));
	if (!census->policy[0])
		json_object_object_add(json, "topClients",
				       clients_describe(query->gateway, &census->client));
	return json;
}

static struct phrase bytes(struct json_object *json, const char *key)
{
	return member(json, key) ? say_bytes(json_object_get_int64(member(json, key)))
				 : (struct phrase){ "-" };
}

static void print_sums(struct vty *vty, const char *headings, struct json_object *sums)
{
	struct ttable *table = cli_table(headings);

	json_object_object_foreach (sums, name, sum)
		ttable_add_row(table, "%s|%s|%s|%s", name, json_text(sum, "connections", ""),
			       bytes(sum, "receivedBytes").text, bytes(sum, "sentBytes").text);
	if (json_object_object_length(sums))
		vty_out(vty, "\n");
	cli_table_print(vty, table);
}

static const char *protocol_name(struct json_object *flow)
{
	switch (json_object_get_int(member(flow, "protocol"))) {
	case IPPROTO_TCP:
		return "tcp";
	case IPPROTO_UDP:
		return "udp";
	case IPPROTO_ICMP:
	case IPPROTO_ICMPV6:
		return "icmp";
	default:
		return json_text(flow, "protocol", "");
	}
}

static void print_flows(struct vty *vty, const struct flow_census *census, struct json_object *list)
{
	struct ttable *table =
		cli_table("Gateway|Policy|Protocol|Client|Port|Way|Remote|Port|Received|Sent");

	json_each (list, flow)
		ttable_add_row(table, "%s|%s|%s|%s|%s|%s|%s|%s|%s|%s",
			       json_text(flow, "gateway", ""), json_text(flow, "policy", "-"),
			       protocol_name(flow), json_text(flow, "client", ""),
			       json_text(flow, "clientPort", ""),
			       json_object_get_boolean(member(flow, "inbound")) ? "in" : "out",
			       json_text(flow, "remote", ""), json_text(flow, "remotePort", ""),
			       bytes(flow, "receivedBytes").text, bytes(flow, "sentBytes").text);
	if (census->total.flows > census->largest_count)
		vty_out(vty,
			"\n%s %u of the connections:", census->counted ? "The largest" : "Some",
			census->largest_count);
	if (census->largest_count)
		vty_out(vty, "\n");
	cli_table_print(vty, table);
}

static void print_top_clients(struct vty *vty, struct json_object *json)
{
	struct ttable *table = cli_table("Client|Received|Sent");

	vty_out(vty, "\nTop clients of %s's quota, since %s:\n", json_text(json, "gateway", ""),
		json_text(json, "since", ""));
	json_each (member(json, "clients"), client)
		ttable_add_row(table, "%s|%s|%s", json_text(client, "address", ""),
			       bytes(client, "receivedBytes").text,
			       bytes(client, "sentBytes").text);
	cli_table_print(vty, table);
}

static void print(struct vty *vty, const struct flow_census *census, struct json_object *json)
{
	if (!member(json, "gateways"))
		return;
	vty_out(vty, "Open connections: %s\n", json_text(json, "connections", ""));
	if (census->total.flows && !census->counted)
		vty_out(vty,
			"To see their bytes, set the sysctl net.netfilter.nf_conntrack_acct=1.\n");
	print_sums(vty, "Gateway|Connections|Received|Sent", member(json, "gateways"));
	print_sums(vty, "Policy|Connections|Received|Sent", member(json, "policies"));
	print_sums(vty, "Client|Connections|Received|Sent", member(json, "clients"));
	if (census->exit || address_is_set(&census->client) || census->policy[0])
		print_flows(vty, census, member(json, "flows"));
	json_each (member(json, "topClients"), top)
		print_top_clients(vty, top);
}

static void on_flow(struct flow_reader *reader, const struct flow *flow)
{
	struct query *query = container_of(reader, struct query, reader);

	census_add(&query->census, flow, flow_policy(forward_applied_plan(), flow));
}

static int answer(struct query *query)
{
	struct json_object *json;

	census_rank(&query->census);
	json = describe(query);
	if (query->json)
		return vty_json(query->vty, json);
	print(query->vty, &query->census, json);
	json_object_put(json);
	return CMD_SUCCESS;
}

static void on_done(struct flow_reader *reader, int error)
{
	struct query *query = container_of(reader, struct query, reader);

	vty_mgmt_resume_response(query->vty,
				 error ? cli_refuse(query->vty, "Cannot list the connections: %s",
						    safe_strerror(error))
				       : answer(query));
	census_free(&query->census);
	XFREE(MTYPE_FLOW_QUERY, query);
}

static bool is_policy(const char *name)
{
	const struct policy *policy;

	darr_foreach_p (gateway_settings.policies, policy)
		if (!strcmp(policy->name, name))
			return true;
	return false;
}

DEFPY(show_braid_flows, show_braid_flows_cmd,
      "show braid flows [{gateway GATEWAY$name|client <A.B.C.D|X:X::X:X>$client|policy POLICY$policy}] [json$json]",
      SHOW_STR BRAID_STR
      "The open connections, and the clients that have used a quota\n"
      "Only those by one gateway\n" "Its name\n"
      "Only those of one client\n" "Its IPv4 address\n" "Its IPv6 address\n"
      "Only those of one policy\n" "Its name\n"
      JSON_STR)
{
	struct query *query;

	if (name && !gateway_find(name))
		return cli_refuse(vty, "There is no gateway %s", name);
	if (policy && !is_policy(policy))
		return cli_refuse(vty, "There is no policy %s", policy);
	if (vty->type != VTY_SHELL_SERV)
		return cli_refuse(vty, "This command works only in vtysh");

	query = XCALLOC(MTYPE_FLOW_QUERY, sizeof(*query));
	query->reader = (struct flow_reader){ on_flow, on_done };
	query->vty = vty;
	query->json = json;
	query->census.exit = name ? gateway_find(name)->id : 0;
	if (client_str)
		query->census.client = address_from_socket((const struct sockaddr_storage *)client);
	strlcpy(query->gateway, name ?: "", sizeof(query->gateway));
	strlcpy(query->census.policy, policy ?: "", sizeof(query->census.policy));

	/* FRR then neither answers nor reads, so the vty cannot be closed before it is resumed. */
	vty->mgmt_req_pending_cmd = "show braid flows";
	flow_dump_request(&query->reader);
	return CMD_SUCCESS;
}

static void flows_start(void)
{
	install_element(VIEW_NODE, &show_braid_flows_cmd);
}

ON_HOOK(feature_start, flows_start);
ON_HOOK(feature_stop, flow_dump_finish);
