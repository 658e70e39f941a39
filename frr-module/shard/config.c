// SPDX-License-Identifier: GPL-2.0-or-later
#include "shard/config.h"

static struct ipaddr *read_addresses(const struct lyd_node *shard, const char *name)
{
	struct ipaddr *addresses = NULL;

	model_each (shard, name, node)
		str2ipaddr(lyd_get_value(node), darr_appendz(addresses));
	return addresses;
}

static void read_self(struct member *self, const struct lyd_node *shard)
{
	self->addresses[IPV4] = model_address(shard, "ipv4-address");
	self->addresses[IPV6] = model_address(shard, "ipv6-address");
	self->id = model_number(shard, "id") ?: ntohl(self->addresses[IPV4].ipaddr_v4.s_addr);
	model_each (shard, "role", node)
		self->roles |= 1U << yang_dnode_get_enum(node, NULL);
}

void shard_config_read(struct shard_config *config, const struct lyd_node *shard)
{
	memset(config, 0, sizeof(*config));
	if (!shard)
		return;
	config->present = true;
	read_self(&config->self, shard);
	config->managers = read_addresses(shard, "manager");
	config->upstreams = read_addresses(shard, "upstream");
	model_each (shard, "fabric-interface", node)
		strlcpy(darr_appendz(config->fabric)->text, lyd_get_value(node), IFNAMSIZ);
	model_copy(shard, "key-chain", config->key_chain, sizeof(config->key_chain));
	config->unauthenticated = model_flag(shard, "unauthenticated");

	config->sample_one_in = model_number(shard, "sample-one-in");
	config->sample_group = model_number(shard, "sample-group");
	config->load_window = (usec_t)model_number(shard, "load-window") * SEC;
	config->dead_time = (usec_t)model_number(shard, "dead-time") * SEC;

	config->weight = model_flag(shard, "drain") ? 0 : model_number(shard, "weight");
	config->route_limit = model_number(shard, "route-limit");
	config->fast_entries = model_number(shard, "fast-entries");
	config->half_life = model_number(shard, "half-life");
	config->part_only = model_flag(shard, "part-only");

	config->start_with = model_number(shard, "start-with");
	config->owners = model_number(shard, "owners");
	config->tolerance = (double)model_number(shard, "tolerance") / 100;
	config->hold_time = (usec_t)model_number(shard, "hold-time") * SEC;
	config->forget_time = (usec_t)model_number(shard, "forget-time") * SEC;
	model_each (shard, "pin", node)
		darr_push(config->pins, ((struct pin){ model_prefix(node, "prefix"),
						       model_number(node, "router") }));
}

void shard_config_free(struct shard_config *config)
{
	darr_free(config->managers);
	darr_free(config->upstreams);
	darr_free(config->fabric);
	darr_free(config->pins);
	memset(config, 0, sizeof(*config));
}

const char *shard_config_problem(const struct shard_config *config)
{
	const struct ipaddr *addresses = config->self.addresses;

	if (!config->self.roles)
		return "it has no role";
	if (!config->self.id)
		return "it needs an id or an IPv4 address";
	if (!config->key_chain[0] && !config->unauthenticated)
		return "it needs \"authentication key-chain\" or \"authentication none\"";
	if (!config->managers && !config_has_role(config, ROLE_MANAGER))
		return "it needs the address of a manager";
	if (config_has_role(config, ROLE_DISTRIBUTION) && !address_is_set(&addresses[IPV4]) &&
	    !address_is_set(&addresses[IPV6]))
		return "a distribution router needs an address for cores to forward to";
	if (config_has_role(config, ROLE_TRANSIT) && !config->upstreams)
		return "a transit router needs an upstream";
	if (config_has_role(config, ROLE_TRANSIT) && config_has_role(config, ROLE_CORE) &&
	    !config->fabric)
		return "a router that is both core and transit needs a fabric-interface";
	return NULL;
}
