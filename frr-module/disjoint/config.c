// SPDX-License-Identifier: GPL-2.0-or-later
#include "disjoint/config.h"

static int compare_names(const void *a, const void *b)
{
	return strcmp(model_text(*(const struct lyd_node *const *)a, "name"),
		      model_text(*(const struct lyd_node *const *)b, "name"));
}

static void read_class(struct disjoint_config *config, const struct lyd_node *node)
{
	enum path_map policy = model_enum(node, "policy");
	struct traffic_class class;

	class_read(&class, model_child(node, "match"));
	each_family (family) {
		struct selector *selectors = NULL, *selector;

		class_expand(&class, family, &selectors);
		darr_foreach_p (selectors, selector)
			darr_push(config->classes,
				  ((struct path_class){ family, *selector, policy }));
		darr_free(selectors);
	}
	class_free(&class);
}

static void read_classes(struct disjoint_config *config, const struct lyd_node *node)
{
	const struct lyd_node **classes = NULL;

	model_each (node, "class", entry)
		darr_push(classes, entry);
	if (!classes)
		return;
	qsort(classes, darr_len(classes), sizeof(*classes), compare_names);
	for (unsigned int i = 0; i < darr_len(classes); i++)
		read_class(config, classes[i]);
	darr_free(classes);
}

static void read_explorer(struct explorer_config *config, const struct lyd_node *node)
{
	*config = (struct explorer_config){
		.edge = model_flag(node, "edge") || model_child(node, "prefix"),
		.nodes = model_enum(node, "mode"),
		.by_cost = model_enum(node, "order"),
		.augment = model_flag(node, "augment"),
		.steps_back = model_number(node, "step-back"),
		.interval = (usec_t)model_number(node, "interval") * SEC,
		.wait = (usec_t)model_number(node, "wait") * MSEC,
		.hello_interval = (usec_t)model_number(node, "hello-interval") * MSEC,
	};
	model_each (node, "prefix", entry)
		if (config->prefix_count < PREFIXES_MAX)
			config->prefixes[config->prefix_count++] = model_prefix(entry, NULL);
}

void disjoint_config_read(struct disjoint_config *config, const struct lyd_node *node)
{
	darr_free(config->interfaces);
	darr_free(config->classes);
	*config = (struct disjoint_config){
		.present = node,
		.id = model_number(node, "id"),
		.unauthenticated = model_flag(node, "unauthenticated"),
		.policy = model_enum(node, "policy"),
	};
	model_copy(node, "key-chain", config->key_chain, sizeof(config->key_chain));
	read_explorer(&config->explorer, node);
	model_each (node, "interface", entry) {
		struct disjoint_interface_config *interface = darr_appendz(config->interfaces);

		model_copy(entry, "name", interface->name, sizeof(interface->name));
		interface->cost = model_number(entry, "cost");
	}
	read_classes(config, node);
}
