// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The verdict on one gateway in one address family. Probe results, traffic counts and the time go
 * in; probes to send and a state come out.
 *
 * There are three groups of checks. Targets and DNS must both pass, where they are configured.
 * The echo to the gateway itself decides only when there is nothing else, since many providers'
 * routers ignore it; otherwise it tells a dead box from a dead line. The first of the three that
 * has any checks is the primary group: it says whether the link carries anything at all.
 *
 * A line is accused by a group's failed rounds (group.c), or by quick probes when traffic gets no
 * replies (alarm.c). It is then suspect, and goes down unless excuse.c finds another cause. A line
 * without targets can also be failed by its users' new flows alone (flow_verdict.c). pace.c says
 * how often to probe.
 */
#ifndef BRAID_GATEWAY_LOGIC_HEALTH_H
#define BRAID_GATEWAY_LOGIC_HEALTH_H

#include "gateway/logic/alarm.h"
#include "gateway/logic/evidence.h"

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
	usec_t tcp_grace;
	usec_t hold_first, hold_longest;
	double loss_limit; /* of 1; this and the next two are 0 for no limit */
	usec_t delay_limit, jitter_limit;

	double up_kbps, down_kbps; /* 0 if unknown */
	usec_t thrifty_interval;   /* on a metered link, the pace that the probe budget allows */
	bool dns_from_lease;	   /* the DNS servers were learned, so the operator did not ask */
};

/* The verdict of users' new flows on a line that has no targets. */
struct flow_verdict {
	usec_t doubted_at; /* when enough flows had gone unanswered; 0 if they have not */
	usec_t failed_at;  /* 0 while the verdict is not a failure */
	bool confirmed;	   /* the flows worked on another line as soon as they went there */
	bool on_trial;	   /* it is back in use after a failure, and no flow has been answered */
	usec_t cleared_at; /* when the same flows last failed on other lines too */
};

/* Probes of the primary group between its rounds, which measure loss. */
struct loss_sampler {
	usec_t last, refilled;
	double allowance; /* probes that may be sent in a burst */
	uint64_t counted_bytes;
};

/* What is remembered of one group's accusation. */
struct accusation {
	usec_t since; /* 0 if there is none */
	uint64_t opened_before;
	usec_t proved_at; /* when new flows last showed that the line works all the same */
};

struct health {
	struct health_config config;
	struct group groups[GROUPS];
	bool usable; /* the link has carrier, an address and a next hop */

	/* The owner keeps these up to date. */
	bool testing;		 /* a bandwidth test is filling the link */
	usec_t stranded_at;	 /* when no gateway worked, at the latest */
	usec_t table_full_since; /* the kernel's connection table is full; 0 if it is not */
	usec_t stall;		 /* how long the daemon has lately been kept from running */

	enum health_state state;
	bool suspect; /* it is in use, but its latest probes have gone unanswered */
	enum flaw flaw;
	usec_t flawed_since, lossy_since;
	bool working; /* the checks pass */
	usec_t working_changed;
	unsigned int flaps;
	usec_t held_until;
	usec_t dead_since; /* 0 unless health_is_dead() */
	bool tcp_given_up;

	struct evidence evidence;
	usec_t last_busy;
	double backlog; /* bytes that may be waiting in the gateway's queue */

	struct alarm alarm;
	enum group_id alarm_group;
	usec_t quiet_until;
	bool fell_silent; /* users' traffic and the alarm's probes both went unanswered */

	struct accusation accusations[GROUPS];
	struct flow_verdict flows;
	struct loss_sampler sampler;
	usec_t polled, solicited;
};

/* The site's other lines of the same family that this router checks itself. */
struct peers {
	const struct health *const *lines;
	unsigned int count;
};

struct health_actions {
	uint32_t probes[GROUPS]; /* a bit for each check to probe now */
	bool consult;		 /* call health_ask_now() for the peers, and poll them */
	bool solicit;		 /* ask for the box's link-layer address */
};

/* One probe's end. */
struct health_result {
	enum group_id group;
	unsigned int index;
	usec_t asked; /* the time of the poll that asked for the probe */
	bool answered;
	usec_t rtt; /* negative if it could not be measured */
	enum probe_fault fault;
	const char *error; /* NULL for silence */
};

/* Returns the model's defaults, for a gateway that has no configuration here. */
struct health_config health_defaults(void);

/*
 * Starts the checks afresh; targets are dynamic arrays. With trust, a link that works goes on
 * working until they fail, and an adopted failure stands until they pass.
 */
void health_set_checks(struct health *health, struct probe_target *const targets[GROUPS],
		       unsigned int quorum, bool trust, usec_t now);

/* Says whether the link can be used at all. A change forgets all that the checks have found. */
void health_set_usable(struct health *health, bool usable, usec_t now);

/* Takes over the verdict of an earlier braidd. The checks are set afterwards, with trust. */
void health_adopt(struct health *health, enum health_state state, unsigned int flaps, usec_t now);

/* Takes users' traffic since the last call. Returns whether a poll is needed. */
bool health_traffic(struct health *health, const struct traffic_counts *sample, usec_t now);

/* Takes a probe's result. A poll is needed afterwards. */
void health_result(struct health *health, const struct health_result *result, usec_t now);

/* Has the checks beyond the box probed at the next poll, for another line's sake. */
void health_ask_now(struct health *health);

/*
 * Moves time on; it is also due at health_next(). All answers that reached the kernel before
 * listened have been handed in, so only timeouts up to then are acted on.
 */
struct health_actions health_poll(struct health *health, const struct peers *peers, usec_t now,
				  usec_t listened);
usec_t health_next(const struct health *health);

/* Brings the state up to date, as a poll does, without probing. */
void health_judge(struct health *health, usec_t now);

/* Returns the first group that has checks, or GROUPS if none has. */
enum group_id health_primary_group(const struct health *health);

/* Returns whether the group's failure takes the gateway down. */
bool health_group_decides(const struct health *health, enum group_id group);

/* Returns whether the link carries nothing, so that its flows should move. Dead DNS is not that. */
bool health_is_dead(const struct health *health);

#endif
