// SPDX-License-Identifier: GPL-2.0-or-later
#include "backup/saved.h"

/* After a restart, a lease has at least this long to be renewed: the clock may be wrong. */
#define GRACE	  60
#define LEASE_MAX ((time_t)366 * 86400)

static Braid__Backup__Party *party_message(const struct party *party, usec_t now, time_t wall)
{
	Braid__Backup__Party *message = message_new(&braid__backup__party__descriptor);
	const struct request *request;

	message->address = message_address(&party->address);
	message->local = message_address(&party->local);
	message->as = party->as;
	message->port = party->port;
	message->expires = party->expires && wall ? wall + (party->expires - now) / SEC : 0;
	darr_foreach_p (party->requests, request)
		message_append(message, requests, request_message(request));
	return message;
}

Braid__Backup__SavedRib *desk_save(const struct desk *desk, usec_t now, time_t wall)
{
	Braid__Backup__SavedRib *saved = message_new(&braid__backup__saved_rib__descriptor);
	const struct ruling *ruling;
	const struct party *party;

	saved->name = message_text(desk->config.name);
	darr_foreach_p (desk->providers, party)
		message_append(saved, providers, party_message(party, now, wall));
	darr_foreach_p (desk->clients, party)
		message_append(saved, clients, party_message(party, now, wall));
	darr_foreach_p (desk->rulings, ruling) {
		Braid__Backup__Ruling *message = message_append(
			saved, rulings, message_new(&braid__backup__ruling__descriptor));

		message->as = ruling->as;
		message->request = request_message(&ruling->request);
	}
	return saved;
}

static void restore_party(struct party **parties, const Braid__Backup__Party *message, usec_t now,
			  time_t wall)
{
	struct party party = { message_read_address(message->address),
			       message_read_address(message->local), message->as, message->port };
	struct request request;

	if (!address_is_set(&party.address))
		return;
	if (message->expires > 0)
		party.expires = now + SEC * MIN(MAX(message->expires - wall, GRACE), LEASE_MAX);
	for (size_t i = 0; i < MIN(message->n_requests, (size_t)REQUESTS_MAX); i++)
		if (request_read(&request, message->requests[i]))
			darr_push(party.requests, request);
	darr_push(*parties, party);
}

void desk_restore(struct desk *desk, const Braid__Backup__SavedRib *saved, usec_t now, time_t wall)
{
	for (size_t i = 0; i < saved->n_providers; i++)
		restore_party(&desk->providers, saved->providers[i], now, wall);
	for (size_t i = 0; i < saved->n_clients; i++)
		restore_party(&desk->clients, saved->clients[i], now, wall);
	for (size_t i = 0; i < saved->n_rulings; i++) {
		struct ruling ruling = { saved->rulings[i]->as };

		if (request_read(&ruling.request, saved->rulings[i]->request))
			darr_push(desk->rulings, ruling);
	}
}

static void add_session(Braid__Backup__RibSettings *settings, const struct party *party,
			bool customer)
{
	Braid__Backup__Session *session = message_new(&braid__backup__session__descriptor);
	const struct request *request;

	session->address = message_address(&party->address);
	session->local = message_address(&party->local);
	session->as = party->as;
	session->port = party->port;
	session->customer = customer;
	darr_foreach_p (party->requests, request)
		if (request->state == REQUEST_GRANTED)
			message_append(session, ranges, range_message(&request->range));
	if (session->n_ranges)
		message_append(settings, sessions, session);
	else
		message_free(session);
}

Braid__Backup__RibSettings *desk_settings(const struct desk *desk, uint32_t table)
{
	Braid__Backup__RibSettings *settings =
		message_new(&braid__backup__rib_settings__descriptor);
	const struct party *party;
	const struct range *range;

	settings->name = message_text(desk->config.name);
	settings->table = table;
	settings->peer_group = message_text(desk->config.peer_group);
	settings->community = desk->config.community;
	settings->restore_delay = desk->config.restore_delay;
	darr_foreach_p (desk->config.own, range)
		message_append(settings, own, range_message(range));
	darr_foreach_p (desk->config.watched, range)
		message_append(settings, watched, range_message(range));
	darr_foreach_p (desk->providers, party)
		add_session(settings, party, false);
	darr_foreach_p (desk->clients, party)
		add_session(settings, party, true);
	return settings;
}
