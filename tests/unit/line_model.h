// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A simulated office for the verdict logic: some lines that can fail and lie, and users' traffic.
 * New flows take the first line that is up and not suspect. Open ones stay on the first line.
 */
#ifndef BRAID_TESTS_UNIT_LINE_MODEL_H
#define BRAID_TESTS_UNIT_LINE_MODEL_H

#include "gateway/logic/health.h"

#define LINES_MAX 3
#define TICK	  (5 * MSEC)
#define RTT_MAX	  (3 * SEC)

enum fault {
	FAULT_NONE,
	FAULT_CUT,
	FAULT_UPSTREAM,	       /* the far side goes on sending */
	FAULT_UPSTREAM_BEYOND, /* the same, and the provider's resolver still answers */
	FAULT_DOWNSTREAM,
	FAULT_RESETS,  /* the box resets TCP, and answers DNS */
	FAULT_PORTAL,  /* the box answers TCP and DNS */
	FAULT_TRANSIT, /* only the provider's resolver answers */
	FAULT_TCP,     /* all but TCP works */
	FAULT_QUORUM,  /* only the first target can be reached */

	/* With these the line still carries users' traffic. */
	FAULT_PING_FILTERED,
	FAULT_DNS,
};

struct checks {
	unsigned int pings, tcp, http, dns, quorum;
};

struct flight {
	struct health_result result;
	usec_t ends;
};

struct line {
	struct health health;
	enum fault fault;
	usec_t rtt, jitter;
	double loss;
	usec_t gap, gap_every; /* it carries nothing for so long, so often */

	struct flight *flights;
	struct traffic_counts counts, arriving[RTT_MAX / TICK];
	usec_t due;

	unsigned int probes[GROUPS], entered[HEALTH_DOWN + 1], suspicions;
	usec_t time_up;
};

/* Rates are for each second. */
struct users {
	double tcp_flows, udp_flows, queries;
	double call_packets, download_packets;
	double one_way_packets; /* such as syslog */
	double dead_flows;	/* to servers that never answer */
	unsigned int packet_size;
};

struct office {
	struct line lines[LINES_MAX];
	unsigned int count;
	struct users users;
	usec_t now;

	bool targets_silent; /* by every line */
	bool no_descriptors;
	usec_t table_full_since;
	bool starved; /* the daemon runs only now and then */
	usec_t asleep_until;
};

/* Returns an office whose lines are new, and have no verdict yet. */
struct office *office_new(unsigned int count, struct health_config config, struct checks checks,
			  usec_t rtt);

/* Returns one whose lines have been up for a random time. */
struct office *office_at_work(unsigned int count, struct health_config config, struct checks checks,
			      usec_t rtt);
void office_free(struct office *office);

/* Runs until the first line meets the condition, or for the limit. Returns the time taken. */
usec_t office_run_until(struct office *office, bool (*condition)(const struct health *health),
			usec_t limit);
void office_run(struct office *office, usec_t time);

/* Conditions. */
bool line_is_up(const struct health *health);
bool line_is_down(const struct health *health);
bool line_is_avoided(const struct health *health);

#endif
