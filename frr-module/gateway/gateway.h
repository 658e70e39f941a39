// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Gateways: the objects that the rest of this folder works on.
 *
 * The decisions are made by plain functions in health.c, uplink.c, share.c and quota.c. Around
 * them, gateway.c owns the objects, checker.c runs their probes, meter.c reads their traffic,
 * speed.c measures their bandwidth, and ribs.c turns their standing into a forwarding plan.
 */
#ifndef BRAID_GATEWAY_GATEWAY_H
#define BRAID_GATEWAY_GATEWAY_H

#include "forward/forward.h"
#include "gateway/share.h"
#include "gateway/uplink.h"

#define HISTORY_SIZE 10

DECLARE_MTYPE(GATEWAY);

/* The first five are enum health_state. */
enum gateway_state {
	STATE_PROBING = HEALTH_PROBING,
	STATE_UP = HEALTH_UP,
	STATE_DEGRADED = HEALTH_DEGRADED,
	STATE_HELD = HEALTH_HELD,
	STATE_DOWN = HEALTH_DOWN,
	STATE_DRAINED,
	STATE_OVER_QUOTA,
	STATES,
};

/* All that routing needs to know of a gateway's condition. */
struct standing {
	enum gateway_state state;
	enum rank rank;
	bool evict; /* its open connections should move, if there is anywhere to go */
};

struct pending_probe {
	struct probe *probe;
	enum group_id group;
	unsigned int index;
};

/* A gateway in one address family. */
struct path {
	struct gateway *gateway;
	enum family family;
	struct uplink uplink;

	struct health health;
	struct probe_target *targets[GROUPS]; /* dynamic arrays, in the order of the checks */
	struct pending_probe *pending;
	struct event *t_poll;
	uint64_t counted[COUNTERS]; /* the last reading */
	uint64_t unreported_sent, unreported_replies;

	struct standing standing;
	double share; /* of the new flows that no policy claims */
	bool evicted;
};

struct change {
	time_t time;
	enum family family;
	enum gateway_state from, to;
	char reason[REASON_SIZE];
};

struct flow_meter {
	uint64_t bytes, bytes_at_mark;
	double kbps;
};

struct gateway {
	unsigned int id;
	struct gateway_config config;
	struct path paths[FAMILIES];
	struct account *account; /* what outlives the configuration; see ledger.h */

	uint64_t epoch; /* of the last reading */
	struct flow_meter sent, received;
	enum quota_level levels[QUOTA_DIRECTIONS];

	bool under_test, test_requested;
	usec_t next_test;
	char test_outcome[REASON_SIZE];

	struct change *history; /* dynamic array, newest last */
};

/* A dynamic array, in order of name. */
extern struct gateway **gateways;
extern struct gateway_settings gateway_settings;

#define each_gateway(g)                                                                            \
	for (struct gateway *g, **each_##g = gateways;                                             \
	     each_##g < gateways + darr_len(gateways) && ((g) = *each_##g); each_##g++)

#define each_path(g, p) for (struct path *p = (g)->paths; (p) < (g)->paths + FAMILIES; (p)++)

void gateway_init(void);
void gateway_finish(void);

/* Forgets the running state of an earlier braidd. */
void gateway_purge(void);

struct gateway *gateway_find(const char *name);

/* Works out a path's standing again, and acts on a change. */
void path_assess(struct path *path);

/* The path that speaks for the gateway as a whole: IPv4, if it has that. */
struct path *gateway_main_path(struct gateway *gateway);

bool gateway_is_over_quota(const struct gateway *gateway);
double gateway_cost(const struct gateway *gateway);

/* The measured figure, or else the configured one; 0 if there is neither. */
double gateway_kbps(const struct gateway *gateway, bool up);

const char *state_name(enum gateway_state state);

/* reason.c: why a path is in its state, in words for a person. */
void path_reason(const struct path *path, char reason[REASON_SIZE]);

/* ribs.c */
void ribs_init(void);

/* describe.c and show.c */
struct json_object *gateway_describe(struct gateway *gateway);
void gateway_show_init(void);

#endif
