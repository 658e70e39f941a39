// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Latency, in braidd: the configuration, the RIB's rules, and the probes. The module in bgpd
 * (latency.h) says what to measure, chooses the routes and fills the RIB's table.
 */
#ifndef BRAID_LATENCY_LATENCY_H
#define BRAID_LATENCY_LATENCY_H

#include "forward/plan/class.h"
#include "latency/messages.h"
#include "latency/logic/meter.h"

/* Network control, which BGP's own packets have too. Replies keep it. */
#define PROBE_DSCP 48

struct target {
	struct ipaddr address, source;
	int ifindex;
	uint32_t way;
	bool connected, neighbour;

	struct meter meter;
	bool adjacent;		  /* it answers probes that no router may forward */
	unsigned int near_losses; /* of those, in a row */

	unsigned int rounds;
	struct probe **probes; /* dynamic array of those in flight */
	struct event *t_round;
};

struct latency {
	Braid__LatencySettings settings; /* without a table, it is not configured */
	struct meter_settings meter;
	usec_t interval;
	bool mpls_allowed;
	struct traffic_class class;

	bool heard;	 /* bgpd has named its targets */
	usec_t heard_at; /* it sends its counts every second */
	Braid__LatencyCounts counts;
	unsigned int left_out;
	struct target **targets; /* dynamic array */

	uint32_t label_limit;
	char mpls_obstacle[REASON_SIZE];
};

extern struct latency latency;

/* Tells bgpd the figures. */
void latency_report_soon(void);

/* targets.c */
void targets_set(Braid__LatencyTarget *const *wanted, size_t count);

/* mpls.c: sets label_limit and mpls_obstacle. */
void mpls_review(void);

/* show.c */
void latency_show_init(void);

#endif
