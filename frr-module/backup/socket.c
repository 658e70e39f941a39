// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The endpoint for requests and answers, in both families. Each neighbouring AS has its own key, so
 * a header before the envelope names the sender's role and AS. The MAC covers that header.
 */

#include "backup/backup.h"

#define VERSION_1   1
#define HEADER_SIZE 6 /* the version, the role and the sender's AS */

enum role { FROM_CUSTOMER = 1, FROM_PROVIDER };

/* The index, counter and replay state for one neighbouring AS in one role. */
struct contact {
	enum role role;
	uint32_t as;
	struct wire wire;
};

/* The router at the other end of an exchange, and the service that deals with it. */
struct neighbour {
	struct service *service;
	enum role role;
	uint32_t as;
	struct wire_ends ends;
};

static struct endpoint endpoint;
static struct contact *contacts;

/* Returns NULL if the service has no such customer or provider. */
static const char *chain_of(const struct neighbour *neighbour)
{
	const struct backup_config *config = &neighbour->service->config;
	const struct customer_config *customer = config_customer(config, neighbour->as);
	const struct provider_config *provider =
		config_provider(config, &neighbour->ends.remote, neighbour->as);

	if (neighbour->role == FROM_CUSTOMER)
		return customer ? customer->key_chain : NULL;
	return provider ? provider->key_chain : NULL;
}

static enum role own_role(const struct neighbour *neighbour)
{
	return neighbour->role == FROM_CUSTOMER ? FROM_PROVIDER : FROM_CUSTOMER;
}

/*
 * An envelope names its sender and recipient by their AS, and they must differ. Two routers of one
 * AS go by their roles instead.
 */
static uint32_t own_id(const struct neighbour *neighbour)
{
	return neighbour->as == neighbour->service->as ? own_role(neighbour)
						       : neighbour->service->as;
}

static uint32_t id_of(const struct neighbour *neighbour)
{
	return neighbour->as == neighbour->service->as ? neighbour->role : neighbour->as;
}

static struct wire *wire_of(const struct neighbour *neighbour)
{
	struct contact *contact, *found = NULL;

	darr_foreach_p (contacts, contact)
		if (contact->role == neighbour->role && contact->as == neighbour->as)
			found = contact;
	if (!found) {
		found = darr_append(contacts);
		*found = (struct contact){ neighbour->role, neighbour->as, endpoint_new_wire(0) };
	}
	found->wire.self = own_id(neighbour);
	return &found->wire;
}

static struct wire_source header_of(enum role role, uint32_t as)
{
	struct wire_source header = { .bytes = { VERSION_1, role } };

	memcpy(header.bytes + 2, &(uint32_t){ htonl(as) }, sizeof(as));
	return header;
}

static struct exchange exchange_with(const struct neighbour *neighbour)
{
	return (struct exchange){
		.wire = wire_of(neighbour),
		.keys = { chain_of(neighbour) ?: "" },
		.ends = neighbour->ends,
		.ours = header_of(own_role(neighbour), neighbour->service->as),
		.theirs = header_of(neighbour->role, neighbour->as),
		.context = neighbour,
	};
}

static void add_header(const struct exchange *exchange, uint8_t **bytes)
{
	memcpy(darr_insert_n(*bytes, 0, HEADER_SIZE), exchange->ours.bytes, HEADER_SIZE);
}

static void send_message(const struct neighbour *neighbour, const void *message)
{
	struct exchange exchange = exchange_with(neighbour);
	uint8_t *payload = message_pack(message);

	endpoint_send(&endpoint, &exchange, id_of(neighbour), payload);
	darr_free(payload);
}

/* The address that the kernel would send from, as it will for the side session. */
static struct ipaddr source_towards(const struct ipaddr *remote)
{
	int probe = socket(ipaddr_family(remote), SOCK_DGRAM | SOCK_CLOEXEC, 0);
	struct sockaddr_storage address;
	socklen_t size = address_to_socket(remote, BACKUP_PORT, 0, &address);
	bool known;

	if (probe < 0)
		return (struct ipaddr){};
	known = !connect(probe, (struct sockaddr *)&address, size) &&
		!getsockname(probe, (struct sockaddr *)&address, &size);
	close(probe);
	return known ? address_from_socket(&address) : (struct ipaddr){};
}

