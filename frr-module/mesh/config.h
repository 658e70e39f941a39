// SPDX-License-Identifier: GPL-2.0-or-later
/* The "mesh" block, as plain data. */
#ifndef BRAID_MESH_CONFIG_H
#define BRAID_MESH_CONFIG_H

#include "common/model.h"
#include "mesh/logic/member.h"

struct mesh_interface_config {
	char name[IFNAMSIZ];
};

/* What the operator says of a port, in place of what the kernel reports. */
struct port_override {
	char name[IFNAMSIZ];
	double kbps; /* 0 if not configured */
	bool has_medium;
	enum medium medium;
	unsigned int hosts;
};

/* The pointers are dynamic arrays. */
struct mesh_config {
	bool present;
	uint32_t id; /* 0 to derive it from an address */
	char key_chain[64];
	bool unauthenticated;
	usec_t hello_interval;
	uint32_t weight;
	struct mesh_interface_config *interfaces;
	struct port_override *overrides;
};

/* Replaces the configuration with the block's. With NULL, it frees and zeroes it. */
void mesh_config_read(struct mesh_config *config, const struct lyd_node *node);

#endif
