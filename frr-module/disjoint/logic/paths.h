// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Forwarding along given paths, without labels. nftables maps choose a link by a packet's source
 * and destination and, on the way, by its input interface. The link's id goes into the packet's
 * mark, and a rule leads that mark to a table whose default route is the link.
 *
 * The maps' elements change one by one, in a transaction that is done when the plan is applied.
 * The routes only follow the neighbours, so moving traffic never waits for zebra.
 *
 * The maps are hash tables of masked addresses, one for each pair of prefix lengths. A single map
 * of ranges would do, but the kernel takes milliseconds to delete each element of such a map.
 */
#ifndef BRAID_DISJOINT_LOGIC_PATHS_H
#define BRAID_DISJOINT_LOGIC_PATHS_H

#include "forward/plan/plan.h"

#define PATH_LINKS_MAX	  62 /* ids start at 1 */
#define PATH_ELEMENTS_MAX 50000
#define PATH_STAND_BY_MAX 512
#define PATH_SHAPES_MAX	  256

/* The first three are for packets that begin a path here. Their numbers are the model's. */
enum path_map { PATHS_SPREAD, PATHS_STANDBY, PATHS_FASTEST, PATHS_TRANSIT, PATH_MAPS };

/* Which of the kernel's maps an element is in. */
struct path_shape {
	uint8_t map, family;
	uint8_t source_length, destination_length;
};

/* It has no padding, and unused bytes are zero, so memcmp() compares it. */
struct path_element {
	struct path_shape shape;
	int in; /* only in transit */
	char in_name[IFNAMSIZ];
	uint8_t source[IPV6_MAX_BYTELEN], destination[IPV6_MAX_BYTELEN];
	uint64_t links; /* a bit for each id; flows are spread over several */
};

/* Addresses within a longer prefix, which match no prefix of this length. */
struct path_shadow {
	unsigned int length;
	struct prefix prefix;
};

struct path_class {
	enum family family;
	struct selector selector;
	enum path_map policy;
};

struct path_plan {
	struct marker marker;
	uint64_t links;
	unsigned int stand_by_routes;
	struct path_element *elements; /* dynamic arrays */
	struct path_shape *shapes;
	struct path_shadow *shadows;
	struct path_class *classes; /* the first that matches decides */
	enum path_map policy;	    /* for the rest */
};

/* The plan's paths, which are its marker. The first call adds them, empty. */
struct path_plan *plan_paths(struct plan *plan);

/*
 * Adds the table and rule for a link id. A family without a next hop is left to ordinary routing.
 */
void paths_add_link(struct plan *plan, unsigned int id, uint32_t router, int ifindex,
		    const char *interface, const struct ipaddr via[FAMILIES]);

/*
 * The kernel wants some route before nftables sees a packet of its own, and for a loose reverse
 * path filter. This gives it one when nothing else does. Each is a rule, so only the first
 * PATH_STAND_BY_MAX are made.
 */
void paths_add_stand_by_route(struct plan *plan, unsigned int id, const struct prefix *from,
			      const struct prefix *to);

/* Maps traffic from source to destination to a set of links. Returns false if there is no room. */
bool paths_add_element(struct path_plan *paths, enum path_map map, int in,
		       const struct prefix *source, const struct prefix *destination,
		       uint64_t links);

/* Frees the arrays. */
void paths_free(struct path_plan *paths);

/* Sorts the elements by path_element_compare(), as lookups and updates need them. */
void paths_sort(struct path_plan *paths);
int path_element_compare(const void *a, const void *b);

/* Returns the id of the link that the kernel will choose for a packet, or 0. */
unsigned int paths_choose(const struct path_plan *paths, const struct packet *packet, int in);

/* paths_ruleset.c: adds the maps and chains to the nftables ruleset. */
void paths_add_chains(struct builder *b, const struct path_plan *paths);

/* Appends the commands that empty every map. */
void paths_flush_maps(char **commands, const char *table, const struct path_plan *paths);

/* Adds or deletes those of the sorted elements that are not among the others. */
void paths_change_elements(char **commands, const char *table, bool add,
			   const struct path_element *elements, const struct path_element *others);

#define PATHS_HASH_SEED 0x62726169

#endif
