// SPDX-License-Identifier: GPL-2.0-or-later
/* Traffic classes: which packets a RIB is for. */
#ifndef BRAID_FORWARD_PLAN_CLASS_H
#define BRAID_FORWARD_PLAN_CLASS_H

#include "common/model.h"

#include <net/if.h>

struct port_range {
	uint16_t first, last; /* 0 and 0 for any port */
};

struct link_name {
	char text[IFNAMSIZ];
};

/*
 * A packet is in the class if it meets every criterion that is set. The lists are dynamic
 * arrays, of which any one entry is enough.
 */
struct traffic_class {
	struct prefix *sources, *destinations;
	uint8_t *protocols;
	struct port_range *source_ports, *destination_ports;
	bool has_dscp;
	uint8_t dscp;
	struct link_name *inputs; /* "lo" stands for the router's own packets */
	uint32_t mark, mark_mask;
};

/* What one kernel rule matches. Zero means any. It has no padding, so memcmp() compares it. */
struct selector {
	uint8_t source[IPV6_MAX_BYTELEN], destination[IPV6_MAX_BYTELEN];
	char in[IFNAMSIZ], out[IFNAMSIZ];
	uint32_t mark, mark_mask;
	struct port_range source_ports, destination_ports;
	uint8_t source_length, destination_length;
	uint8_t protocol;
	uint8_t dscp_plus_one;
};

struct packet {
	struct ipaddr source, destination;
	char in[IFNAMSIZ]; /* "lo" for the router's own packets */
	uint32_t mark;
	uint16_t source_port, destination_port;
	uint8_t protocol, dscp;
};

/* Reads a "match" container. The class, like a copy of one, is to be freed with class_free(). */
void class_read(struct traffic_class *class, const struct lyd_node *match);
struct traffic_class class_copy(const struct traffic_class *class);
void class_free(struct traffic_class *class);

/* How many selectors class_expand() gives; 0 if no packet of the family is in the class. */
size_t class_combinations(const struct traffic_class *class, enum family family);

/* Whether the class takes packets that came in by this interface. */
bool class_takes_input(const struct traffic_class *class, const char *name);
bool class_matches(const struct traffic_class *class, const struct packet *packet);

/* Appends the selectors that together match the class; none if it is for the other family. */
void class_expand(const struct traffic_class *class, enum family family,
		  struct selector **selectors);

void selector_set_source(struct selector *selector, const struct prefix *source);
void selector_set_destination(struct selector *selector, const struct prefix *destination);
struct prefix selector_source(const struct selector *selector, enum family family);
struct prefix selector_destination(const struct selector *selector, enum family family);
bool selector_matches(const struct selector *selector, const struct packet *packet);

/* Adds words for a person to a text. */
void selector_describe(const struct selector *selector, enum family family, char **text);

/* Takes a number or one of the names in the model; -1 for anything else. */
int protocol_number(const char *name);

#endif
