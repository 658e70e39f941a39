// SPDX-License-Identifier: GPL-2.0-or-later
#include "backup/logic/persist.h"

/* After a restart, a lease has at least this long to be renewed: the clock may be wrong. */
#define GRACE	  60
#define LEASE_MAX ((time_t)366 * 86400)

static Braid__Backup__Peer *peer_message(const struct backup_peer *peer, usec_t now, time_t wall)
{
	Braid__Backup__Peer *message = message_new(&braid__backup__peer__descriptor);
	const struct request *request;

	message->address = message_address(&peer->address);
	message->local = message_address(&peer->local);
	message->as = peer->as;
	message->port = peer->port;
	message->expires = peer->expires && wall ? wall + (peer->expires - now) / SEC : 0;
	darr_foreach_p (peer->requests, request)
		message_append(message, requests, request_message(request));
	return message;
}

Braid__Backup__SavedRib *service_save(const struct service *service, usec_t now, time_t wall)
{
	Braid__Backup__SavedRib *saved = message_new(&braid__backup__saved_rib__descriptor);
	const struct decision *decision;
	const struct backup_peer *peer;

	saved->name = message_text(service->config.name);
	darr_foreach_p (service->providers, peer)
		message_append(saved, providers, peer_message(peer, now, wall));
	darr_foreach_p (service->clients, peer)
		message_append(saved, clients, peer_message(peer, now, wall));
	darr_foreach_p (service->decisions, decision) {
		Braid__Backup__Decision *message = message_append(
			saved, decisions, message_new(&braid__backup__decision__descriptor));

		message->as = decision->as;
		message->request = request_message(&decision->request);
	}
	return saved;
}

static void restore_peer(struct backup_peer **peers, const Braid__Backup__Peer *message, usec_t now,
			 time_t wall)
{
	struct backup_peer peer = { message_read_address(message->address),
				    message_read_address(message->local), message->as,
				    message->port };
	struct request request;

	if (!address_is_set(&peer.address))
		return;
	if (message->expires > 0)
		peer.expires = now + SEC * MIN(MAX(message->expires - wall, GRACE), LEASE_MAX);
	for (size_t i = 0; i < MIN(message->n_requests, (size_t)REQUESTS_MAX); i++)
		if (request_read(&request, message->requests[i]))
			darr_push(peer.requests, request);
	darr_push(*peers, peer);
}

void service_restore(struct service *service, const Braid__Backup__SavedRib *saved, usec_t now,
		     time_t wall)
{
	for (size_t i = 0; i < saved->n_providers; i++)
		restore_peer(&service->providers, saved->providers[i], now, wall);
	for (size_t i = 0; i < saved->n_clients; i++)
		restore_peer(&service->clients, saved->clients[i], now, wall);
	for (size_t i = 0; i < saved->n_decisions; i++) {
		struct decision decision = { saved->decisions[i]->as };

		if (request_read(&decision.request, saved->decisions[i]->request))
			darr_push(service->decisions, decision);
	}
}
