// SPDX-License-Identifier: GPL-2.0-or-later
#include "netconf/logic/tree.h"

static bool is_named(const struct lys_module *module, const char *name, const char *wanted_module,
		     const char *wanted_name)
{
	return !strcmp(name, wanted_name) && !strcmp(module->name, wanted_module);
}

bool tree_is_secret(const struct lysc_node *schema)
{
	LY_ARRAY_COUNT_TYPE i;

	for (; schema; schema = schema->parent) {
		/* FRR's model does not mark this one. */
		if (is_named(schema->module, schema->name, "frr-ripd", "authentication-password"))
			return true;
		LY_ARRAY_FOR(schema->exts, i)
		{
			const struct lysc_ext *extension = schema->exts[i].def;

			if (is_named(extension->module, extension->name, "ietf-netconf-acm",
				     "default-deny-all"))
				return true;
		}
	}
	return false;
}

void tree_remove(struct lyd_node **tree, struct lyd_node *node)
{
	if (node == *tree)
		*tree = node->next;
	lyd_free_tree(node);
}

static void remove_secrets(struct lyd_node **tree, struct lyd_node *first)
{
	for (struct lyd_node *node = first, *next; node; node = next) {
		next = node->next;
		if (tree_is_secret(node->schema))
			tree_remove(tree, node);
		else
			remove_secrets(tree, lyd_child(node));
	}
}

void tree_remove_secrets(struct lyd_node **tree)
{
	remove_secrets(tree, *tree);
}

bool tree_parse(const struct ly_ctx *context, const char *xml, struct lyd_node **tree,
		struct faults *faults)
{
	*tree = NULL;
	ly_err_clean((struct ly_ctx *)context, NULL);
	if (!lyd_parse_data_mem(context, xml, LYD_XML, LYD_PARSE_ONLY | LYD_PARSE_STRICT, 0, tree))
		return true;
	faults_from_libyang(faults, context);
	return false;
}
