// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The verdict on one gateway in one address family. No sockets and no clock: probe results,
 * traffic counts and the time go in; probes to send and a state come out.
 *
 * There are three groups of checks. Targets and DNS must both pass, where they are configured.
 * The echo to the gateway itself decides only when there is nothing else, since many providers'
 * routers ignore it; otherwise it tells a dead box from a dead line. The first of the three that
 * has any checks is the primary group: it says whether the link carries anything at all.
 */
#ifndef BRAID_GATEWAY_LOGIC_HEALTH_H
#define BRAID_GATEWAY_LOGIC_HEALTH_H

#include "gateway/logic/group.h"

enum group_id { GROUP_TARGETS, GROUP_DNS, GROUP_ECHO, GROUPS };

enum health_state {
	HEALTH_PROBING,
	HEALTH_UP,
	HEALTH_DEGRADED,
	HEALTH_HELD, /* passing its checks, but has failed too often of late */
	HEALTH_DOWN,
};

enum flaw { FLAW_NONE, FLAW_LOSS, FLAW_DELAY, FLAW_JITTER };

struct health_config {
	unsigned int fall, rise;
	usec_t interval, detect;
	usec_t hold_first, hold_longest;
	double loss_limit; /* of 1; this and the next two are 0 for no limit */
	usec_t delay_limit, jitter_limit;

	double up_kbps, down_kbps; /* 0 if unknown */
	usec_t thrifty_interval;   /* on a metered link, the pace that the probe budget allows */
};

struct health {
	struct health_config config;
	struct group groups[GROUPS];
	bool usable;   /* the link has carrier, an address and a next hop */
	bool stranded; /* no gateway works, so thrift matters less */
	bool testing;  /* a bandwidth test is filling the link */

	enum health_state state;
	enum flaw flaw;
	bool working; /* the checks pass */
	usec_t working_changed;
	unsigned int flaps;
	usec_t held_until;

	usec_t sampled, last_sent, last_busy;
	usec_t silent_since, quiet_until;
	unsigned int silent_samples;
	double backlog;	  /* bytes that may be waiting in the gateway's queue */
	bool fell_silent; /* users' traffic and urgent probes both went unanswered */
};

/* The model's defaults, for a gateway that has no configuration here. */
struct health_config health_defaults(void);

/* Starts the checks afresh. With trust, a link that works goes on working until they fail. */
void health_set_checks(struct health *health, const unsigned int counts[GROUPS],
		       const unsigned int quorums[GROUPS], bool trust, usec_t now);
void health_set_usable(struct health *health, bool usable, usec_t now);

/* Takes over the verdict of an earlier braidd. The checks are set afterwards, with trust. */
void health_adopt(struct health *health, enum health_state state, unsigned int flaps, usec_t now);

/* The bytes that users sent, and got in reply, since the last call. */
void health_traffic(struct health *health, uint64_t sent, uint64_t replies, usec_t now);
usec_t health_sample_interval(const struct health_config *config);

void health_answer(struct health *health, enum group_id group, unsigned int index, usec_t sent,
		   usec_t now);
void health_miss(struct health *health, enum group_id group, unsigned int index, usec_t sent,
		 const char *error);

/* Call after any of the above, and at health_next(). Sets a bit for each check to probe now. */
void health_poll(struct health *health, usec_t now, uint32_t probes[GROUPS]);
usec_t health_next(const struct health *health);

/* The part of a poll that brings the state up to date. */
void health_judge(struct health *health, usec_t now);

/* GROUPS if there are no checks. */
enum group_id health_primary_group(const struct health *health);
bool health_group_decides(const struct health *health, enum group_id group);

/* The link carries nothing, so its connections are lost. Dead DNS alone is not that. */
bool health_is_dead(const struct health *health);

#endif
