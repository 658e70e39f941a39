// SPDX-License-Identifier: GPL-2.0-or-later
/* A service's grants and configuration, as bgpd is told of them. */

#include "backup/logic/service.h"

static void add_session(Braid__Backup__RibSettings *settings, const struct backup_peer *peer,
			bool customer)
{
	Braid__Backup__Session *session = message_new(&braid__backup__session__descriptor);
	const struct request *request;

	session->address = message_address(&peer->address);
	session->local = message_address(&peer->local);
	session->as = peer->as;
	session->port = peer->port;
	session->customer = customer;
	darr_foreach_p (peer->requests, request)
		if (request->state == REQUEST_GRANTED)
			message_append(session, ranges, range_message(&request->range));
	if (session->n_ranges)
		message_append(settings, sessions, session);
	else
		message_free(session);
}

Braid__Backup__RibSettings *service_settings(const struct service *service, uint32_t table)
{
	Braid__Backup__RibSettings *settings =
		message_new(&braid__backup__rib_settings__descriptor);
	const struct backup_peer *peer;
	const struct range *range;

	settings->name = message_text(service->config.name);
	settings->table = table;
	settings->peer_group = message_text(service->config.peer_group);
	settings->community = service->config.community;
	settings->restore_delay = service->config.restore_delay;
	settings->view_port = service->config.view_port;
	settings->view_bfd = service->config.view_bfd;
	settings->view_hops = service->config.view_hops;
	settings->has_providers = darr_len(service->providers);
	darr_foreach_p (service->config.own, range)
		message_append(settings, own, range_message(range));
	darr_foreach_p (service->config.watched, range)
		message_append(settings, watched, range_message(range));
	darr_foreach_p (service->providers, peer)
		add_session(settings, peer, false);
	darr_foreach_p (service->clients, peer)
		add_session(settings, peer, true);
	return settings;
}
