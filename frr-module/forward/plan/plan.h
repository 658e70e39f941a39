// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The plan is everything that braid wants of the kernel, as plain data. The features fill a fresh
 * one after every change, and forward.c makes the kernel match it.
 *
 * A RIB is a kernel table and the rules that lead to it. RIBs are grouped in bands, whose order
 * the operator may change. An exit is a way out of the router that connections are pinned to and
 * counted on; one id serves a gateway's exits in both families.
 */
#ifndef BRAID_FORWARD_PLAN_PLAN_H
#define BRAID_FORWARD_PLAN_PLAN_H

#include "forward/plan/marker.h"

#define RTPROT_BRAID 199

#define EXITS_MAX 62 /* ids start at 1 */
#define PATHS_MAX 16

/* The numbers are the model's. */
enum band {
	BAND_PROBE,
	BAND_MAIN,
	BAND_PINNED,
	BAND_SOURCE,
	BAND_POLICY,
	BAND_GATEWAYS,
	BAND_MAIN_DEFAULT,
	BAND_LAST_RESORT,
	BAND_LATENCY,
	BAND_DISJOINT,
	BAND_STAND_IN,
	BAND_BACKUP,
	BAND_BACKUP_DEFAULT,
	BAND_SHARD,
	BANDS,
};

/* Rule priorities in a band. Several RIBs may share one if no packet can match two of them. */
#define BAND_WIDTH 100

/* Offsets from the first table id. */
enum {
	TABLE_GATEWAYS = 0,
	TABLE_EXIT = 0, /* plus the exit's id */
	TABLE_LAST_RESORT = 63,
	TABLE_SOURCE = 64,  /* plus the exit's id */
	TABLE_PREFIX = 128, /* plus the exit's id */
	TABLE_POLICY = 192, /* plus the policy's place */
	TABLE_BACKUP = 256, /* one for each backup RIB, then the stand-ins */
	TABLE_LATENCY = 288,
	TABLE_DISJOINT = 304,	   /* plus the link's id */
	TABLE_PREFIX_ROUTES = 384, /* the plan's barrier; then the tables of prefix routes */
	TABLE_PREFIX_ROUTES_END = 387,
	TABLE_SHARD = 392, /* those that bgpd fills */
	TABLES = 512,
};

/* Braid's eight bits of a packet's or a connection's mark: an exit's id, and these. */
enum {
	TAG_ID = 0x3f,
	TAG_INTERIOR = 0x3f, /* asks whether an address has a route other than a default */
	TAG_PROBE = 0x40,
	TAG_INBOUND = 0x80, /* only on connections: it was opened from outside */
	TAG_REROUTE = 0x80, /* only on packets: no rule matches it */
	TAG_PATH = 0x80,    /* only on packets, with the id of one of the marker's links */
	TAG_ALL = 0xff,
};

/* The parts of the kernel that belong to braid. */
struct layout {
	char nft_table[NAME_SIZE];
	uint32_t mark_shift;
	uint32_t first_table, first_rule;
	uint8_t band_priority[BANDS];
};

static inline uint32_t layout_mark(const struct layout *layout, uint32_t tag)
{
	return tag << layout->mark_shift;
}

struct exit {
	uint8_t id;
	char name[NAME_SIZE];
	enum family family;
	int ifindex;
	char interface[IFNAMSIZ];
	struct ipaddr via; /* none on a point-to-point link */
	struct prefix subnet;
	bool ethernet, bridge;
	struct ethaddr mac;
	bool carrier;
	bool tunnel;

	bool masquerade;
	struct prefix owned;  /* IPv6 sources that the provider accepts */
	bool translate;	      /* other sources are mapped into owned */
	struct prefix inside; /* with translate: where connections from outside are mapped to */

	bool closed;	/* nothing may leave by it */
	bool releasing; /* packets that come in do not pin their connections */
};

struct next_hop {
	uint8_t exit;
	int ifindex;
	struct ipaddr via;
	double share; /* of 1 */
};

enum rib_action {
	RIB_LOOK_UP,
	RIB_LOOK_UP_SPECIFIC, /* default routes do not count */
	RIB_STOP,	      /* no table: what matches is unreachable */
};

