// SPDX-License-Identifier: GPL-2.0-or-later
#include "backup/config.h"

static void read_customer(struct customer_config *customer, const struct lyd_node *node)
{
	customer->as = model_number(node, "as");
	model_copy(node, "key-chain", customer->key_chain, sizeof(customer->key_chain));
	model_copy(node, "prefix-list", customer->prefix_list, sizeof(customer->prefix_list));
	customer->request_limit = model_number(node, "maximum-requests");
	customer->manual = model_flag(node, "manual-approval");
	model_each (node, "origin-as", origin)
		darr_push(customer->origins, model_number(origin, NULL));
}

bool config_watches(const struct backup_config *config, enum family family)
{
	const struct watch_target *target;
	const struct range *watched;

	darr_foreach_p (config->watched, watched)
		if (watched->prefix.family == family_af(family))
			return true;
	darr_foreach_p (config->targets, target)
		if (address_family(&target->address) == family)
			return true;
	return false;
}

/* A family that has a request but no "watch" line watches its default route. */
static void read_watched(struct backup_config *config, const struct lyd_node *node)
{
	const struct range *own;

	model_each (node, "watch", entry) {
		struct prefix prefix = model_prefix(entry, NULL);

		darr_push(config->watched, range_of(&prefix));
	}
	model_each (node, "watch-ping", entry)
		darr_push(config->targets, ((struct watch_target){ model_address(entry, NULL) }));
	model_each (node, "watch-tcp", entry)
		darr_push(config->targets, ((struct watch_target){ model_address(entry, "address"),
								   model_number(entry, "port") }));
	model_each (node, "watch-source", entry) {
		struct ipaddr source = model_address(entry, NULL);

		config->watch_source[address_family(&source)] = source;
	}
	config->watch_interval = (usec_t)model_number(node, "watch-interval") * MSEC;
	darr_foreach_p (config->own, own)
		if (!config_watches(config, af_family(own->prefix.family)))
			darr_appendz(config->watched)->prefix.family = own->prefix.family;
}

/* A view of braid's making always has a peer group, for its settings. */
static void read_view(struct backup_config *config, const struct lyd_node *view)
{
	if (!view)
		return;
	config->view_port = model_number(view, "port");
	config->view_bfd = model_flag(view, "bfd");
	config->view_hops = model_number(view, "ebgp-multihop");
	if (!*config->peer_group)
		strlcpy(config->peer_group, config->name, sizeof(config->peer_group));
}

void backup_config_read(struct backup_config *config, const struct lyd_node *node)
{
	char *low;

	*config = (struct backup_config){};
	model_copy(node, "name", config->name, sizeof(config->name));
	model_copy(node, "peer-group", config->peer_group, sizeof(config->peer_group));
	config->priority = model_number(node, "priority");
	config->restore_delay = model_number(node, "restore-delay");
	config->lease = (usec_t)model_number(node, "lease") * SEC;
	config->community = strtoul(model_text(node, "community"), &low, 10) << 16;
	config->community |= strtoul(low + 1, NULL, 10);

	model_each (node, "request", entry) {
		struct prefix prefix = model_prefix(entry, "prefix");

		darr_push(config->own, ((struct range){ prefix, model_number(entry, "le")
									?: prefix.prefixlen }));
	}
	read_watched(config, node);
	read_view(config, model_child(node, "view"));
	model_each (node, "provider", entry) {
		struct provider_config *provider = darr_appendz(config->providers);

		provider->address = model_address(entry, "address");
		provider->as = model_number(entry, "remote-as");
		model_copy(entry, "key-chain", provider->key_chain, sizeof(provider->key_chain));
	}
	model_each (node, "customer", entry)
		read_customer(darr_appendz(config->customers), entry);
}

void backup_config_free(struct backup_config *config)
{
	struct customer_config *customer;

	darr_foreach_p (config->customers, customer)
		darr_free(customer->origins);
	darr_free(config->customers);
	darr_free(config->providers);
	darr_free(config->own);
	darr_free(config->watched);
	darr_free(config->targets);
}

const struct customer_config *config_customer(const struct backup_config *config, uint32_t as)
{
	const struct customer_config *customer;

	darr_foreach_p (config->customers, customer)
		if (customer->as == as)
			return customer;
	return NULL;
}

const struct provider_config *config_provider(const struct backup_config *config,
					      const struct ipaddr *address, uint32_t as)
{
	const struct provider_config *provider;

	darr_foreach_p (config->providers, provider)
		if (provider->as == as && address_same(&provider->address, address))
			return provider;
	return NULL;
}
