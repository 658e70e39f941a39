// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What a path costs, whether packets may take it, and which of two is better.
 *
 * Packets cannot loop as long as a router advertises a real metric only for the path that it
 * forwards on, and hands packets straight to the router that advertised it. One that cannot do so
 * follows unicast and advertises METRIC_UNKNOWN, which makes those behind it follow unicast too.
 */
#ifndef BRAID_LATENCY_LOGIC_METRIC_H
#define BRAID_LATENCY_LOGIC_METRIC_H

#include "common/base.h"

/* One-way delay in microseconds, with any penalties. */
typedef uint32_t metric_t;

#define METRIC_UNKNOWN UINT32_MAX

/* Differences up to these never count, whatever the percentages say. */
#define THRESHOLD_FLOOR	 25
#define HYSTERESIS_FLOOR 50

/* How unicast leads to a next hop. */
enum reach {
	REACH_NONE,
	REACH_ADJACENT, /* with no router between */
	REACH_LABELLED, /* by a label-switched path */
	REACH_DISTANT,
};

/* Why packets may not take a path. */
enum obstacle {
	OBSTACLE_NONE,
	OBSTACLE_OWN_ADDRESS,
	OBSTACLE_SILENT,
	OBSTACLE_UNMEASURED,
	OBSTACLE_NO_METRIC,
	OBSTACLE_DEFAULT,
	OBSTACLE_FAMILY,
	OBSTACLE_DISTANT,
	OBSTACLE_NULL_ROUTE,
	OBSTACLE_CLASS,
};

struct path_facts {
	metric_t received, to_hop;
	enum reach reach;
	bool silent;
	bool mpls;
	bool own_address, is_default; /* of the prefix */
	bool ipv6_by_ipv4;
	bool null_routed; /* unicast discards the prefix's packets */
	bool other_class; /* the next hop would send some of our class by unicast */
};

struct price {
	metric_t received, to_hop, total;
	enum obstacle obstacle;
	bool incumbent;
};

/* Returns the sum, which saturates at METRIC_UNKNOWN. */
metric_t metric_add(metric_t a, metric_t b);

/* Whether a metric has moved far enough from the advertised one to be advertised again. */
bool metric_moved(metric_t told, metric_t now, unsigned int percent);

/* Returns a path's total metric, and the first reason why packets may not take it, if any. */
struct price price_path(const struct path_facts *facts);

/* Returns above 0 if a is better, below 0 if b is, and 0 to leave it to BGP's later steps. */
int price_compare(const struct price *a, const struct price *b, unsigned int hysteresis);

/* Returns the metric to advertise with ourselves as next hop: unknown if packets cannot take it. */
metric_t price_to_advertise(const struct price *price);

/*
 * Paces the changes that unicast peers hear of a prefix, so that they never damp it: three at
 * once, and then one in 10 minutes. *rested_at is 0 at first. Returns whether a change may go now.
 */
bool metric_may_change(usec_t *rested_at, usec_t now);

/* Returns the reason in words for a person. It is empty for OBSTACLE_NONE. */
const char *obstacle_text(enum obstacle obstacle);

#endif
