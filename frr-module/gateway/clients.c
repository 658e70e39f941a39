// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/clients.h"

#include "common/feature.h"
#include "common/topics.h"
#include "forward/kernel/tally.h"
#include "gateway/history.h"
#include "gateway/usage_store.h"

/* Each gateway is read this often, one at a time. */
#define READ_EVERY (30 * SEC)

#define TOP_CLIENTS 10

static struct event *t_read;

/* A mesh's other routers count their own clients. */
static bool counts_clients(const struct gateway *gateway)
{
	return gateway_is_metered(&gateway->config);
}

/* With several quotas, the period is that of the first: total, download, upload. */
static time_t period_start(const struct gateway *gateway)
{
	for (enum quota_direction direction = 0; direction < QUOTA_DIRECTIONS; direction++)
		if (gateway->config.quotas[direction].limit)
			return gateway->account->usage[direction].current.start;
	return 0;
}

static void add_client(const struct ipaddr *client, uint64_t sent, uint64_t received, void *history)
{
	history_add_client(history, client, sent, received);
}

static const struct history *collect(const struct gateway *gateway)
{
	struct history *history = &logbook_of(gateway)->history;

	if (period_start(gateway))
		history_set_client_period(history, period_start(gateway));
	tally_collect_clients(forward_applied_plan(), gateway->id, add_client, history);
	history_trim_clients(history);
	return history;
}

static void on_clients_turn(struct event *event)
{
	static unsigned int turn;
	unsigned int count = 0, place = 0;

	each_gateway (gateway)
		count += counts_clients(gateway);
	if (!count)
		return;
	turn = (turn + 1) % count;
	each_gateway (gateway)
		if (counts_clients(gateway) && place++ == turn)
			collect(gateway);
	timer_at(clock_now() + READ_EVERY / count, on_clients_turn, NULL, &t_read);
}

static int on_plan(struct plan *plan)
{
	each_gateway (gateway)
		if (counts_clients(gateway))
			plan->counted_by_client |= exit_bit(gateway->id);
	if (plan->counted_by_client && !t_read)
		timer_at(clock_now() + SEC, on_clients_turn, NULL, &t_read);
	return 0;
}

static void describe_gateway(const struct gateway *gateway, const struct ipaddr *only,
			     struct json_object *json)
{
	const struct history *history = collect(gateway);
	struct client_usage *top = history_top_clients(history, only ? CLIENTS_MAX : TOP_CLIENTS);
	const struct client_usage *client;
	struct json_object *list;

	json_object_string_add(json, "gateway", gateway->config.name);
	json_add_time(json, "since", history->clients_since);
	list = json_add_array(json, "clients");
	darr_foreach_p (top, client) {
		struct json_object *entry;

		if (only && !address_same(only, &client->address))
			continue;
		entry = json_append_object(list);
		json_object_string_addf(entry, "address", "%pIA", &client->address);
		json_object_int_add(entry, "sentBytes", (int64_t)client->sent);
		json_object_int_add(entry, "receivedBytes", (int64_t)client->received);
	}
	darr_free(top);
}

struct json_object *clients_describe(const char *name, const struct ipaddr *only)
{
	struct json_object *list = json_object_new_array();

	each_gateway (gateway)
		if (counts_clients(gateway) && (!*name || !strcmp(name, gateway->config.name)))
			describe_gateway(gateway, address_is_set(only) ? only : NULL,
					 json_append_object(list));
	return list;
}

static struct json_object *describe_for_page(const char *argument)
{
	return clients_describe("", &(struct ipaddr){});
}

static void clients_start(void)
{
	static const struct topic topic = { "clients", describe_for_page, SEC, true };

	topic_add(&topic);
	hook_register(forward_plan, on_plan);
}

/* The kernel goes on counting, and the next braidd collects that. */
static void clients_stop(void)
{
	event_cancel(&t_read);
}

ON_HOOK(feature_start, clients_start);
ON_HOOK(feature_stop, clients_stop);
