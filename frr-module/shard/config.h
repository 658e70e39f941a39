// SPDX-License-Identifier: GPL-2.0-or-later
/* The "shard" block, as plain data. */
#ifndef BRAID_SHARD_CONFIG_H
#define BRAID_SHARD_CONFIG_H

#include "common/model.h"
#include "shard/logic/map.h"

struct pin {
	struct prefix prefix;
	uint32_t router;
};

struct interface_name {
	char text[IFNAMSIZ];
};

/* The pointers are dynamic arrays. All is zero without the block. */
struct shard_config {
	bool present;
	struct member self;
	struct ipaddr *managers, *upstreams;
	struct interface_name *fabric;
	char key_chain[256];
	bool unauthenticated;

	uint32_t sample_one_in, sample_group;
	usec_t load_window, dead_time;

	/* These apply to a distribution router. A drained one has weight 0. */
	uint32_t weight, route_limit, fast_entries, half_life;
	bool part_only;

	/* These apply to a manager. */
	unsigned int start_with, owners;
	double tolerance;
	usec_t hold_time, forget_time;
	struct pin *pins;
};

/* Whether this router is configured with the role. */
static inline bool config_has_role(const struct shard_config *config, enum role role)
{
	return has_role(config->self.roles, role);
}

/* Fills config from the block, or zeroes it for NULL. Its earlier arrays are not freed. */
void shard_config_read(struct shard_config *config, const struct lyd_node *shard);

/* Frees the arrays and zeroes the rest. */
void shard_config_free(struct shard_config *config);

/* Returns what the configuration lacks for its roles, or NULL if it is complete. */
const char *shard_config_problem(const struct shard_config *config);

#endif
