// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * One router's part in the protocol. Messages and the time go in; messages and maps come out.
 *
 * Every router reports to every manager, and each core asks each distribution router for signs of
 * life. Each message names its sender's version of the map, and whoever has a later one sends it.
 * Nothing is acknowledged: what is lost is repeated by the next round.
 *
 * A router follows the manager with the lowest id that it hears. A manager leads while most of the
 * routers that it hears follow it and, if there are other managers, it hears half of the map's.
 */
#ifndef BRAID_SHARD_LOGIC_AGENT_H
#define BRAID_SHARD_LOGIC_AGENT_H

#include "shard/config.h"

#define PEERS_MAX 128

#define PING_GAP   (100 * MSEC)
#define PINGS_LOST 4 /* a count and not a time, so that a core that stalls blames no one */
#define REPORT_GAP (500 * MSEC)

struct peer_router {
	uint32_t id, roles;
	struct ipaddr address;		/* that it last sent from */
	usec_t heard, served, map_sent; /* 0: never */
	bool serving;
	unsigned int unanswered;

	/* On a manager. */
	Braid__Shard__Report *report;
	struct version reported; /* the version that the report is about */
	usec_t reported_at;
};

struct agent {
	struct shard_config config;
	struct map map;
	struct peer_router *peers; /* dynamic array; a manager is among its own */
	usec_t next_ping, next_report;

	/* The owner keeps these true of the present map, and calls agent_report_soon(). */
	bool serving, installed, switched;

	/* The id is 0 if it is not known. */
	void (*send)(struct agent *agent, uint32_t id, const struct ipaddr *to,
		     const Braid__Shard__Message *message);
	void (*add_figures)(struct agent *agent, Braid__Shard__Report *report);
	void (*map_changed)(struct agent *agent);
	void (*life_changed)(struct agent *agent); /* the result of agent_alive() */
	members_t alive;

	/* A manager's. */
	bool leading;
	usec_t listening_since, polled, switched_since, due_since;
	char problem[REASON_SIZE];
};

/* False if the message is malformed, or there is no room for its sender. */
bool agent_receive(struct agent *agent, uint32_t id, const struct ipaddr *from,
		   const Braid__Shard__Message *message, usec_t now);

/* Call it after any message too. Returns when to call it again. */
usec_t agent_poll(struct agent *agent, usec_t now);
void agent_report_soon(struct agent *agent);

/* The manager that this router follows; 0 if it hears none. */
uint32_t agent_leader(const struct agent *agent, usec_t now);

/* The distribution routers that a core may send packets to. */
members_t agent_alive(const struct agent *agent);

Braid__Shard__Report *agent_report(struct agent *agent, usec_t now);
struct peer_router *agent_peer(const struct agent *agent, uint32_t id);
bool agent_is_recent(const struct agent *agent, usec_t when, usec_t now);

/* Forgets the map and the other routers; the configuration stays. */
void agent_clear(struct agent *agent);

/* manager.c. Returns whether it has made a new version. */
bool manager_poll(struct agent *agent, usec_t now);

#endif
