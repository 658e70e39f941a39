// SPDX-License-Identifier: GPL-2.0-or-later
#include "backup/desk.h"

#define FIRST_RETRY (200 * MSEC)
#define RENEW_GAP   (30 * SEC)

/* A provider tells of each decision at once; this is for when that is lost. */
#define PENDING_GAP (5 * SEC)

#define NO_ANSWER "there is no answer yet"

struct party *party_find(struct party *parties, const struct ipaddr *address, uint32_t as)
{
	struct party *party;

	darr_foreach_p (parties, party)
		if (party->as == as && address_same(&party->address, address))
			return party;
	return NULL;
}

static void party_remove(struct party *parties, unsigned int index)
{
	darr_free(parties[index].requests);
	darr_remove(parties, index);
}

void parties_free(struct party **parties)
{
	while (darr_len(*parties))
		party_remove(*parties, darr_lasti(*parties));
	darr_free(*parties);
}

static void send_ask(struct desk *desk, const struct party *provider)
{
	Braid__Backup__Ask *ask = message_new(&braid__backup__ask__descriptor);
	const struct request *request;

	ask->to = message_address(&provider->address);
	ask->port = desk->port;
	ask->serial = provider->serial;
	darr_foreach_p (provider->requests, request)
		message_append(ask, requests,
			       request_message(&(struct request){ request->range, request->origin,
								  request->hops }));
	if (desk->as && desk->port)
		desk->ask(desk, provider, ask);
	message_free(ask);
}

static void send_answer(struct desk *desk, const struct party *client, usec_t now)
{
	Braid__Backup__Answer *answer = message_new(&braid__backup__answer__descriptor);
	const struct request *request;

	answer->from = message_address(&client->local);
	answer->port = desk->port;
	answer->serial = client->serial;
	answer->seconds = (MAX(client->expires - now, 0) + SEC - 1) / SEC;
	darr_foreach_p (client->requests, request)
		message_append(answer, requests, request_message(request));
	if (desk->as && desk->port)
		desk->answer(desk, client, answer);
	message_free(answer);
}

/* Returns whether it is news. */
static bool settle(struct desk *desk, const struct party *party, struct request *request,
		   enum request_state state, const char *reason)
{
	if (request->state == state && !strcmp(request->reason, reason))
		return false;
	request->state = state;
	strlcpy(request->reason, reason, sizeof(request->reason));
	if (desk->changed)
		desk->changed(desk, party, request);
	return true;
}

static void settle_all(struct desk *desk, struct party *party, enum request_state state,
		       const char *reason)
{
	struct request *request;

	darr_foreach_p (party->requests, request)
		settle(desk, party, request, state, reason);
}

static void ask_now(struct party *provider, usec_t now)
{
	provider->next_send = now;
	provider->retry_gap = FIRST_RETRY;
}

void desk_configure(struct desk *desk, const struct backup_config *config, usec_t now)
{
	const struct provider_config *wanted;

	for (unsigned int i = darr_len(desk->providers); i-- > 0;) {
		struct party *provider = &desk->providers[i];

		if (config_provider(config, &provider->address, provider->as))
			continue;
		darr_free(provider->requests);
		send_ask(desk, provider);
		party_remove(desk->providers, i);
	}
	for (unsigned int i = darr_len(desk->clients); i-- > 0;) {
		struct party *client = &desk->clients[i];

		client->expires = MIN(client->expires, now + config->lease);
		if (config_customer(config, client->as))
			continue;
		settle_all(desk, client, REQUEST_REFUSED, "the service has been ended");
		client->expires = now + RENEW_GAP;
		send_answer(desk, client, now);
		party_remove(desk->clients, i);
	}

	backup_config_free(&desk->config);
	desk->config = *config;
	darr_foreach_p (config->providers, wanted) {
		struct party *provider = party_find(desk->providers, &wanted->address, wanted->as);

		if (!provider) {
			provider = darr_appendz(desk->providers);
			provider->address = wanted->address;
			provider->as = wanted->as;
		}
		ask_now(provider, now);
	}
}

