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

/* Of the routes that braidd writes itself. A starting zebra sweeps away all those of FRR's numbers.
 */
#define RTPROT_BRAID_DIRECT 200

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

/* In the main band, the main table comes after the rules that pass over some of its routes. */
#define PLACE_MAIN 66

/* In the source band. */
enum { PLACE_ADDRESSES, PLACE_PREFIX, PLACE_PREFIX_REFUSAL, PLACE_UNDERLAY, PLACE_RESOLVERS };

/* Offsets from the first table id. */
enum {
	TABLE_GATEWAYS = 0,
	TABLE_EXIT = 0, /* plus the exit's id */
	TABLE_LAST_RESORT = 63,
	TABLE_SOURCE = 64,  /* plus the exit's id */
	TABLE_PREFIX = 128, /* plus the exit's id */
	TABLE_POLICY = 192, /* plus the policy's id */
	TABLE_BACKUP = 256, /* one for each backup RIB, then the stand-ins */
	TABLE_LATENCY = 288,
	TABLE_DISJOINT = 304,	   /* plus the link's id */
	TABLE_PREFIX_ROUTES = 384, /* the plan's barrier; then the tables of prefix routes */
	TABLE_PREFIX_ROUTES_END = 387,
	TABLE_SHARD = 392,   /* those that bgpd fills */
	TABLE_WAY_OUT = 431, /* one for each backup RIB */
	TABLE_UNDERLAY = 447,
	TABLE_POLICY_OWN = 448, /* plus the policy's id */
	TABLES = 512,
};

/*
 * A tag is braid's eight bits of a packet's mark, which the packet has only while it is routed. An
 * exit's id is the tag that leads to that exit.
 */
enum {
	TAG_ID = 0x3f,
	TAG_INTERIOR = 0x3f, /* asks whether an address has a route other than a default */
	TAG_PROBE = 0x40,    /* plus an exit's id */
	TAG_PATH = 0x80,     /* plus the id of one of the marker's links */
	TAG_POLICY = 0xc0,   /* plus a policy's id */
	TAG_UNUSED = 0xfb,
	TAG_GENERAL = 0xfc,  /* the weighted default, whoever owns the source */
	TAG_UNDERLAY = 0xfd, /* the gateways that are not tunnels */
	TAG_REFUSE = 0xfe,
	TAG_KIND = 0xc0,
	TAG_ALL = 0xff,

	/* With this bit set, the source band passes a packet over. */
	TAG_CHOSEN = 0x80,
};

/* The parts of the kernel that belong to braid. */
struct layout {
	char nft_table[NAME_SIZE];
	uint32_t mark_shift, first_label;
	uint32_t first_table, first_rule;
	uint8_t band_priority[BANDS];
};

static inline uint32_t layout_mark(const struct layout *layout, uint32_t tag)
{
	return tag << layout->mark_shift;
}

#define EXIT_ADDRESSES_MAX 32
#define EXIT_ALIASES_MAX   8

struct exit {
	uint8_t id;
	char name[NAME_SIZE];
	enum family family;
	int ifindex;
	char interface[IFNAMSIZ];
	struct ipaddr via; /* none on a point-to-point link; it may be IPv6 for IPv4 */
	struct prefix subnet;
	bool ethernet, bridge, point_to_point;
	struct ethaddr mac;
	bool carrier;
	bool dead;	    /* it has been found not to work */
	bool tunnel;	    /* one of the plan's own tunnels */
	bool encapsulating; /* a tunnel of the operator's, whose outer packets need another exit */
	uint32_t link_generation;
	uint8_t horizon; /* a reply that has crossed fewer routers may be the provider's own */
	uint16_t mss;	 /* what TCP's maximum segment size is lowered to; 0 leaves it alone */

	/* The macvlan devices on the interface, as VRRP makes them, and the addresses of all. */
	struct link_name aliases[EXIT_ALIASES_MAX];
	struct ipaddr addresses[EXIT_ADDRESSES_MAX];
	unsigned int alias_count, address_count;

	bool masquerade;
	struct prefix owned;  /* IPv6 sources that the provider accepts */
	bool translate;	      /* other sources are mapped into owned */
	struct prefix inside; /* with translate: where connections from outside are mapped to */

	bool closed;	/* nothing may leave by it */
	bool releasing; /* packets that come in do not pin their connections */
};

/* Whether the exit's next hop has an address in the exit's own family. */
static inline bool exit_has_box(const struct exit *exit)
{
	return address_is_set(&exit->via) && address_family(&exit->via) == exit->family;
}

static inline uint64_t exit_bit(unsigned int id)
{
	return 1ULL << id;
}

struct next_hop {
	uint8_t exit;
	int ifindex;
	struct ipaddr via;
	double share; /* of 1 */
};

enum rib_action {
	RIB_LOOK_UP,
	RIB_LOOK_UP_SPECIFIC, /* routes that are no longer than "too_short" do not count */
	RIB_STOP,	      /* no table: what matches is unreachable */
	RIB_SKIP,	      /* no table: what matches goes on at the place "skip_to" */
};

