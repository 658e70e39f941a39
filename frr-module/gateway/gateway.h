// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Gateways: the objects that the rest of this folder works on.
 *
 * The decisions are made by the plain functions of logic/. Around them, gateway.c owns the objects,
 * checker.c runs their probes, counters.c reads their traffic, bandwidth_test.c measures their
 * bandwidth, and plan.c has their status turned into a forwarding plan.
 */
#ifndef BRAID_GATEWAY_GATEWAY_H
#define BRAID_GATEWAY_GATEWAY_H

#include "forward/forward.h"
#include "forward/kernel/state.h"
#include "gateway/logic/lease.h"
#include "gateway/logic/mtu.h"
#include "gateway/logic/status.h"
#include "gateway/logic/uplink.h"
#include "probe/probe.h"

#define GATEWAYS_MAX 60 /* imported ones included */
#define HISTORY_SIZE 10

DECLARE_MTYPE(GATEWAY);

/* Another router's verdict, which stands in for this one's own checks. */
struct remote_status {
	bool valid;
	struct gateway_status status;
	bool testing;
	double cost;
	char reason[REASON_SIZE];
};

struct pending_probe {
	struct probe *probe;
	enum group_id group;
	unsigned int index;
	usec_t asked;
};

struct mtu_ping {
	struct probe *probe;
	bool large;
};

/* path_mtu.c's. */
struct path_mtu {
	struct mtu_search search;
	usec_t started;		/* the last search; 0 if there has been none */
	struct mtu_ping *pings; /* dynamic array */
	bool small_answered;	/* in this trial */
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
	usec_t due, woken[3];	       /* when that timer should run, and when it last did */
	struct traffic_counts counted; /* the last reading that the health was told of */
	struct lease_servers lease;
	struct path_mtu mtu;
	int target_hops; /* the fewest routers that a ping target's reply has crossed, plus one */

	struct remote_status remote_status;
	bool vigilant; /* probe as if traffic were always waiting for a reply */

	struct gateway_status status;
	double share; /* of the new flows that no policy claims */
	enum flush evicted;
};

struct change {
	time_t time;
	enum family family;
	enum gateway_state from, to;
	char reason[REASON_SIZE];
};

struct traffic_rate {
	uint64_t bytes, bytes_at_mark;
	double kbps;
};

struct gateway {
	unsigned int id;
	struct gateway_config config;
	struct path paths[FAMILIES];
	struct account *account; /* what outlives the configuration; see usage_store.h */

	/* These are the mesh's. */
	bool imported;	       /* it is another router's, and not in the configuration */
	bool shared;	       /* other routers may use it */
	double detour;	       /* the cost of the way to it */
	usec_t others_used_at; /* when another router's count of its quota last grew */

	uint64_t epoch; /* of the last reading */
	struct traffic_rate sent, received;
	struct traffic_counts offloaded; /* so far; see forward/kernel/offload.h */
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

/* Returns NULL if no gateway has this name. */
struct gateway *gateway_find(const char *name);

/* A gateway's status has changed. */
DECLARE_HOOK(gateway_changed, (), ());

/* A gateway has been made, and is not yet checked; or it is about to be freed. */
DECLARE_HOOK(gateway_added, (struct gateway * gateway), (gateway));
DECLARE_HOOK(gateway_leaving, (struct gateway * gateway), (gateway));

/* Adds or changes an imported gateway, and takes over the config. NULL if it cannot be added. */
struct gateway *gateway_import(struct gateway_config *config);

/* Frees a gateway, and ends its connections. */
void gateway_remove(struct gateway *gateway);

/* Says whether other routers may use the gateway, and whether this one checks it for them. */
void gateway_set_shared(struct gateway *gateway, bool shared, bool checks_for_others);

/* Sets the cost of the way from this router to the gateway. */
void gateway_set_detour(struct gateway *gateway, double cost);

/*
 * Sets another router's verdict on the gateway's IPv4 path. With one that is not valid, this
 * router's own checks take over from the last verdict.
 */
void gateway_set_remote_status(struct gateway *gateway, const struct remote_status *remote_status);

static inline bool path_has_remote_status(const struct path *path)
{
	return path->remote_status.valid && !path->uplink.fault;
}

/* Works out a path's status again, and acts on a change. */
void path_assess(struct path *path);

/* Returns the path that speaks for the gateway as a whole: IPv4, if it has that. */
struct path *gateway_main_path(struct gateway *gateway);

/* Returns whether any of its quotas is used up. */
bool gateway_is_over_quota(const struct gateway *gateway);

/* Returns the bytes of this billing period, other routers' included. */
uint64_t gateway_used(const struct gateway *gateway, enum quota_direction direction);

/* These return the cost without the detour, and with it. */
double gateway_own_cost(const struct gateway *gateway);
double gateway_cost(const struct gateway *gateway);

/* Returns the measured rate, or else the configured one; 0 if there is neither. */
double gateway_kbps(const struct gateway *gateway, bool up);

/* Says why a path is in its state, in words for a person. */
void path_reason(const struct path *path, char reason[REASON_SIZE]);

/* Has the gateways take part in every forwarding plan. */
void gateway_plan_init(void);

/* Returns a gateway's state as a new JSON object. */
struct json_object *gateway_describe(struct gateway *gateway);

/* Installs the commands and the operational state. */
void gateway_show_init(void);

#endif
