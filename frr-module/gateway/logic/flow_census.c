// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/logic/flow_census.h"

#include "lib/jhash.h"

#include "forward/plan/steering.h"

const char *flow_policy(const struct plan *plan, const struct flow *flow)
{
	const struct packet packet = { .source = flow->client,
				       .destination = flow->remote,
				       .source_port = flow->client_port,
				       .destination_port = flow->remote_port,
				       .protocol = flow->protocol };
	const struct rib *policy =
		flow->inbound ? NULL : steering_policy_of(plan, &packet, flow->exit);

	return policy ? rib_policy_name(policy) : "";
}

static void add_to(struct flow_sum *sum, const struct flow *flow)
{
	sum->flows++;
	sum->sent += flow->sent;
	sum->received += flow->received;
}

static void add_to_policy(struct flow_census *census, const struct flow *flow, const char *name)
{
	struct census_policy *policy = census->policies;

	while (policy < darr_end(census->policies) && strcmp(policy->name, name) != 0)
		policy++;
	if (policy == darr_end(census->policies)) {
		policy = darr_appendz(census->policies);
		strlcpy(policy->name, name, sizeof(policy->name));
	}
	add_to(&policy->sum, flow);
}

static void add_to_client(struct flow_census *census, const struct flow *flow)
{
	uint32_t hash = jhash(&flow->client.ip, family_size(address_family(&flow->client)), 0);
	struct census_client *client;

	do
		client = &census->clients[hash++ % array_size(census->clients)];
	while (client->sum.flows && !address_same(&client->address, &flow->client));
	if (!client->sum.flows && census->client_count == CENSUS_CLIENTS)
		return;
	census->client_count += !client->sum.flows;
	client->address = flow->client;
	add_to(&client->sum, flow);
}

static void add_to_largest(struct flow_census *census, const struct flow *flow, const char *policy)
{
	struct census_flow *largest = census->largest;
	unsigned int place = census->largest_count;

	while (place && largest[place - 1].flow.sent + largest[place - 1].flow.received <
				flow->sent + flow->received)
		place--;
	if (place == CENSUS_FLOWS)
		return;
	census->largest_count += census->largest_count < CENSUS_FLOWS;
	memmove(largest + place + 1, largest + place,
		(census->largest_count - 1 - place) * sizeof(*largest));
	largest[place].flow = *flow;
	strlcpy(largest[place].policy, policy, sizeof(largest[place].policy));
}

void census_add(struct flow_census *census, const struct flow *flow, const char *policy)
{
	if ((census->exit && census->exit != flow->exit) ||
	    (address_is_set(&census->client) && !address_same(&census->client, &flow->client)) ||
	    (census->policy[0] && strcmp(census->policy, policy) != 0))
		return;
	census->counted |= flow->counted;
	add_to(&census->total, flow);
	add_to(&census->exits[flow->exit], flow);
	if (*policy)
		add_to_policy(census, flow, policy);
	add_to_client(census, flow);
	add_to_largest(census, flow, policy);
}

static int compare_clients(const void *left, const void *right)
{
	const struct census_client *a = left, *b = right;

	return numcmp(b->sum.sent + b->sum.received, a->sum.sent + a->sum.received)
		       ?: numcmp(b->sum.flows, a->sum.flows) ?: ipaddr_cmp(&a->address, &b->address);
}

void census_rank(struct flow_census *census)
{
	unsigned int count = 0;

	for (size_t i = 0; i < array_size(census->clients); i++)
		if (census->clients[i].sum.flows)
			census->clients[count++] = census->clients[i];
	qsort(census->clients, count, sizeof(census->clients[0]), compare_clients);
}

void census_free(struct flow_census *census)
{
	darr_free(census->policies);
}
