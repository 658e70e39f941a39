// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * One router's part in finding and using disjoint paths. Frames, ports and the time go in, and
 * frames come out; it knows no socket and no clock. No router learns the topology.
 *
 *   hello.c   hellos: who is on each port, how far away, and whether it is still there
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
	uint64_t clock_gap; /* added to a time on its clock, gives one here that is not too early */
	uint32_t delays[DELAY_SAMPLES], delay_count;
	usec_t stamped, hold, heard, check_at, expires;
};

/* A copy of an exploration. */
struct arrival {
	uint8_t link;
	uint32_t cost;
};

/* The links that a round's selections from one destination have used here, as masks. */
struct claim {
	uint32_t id;
	uint64_t taken, overheard;
};

/* What comes in by this port goes out by this link. */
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

	/* The latest search, and whence it came: into this router, and free to leave it. */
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

/* What an edge router has with another. The one with the lower id sets the paths up for both. */
struct pair {
	struct hop_list *found; /* dynamic array: by this router's own exploration, in one shot */
	uint64_t found_round;
	uint32_t far_ports;
	usec_t answer_time; /* that the round's latest answer took: long in a busy network */
	usec_t due;	    /* for making a new generation */

	/* The previous set carries the traffic until the newest is fit to. */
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

	/* Of the latest round, until it ends. */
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
	bool must_tell; /* another router's news of a change will not do */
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

	usec_t now, due, hello_at, greeted, sweep_at;
	uint64_t changes; /* grows with each change to what the kernel should do */
	uint64_t breaks;  /* grows with those that packets are lost until it does */
	uint64_t sent[FRAME_KINDS], bytes_sent, too_long, steps_back;
};

/*
 * Set the id and the callbacks first. serial should exceed the numbers of this router's earlier
 * lives, as the time of day in microseconds does; if it does not, a neighbour will correct it.
 */
void explorer_init(struct explorer *explorer, uint64_t serial, usec_t now);
void explorer_configure(struct explorer *explorer, const struct explorer_config *config,
			usec_t now);
void explorer_set_ports(struct explorer *explorer, const struct own_port *ports, size_t count,
			usec_t now);

/* Returns false if the frame is malformed. */
bool explorer_receive(struct explorer *explorer, uint32_t port, uint32_t sender,
		      const uint8_t *bytes, size_t size, usec_t now);

/* To be called at explorer->due, which any other call may bring forward. */
void explorer_poll(struct explorer *explorer, usec_t now);

/* Starts a round soon, for one destination or with 0 for all. */
void explorer_explore(struct explorer *explorer, uint32_t target, usec_t now);
void explorer_free(struct explorer *explorer);

/* In an array of structs that begin with an id and are sorted by it, the first not below this. */
unsigned int sorted_place(const void *array, unsigned int count, size_t size, uint32_t id);

struct origin *explorer_origin(const struct explorer *explorer, uint32_t id);

/* Whether this router and that one are edges with prefixes of the same family. */
bool pair_carries_traffic(const struct explorer *explorer, const struct origin *peer);
const struct path_set *pair_in_use(const struct pair *pair);

/* Whether the augmenting pass has ended, so that no more paths exist than are in use. */
bool pair_is_maximal(const struct explorer *explorer, const struct pair *pair);

static inline bool path_works(const struct pair_path *path)
{
	return path->ready && !path->broken;
}

void hello_vouch(struct explorer *explorer, uint8_t link, usec_t now);
void hello_hasten(struct explorer *explorer);
uint32_t link_cost(const struct explorer *explorer, const struct link *link);
uint32_t link_delay(const struct link *link);

/* The link from this router's port to that one; NO_LINK unless it is up. */
uint8_t link_find(const struct explorer *explorer, uint32_t port, struct end far);

/* persist.c: what forwarding needs to go on through a restart. Free it as any unpacked message. */
Disjoint__Saved *explorer_save(const struct explorer *explorer);
void explorer_restore(struct explorer *explorer, const Disjoint__Saved *saved);

#endif