void desk_set_view(struct desk *desk, uint32_t as, uint16_t port, usec_t now)
{
	struct party *party;

	if (desk->as == as && desk->port == port)
		return;
	desk->as = as;
	desk->port = port;
	darr_foreach_p (desk->providers, party)
		ask_now(party, now);
	darr_foreach_p (desk->clients, party)
		party->next_send = now;
}

static bool read_requests(struct request **requests, Braid__Backup__Request *const *messages,
			  size_t count)
{
	struct request request;

	for (size_t i = 0; i < count; i++) {
		if (count > REQUESTS_MAX || !request_read(&request, messages[i])) {
			darr_free(*requests);
			return false;
		}
		darr_push(*requests, request);
	}
	return true;
}

static bool is_port(uint32_t port)
{
	return port && port <= UINT16_MAX;
}

/* Past the limit, the router that has been silent longest makes room. */
static struct party *add_client(struct desk *desk, const struct ipaddr *address, uint32_t as)
{
	struct party *client, *oldest = NULL;
	unsigned int count = 0;

	darr_foreach_p (desk->clients, client) {
		count += client->as == as;
		if (client->as == as && (!oldest || client->expires < oldest->expires))
			oldest = client;
	}
	if (count >= ROUTERS_MAX)
		party_remove(desk->clients, oldest - desk->clients);
	client = darr_appendz(desk->clients);
	client->address = *address;
	client->as = as;
	return client;
}

bool desk_take_ask(struct desk *desk, uint32_t as, const struct ipaddr *source,
		   const Braid__Backup__Ask *ask, usec_t now)
{
	struct ipaddr from = message_read_address(ask->from), to = message_read_address(ask->to);
	struct request *asked = NULL, *requests = NULL, *request;
	struct party *client;

	if (!config_customer(&desk->config, as) || !address_same(&from, source) ||
	    to.ipa_type != from.ipa_type || !is_port(ask->port) ||
	    !read_requests(&asked, ask->requests, ask->n_requests))
		return false;

	client = party_find(desk->clients, source, as) ?: add_client(desk, source, as);
	darr_foreach_p (asked, request) {
		struct request fresh = { request->range, request->origin ?: as };

		if (request_find(requests, &fresh))
			continue;
		fresh = *(request_find(client->requests, &fresh) ?: &fresh);
		fresh.hops = request->hops;
		darr_push(requests, fresh);
	}
	darr_free(asked);
	darr_free(client->requests);
	client->requests = requests;
	client->local = to;
	client->port = ask->port;
	client->serial = ask->serial;
	client->expires = now + desk->config.lease;
	client->next_send = now;
	return true;
}

bool desk_take_answer(struct desk *desk, uint32_t as, const struct ipaddr *source,
		      const Braid__Backup__Answer *answer, usec_t now)
{
	struct party *provider = party_find(desk->providers, source, as);
	struct ipaddr from = message_read_address(answer->from);
	struct request *answered = NULL, *request;
	usec_t lease = answer->seconds * SEC, gap = MIN(MAX(lease / 3, FIRST_RETRY), RENEW_GAP);

	if (!provider || !address_same(&from, source) || !is_port(answer->port) ||
	    !read_requests(&answered, answer->requests, answer->n_requests))
		return false;

	darr_foreach_p (provider->requests, request) {
		const struct request *said = request_find(
			answered, &(struct request){ request->range, request->origin ?: desk->as });

		if (said)
			settle(desk, provider, request, said->state, said->reason);
		if (request->state == REQUEST_PENDING)
			gap = MIN(gap, PENDING_GAP);
	}
	darr_free(answered);
	provider->port = answer->port;
	provider->expires = now + lease;
	if (answer->serial == provider->serial) {
		provider->next_send = now + gap;
		provider->retry_gap = FIRST_RETRY;
	}
	return true;
}

static void expire(struct desk *desk, usec_t now)
{
	struct party *provider;

	for (unsigned int i = darr_len(desk->clients); i-- > 0;) {
		if (desk->clients[i].expires > now)
			continue;
		settle_all(desk, &desk->clients[i], REQUEST_REFUSED, "the lease has expired");
		party_remove(desk->clients, i);
	}
	darr_foreach_p (desk->providers, provider) {
		if (!provider->expires || provider->expires > now)
			continue;
		settle_all(desk, provider, REQUEST_PENDING,
			   "the lease has expired without an answer");
		provider->expires = 0;
	}
	judge_prune(desk);
}

