// SPDX-License-Identifier: GPL-2.0-or-later
/* A filter marks nodes, in their priv member; then one sweep removes the others. */

#include "netconf/logic/filter.h"

#include "netconf/logic/tree.h"

static char whole, ancestor;

static void mark(struct lyd_node *node)
{
	node->priv = &whole;
	while ((node = lyd_parent(node)) && !node->priv)
		node->priv = &ancestor;
}

static void sweep(struct lyd_node **tree, struct lyd_node *first)
{
	for (struct lyd_node *node = first, *next; node; node = next) {
		next = node->next;
		if (node->priv == &ancestor)
			sweep(tree, lyd_child(node));
		else if (!node->priv && !lysc_is_key(node->schema))
			tree_remove(tree, node);
	}
}

static const char *skip_space(const char *text)
{
	return text + strspn(text, " \t\r\n");
}

static bool is_content_match(const struct lyd_node *element)
{
	return *skip_space(xml_text(element));
}

/* An element without a namespace matches in any module. One with an attribute matches nothing,
 * because no data has attributes. */
static bool names(const struct lyd_node *element, const struct lysc_node *schema)
{
	const char *namespace = xml_namespace(element);

	return !strcmp(LYD_NAME(element), schema->name) && !xml_attributes(element) &&
	       (!*namespace || !strcmp(namespace, NC_NS_BASE) ||
		!strcmp(namespace, schema->module->ns));
}

static bool has_content(const struct lyd_node *element, const struct lyd_node *node)
{
	struct faults ignored = {};
	char *text, *value;
	bool same;

	if (!names(element, node->schema) || !(node->schema->nodetype & LYD_NODE_TERM))
		return false;
	text = darr_strdup(skip_space(xml_text(element)));
	for (char *last = text + strlen(text) - 1; !*skip_space(last); last--)
		*last = '\0';
	value = xml_value(element, text, node->schema, &ignored);
	same = value && !strcmp(value, lyd_get_value(node));
	faults_clear(&ignored);
	darr_free(value);
	darr_free(text);
	return same;
}

/* Applies section 6.2.5 of RFC 6241 to one set of siblings. */
static void mark_subtree(const struct lyd_node *elements, struct lyd_node *nodes)
{
	const struct lyd_node *element;
	struct lyd_node *node;
	bool only_content = elements != NULL;

	LY_LIST_FOR (elements, element) {
		if (!is_content_match(element)) {
			only_content = false;
			continue;
		}
		for (node = nodes; node && !has_content(element, node);)
			node = node->next;
		if (!node)
			return;
	}
	LY_LIST_FOR (nodes, node) {
		if (only_content)
			mark(node);
		LY_LIST_FOR (only_content ? NULL : elements, element) {
			if (!names(element, node->schema))
				continue;
			if (lyd_child(element))
				mark_subtree(lyd_child(element), lyd_child(node));
			else if (!is_content_match(element) || has_content(element, node))
				mark(node);
		}
	}
}

static const char *type_of(const struct lyd_node *filter)
{
	const struct lyd_attr *type = xml_attribute(filter, "type");

	return type ? type->value : "subtree";
}

static bool is_xpath(const struct lyd_node *filter)
{
	return !strcmp(type_of(filter), "xpath");
}

/* libyang selects nothing for "/", so that is read as all top-level nodes. */
static char *xpath_of(const struct ly_ctx *context, const struct lyd_node *filter)
{
	char *xpath = xml_xpath(context, xml_attribute(filter, "select"));

	return strcmp(xpath, "/") != 0 ? xpath : darr_in_strcat(xpath, "*");
}

static bool refuse_attribute(struct faults *faults, NC_ERR tag, const char *name, const char *why)
{
	Braid__NetconfFault *fault = fault_add(faults, tag, "The filter's %s: %s", name, why);

	fault->element = message_text("filter");
	fault->detail = message_text(name);
	return false;
}

