// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * One gateway's past: samples by the minute, hour and day, its outages, and its clients' traffic.
 *
 * Entries give way by their number, never by their age, so a clock that jumps erases nothing. Each
 * remembers the serial number of the save that first has its present value. So a save can hold
 * just what has changed, which spares flash.
 */
#ifndef BRAID_GATEWAY_LOGIC_HISTORY_H
#define BRAID_GATEWAY_LOGIC_HISTORY_H

#include "common/base.h"
#include "gateway/history.pb-c.h"

#define HISTORY_VERSION 1
#define OUTAGES_MAX	10000
#define CLIENTS_MAX	1024

enum tier { TIER_MINUTES, TIER_HOURS, TIER_DAYS, TIERS };

struct history_sample {
	time_t start;
	uint64_t watched_ms, down_ms; /* the time with a verdict, and the part of it down */
	uint32_t readings;	      /* the next three are sums of this many */
	float rtt_ms, jitter_ms, loss;
	uint64_t sent, received;
	uint64_t serial;
};

struct outage {
	uint64_t number, serial;
	time_t start;
	usec_t length;
	enum family family;
	bool ended;   /* false while it lasts, and if braidd stopped before it was over */
	char *reason; /* dynamic text */
};

struct client_usage {
	struct ipaddr address;
	uint64_t sent, received;
	uint64_t serial;
};

/* A zeroed struct is an empty history. The pointers are dynamic arrays. */
struct history {
	uint64_t serial;		     /* of the last save */
	struct history_sample *tiers[TIERS]; /* in order of time */
	struct outage *outages;		     /* in order of number */
	uint64_t sent, received;	     /* since the history began */
	time_t clients_since;
	struct client_usage *clients; /* in order of address */
};

/* What a report covers. */
struct period {
	const char *name;
	enum tier tier;
	time_t step; /* of its points, in seconds */
	unsigned int points;
};

/* Returns the period "hour", "day", "week", "month" or "year"; NULL for any other name. */
const struct period *history_period(const char *name);

/* Adds a sample to each tier. One from a clock that has not been set counts only in the totals. */
void history_add(struct history *history, const struct history_sample *sample);

/* Adds the figures of one sample to another's. */
void history_sum(struct history_sample *sum, const struct history_sample *more);

/* Fills in the period's points, of which the last holds now, and returns their sum. */
struct history_sample history_points(const struct history *history, const struct period *period,
				     time_t now, struct history_sample *points);

/*
 * Begins an outage, and returns its number. If braidd stopped in the middle of the family's last
 * one only a moment ago, that one goes on instead.
 */
uint64_t history_begin_outage(struct history *history, enum family family, time_t now,
			      const char *reason);

/* Makes an outage longer, and perhaps ends it. One that has been forgotten is left at that. */
void history_extend_outage(struct history *history, uint64_t number, usec_t more, bool ended);

/* Ends the family's last outage where it stands, if braidd stopped in the middle of it. */
void history_settle_outage(struct history *history, enum family family);

/* Moves the outages from this number on by some seconds, because the clock has been set. */
void history_shift_outages(struct history *history, uint64_t first, time_t seconds);

/* Returns the number that the next new outage will have. */
uint64_t history_next_outage(const struct history *history);

/* Forgets the clients if the billing period is not the one that they were counted in. */
void history_set_client_period(struct history *history, time_t since);

/* Counts a client's bytes. Call history_trim_clients() after a batch. */
void history_add_client(struct history *history, const struct ipaddr *address, uint64_t sent,
			uint64_t received);

/* Keeps the CLIENTS_MAX clients with the most bytes. */
void history_trim_clients(struct history *history);

/* Returns a new dynamic array of at most so many clients, those with the most bytes first. */
struct client_usage *history_top_clients(const struct history *history, unsigned int most);

/* Returns a new message with what has changed after the save with this serial; 0 gives all. */
Braid__History *history_save(struct history *history, uint64_t after);

/* Takes in a saved message. Returns false, and changes nothing, if it is older or of a later
 * version. */
bool history_load(struct history *history, const Braid__History *message);

/* Frees the arrays, and leaves an empty history. */
void history_free(struct history *history);

#endif