static void wish(struct request **wishes, const struct range *range, uint32_t origin,
		 unsigned int hops)
{
	struct request request = { *range, origin, hops, .reason = NO_ANSWER };
	struct request *same = request_find(*wishes, &request);

	if (same)
		same->hops = MIN(same->hops, hops);
	else
		darr_push(*wishes, request);
}

/* Requests keep their places, so that a limit never takes a grant from an older one. */
static void pass_on(struct party *provider, struct request *wishes, usec_t now)
{
	struct request *request;
	bool changed = false;

	for (unsigned int i = darr_len(provider->requests); i-- > 0;) {
		request = request_find(wishes, &provider->requests[i]);
		changed |= !request || request->hops != provider->requests[i].hops;
		if (request)
			provider->requests[i].hops = request->hops;
		else
			darr_remove(provider->requests, i);
	}
	darr_foreach_p (wishes, request) {
		if (darr_len(provider->requests) >= REQUESTS_MAX ||
		    request_find(provider->requests, request))
			continue;
		darr_push(provider->requests, *request);
		changed = true;
	}
	if (changed) {
		provider->serial++;
		ask_now(provider, now);
	}
}

static void judge_customer(struct desk *desk, const struct customer_config *customer,
			   struct request **wishes, usec_t now)
{
	struct request *request;
	struct party *client;
	unsigned int live = 0;

	darr_foreach_p (desk->clients, client) {
		if (client->as != customer->as)
			continue;
		darr_foreach_p (client->requests, request) {
			struct request verdict = *request;

			judge_request(desk, customer, live, &verdict);
			live += verdict.accepted || verdict.state == REQUEST_PENDING;
			request->accepted = verdict.accepted;
			if (!verdict.accepted &&
			    settle(desk, client, request, verdict.state, verdict.reason))
				client->next_send = now;
			if (verdict.accepted && darr_len(desk->providers))
				wish(wishes, &request->range, request->origin, request->hops + 1);
		}
	}
}

static void review(struct desk *desk, usec_t now)
{
	const struct customer_config *customer;
	struct request *wishes = NULL, *request;
	const struct range *own;
	struct party *party;

	darr_foreach_p (desk->config.own, own)
		wish(&wishes, own, 0, 0);
	darr_foreach_p (desk->config.customers, customer)
		judge_customer(desk, customer, &wishes, now);
	darr_foreach_p (desk->providers, party)
		pass_on(party, wishes, now);
	darr_free(wishes);

	darr_foreach_p (desk->clients, party) {
		darr_foreach_p (party->requests, request) {
			struct request verdict = *request;

			if (!request->accepted)
				continue;
			judge_by_providers(desk, &verdict);
			if (settle(desk, party, request, verdict.state, verdict.reason))
				party->next_send = now;
		}
	}
}

usec_t desk_poll(struct desk *desk, usec_t now)
{
	usec_t next = USEC_NEVER;
	struct party *party;

	expire(desk, now);
	review(desk, now);
	darr_foreach_p (desk->providers, party) {
		if (party->next_send <= now) {
			send_ask(desk, party);
			party->next_send = now + party->retry_gap;
			party->retry_gap = MIN(2 * party->retry_gap, PENDING_GAP);
		}
		next = MIN(next, party->next_send);
		if (party->expires)
			next = MIN(next, party->expires);
	}
	for (unsigned int i = darr_len(desk->clients); i-- > 0;) {
		party = &desk->clients[i];
		if (party->next_send <= now)
			send_answer(desk, party, now);
		party->next_send = USEC_NEVER;
		if (darr_len(party->requests))
			next = MIN(next, party->expires);
		else
			party_remove(desk->clients, i);
	}
	return next;
}

void desk_free(struct desk *desk)
{
	parties_free(&desk->providers);
	parties_free(&desk->clients);
	darr_free(desk->rulings);
	backup_config_free(&desk->config);
}