static bool refuse_xpath(struct faults *faults, const struct ly_ctx *context)
{
	const struct ly_err_item *error = ly_err_last(context);

	return refuse_attribute(faults, NC_ERR_BAD_ATTR, "select",
				error ? error->msg : "It cannot be evaluated.");
}

/* Returns the schema nodes that an XPath touches, or NULL if it is wrong. */
static struct ly_set *atoms_of(const struct ly_ctx *context, const struct lyd_node *filter)
{
	char *xpath = xpath_of(context, filter);
	struct ly_set *atoms = NULL;

	if (lys_find_xpath_atoms(context, NULL, xpath, 0, &atoms)) {
		ly_set_free(atoms, NULL);
		atoms = NULL;
	}
	darr_free(xpath);
	return atoms;
}

bool filter_check(const struct ly_ctx *context, const struct lyd_node *filter,
		  struct faults *faults)
{
	struct ly_set *atoms;

	if (!filter || !strcmp(type_of(filter), "subtree"))
		return true;
	if (!is_xpath(filter))
		return refuse_attribute(faults, NC_ERR_BAD_ATTR, "type",
					"It must be subtree or xpath.");
	if (!xml_attribute(filter, "select"))
		return refuse_attribute(faults, NC_ERR_MISSING_ATTR, "select", "It is missing.");
	atoms = atoms_of(context, filter);
	if (!atoms)
		return refuse_xpath(faults, context);
	ly_set_free(atoms, NULL);
	return true;
}

/* libyang's atoms leave out some of what an axis reaches, and what "//" does from the root. */
static bool may_wander(const struct lyd_node *filter)
{
	static const char *const axes[] = { "ancestor", "descendant", "following",
					    "parent",	"preceding",  "self" };
	const char *xpath = xml_attribute(filter, "select")->value;

	for (const char *at = xpath; (at = strstr(at, "//")); at++)
		if (at == xpath || !(isalnum((unsigned char)at[-1]) || at[-1] == ']'))
			return true;
	for (size_t i = 0; i < array_size(axes); i++)
		if (strstr(xpath, "::") && strstr(xpath, axes[i]))
			return true;
	return false;
}

bool filter_concerns(const struct lyd_node *filter, const struct lysc_node *top)
{
	const struct lyd_node *element;
	struct ly_set *atoms;
	bool concerns = false;

	if (!filter)
		return true;
	if (!is_xpath(filter)) {
		LY_LIST_FOR (lyd_child(filter), element)
			concerns |= names(element, top) || is_content_match(element);
		return concerns;
	}
	if (may_wander(filter))
		return true;
	atoms = atoms_of(top->module->ctx, filter);
	for (uint32_t i = 0; atoms && i < atoms->count; i++)
		for (const struct lysc_node *atom = atoms->snodes[i]; atom; atom = atom->parent)
			concerns |= atom == top;
	ly_set_free(atoms, NULL);
	return concerns;
}

static bool mark_xpath(const struct lyd_node *filter, struct lyd_node *tree, struct faults *faults)
{
	char *xpath = xpath_of(LYD_CTX(tree), filter);
	struct ly_set *found = NULL;
	bool good = !lyd_find_xpath3(NULL, tree, xpath, LY_VALUE_JSON, NULL, NULL, &found);

	for (uint32_t i = 0; good && i < found->count; i++)
		mark(found->dnodes[i]);
	ly_set_free(found, NULL);
	darr_free(xpath);
	return good || refuse_xpath(faults, LYD_CTX(tree));
}

bool filter_apply(const struct lyd_node *filter, struct lyd_node **tree, struct faults *faults)
{
	tree_remove_secrets(tree);
	if (!filter || !*tree)
		return true;
	if (!is_xpath(filter))
		mark_subtree(lyd_child(filter), *tree);
	else if (!mark_xpath(filter, *tree, faults))
		return false;
	sweep(tree, *tree);
	return true;
}