struct rib {
	char name[2 * NAME_SIZE];
	enum family family;
	enum band band;
	unsigned int place; /* in its band */
	enum rib_action action;
	uint32_t table;
	bool from_bgp;		    /* the module in bgpd fills the table */
	struct selector *selectors; /* dynamic array; none means every packet */

	/* The table's default route, if this RIB is the one that fills the table. */
	struct next_hop hops[PATHS_MAX];
	unsigned int hop_count;

	/*
	 * Without a route, what matches is unreachable. This is a rule, at the next place, so it
	 * holds from the moment that the kernel drops a route with its link.
	 */
	bool refuse;

	bool advertise;		 /* a copy goes to the main table, for redistribution */
	unsigned int sticky_for; /* seconds for which a client keeps its exit */
};

#define TUNNEL_PORT 6604

/* One end of a VXLAN tunnel. Packets go one way only, to the end that has no far address. */
struct tunnel {
	uint32_t vni;
	struct in_addr near, far;
	uint32_t mtu;
};

/* A tunnel's device is named after all that it is, so a change makes a new one. */
struct tunnel_name {
	char text[IFNAMSIZ];
};

struct tunnel_name tunnel_name(const struct tunnel *tunnel);

#define ROUTE_HOPS_MAX 8

/* A route to any prefix, for a table whose RIB has no hops of its own. zebra resolves these. */
struct prefix_route {
	uint32_t table;
	struct prefix prefix;
	unsigned int hop_count;
	struct ipaddr hops[ROUTE_HOPS_MAX];
};

bool prefix_route_same_hops(const struct prefix_route *a, const struct prefix_route *b);

#define SAMPLE_SIZE 40 /* bytes of each packet: an IPv6 header */

/* Of forwarded packets, for forward/kernel/sampler.h. */
struct sampling {
	uint32_t one_in; /* 0: none */
	uint32_t group;
};

struct plan {
	struct layout layout;
	struct rib *ribs;   /* dynamic array */
	struct exit *exits; /* dynamic array */

	/*
	 * Interfaces that masquerade and have no exit yet, as a dynamic array. A flow that left by
	 * a DHCP client's fresh route before the exit was in force would stay untranslated for
	 * good.
	 */
	struct exit *awaited;

	struct tunnel *tunnels; /* dynamic array */
	int *tunnel_links;	/* dynamic array: the interfaces that tunnels may come in by */

	struct marker *marker;	 /* NULL if no feature has one */
	struct exit *path_exits; /* dynamic array: the marker's links, which nothing is pinned to */

	struct prefix_route *prefix_routes; /* dynamic array */
	uint32_t barrier;		    /* for those, as in zebra/barrier.h; 0 for none */
	struct sampling sampling;

	uint64_t counted; /* a bit for each id that has counters, with or without an exit */
};

/* The result is valid until the next RIB is added. */
struct rib *plan_add_rib(struct plan *plan, enum family family, enum band band, unsigned int table,
			 const char *format, ...) PRINTFRR(5, 6);
void rib_add_hop(struct rib *rib, const struct exit *exit, double share);

/* What comes out of this tunnel leaves by this exit or not at all. */
void plan_add_way_in(struct plan *plan, struct tunnel tunnel, unsigned int id, const char *name);

/* Adds what follows from the exits and RIBs so far, and sorts the RIBs by priority. */
void plan_complete(struct plan *plan);
void plan_free(struct plan *plan);

const struct exit *plan_exit(const struct plan *plan, enum family family, unsigned int id);
uint32_t rib_priority(const struct layout *layout, const struct rib *rib);
bool rib_matches(const struct rib *rib, const struct packet *packet);

/* The RIB that holds the route of this one's table; NULL if the table is empty or not braid's. */
const struct rib *plan_routes_of(const struct plan *plan, const struct rib *rib);

/*
 * Whether a new flow like this one could leave by the exit. The input interface, DSCP and mark of
 * a tracked connection are unknown, so a RIB that asks for them may or may not be its own.
 */
bool plan_may_use(const struct plan *plan, const struct packet *flow, unsigned int id);

const char *band_name(enum band band);
void layout_read(struct layout *layout, const struct lyd_node *braid);

#endif
