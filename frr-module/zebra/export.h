// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Routes into kernel tables by way of zebra, for braidd and for the module in bgpd.
 *
 * An exporter remembers the routes that it is given. It sends only what changes, as fast as zebra
 * reads, and sends all again when zebra restarts. It sends a route again when zebra could not
 * install it, when its interface comes back, and when an audit of the kernel, which follows any
 * other program's interference, finds it missing or leading elsewhere. Two exporters must not have
 * one table at the same time.
 */
#ifndef BRAID_ZEBRA_EXPORT_H
#define BRAID_ZEBRA_EXPORT_H

#include "common/base.h"

#include "lib/zclient.h"

#define EXPORT_HOPS_MAX	  16
#define EXPORT_LABELS_MAX 4

struct export_hop {
	struct ipaddr via; /* none on a point-to-point link */
	int ifindex;	   /* 0: zebra looks the address up in the main table */
	uint32_t label_count;
	mpls_label_t labels[EXPORT_LABELS_MAX]; /* the outermost first */
	uint32_t weight : 31;			/* 0 for none */
	uint32_t on_link : 1; /* the address need not be in the interface's subnets */
};

/* As a route's only hop, sends the lookup on to the next rule. */
#define EXPORT_THROW ((const struct export_hop){ .ifindex = -1 })

struct exporter;

/* With table 0, the routes are kept but not installed. */
struct exporter *export_new(uint32_t table);
void export_move(struct exporter *exporter, uint32_t table);

/* Gives all of its routes a distance and a tag, which matter only in the main table. */
void export_rank(struct exporter *exporter, uint8_t distance, route_tag_t tag);

/*
 * For a table too big to remember: a route is forgotten once it is sent. It cannot be moved, and
 * its owner must withdraw its routes before freeing it, and set them all again when told to resend.
 */
struct exporter *export_new_stream(uint32_t table, void (*resend)(void));

/* Withdraws its routes. export_finish() frees every exporter without that. */
void export_free(struct exporter *exporter);

/* With no hops, withdraws the route. One that zebra resolves is sent even if it has not changed. */
void export_set(struct exporter *exporter, const struct prefix *prefix,
		const struct export_hop *hops, unsigned int count);

/*
 * For an owner that lists all its routes each time: the first sets a route if it has changed, and
 * the second withdraws those that have not been listed since it was last called.
 */
void export_list(struct exporter *exporter, const struct prefix *prefix,
		 const struct export_hop *hops, unsigned int count);
void export_withdraw_unlisted(struct exporter *exporter);

/* Has the exporter's table compared with the kernel's soon, which also clears out leftovers. */
void export_audit(struct exporter *exporter);

/* Withdraws a route that an earlier process may have given to zebra. */
void export_withdraw_leftover(uint32_t table, const struct prefix *prefix);

/* Hands zebra's socket all that is queued, without waiting for the event loop. */
void export_flush(void);

/* How many routes it has. */
size_t export_count(const struct exporter *exporter);

/* How many changes, of all exporters, have yet to be sent. */
size_t export_backlog(void);

bool export_hops_same(const struct export_hop *a, const struct export_hop *b, unsigned int count);
void export_fill_nexthop(struct zapi_nexthop *out, const struct export_hop *hop);

/* The owner of the connection calls these. With a NULL client, nothing is ever sent. */
void export_init(struct zclient *client);
void export_connected(void);
int export_on_notice(ZAPI_CALLBACK_ARGS);
void export_finish(void);

#endif
