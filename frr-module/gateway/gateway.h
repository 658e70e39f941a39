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
#include "gateway/standing.h"
#include "gateway/uplink.h"

#define GATEWAYS_MAX 60 /* borrowed ones included */
#define HISTORY_SIZE 10

DECLARE_MTYPE(GATEWAY);

/* Another router's verdict, which stands in for this one's own checks. */
struct ruling {
	bool valid;
	struct standing standing;
	bool testing;
	double cost;
	char reason[REASON_SIZE];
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

	struct ruling ruling;
	bool vigilant; /* probe as if traffic were always waiting for a reply */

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

	/* These are the mesh's. */
	bool borrowed; /* it is another router's, and not in the configuration */
	bool shared;   /* other routers may use it */
	double detour; /* the cost of the way to it */
	usec_t others_used_at;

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
	for (struct gateway * g, **each_##g = gateways;                                            \
	     each_##g < gateways + darr_len(gateways) && ((g) = *each_##g); each_##g++)

#define each_path(g, p) for (struct path *p = (g)->paths; (p) < (g)->paths + FAMILIES; (p)++)

void gateway_init(void);
void gateway_finish(void);

/* Forgets the running state of an earlier braidd. */
void gateway_purge(void);

struct gateway *gateway_find(const char *name);

/* A gateway's standing has changed. */
DECLARE_HOOK(gateway_changed, (), ());

/* Adds or changes a borrowed gateway, and takes over the config. NULL if it cannot be added. */
struct gateway *gateway_borrow(struct gateway_config *config);
void gateway_remove(struct gateway *gateway);
void gateway_set_detour(struct gateway *gateway, double cost);

/* For IPv4. With one that is not valid, the gateway's own checks take over from the last verdict.
 */
void gateway_rule(struct gateway *gateway, const struct ruling *ruling);

static inline bool path_is_ruled(const struct path *path)
{
	return path->ruling.valid && !path->uplink.fault;
}

/* Works out a path's standing again, and acts on a change. */
void path_assess(struct path *path);

/* The path that speaks for the gateway as a whole: IPv4, if it has that. */
struct path *gateway_main_path(struct gateway *gateway);

bool gateway_is_over_quota(const struct gateway *gateway);
uint64_t gateway_used(const struct gateway *gateway, enum quota_direction direction);

/* The cost without the detour, and with it. */
double gateway_own_cost(const struct gateway *gateway);
double gateway_cost(const struct gateway *gateway);

/* The measured figure, or else the configured one; 0 if there is neither. */
double gateway_kbps(const struct gateway *gateway, bool up);

/* reason.c: why a path is in its state, in words for a person. */
void path_reason(const struct path *path, char reason[REASON_SIZE]);

/* ribs.c */
void ribs_init(void);

/* describe.c and show.c */
struct json_object *gateway_describe(struct gateway *gateway);
void gateway_show_init(void);

#endif
