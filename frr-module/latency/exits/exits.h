// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Choosing the exit alone, among the unicast paths of providers that know nothing of braid.
 *
 *   traffic.c     samples the class's packets for bgpd, and estimates each interface's load
 *   ../bgpd/busy.c  finds the busiest prefixes and their paths, and installs what is chosen
 *   exits.c       runs a trial (logic/trial.h) for each of them, within the budget of probes
 *   socket.c      sends probes by a given gateway, and matches the answers
 *   show.c        "show braid latency exits"
 */
#ifndef BRAID_LATENCY_EXITS_EXITS_H
#define BRAID_LATENCY_EXITS_EXITS_H

#include "latency/latency.h"

#include "latency/exits/logic/trial.h"

#define CHANGES_KEPT 100

struct busy_prefix {
	struct trial trial;
	double rate; /* bits a second */

	unsigned int probes; /* in flight; it is not freed before they have ended */
	bool dropped;	     /* it is no longer among the busiest */
};

struct exit_change {
	time_t when;
	struct prefix prefix;
	struct ipaddr from, to;
	enum move why;
	usec_t rtt_before, rtt_after; /* 0 if unknown */
	double loss_before, loss_after;
};

struct exits {
	struct busy_prefix **prefixes; /* dynamic array, the busiest first */
	struct trial_settings settings;
	struct exit_change *changes; /* dynamic array, the oldest first */
	uint64_t probes_sent, changes_made;
};

extern struct exits exits;

/* exits.c */

/* Follows a new configuration, which may also start or stop it all. */
void exits_configure(void);

/* Takes bgpd's list of the busiest prefixes. Those that stay keep their trials. */
void exits_set_prefixes(const Braid__LatencyBusyPrefixes *list);

/* Takes the outcome of a probe that exit_probe_send() was given. */
void exits_probe_ended(struct busy_prefix *busy, const struct attempt *attempt);

/* Ends all trials and frees them. */
void exits_stop(void);

/* traffic.c */

/* Returns an estimate of the bits a second that are forwarded out of an interface. */
double traffic_load(int ifindex);

/* Corrects the estimates at once for traffic that has been moved. */
void traffic_move(int from, int to, double rate);

/* Sends bgpd the samples so far, and adapts the rate of sampling. Call it at every tick. */
void traffic_tick(usec_t now);

/* These register the hooks, and forget all samples and loads. */
void traffic_init(void);
void traffic_stop(void);

/* socket.c */

/* Sends a probe. exits_probe_ended() follows exactly once, and never from within this call. */
void exit_probe_send(struct busy_prefix *busy, const struct ipaddr *source,
		     const struct attempt *attempt);

/* Ends the probes whose life is over. With USEC_NEVER, ends all and closes the sockets. */
void exit_probes_expire(usec_t now);

/* Returns the errno value of the last failure to open the sockets, or 0. */
int exit_probe_error(void);

/* show.c */

/* Adds the totals, which are also in braid-state, to a JSON object. */
void exits_describe_totals(struct json_object *json);

/* Installs the command. */
void exits_show_init(void);

#endif
