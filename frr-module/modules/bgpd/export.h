// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Routes from bgpd into kernel tables, by way of zebra.
 *
 * An exporter remembers the routes that it is given. It sends only what changes, as fast as zebra
 * reads, and sends all again when zebra restarts. zebra removes the routes when bgpd ends in any
 * way. Two exporters must not have one table at the same time.
 */
#ifndef BRAID_MODULES_BGPD_EXPORT_H
#define BRAID_MODULES_BGPD_EXPORT_H

#include "modules/bgpd/module.h"

#define EXPORT_HOPS_MAX	  16
#define EXPORT_LABELS_MAX 4

struct export_hop {
	struct ipaddr via;
	int ifindex; /* 0: zebra looks the address up in the main table */
	uint32_t label_count;
	mpls_label_t labels[EXPORT_LABELS_MAX]; /* the outermost first */
};

/* As a route's only hop, sends the lookup on to the next rule. */
#define EXPORT_THROW ((const struct export_hop){ .ifindex = -1 })

struct exporter;

/* With table 0, the routes are kept but not installed. */
struct exporter *export_new(uint32_t table);
void export_move(struct exporter *exporter, uint32_t table);

/*
 * For a table too big to remember: a route is forgotten once it is sent. It cannot be moved, and
 * its owner must withdraw its routes before freeing it, and set them all again when told to resend.
 */
struct exporter *export_new_stream(uint32_t table, void (*resend)(void));

/* Withdraws its routes. After the parts have finished, every exporter is freed without this. */
void export_free(struct exporter *exporter);

/* With no hops, withdraws the route. */
void export_set(struct exporter *exporter, const struct prefix *prefix,
		const struct export_hop *hops, unsigned int count);

/* Sets the route to a best path and its multipaths; withdraws it for NULL or a local path. */
void export_set_path(struct exporter *exporter, const struct prefix *prefix,
		     struct bgp_path_info *best);

/* How many routes it has. */
size_t export_count(const struct exporter *exporter);

/* How many changes, of all exporters, have yet to be sent. */
size_t export_backlog(void);

/* Fills in up to EXPORT_HOPS_MAX, as export_set_path() would set them, and returns how many. */
unsigned int export_path_hops(const struct prefix *prefix, struct bgp_path_info *best,
			      struct export_hop *hops);

bool export_hops_same(const struct export_hop *a, const struct export_hop *b, unsigned int count);
void export_fill_nexthop(struct zapi_nexthop *out, const struct export_hop *hop);

void export_init(void);
void export_finish(void);

#endif
