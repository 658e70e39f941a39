// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * One router's part in finding and using disjoint paths. Frames, ports and the time go in, and
 * frames come out; it knows no socket and no clock. No router learns the topology.
 *
 *   hello.c      hellos: who is on each port, how far away, and whether it is still there
 *   explore.c    an origin's rounds, and the flood that ranks each router's ports
 *   selection.c  the answers, which find their way back on ports that are still free
 *   pair.c       what two edge routers do with the paths between them
 *   setup.c      putting a path in place hop by hop, and reporting that it broke
 *   search.c     the augmenting pass
 *
 * Routers on the way only try to keep paths disjoint. The origin sees each whole path and checks
 * it, so lost, repeated and late frames can cost a path but cannot spoil one.
 */
#ifndef BRAID_DISJOINT_LOGIC_EXPLORER_H
#define BRAID_DISJOINT_LOGIC_EXPLORER_H

#include "disjoint/logic/hop_list.h"

#define LINKS_MAX      62
#define ORIGINS_MAX    2000
#define PREFIXES_MAX   16
#define STEPS_BACK_MAX 128
#define FRAME_SIZE_MAX 1420 /* with its envelope, it fits in 1500 bytes */
#define DELAY_SAMPLES  8
#define LIFETIME_MAX_S 86400
#define NO_LINK	       UINT8_MAX

struct explorer_config {
	bool edge;
	bool nodes; /* paths are node-disjoint */
	bool by_cost;
	bool augment;
	unsigned int steps_back;
	usec_t interval, wait, hello_interval;
	struct prefix prefixes[PREFIXES_MAX];
	unsigned int prefix_count;
};

/* An interface that has a carrier. */
struct own_port {
	uint32_t number;
	uint32_t cost;
	struct ipaddr addresses[FAMILIES];
};

/* A neighbour on a port. Its slot in the array names it, in masks and in the kernel. */
struct link {
	uint32_t port;
	struct end far; /* all zero in a free slot */
	bool up;	/* each hears the other */
	uint32_t far_cost;
	struct ipaddr addresses[FAMILIES];
	uint64_t stamp;
	uint64_t clock_gap; /* our clock minus the neighbour's; it errs on the high side */
	uint32_t delays[DELAY_SAMPLES], delay_count;
	usec_t stamped, hold, heard, check_at, expires;
};

/* The link by which one copy of an exploration arrived, and the cost of its way so far. */
struct arrival {
	uint8_t link;
	uint32_t cost;
};

/* The links that a round's selections from one destination have used here, as masks. */
struct claim {
	uint32_t id;
	uint64_t taken, overheard;
};

/* Packets that come in by this port go out by this link. */
struct transit_entry {
	uint32_t in;
	uint8_t out;
	uint64_t generation;
	usec_t expires;
};

/* The traffic from an origin to one destination that passes through. */
struct transit {
	uint32_t id;
	struct transit_entry *entries; /* dynamic array */

	/*
	 * The latest search for an augmenting path. reached_by is the link by which it first
	 * arrived, and freed_by the first by which it may also leave on unused links.
	 */
	uint64_t searched;
	uint8_t reached_by, freed_by;
	usec_t search_ends;
};

struct pair_path {
	struct hop_list hop_list; /* from this router */
	bool ready, broken;
};

/* The paths of one generation, best first. */
struct path_set {
	uint64_t generation;
	struct pair_path *paths; /* dynamic array */
	usec_t began, expires;
};

/* The paths between this edge router and another. The lower id sets them up for both. */
struct pair {
	struct hop_list *found; /* dynamic array: by this router's own exploration, in one shot */
	uint64_t found_round;
	uint32_t far_ports;
	usec_t answer_time; /* how long the latest answer took; it stretches the timeouts */
	usec_t due;	    /* when to make a new generation */

	/* The previous set carries the traffic until the newest is promoted. */
	struct path_set newest, previous;
	bool promoted;
	unsigned int tries;
	usec_t retry_at;
	usec_t search_ends; /* 0 until the newest set has been searched for an improvement */
};

/* A router that explores. The dynamic arrays of things with an id are sorted by it. */
struct origin {
	uint32_t id;
	uint64_t round;
	bool edge, nodes, by_cost;
	unsigned int steps_back;
	struct prefix *prefixes;
	usec_t expires;

	/* These describe the latest round, and are freed when it ends. */
	usec_t round_ends, answer_at;
	bool wants_answer;
	uint64_t answered;
	struct arrival *arrivals; /* best first */
	struct claim *claims;
	uint8_t *held; /* the packed copy that is to be passed on at pass_at */
	usec_t pass_at;

	struct transit *transits;
	struct pair *pair;
};