/* The RIBs that nftables has a part in; see steering.h. */
enum rib_kind {
	RIB_PLAIN,
	RIB_ADDRESSES, /* for the router's own packets from an uplink's addresses */
	RIB_PREFIX,    /* for sources in a delegated prefix */
	RIB_RESOLVERS, /* for the DNS servers of one provider */
	RIB_UNDERLAY,  /* for the outer packets of tunnels that are gateways */
	RIB_POLICY,
	RIB_GENERAL, /* the weighted default, and the last resort */
};

struct rib_policy {
	struct traffic_class class;
	bool exclude;		 /* later policies do not apply, and this one has no table */
	unsigned int sticky_for; /* seconds for which a client keeps its exit */
	bool by_destination;	 /* it keeps one for each destination */
	uint8_t own_exit;	 /* with sticky_for: the one exit of the router's own traffic */
	bool has_rules; /* the kernel's rules match the class too; plan_complete() decides */
	uint8_t id;	/* numbers its table, tag and chains, which last when its place changes */
};

struct rib {
	char name[2 * NAME_SIZE];
	enum rib_kind kind;
	enum family family;
	enum band band;
	unsigned int place; /* in its band */
	enum rib_action action;
	uint8_t too_short, skip_to;
	uint32_t table;
	bool from_bgp;		    /* the module in bgpd fills the table */
	bool hidden;		    /* it only serves another RIB, and is not shown */
	struct selector *selectors; /* dynamic array; none means every packet */

	/* A bit for each exit that owns these sources or servers, or that this policy may use. */
	uint64_t members;
	struct rib_policy policy;

	/* The table's default route, if this RIB is the one that fills the table. */
	struct next_hop hops[PATHS_MAX];
	unsigned int hop_count;

	/*
	 * Without a route, what matches is unreachable. This is a rule, at the next place, so it
	 * holds from the moment that the kernel drops a route with its link.
	 */
	bool refuse;

	bool advertise; /* a copy goes to the main table, for redistribution */
};

/* A route of the main table that leads through a gateway. */
struct gateway_route {
	struct prefix prefix;
	uint64_t exits;
	bool dead; /* no packet is to use it */
};

#define GATEWAY_ROUTES_MAX 64 /* in each family */

/* A mark that another program's routing rule asks for, and that has some of braid's bits. */
struct claimed_mark {
	uint32_t mark, mask;
};

#define CLAIMED_MARKS_MAX 8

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

#define SAMPLE_SIZE 44 /* bytes of each packet: an IPv6 header, and the ports */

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
	struct link_name
		*tunnel_links; /* dynamic array: the interfaces that tunnels may come in by */

	struct gateway_route *gateway_routes; /* dynamic array */
	struct claimed_mark *claimed_marks;   /* dynamic array */

	struct marker *marker;	 /* NULL if no feature has one */
	struct exit *path_exits; /* dynamic array: the marker's links, which nothing is pinned to */

	struct prefix_route *prefix_routes; /* dynamic array */
	uint32_t barrier;		    /* for those, as in zebra/barrier.h; 0 for none */
	struct sampling sampling;

	uint64_t counted; /* a bit for each id that has counters, with or without an exit */
	uint64_t counted_by_client; /* and for each whose traffic is also counted for each client */

	struct prefix
		*withdrawn; /* dynamic array: deprecated in router advertisements; /1 to /64 */
};

/* The result is valid until the next RIB is added. */
struct rib *plan_add_rib(struct plan *plan, enum family family, enum band band, unsigned int table,
			 const char *format, ...) PRINTFRR(5, 6);
void rib_add_hop(struct rib *rib, const struct exit *exit, double share);

/* Adds a selector for the packets whose tag, under the mask, is this one. */
struct selector *rib_match_tag(const struct plan *plan, struct rib *rib, uint32_t tag,
			       uint32_t mask);

/* A bit for the exit of each hop. */
uint64_t rib_exits(const struct rib *rib);

/* The name of the policy that a RIB of the kind RIB_POLICY stands for. */
static inline const char *rib_policy_name(const struct rib *policy)
{
	const char *space = strrchr(policy->name, ' ');

	return space ? space + 1 : policy->name;
}

/* What comes out of this tunnel leaves by this exit or not at all. */
void plan_add_way_in(struct plan *plan, struct tunnel tunnel, unsigned int id, const char *name);

/* Adds what follows from the exits and RIBs so far, and sorts the RIBs by priority. */
void plan_complete(struct plan *plan);
void plan_free(struct plan *plan);

const struct exit *plan_exit(const struct plan *plan, enum family family, unsigned int id);
uint32_t band_rule_priority(const struct layout *layout, enum band band, unsigned int place);
uint32_t rib_priority(const struct layout *layout, const struct rib *rib);

static inline bool band_precedes(const struct layout *layout, enum band a, enum band b)
{
	return layout->band_priority[a] < layout->band_priority[b];
}

/* Whether one of the RIB's rules matches the packet. */
bool rib_matches(const struct rib *rib, const struct packet *packet);

/* The RIB that holds the route of this one's table; NULL if the table is empty or not braid's. */
const struct rib *plan_routes_of(const struct plan *plan, const struct rib *rib);

const char *band_name(enum band band);
void layout_read(struct layout *layout, const struct lyd_node *braid);

#endif
