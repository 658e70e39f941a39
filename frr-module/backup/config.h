// SPDX-License-Identifier: GPL-2.0-or-later
/* The configuration of one backup RIB. */
#ifndef BRAID_BACKUP_CONFIG_H
#define BRAID_BACKUP_CONFIG_H

#include "common/model.h"

#include "backup/logic/range.h"

#define BACKUP_RIBS_MAX 16
#define LIST_NAME_SIZE	64

struct provider_config {
	struct ipaddr address;
	uint32_t as;
	char key_chain[LIST_NAME_SIZE];
};

struct customer_config {
	uint32_t as;
	char key_chain[LIST_NAME_SIZE], prefix_list[LIST_NAME_SIZE];
	uint32_t *origins; /* the ASes that may originate its prefixes; any, if empty */
	unsigned int request_limit;
	bool manual;
};

/* A host that is probed by the main path. */
struct watch_target {
	struct ipaddr address;
	uint16_t port; /* of TCP; 0 for ping */
};

/* The pointers are dynamic arrays. */
struct backup_config {
	char name[NAME_SIZE], peer_group[LIST_NAME_SIZE];
	unsigned int priority;
	uint32_t community, restore_delay;
	usec_t lease;
	struct range *own, *watched;
	struct provider_config *providers;
	struct customer_config *customers;
	struct watch_target *targets;
	struct ipaddr watch_source[FAMILIES];
	usec_t watch_interval;

	/* The view that braid makes. Without a port, the operator writes the view. */
	uint32_t view_port, view_hops;
	bool view_bfd;
};

/* Fills config from one entry of the backup list. Its earlier arrays are not freed. */
void backup_config_read(struct backup_config *config, const struct lyd_node *node);

/* Frees the arrays. */
void backup_config_free(struct backup_config *config);

/* Whether routes or probes judge the main path of this family. */
bool config_watches(const struct backup_config *config, enum family family);

/* These return NULL if no such customer or provider is configured. */
const struct customer_config *config_customer(const struct backup_config *config, uint32_t as);
const struct provider_config *config_provider(const struct backup_config *config,
					      const struct ipaddr *address, uint32_t as);

#endif
