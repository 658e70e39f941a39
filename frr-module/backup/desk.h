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
#ifndef BRAID_BACKUP_DESK_H
#define BRAID_BACKUP_DESK_H

#include "backup/config.h"

#define REQUESTS_MAX 256 /* in one message */
#define ROUTERS_MAX  4	 /* of one customer */
#define HOPS_MAX     8
#define WHY_SIZE     128

/* The numbers are the wire's. */
enum request_state { REQUEST_PENDING, REQUEST_GRANTED, REQUEST_REFUSED };

struct request {
	struct range range;
	uint32_t origin; /* 0: this router */
	unsigned int hops;
	enum request_state state;
	char reason[WHY_SIZE];
	bool accepted; /* of a client: only the providers' word is missing */
};

/* A provider, or a client: a router of a customer. */
struct party {
	struct ipaddr address, local;
	uint32_t as;
	uint16_t port;
	struct request *requests; /* dynamic array */
	uint64_t serial;
	usec_t expires; /* of a provider: 0 until it has answered */
	usec_t next_send, retry_gap;
};

/* An approval lasts as long as its request. A refusal covers all that overlaps it, for good. */
struct ruling {
	uint32_t as;
	struct request request;
};

struct desk {
	struct backup_config config;
	uint32_t as; /* the view's; nothing is sent while this or the port is 0 */
	uint16_t port;

	struct party *providers, *clients; /* dynamic arrays */
	struct ruling *rulings;

	/* The sender's address is for the callback to fill in. */
	void (*ask)(struct desk *desk, const struct party *provider, Braid__Backup__Ask *ask);
	void (*answer)(struct desk *desk, const struct party *client,
		       Braid__Backup__Answer *answer);

	/* A request has a new state or reason. May be NULL. */
	void (*changed)(struct desk *desk, const struct party *party,
			const struct request *request);
};

/* Takes over the configuration's arrays, and takes leave of those whom it no longer names. */
void desk_configure(struct desk *desk, const struct backup_config *config, usec_t now);
void desk_set_view(struct desk *desk, uint32_t as, uint16_t port, usec_t now);

/* Both take authenticated messages, and return false, changing nothing, for a malformed one. */
bool desk_take_ask(struct desk *desk, uint32_t as, const struct ipaddr *source,
		   const Braid__Backup__Ask *ask, usec_t now);
bool desk_take_answer(struct desk *desk, uint32_t as, const struct ipaddr *source,
		      const Braid__Backup__Answer *answer, usec_t now);

/* Call after anything else here, and when a prefix list changes. Returns when to call again. */
usec_t desk_poll(struct desk *desk, usec_t now);

void desk_free(struct desk *desk);

struct party *party_find(struct party *parties, const struct ipaddr *address, uint32_t as);
void parties_free(struct party **parties);

/* request.c */
const char *request_state_name(enum request_state state);
struct request *request_find(struct request *requests, const struct request *like);
bool request_read(struct request *request, const Braid__Backup__Request *message);
Braid__Backup__Request *request_message(const struct request *request);

/* judge.c: decides a request by policy and rulings. earlier counts the customer's live ones. */
void judge_request(const struct desk *desk, const struct customer_config *customer,
		   unsigned int earlier, struct request *request);

/* Decides an accepted request by what the providers have said. */
void judge_by_providers(const struct desk *desk, struct request *request);

/*
 * An operator's decision on a customer's requests for a prefix, or with NULL on all of them.
 * REQUEST_PENDING takes earlier decisions back. Returns how many it changed.
 */
unsigned int judge_rule(struct desk *desk, uint32_t as, const struct prefix *prefix,
			enum request_state state, const char *reason);

/* Forgets the approvals whose requests are gone. */
void judge_prune(struct desk *desk);

#endif
