// SPDX-License-Identifier: GPL-2.0-or-later
/* What the exporter's files share. */
#ifndef BRAID_ZEBRA_EXPORT_PRIVATE_H
#define BRAID_ZEBRA_EXPORT_PRIVATE_H

/* The kernel's headers must come before FRR's, which define what those lack. */
#include "common/netlink.h"
#include "zebra/export.h"

#include "lib/typesafe.h"

PREDECL_HASH(export_routes);
PREDECL_DLIST(export_queue);

struct export_route {
	struct export_routes_item item;
	struct export_queue_item queued;
	struct prefix prefix;
	struct exporter *exporter;
	struct export_hop *hops;
	uint32_t sent_table; /* where zebra has it */
	uint8_t hop_count;   /* none: it goes once zebra has been told */
	bool listed, failed;
	bool found; /* by the audit that is under way, or sent since that began */
};

struct exporter {
	struct export_routes_head routes;
	uint32_t table;
	uint8_t distance;
	route_tag_t tag;
	size_t count;
	void (*resend)(void); /* of a stream */
	bool failed;	      /* zebra could not install some route */
	bool doubted;	      /* an audit is due */
	bool freed;	      /* it goes with its last route */
	struct exporter *next;
};

static inline int export_route_compare(const struct export_route *a, const struct export_route *b)
{
	return prefix_cmp(&a->prefix, &b->prefix);
}

static inline uint32_t export_route_hash(const struct export_route *route)
{
	return prefix_hash_key(&route->prefix);
}

DECLARE_HASH(export_routes, struct export_route, item, export_route_compare, export_route_hash);

extern struct exporter *exporters;

/* The exporter that has this table now; NULL if none has. */
struct exporter *exporter_of_table(uint32_t table);

/* Sends the route to zebra again. */
void export_enqueue(struct export_route *route);

/* audit.c: starts to watch for interference, beside a zebra that has just connected. */
void audit_start(void);
void audit_finish(void);

/* next_hops.c: the different hops that routes have had. Returns how many lead out by the interface.
 */
void next_hops_note(const struct export_hop *hop);
unsigned int next_hops_find_on(int ifindex);

/* Whether the last call of next_hops_find_on() found this one. */
bool next_hop_was_found(const struct export_hop *hop);

/* Whether the hop's address is a neighbour's, and so appears as it is in the kernel's route. */
bool next_hop_is_direct(const struct export_hop *hop);
void next_hops_finish(void);

#endif
