// SPDX-License-Identifier: GPL-2.0-or-later
#include "backup/logic/service.h"

#define FIRST_RETRY (200 * MSEC)
#define RENEW_GAP   (30 * SEC)

/* A provider reports each decision at once. In case that is lost, a pending request is repeated. */
#define PENDING_GAP (5 * SEC)

#define NO_ANSWER "there is no answer yet"

struct backup_peer *peer_find(struct backup_peer *peers, const struct ipaddr *address, uint32_t as)
{
	struct backup_peer *peer;

	darr_foreach_p (peers, peer)
		if (peer->as == as && address_same(&peer->address, address))
			return peer;
	return NULL;
}

static void peer_remove(struct backup_peer *peers, unsigned int index)
{
	darr_free(peers[index].requests);
	darr_remove(peers, index);
}

void peers_free(struct backup_peer **peers)
{
	while (darr_len(*peers))
		peer_remove(*peers, darr_lasti(*peers));
	darr_free(*peers);
}

static void send_ask(struct service *service, const struct backup_peer *provider)
{
	Braid__Backup__Ask *ask = message_new(&braid__backup__ask__descriptor);
	const struct request *request;

	ask->to = message_address(&provider->address);
	ask->port = service->port;
	ask->serial = provider->serial;
	darr_foreach_p (provider->requests, request)
		message_append(ask, requests,
			       request_message(&(struct request){ request->range, request->origin,
								  request->hops }));
	if (service->as && service->port)
		service->ask(service, provider, ask);
	message_free(ask);
}

static void send_answer(struct service *service, const struct backup_peer *client, usec_t now)
{
	Braid__Backup__Answer *answer = message_new(&braid__backup__answer__descriptor);
	const struct request *request;

	answer->from = message_address(&client->local);
	answer->port = service->port;
	answer->serial = client->serial;
	answer->seconds = (MAX(client->expires - now, 0) + SEC - 1) / SEC;
	darr_foreach_p (client->requests, request)
		message_append(answer, requests, request_message(request));
	if (service->as && service->port)
		service->answer(service, client, answer);
	message_free(answer);
}

/* Sets a request's state and reason. Returns whether they changed. */
static bool settle(struct service *service, const struct backup_peer *peer, struct request *request,
		   enum request_state state, const char *reason)
{
	if (request->state == state && !strcmp(request->reason, reason))
		return false;
	request->state = state;
	strlcpy(request->reason, reason, sizeof(request->reason));
	if (service->changed)
		service->changed(service, peer, request);
	return true;
}

static void settle_all(struct service *service, struct backup_peer *peer, enum request_state state,
		       const char *reason)
{
	struct request *request;

	darr_foreach_p (peer->requests, request)
		settle(service, peer, request, state, reason);
}

static void ask_now(struct backup_peer *provider, usec_t now)
{
	provider->next_send = now;
	provider->retry_gap = FIRST_RETRY;
}

void service_configure(struct service *service, const struct backup_config *config, usec_t now)
{
	const struct provider_config *wanted;

	for (unsigned int i = darr_len(service->providers); i-- > 0;) {
		struct backup_peer *provider = &service->providers[i];

		if (config_provider(config, &provider->address, provider->as))
			continue;
		darr_free(provider->requests);
		send_ask(service, provider);
		peer_remove(service->providers, i);
	}
	for (unsigned int i = darr_len(service->clients); i-- > 0;) {
		struct backup_peer *client = &service->clients[i];

		client->expires = MIN(client->expires, now + config->lease);
		if (config_customer(config, client->as))
			continue;
		settle_all(service, client, REQUEST_REFUSED, "the service has been ended");
		client->expires = now + RENEW_GAP;
		send_answer(service, client, now);
		peer_remove(service->clients, i);
	}

	backup_config_free(&service->config);
	service->config = *config;
	darr_foreach_p (config->providers, wanted) {
		struct backup_peer *provider =
			peer_find(service->providers, &wanted->address, wanted->as);

		if (!provider) {
			provider = darr_appendz(service->providers);
			provider->address = wanted->address;
			provider->as = wanted->as;
		}
		ask_now(provider, now);
	}
}