void backup_send_ask(struct service *service, const struct backup_peer *provider,
		     Braid__Backup__Ask *ask)
{
	struct wire_ends ends = { .local = source_towards(&provider->address),
				  .remote = provider->address };

	DEBUGD(&debug_backup, "backup: asking %pIA for %zu prefixes", &ends.remote,
	       ask->n_requests);
	ask->from = message_address(&ends.local);
	if (address_is_set(&ends.local))
		send_message(&(struct neighbour){ service, FROM_PROVIDER, provider->as, ends },
			     ask);
}

void backup_send_answer(struct service *service, const struct backup_peer *client,
			Braid__Backup__Answer *answer)
{
	struct wire_ends ends = { .local = client->local, .remote = client->address };

	DEBUGD(&debug_backup, "backup: answering %pIA", &client->address);
	send_message(&(struct neighbour){ service, FROM_CUSTOMER, client->as, ends }, answer);
}

static bool take_payload(const struct neighbour *from, const uint8_t *payload)
{
	bool asks = from->role == FROM_CUSTOMER, taken = false;
	void *message = protobuf_c_message_unpack(asks ? &braid__backup__ask__descriptor
						       : &braid__backup__answer__descriptor,
						  NULL, darr_len(payload), payload);

	if (message && asks)
		taken = service_take_ask(from->service, from->as, &from->ends.remote, message,
					 clock_now());
	else if (message)
		taken = service_take_answer(from->service, from->as, &from->ends.remote, message,
					    clock_now());
	message_free(message);
	return taken;
}

static bool deliver(const struct exchange *exchange, uint32_t sender, const uint8_t *payload)
{
	const struct neighbour *from = exchange->context;

	if (payload && (sender != id_of(from) || !take_payload(from, payload)))
		return false;
	backup_wake();
	return true;
}

/* A provider drops a request that arrives before the challenge is answered, so it is repeated. */
static void ask_again(const struct exchange *exchange)
{
	const struct neighbour *neighbour = exchange->context;
	struct backup_peer *provider =
		peer_find(neighbour->service->providers, &neighbour->ends.remote, neighbour->as);

	if (provider && neighbour->role == FROM_PROVIDER)
		provider->next_send = MIN(provider->next_send, clock_now() + 100 * MSEC);
	backup_wake();
}

/* Sets the neighbour's service to the first that has a key chain for it, if any has. */
static bool find_service(struct neighbour *neighbour)
{
	struct service *service;

	darr_foreach_p (backup.services, service) {
		neighbour->service = service;
		if (chain_of(neighbour))
			return true;
	}
	return false;
}

static void receive(const struct wire_ends *ends, const uint8_t *bytes, size_t size)
{
	struct neighbour from = { .ends = *ends };
	struct exchange exchange;

	if (size < HEADER_SIZE || bytes[0] != VERSION_1 ||
	    (bytes[1] != FROM_CUSTOMER && bytes[1] != FROM_PROVIDER)) {
		endpoint_refuse(&endpoint, WIRE_MALFORMED);
		return;
	}
	from.role = bytes[1];
	memcpy(&from.as, bytes + 2, sizeof(from.as));
	from.as = ntohl(from.as);

	if (!find_service(&from)) {
		endpoint_refuse(&endpoint, WIRE_FORGED);
	} else if (!from.service->as) {
		/* Until bgpd has reported the view's AS, this router has no id to reply with. */
		endpoint_refuse(&endpoint, WIRE_UNVERIFIED);
	} else {
		exchange = exchange_with(&from);
		endpoint_accept(&endpoint, &exchange, bytes + HEADER_SIZE, size - HEADER_SIZE);
	}
}

static void log_problem(const char *problem)
{
	flog_err(EC_BRAID_BACKUP, "%s", problem);
}

static struct endpoint endpoint = {
	.name = "backup",
	.socket = { &transport_udp, BACKUP_PORT },
	.counters = &backup.counters,
	.log_problem = log_problem,
	.debug = &debug_backup,
	.receive = receive,
	.deliver = deliver,
	.encapsulate = add_header,
	.challenged = ask_again,
};

const char *backup_socket_problem(void)
{
	return endpoint_problem(&endpoint);
}

void backup_socket_update(void)
{
	const struct service *service;
	bool wanted = false;

	darr_foreach_p (backup.services, service)
		wanted |= service->config.providers || service->config.customers;
	if (wanted)
		endpoint_open(&endpoint);
	else
		backup_socket_close();
}

void backup_socket_close(void)
{
	struct contact *contact;

	endpoint_close(&endpoint);
	darr_foreach_p (contacts, contact)
		wire_free(&contact->wire);
	darr_free(contacts);
}
