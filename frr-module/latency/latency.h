// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Latency, in braidd: the configuration, the RIB's rules, and the probes. The module in bgpd
 * (bgpd/latency.h) says what to measure, chooses the routes and fills the RIB's table.
 */
#ifndef BRAID_LATENCY_LATENCY_H
#define BRAID_LATENCY_LATENCY_H

#include "latency/config.h"
#include "latency/messages.h"

/* Probes use the network control class, as BGP does. An echo reply keeps its request's DSCP. */
#define PROBE_DSCP 48

/* bgpd reports each second. After this long without a report, it counts as absent. */
#define BGPD_PATIENCE (5 * SEC)

struct target {
	struct ipaddr address, source;
	int ifindex;
	uint32_t way;
	bool connected, neighbour;

	struct meter meter;
	bool adjacent;		  /* it answers probes that no router may forward */
	unsigned int near_losses; /* how many such probes were lost in a row */

	unsigned int rounds;
	struct probe **probes; /* dynamic array of those in flight */
	struct event *t_round;
};

struct latency {
	struct latency_config config;

	bool heard;	 /* bgpd has named its targets */
	usec_t heard_at; /* bgpd's last message; it sends its counts every second */
	Braid__LatencyCounts counts;
	unsigned int left_out;
	struct target **targets; /* dynamic array */

	uint32_t label_limit;		/* the kernel takes labels below this */
	char mpls_problem[REASON_SIZE]; /* why label_limit is 0 */
};

extern struct latency latency;

/* Sends bgpd a message, if it is there. */
void latency_send(const Braid__LatencyToBgpd *message);

/* Sends bgpd the targets' figures after a short wait, in which further changes are gathered. */
void latency_report_soon(void);

/* targets.c: probes exactly these next hops from now on. Known ones keep their measurements. */
void targets_set(Braid__LatencyTarget *const *wanted, size_t count);

/* mpls.c: reads the kernel's MPLS settings, and sets label_limit and mpls_problem. */
void mpls_review(void);

/* state.c: adds the members of braid-state's latency container to a JSON object. */
void latency_describe(struct json_object *json);

/* These register the part of the forwarding plan, the YANG state and the "show" commands. */
void latency_plan_init(void);
void latency_state_init(void);
void latency_show_init(void);
void latency_check_init(void);

#endif
