// SPDX-License-Identifier: GPL-2.0-or-later
/* The gateways' configuration, as plain structs. */
#ifndef BRAID_GATEWAY_CONFIG_H
#define BRAID_GATEWAY_CONFIG_H

#include "forward/plan/class.h"
#include "gateway/logic/health.h"
#include "gateway/logic/quota.h"
#include "probe/logic/target.h"

/* What a gateway with no bandwidth, measurement or weight counts as. */
#define DEFAULT_KBPS 100000

struct gateway_config {
	char name[NAME_SIZE];
	char interface[IFNAMSIZ];
	struct ipaddr address[FAMILIES];

	struct probe_target *checks; /* dynamic array, of both families */
	char dns_name[PROBE_TEXT_SIZE];
	unsigned int quorum;
	struct health_config health;

	double up_kbps, down_kbps; /* 0 if not given */
	double path_cost;
	unsigned int weight, tier;
	bool drain;

	bool masquerade;
	struct prefix source_prefix;
	bool translate;
	struct prefix inside_prefix;

	struct quota_config quotas[QUOTA_DIRECTIONS];
	bool quota_last_resort;

	char download_url[PROBE_TEXT_SIZE], upload_url[PROBE_TEXT_SIZE];
	time_t test_interval; /* 0: on request only */
	bool variable;
	uint64_t test_budget;

	/* Only imported gateways have these. */
	bool tunnelled;
	double fixed_cost;
};

struct policy_member {
	char gateway[NAME_SIZE];
	unsigned int tier, weight; /* 0: the gateway's own */
};

struct policy {
	char name[NAME_SIZE];
	unsigned int sequence;
	unsigned int id; /* see gateway/logic/policy_ids.h */
	struct traffic_class class;
	struct policy_member *members; /* dynamic array; none means all gateways */
	bool refuse, exclude;
	unsigned int sticky_for;
	bool sticky_by_destination;
};

struct gateway_settings {
	unsigned int max_paths;
	bool failback;
	bool main_routes_always, dns_by_any_gateway;
	char event_script[PATH_MAX];
	usec_t event_script_time_limit;
	struct policy *policies; /* dynamic array, in order */
};

/* Reads a "gateway" entry of the model. The result must be freed. */
void gateway_config_read(struct gateway_config *config, const struct lyd_node *gateway);
void gateway_config_free(struct gateway_config *config);

/* Reads what "router braid" says of all gateways, policies included. The result must be freed. */
void gateway_settings_read(struct gateway_settings *settings, const struct lyd_node *braid);
void gateway_settings_free(struct gateway_settings *settings);

/* Returns the cost, from the weight or else from these rates (0 if unknown) and the path cost. */
double gateway_config_cost(const struct gateway_config *config, double up_kbps, double down_kbps);

/* Returns whether the gateway has any quota. */
bool gateway_is_metered(const struct gateway_config *config);

/* Returns whether the check is run in this family. A URL with a host name is run in both. */
bool check_is_for(const struct probe_target *check, enum family family);

/* Returns whether an address, a prefix or a check's address is of this family. */
bool gateway_names_family(const struct gateway_config *config, enum family family);

/* Returns the host of a URL if it is an address, and otherwise no address. */
struct ipaddr url_address(const char *url);

/* Returns the bytes in a number of kB, MB, GB or TB; 0 with any other unit. */
uint64_t volume_bytes(double amount, const char *unit);

#endif