/* An origin's schedule. */
struct rounds {
	uint64_t serial, serial_base; /* numbers rounds and generations alike */
	uint64_t current, count;
	uint32_t target;
	usec_t began, closes;
	usec_t answered; /* when the round's answers, from all destinations, will have come */
	usec_t gap;	 /* the least time to the next round for a change */

	usec_t periodic_at, event_at, event_deadline;
	usec_t changed; /* when something changed here that the others have not been told of */
	bool must_tell; /* Flood even if another router reports a later change. */
	bool requested, asked;
	uint32_t requested_target;
};

#define FRAME_KINDS (DISJOINT__FRAME__BODY_FOUND + 1)

struct explorer {
	uint32_t id;
	uint64_t (*random)(void);

	/*
	 * The kind is the frame's body. A setup must wait until the kernel forwards as the state
	 * now says, and word of a break must not overtake it.
	 */
	void (*send)(struct explorer *explorer, uint32_t port, const uint8_t *bytes, size_t size,
		     unsigned int kind);

	/* A neighbour's hellos are overdue. If its kernel still answers, call hello_vouch(). */
	void (*check)(struct explorer *explorer, uint8_t link);

	struct explorer_config config;
	struct own_port *ports; /* dynamic arrays */
	struct link *links;
	struct origin *origins;
	struct rounds rounds;

	usec_t now, due, hello_at, last_hello, sweep_at;
	uint64_t changes; /* counts the changes to what the kernel should do */
	uint64_t breaks;  /* counts those changes that lose packets until they are applied */
	uint64_t sent[FRAME_KINDS], bytes_sent, too_long, steps_back;
};

/*
 * Set the id and the callbacks first. serial should exceed the numbers of this router's earlier
 * lives, as the time of day in microseconds does; if it does not, a neighbour will correct it.
 */
void explorer_init(struct explorer *explorer, uint64_t serial, usec_t now);

/* Applies a configuration. A change that other routers must learn of schedules a round. */
void explorer_configure(struct explorer *explorer, const struct explorer_config *config,
			usec_t now);

/* Replaces the usable ports. A port that is gone gets a last hello, and its links go down. */
void explorer_set_ports(struct explorer *explorer, const struct own_port *ports, size_t count,
			usec_t now);

/* Takes an authenticated frame. Returns false if it is malformed. */
bool explorer_receive(struct explorer *explorer, uint32_t port, uint32_t sender,
		      const uint8_t *bytes, size_t size, usec_t now);

/* Does all that is due. Call it at explorer->due, which any other call may bring forward. */
void explorer_poll(struct explorer *explorer, usec_t now);

/* Starts a round soon, for one destination or with 0 for all. */
void explorer_explore(struct explorer *explorer, uint32_t target, usec_t now);

/* Frees all that the explorer holds, without telling the neighbours. */
void explorer_free(struct explorer *explorer);

/*
 * Searches an array of structs that begin with an id and are sorted by it. Returns the index of the
 * first whose id is not below this one, or count.
 */
unsigned int sorted_place(const void *array, unsigned int count, size_t size, uint32_t id);

/* Returns what is known of the exploring router with this id, or NULL. */
struct origin *explorer_origin(const struct explorer *explorer, uint32_t id);

/* Whether this router and that one are edges with prefixes of the same family. */
bool pair_carries_traffic(const struct explorer *explorer, const struct origin *peer);

/* Returns the generation of paths that carries the traffic now. It may be empty. */
const struct path_set *pair_in_use(const struct pair *pair);

/* Whether the augmenting pass has ended, so that no more paths exist than are in use. */
bool pair_is_maximal(const struct explorer *explorer, const struct pair *pair);

/* Whether the path is set up and not broken. */
static inline bool path_works(const struct pair_path *path)
{
	return path->ready && !path->broken;
}

/* Reports that a silent neighbour's kernel still answers, which keeps the link up for a while. */
void hello_vouch(struct explorer *explorer, uint8_t link, usec_t now);

/* Sends the next hellos as soon as their rate limit allows. */
void hello_hasten(struct explorer *explorer);

/* Returns the higher of the two ends' costs, so that it is enough to configure one end. */
uint32_t link_cost(const struct explorer *explorer, const struct link *link);

/* Returns the least of the recent one-way delays, in microseconds. */
uint32_t link_delay(const struct link *link);

/* Returns the slot of the link from this router's port to that end, or NO_LINK unless it is up. */
uint8_t link_find(const struct explorer *explorer, uint32_t port, struct end far);

/* persist.c */

/* Returns what forwarding needs to go on through a restart. Free it with message_free(). */
Disjoint__Saved *explorer_save(const struct explorer *explorer);

/* Restores links, prefixes and paths, unless another id saved them. Set the ports first. */
void explorer_restore(struct explorer *explorer, const Disjoint__Saved *saved);

#endif
