// SPDX-License-Identifier: GPL-2.0-or-later
#include "mesh/config.h"

static void read_override(struct port_override *port, const struct lyd_node *node)
{
	model_copy(node, "name", port->name, sizeof(port->name));
	port->kbps = model_decimal(node, "speed") * 1000;
	port->has_medium = model_child(node, "medium");
	port->medium = model_enum(node, "medium");
	port->hosts = model_number(node, "hosts");
}

void mesh_config_read(struct mesh_config *config, const struct lyd_node *node)
{
	darr_free(config->interfaces);
	darr_free(config->overrides);
	*config = (struct mesh_config){
		.present = node,
		.id = model_number(node, "id"),
		.unauthenticated = model_flag(node, "unauthenticated"),
		.hello_interval = (usec_t)model_number(node, "hello-interval") * MSEC,
		.weight = model_number(node, "priority-weight"),
	};
	model_copy(node, "key-chain", config->key_chain, sizeof(config->key_chain));
	model_each (node, "interface", entry)
		model_copy(entry, NULL, darr_appendz(config->interfaces)->name, IFNAMSIZ);
	model_each (node, "port", entry)
		read_override(darr_appendz(config->overrides), entry);
}