void service_set_view(struct service *service, uint32_t as, uint16_t port, usec_t now)
{
	struct backup_peer *peer;

	if (service->as == as && service->port == port)
		return;
	service->as = as;
	service->port = port;
	darr_foreach_p (service->providers, peer)
		ask_now(peer, now);
	darr_foreach_p (service->clients, peer)
		peer->next_send = now;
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
static struct backup_peer *add_client(struct service *service, const struct ipaddr *address,
				      uint32_t as)
{
	struct backup_peer *client, *oldest = NULL;
	unsigned int count = 0;

	darr_foreach_p (service->clients, client) {
		count += client->as == as;
		if (client->as == as && (!oldest || client->expires < oldest->expires))
			oldest = client;
	}
	if (count >= (as == service->as ? OWN_ROUTERS_MAX : ROUTERS_MAX))
		peer_remove(service->clients, oldest - service->clients);
	client = darr_appendz(service->clients);
	client->address = *address;
	client->as = as;
	return client;
}

bool service_take_ask(struct service *service, uint32_t as, const struct ipaddr *source,
		      const Braid__Backup__Ask *ask, usec_t now)
{
	struct ipaddr from = message_read_address(ask->from), to = message_read_address(ask->to);
	struct request *asked = NULL, *requests = NULL, *request;
	struct backup_peer *client;

	if (!config_customer(&service->config, as) || !address_same(&from, source) ||
	    to.ipa_type != from.ipa_type || !is_port(ask->port) ||
	    !read_requests(&asked, ask->requests, ask->n_requests))
		return false;

	client = peer_find(service->clients, source, as) ?: add_client(service, source, as);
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
	client->expires = now + service->config.lease;
	client->next_send = now;
	return true;
}

bool service_take_answer(struct service *service, uint32_t as, const struct ipaddr *source,
			 const Braid__Backup__Answer *answer, usec_t now)
{
	struct backup_peer *provider = peer_find(service->providers, source, as);
	struct ipaddr from = message_read_address(answer->from);
	struct request *answered = NULL, *request;
	usec_t lease = answer->seconds * SEC, gap = MIN(MAX(lease / 3, FIRST_RETRY), RENEW_GAP);

	if (!provider || !address_same(&from, source) || !is_port(answer->port) ||
	    !read_requests(&answered, answer->requests, answer->n_requests))
		return false;

	darr_foreach_p (provider->requests, request) {
		const struct request *said =
			request_find(answered, &(struct request){ request->range,
								  request->origin ?: service->as });

		if (said)
			settle(service, provider, request, said->state, said->reason);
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

static void expire(struct service *service, usec_t now)
{
	struct backup_peer *provider;

	for (unsigned int i = darr_len(service->clients); i-- > 0;) {
		if (service->clients[i].expires > now)
			continue;
		settle_all(service, &service->clients[i], REQUEST_REFUSED, "the lease has expired");
		peer_remove(service->clients, i);
	}
	darr_foreach_p (service->providers, provider) {
		if (!provider->expires || provider->expires > now)
			continue;
		settle_all(service, provider, REQUEST_PENDING,
			   "the lease has expired without an answer");
		provider->expires = 0;
	}
	admission_prune(service);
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
static void pass_on(struct backup_peer *provider, struct request *wishes, usec_t now)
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

static void admit_customer(struct service *service, const struct customer_config *customer,
			   struct request **wishes, usec_t now)
{
	struct request *request;
	struct backup_peer *client;
	unsigned int live = 0;

	darr_foreach_p (service->clients, client) {
		if (client->as != customer->as)
			continue;
		darr_foreach_p (client->requests, request) {
			struct request verdict = *request;

			admission_check(service, customer, live, &verdict);
			live += verdict.accepted || verdict.state == REQUEST_PENDING;
			request->accepted = verdict.accepted;
			if (!verdict.accepted &&
			    settle(service, client, request, verdict.state, verdict.reason))
				client->next_send = now;
			if (verdict.accepted && darr_len(service->providers))
				wish(wishes, &request->range, request->origin, request->hops + 1);
		}
	}
}

static void review(struct service *service, usec_t now)
{
	const struct customer_config *customer;
	struct request *wishes = NULL, *request;
	const struct range *own;
	struct backup_peer *peer;

	darr_foreach_p (service->config.own, own)
		wish(&wishes, own, 0, 0);
	darr_foreach_p (service->config.customers, customer)
		admit_customer(service, customer, &wishes, now);
	darr_foreach_p (service->providers, peer)
		pass_on(peer, wishes, now);
	darr_free(wishes);

	darr_foreach_p (service->clients, peer) {
		darr_foreach_p (peer->requests, request) {
			struct request verdict = *request;

			if (!request->accepted)
				continue;
			admission_by_providers(service, &verdict);
			if (settle(service, peer, request, verdict.state, verdict.reason))
				peer->next_send = now;
		}
	}
}

usec_t service_poll(struct service *service, usec_t now)
{
	usec_t next = USEC_NEVER;
	struct backup_peer *peer;

	expire(service, now);
	review(service, now);
	darr_foreach_p (service->providers, peer) {
		if (peer->next_send <= now) {
			send_ask(service, peer);
			peer->next_send = now + peer->retry_gap;
			peer->retry_gap = MIN(2 * peer->retry_gap, PENDING_GAP);
		}
		next = MIN(next, peer->next_send);
		if (peer->expires)
			next = MIN(next, peer->expires);
	}
	for (unsigned int i = darr_len(service->clients); i-- > 0;) {
		peer = &service->clients[i];
		if (peer->next_send <= now)
			send_answer(service, peer, now);
		peer->next_send = USEC_NEVER;
		if (darr_len(peer->requests))
			next = MIN(next, peer->expires);
		else
			peer_remove(service->clients, i);
	}
	return next;
}

void service_free(struct service *service)
{
	peers_free(&service->providers);
	peers_free(&service->clients);
	darr_free(service->decisions);
	backup_config_free(&service->config);
}
