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
#define PINGS_LOST 4 /* Pings are counted, not timed, so a stalled core declares no one dead. */
#define REPORT_GAP (500 * MSEC)

struct peer_router {
	uint32_t id, roles;
	struct ipaddr address;		/* where it last sent from */
	usec_t heard, served, map_sent; /* 0: never */
	bool serving;
	unsigned int unanswered;

	/* These are kept only by a manager. */
	Braid__Shard__Report *report;
	struct version reported; /* the version that the report is about */
	usec_t reported_at;
};

struct agent {
	struct shard_config config;
	struct map map;
	struct peer_router *peers; /* dynamic array; a manager is among its own */
	usec_t next_ping, next_report;

	/*
	 * The caller keeps these up to date, and calls agent_report_soon() when they change.
	 * serving: some blocks' routes are in the kernel. installed: those of the present map are.
	 * switched: this core forwards by the present map.
	 */
	bool serving, installed, switched;

	/* send() gets an id of 0 if the recipient's is not known. */
	void (*send)(struct agent *agent, uint32_t id, const struct ipaddr *to,
		     const Braid__Shard__Message *message);
	void (*add_figures)(struct agent *agent, Braid__Shard__Report *report);
	void (*map_changed)(struct agent *agent);
	void (*life_changed)(struct agent *agent); /* called when alive changes */
	members_t alive;

	/* These are used only by a manager. */
	bool leading;
	usec_t listening_since, polled, switched_since, due_since;
	char problem[REASON_SIZE];
};

/* Takes an authenticated message. Returns false if it is malformed, or its sender finds no room. */
bool agent_receive(struct agent *agent, uint32_t id, const struct ipaddr *from,
		   const Braid__Shard__Message *message, usec_t now);

/*
 * Sends what is due, and runs the manager. Call it after any message. Returns when to call again.
 */
usec_t agent_poll(struct agent *agent, usec_t now);

/* Makes the next poll send a report to the managers. */
void agent_report_soon(struct agent *agent);

/* Returns the manager that this router follows, or 0 if it hears none. */
uint32_t agent_leader(const struct agent *agent, usec_t now);

/* Returns the distribution routers that a core may send packets to. */
members_t agent_alive(const struct agent *agent);

/* Returns this router's present report, which the caller frees. */
Braid__Shard__Report *agent_report(struct agent *agent, usec_t now);

/* Returns the router with this id, or NULL if it is not known. */
struct peer_router *agent_peer(const struct agent *agent, uint32_t id);

/* Whether a time, 0 for never, is less than the dead time ago. */
bool agent_is_recent(const struct agent *agent, usec_t when, usec_t now);

/* Forgets the map and the other routers; the configuration stays. */
void agent_clear(struct agent *agent);

/* manager.c: if this router leads, does the manager's work. Returns whether it made a new map. */
bool manager_poll(struct agent *agent, usec_t now);

#endif
