// SPDX-License-Identifier: GPL-2.0-or-later
/* The socket for requests, and their authentication. It serves both families. */

#include "backup/backup.h"

#include "wire/keys.h"
#include "wire/udp.h"

#define VERSION_1   1
#define HEADER_SIZE 6 /* the version, the role and the sender's AS */

enum role { FROM_CUSTOMER = 1, FROM_PROVIDER };

/* Each neighbouring AS has its own key, and so its own count of messages. */
struct contact {
	enum role role; /* its own */
	uint32_t as;
	struct wire wire;
};

/* One exchange with one router. */
struct line {
	struct service *service;
	enum role role;
	uint32_t as;
	struct udp_ends ends;
};

static void on_datagram(const struct udp_ends *ends, const uint8_t *bytes, size_t size);

static struct udp udp = { BACKUP_PORT, on_datagram };
static struct contact *contacts;
static const char *opening; /* the key chain for the message at hand */

static const char *chain_of(const struct line *line)
{
	const struct customer_config *customer = config_customer(&line->service->config, line->as);
	const struct provider_config *provider =
		config_provider(&line->service->config, &line->ends.remote, line->as);

	if (line->role == FROM_CUSTOMER)
		return customer ? customer->key_chain : NULL;
	return provider ? provider->key_chain : NULL;
}

static const char *secret_of(uint32_t id)
{
	return wire_key_secret(opening, false, id);
}

static struct wire *wire_of(const struct line *line)
{
	struct contact *contact, *found = NULL;

	darr_foreach_p (contacts, contact)
		if (contact->role == line->role && contact->as == line->as)
			found = contact;
	if (!found) {
		found = darr_append(contacts);
		*found = (struct contact){
			line->role,
			line->as,
			{ .index = random_u64() | 1, .secret_of = secret_of, .random = random_u64 }
		};
	}
	found->wire.self = line->service->as;
	return &found->wire;
}

static void send_on(const struct line *line, const struct wire_message *message)
{
	struct wire_key key = wire_key_to_send(chain_of(line) ?: "", false);
	struct wire_source header = { .bytes = { VERSION_1,
						 FROM_CUSTOMER + FROM_PROVIDER - line->role } };
	uint8_t *bytes;

	if (!udp.is_open || !key.secret)
		return;
	memcpy(header.bytes + 2, &(uint32_t){ htonl(line->service->as) }, sizeof(uint32_t));
	bytes = wire_seal(wire_of(line), key, header, message);
	if (!udp_send(&udp, &line->ends, header.bytes, HEADER_SIZE, bytes))
		DEBUGD(&debug_backup, "backup: cannot send to %pIA: %m", &line->ends.remote);
	darr_free(bytes);
}

static void send_message(const struct line *line, const void *payload)
{
	struct wire_message message = { line->as, .payload = message_pack(payload) };

	send_on(line, &message);
	darr_free(message.payload);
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
	struct line line = { service,
			     FROM_PROVIDER,
			     provider->as,
			     { source_towards(&provider->address), provider->address } };

	DEBUGD(&debug_backup, "backup: asking %pIA for %zu prefixes", &line.ends.remote,
	       ask->n_requests);
	ask->from = message_address(&line.ends.local);
	if (address_is_set(&line.ends.local))
		send_message(&line, ask);
}

void backup_send_answer(struct service *service, const struct backup_peer *client,
			Braid__Backup__Answer *answer)
{
	DEBUGD(&debug_backup, "backup: answering %pIA", &client->address);
	send_message(
		&(struct line){
			service, FROM_CUSTOMER, client->as, { client->local, client->address } },
		answer);
}

static bool take_payload(const struct line *line, const uint8_t *payload)
{
	bool asks = line->role == FROM_CUSTOMER, taken = false;
	void *message = protobuf_c_message_unpack(asks ? &braid__backup__ask__descriptor
						       : &braid__backup__answer__descriptor,
						  NULL, darr_len(payload), payload);

	if (message && asks)
		taken = service_take_ask(line->service, line->as, &line->ends.remote, message,
					 clock_now());
	else if (message)
		taken = service_take_answer(line->service, line->as, &line->ends.remote, message,
					    clock_now());
	message_free(message);
	return taken;
}

/* What was sent before a handshake was not believed. */
static void ask_again(const struct line *line)
{
	struct backup_peer *provider =
		peer_find(line->service->providers, &line->ends.remote, line->as);

	if (provider && line->role == FROM_PROVIDER)
		provider->next_send = MIN(provider->next_send, clock_now() + 100 * MSEC);
}

static enum wire_verdict take_datagram(struct line line, const uint8_t *bytes, size_t size)
{
	struct wire_source header = {};
	struct wire_message message;
	enum wire_verdict verdict;
	struct service *service;

	if (size < HEADER_SIZE || bytes[0] != VERSION_1 ||
	    (bytes[1] != FROM_CUSTOMER && bytes[1] != FROM_PROVIDER))
		return WIRE_MALFORMED;
	memcpy(header.bytes, bytes, HEADER_SIZE);
	memcpy(&line.as, bytes + 2, sizeof(line.as));
	line.as = ntohl(line.as);
	line.role = bytes[1];

	opening = NULL;
	darr_foreach_p (backup.services, service) {
		line.service = service;
		if ((opening = chain_of(&line)))
			break;
	}
	if (!opening)
		return WIRE_FORGED;
	if (!line.service->as)
		return WIRE_UNVERIFIED;

	verdict = wire_open(wire_of(&line), udp_link(&line.ends), header, bytes + HEADER_SIZE,
			    size - HEADER_SIZE, clock_now(), &message);
	if (message.challenge || message.response) {
		send_on(&line, &(struct wire_message){ message.peer, message.challenge,
						       message.response });
		ask_again(&line);
	}
	if (message.payload && (message.peer != line.as || !take_payload(&line, message.payload)))
		verdict = WIRE_MALFORMED;
	if (verdict == WIRE_ACCEPTED || message.challenge || message.response)
		backup_wake();
	darr_free(message.payload);
	return verdict;
}

static void on_datagram(const struct udp_ends *ends, const uint8_t *bytes, size_t size)
{
	backup.verdicts[take_datagram((struct line){ .ends = *ends }, bytes, size)]++;
}

void backup_socket_update(void)
{
	const struct service *service;
	bool wanted = false;
	int error = 0;

	darr_foreach_p (backup.services, service)
		wanted |= service->config.providers || service->config.customers;
	if (!wanted)
		backup_socket_close();
	else
		error = udp_open(&udp);
	if (error && error != backup.socket_error)
		flog_err(EC_BRAID_BACKUP, "cannot listen on UDP port %d: %s", BACKUP_PORT,
			 safe_strerror(error));
	backup.socket_error = error;
}

void backup_socket_close(void)
{
	struct contact *contact;

	udp_close(&udp);
	darr_foreach_p (contacts, contact)
		wire_free(&contact->wire);
	darr_free(contacts);
}
