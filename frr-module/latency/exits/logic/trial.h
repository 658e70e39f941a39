// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The trial of one busy prefix's exits: what to probe and when, and which exit wins.
 *
 * A trial first looks for something that answers: an address that the traffic goes to, by echo and
 * then by TCP, and failing that the last router before it. Then it watches the exit in use closely,
 * and the others now and then.
 */
#ifndef BRAID_LATENCY_EXITS_LOGIC_TRIAL_H
#define BRAID_LATENCY_EXITS_LOGIC_TRIAL_H

#include "common/base.h"

#define TRIAL_EXITS_MAX 8
#define TRIAL_SAMPLES	8 /* the round trips that an exit's delay is the median of */
#define TRIAL_HOPS_MAX	24

/* The time between probes, if the budget allows. */
#define TRIAL_WATCH_GAP	  SEC
#define TRIAL_COMPARE_GAP (10 * SEC)

enum method {
	METHOD_ECHO,
	METHOD_TCP,
	METHOD_LAST_HOP,
	METHOD_NONE, /* nothing answers; the search begins again later */
};

/* What the probes have found by one exit. */
struct findings {
	usec_t rtts[TRIAL_SAMPLES]; /* the newest first */
	unsigned int answers;	    /* in rtts */
	uint64_t lost;		    /* a bit for each probe, the newest lowest */
	unsigned int probes;	    /* in lost */
	unsigned int losses_in_row, answers_in_row;
	bool dead;
	usec_t answered_at; /* when the latest probe that was answered was sent */
	usec_t lost_since;  /* when the first of the losses in a row was sent */

	bool traced;
	uint8_t hops; /* to the last router that answers */
	struct ipaddr last_hop;
};

struct candidate {
	struct ipaddr via, source;
	int ifindex;

	/* The caller keeps these up to date. */
	bool full;	 /* the prefix's traffic would not fit */
	bool overloaded; /* it carries more than its limit */

	struct findings found;
	unsigned int in_flight;
	usec_t sent_at, due;
};

struct trial {
	struct prefix prefix;
	struct ipaddr target;
	struct ipaddr next_target; /* the caller keeps this at an address that is in use */
	enum method method;
	uint32_t round; /* counts the searches, so that answers to an earlier one are ignored */

	struct candidate *exits; /* dynamic array; the first is unicast's best path */
	unsigned int chosen;
	usec_t began_at, chosen_at;
};

struct trial_settings {
	unsigned int hysteresis;   /* percent */
	unsigned int loss_penalty; /* microseconds of one-way delay for each percent */
	double slowdown;	   /* the gaps are this many times as long, to fit the budget */
};

/* A probe to send, and later its outcome. */
struct attempt {
	struct ipaddr via;
	int ifindex;
	uint32_t round;
	uint8_t ttl;
	bool tracing;
	usec_t sent, lifetime;

	bool answered, expired;
	usec_t rtt;
	struct ipaddr sender;
};

/* Why the exit has changed. */
enum move {
	MOVE_NONE,
	MOVE_BETTER,
	MOVE_DEAD,
	MOVE_OVERLOADED,
	MOVE_UNMEASURED, /* back to unicast, since nothing speaks for the exit any more */
};

/*
 * Gives a trial, which is zeroed at first but for its prefix and next_target, between 1 and
 * TRIAL_EXITS_MAX exits. Those that it had keep their findings. Free trial->exits with darr_free().
 */
void trial_set_exits(struct trial *trial, const struct candidate *exits, size_t count, usec_t now);

/* Returns true, and describes the probe, if one is due by this exit. The caller must send it. */
bool trial_next(struct trial *trial, unsigned int exit, usec_t now, struct attempt *attempt);

/* Takes the outcome of every probe from trial_next(), once it is answered or its life is over. */
void trial_add(struct trial *trial, const struct trial_settings *settings, usec_t now,
	       const struct attempt *attempt);

/* Returns an exit's median round trip, or 0 if too few probes were answered. */
usec_t findings_rtt(const struct findings *found);

/* Returns the percentage of an exit's recent probes that were lost. */
double findings_loss(const struct findings *found);

/* choice.c: sets trial->chosen, and returns why it has changed. */
enum move trial_choose(struct trial *trial, const struct trial_settings *settings, usec_t now);

/* choice.c: whether an exit's figures are sound, and for the same place as those of unicast's. */
bool trial_can_compare(const struct trial *trial, unsigned int exit);

#endif
