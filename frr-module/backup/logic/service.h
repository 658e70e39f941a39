// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The requests of one backup RIB: those that its customers make, and those that it makes of its
 * providers. No sockets and no clock: messages and the time go in, and messages come out through
 * callbacks.
 *
 * All is soft state. A customer says all that it wants, again and again; a provider answers all of
 * it, and forgets a customer that is silent for a lease. A request that passes the policy goes on
 * to the providers, and is granted once one of them grants it, or at once if there are none.
 */
#ifndef BRAID_BACKUP_LOGIC_SERVICE_H
#define BRAID_BACKUP_LOGIC_SERVICE_H

#include "backup/config.h"

#define REQUESTS_MAX	256 /* in one message */
#define ROUTERS_MAX	4   /* of one customer */
#define OWN_ROUTERS_MAX 64  /* of the router's own AS, which pass requests to it */
#define HOPS_MAX	8
#define WHY_SIZE	128

/* The numbers are the wire's. */
enum request_state { REQUEST_PENDING, REQUEST_GRANTED, REQUEST_REFUSED };

struct request {
	struct range range;
	uint32_t origin; /* 0: this router */
	unsigned int hops;
	enum request_state state;
	char reason[WHY_SIZE];
	bool accepted; /* A client's request has passed admission, and now depends on the providers.
			*/
};

/* A provider, or a client: a router of a customer. */
struct backup_peer {
	struct ipaddr address, local;
	uint32_t as;
	uint16_t port;
	struct request *requests; /* dynamic array */
	uint64_t serial;
	usec_t expires; /* of a provider: 0 until it has answered */
	usec_t next_send, retry_gap;
};

/*
 * An operator's approval lasts as long as its request. A refusal covers every request that overlaps
 * it, until it is cleared.
 */
struct decision {
	uint32_t as;
	struct request request;
};

struct service {
	struct backup_config config;
	uint32_t as; /* the view's; nothing is sent while this or the port is 0 */
	uint16_t port;

	struct backup_peer *providers, *clients; /* dynamic arrays */
	struct decision *decisions;

	/* The sender's address is for the callback to fill in. */
	void (*ask)(struct service *service, const struct backup_peer *provider,
		    Braid__Backup__Ask *ask);
	void (*answer)(struct service *service, const struct backup_peer *client,
		       Braid__Backup__Answer *answer);

	/* A request has a new state or reason. May be NULL. */
	void (*changed)(struct service *service, const struct backup_peer *peer,
			const struct request *request);
};

/*
 * Applies a configuration, and takes over its arrays. Providers and clients that it no longer names
 * get a last message that ends the service.
 */
void service_configure(struct service *service, const struct backup_config *config, usec_t now);

/* Sets the AS and TCP port of bgpd's view. If they changed, all peers are told at the next poll. */
void service_set_view(struct service *service, uint32_t as, uint16_t port, usec_t now);

/* Both take authenticated messages, and return false, changing nothing, for a malformed one. */
bool service_take_ask(struct service *service, uint32_t as, const struct ipaddr *source,
		      const Braid__Backup__Ask *ask, usec_t now);
bool service_take_answer(struct service *service, uint32_t as, const struct ipaddr *source,
			 const Braid__Backup__Answer *answer, usec_t now);

/*
 * Expires leases, decides requests and sends what is due. Call it after anything else here, and
 * when a prefix list changes. Returns when to call again.
 */
usec_t service_poll(struct service *service, usec_t now);

/* Frees all that the service holds, without telling its peers. */
void service_free(struct service *service);

/* Returns the peer with this address and AS in a dynamic array, or NULL. */
struct backup_peer *peer_find(struct backup_peer *peers, const struct ipaddr *address, uint32_t as);

/* Frees a dynamic array of peers, with their requests. */
void peers_free(struct backup_peer **peers);

/* settings.c: returns bgpd's settings, to be freed, with a session for each peer with a grant. */
Braid__Backup__RibSettings *service_settings(const struct service *service, uint32_t table);

/* request.c */

/* Returns "pending", "granted" or "refused". */
const char *request_state_name(enum request_state state);

/* Returns the request with the same range and origin in a dynamic array, or NULL. */
struct request *request_find(struct request *requests, const struct request *like);

/* Decodes a request, and makes its reason printable. Returns false if it is malformed. */
bool request_read(struct request *request, const Braid__Backup__Request *message);

/* Returns the request as a message, which the caller frees. */
Braid__Backup__Request *request_message(const struct request *request);

/* admission.c */

/*
 * Checks a request against the policy and the operator's decisions. It either sets accepted, or
 * sets the state and reason. earlier is how many of the customer's requests already count towards
 * its limit.
 */
void admission_check(const struct service *service, const struct customer_config *customer,
		     unsigned int earlier, struct request *request);

/* Decides an accepted request by what the providers have said. */
void admission_by_providers(const struct service *service, struct request *request);

/*
 * An operator's decision on a customer's requests for a prefix, or with NULL on all of them.
 * REQUEST_PENDING takes earlier decisions back. Returns how many it changed.
 */
unsigned int admission_decide(struct service *service, uint32_t as, const struct prefix *prefix,
			      enum request_state state, const char *reason);

/* Forgets the approvals whose requests are gone. */
void admission_prune(struct service *service);

#endif
