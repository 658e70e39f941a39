// SPDX-License-Identifier: GPL-2.0-or-later
/* The "disjoint" block, as plain data. */
#ifndef BRAID_DISJOINT_CONFIG_H
#define BRAID_DISJOINT_CONFIG_H

#include "common/model.h"
#include "disjoint/logic/explorer.h"
#include "disjoint/logic/paths.h"

struct disjoint_interface_config {
	char name[IFNAMSIZ];
	uint32_t cost;
};

/* The pointers are dynamic arrays. */
struct disjoint_config {
	bool present;
	uint32_t id; /* 0 to derive it from an address */
	char key_chain[64];
	bool unauthenticated;
	struct explorer_config explorer;
	struct disjoint_interface_config *interfaces;
	struct path_class *classes; /* in order of the classes' names */
	enum path_map policy;	    /* for traffic of no class */
};

/* Replaces the configuration with the block's. With NULL, it frees and zeroes it. */
void disjoint_config_read(struct disjoint_config *config, const struct lyd_node *node);

#endif
