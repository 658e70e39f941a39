// SPDX-License-Identifier: GPL-2.0-or-later
#include "netconf/logic/edit.h"

#include "netconf/logic/tree.h"

#define DATA_NODES (LYS_CONTAINER | LYS_LIST | LYD_NODE_TERM)

/* Each node that the request has named points to this, with its priv member. */
static char named;

/* One element of the request, and its place in the tree. */
struct step {
	struct edit *edit;
	const struct lyd_node *element;
	struct lyd_node *parent;
	const struct lysc_node *schema;
	struct lyd_node *fresh; /* A new, unlinked node for the element, without children. */
	char *path;		/* The node's path, once its keys are known. */
};

enum operation edit_operation(const char *name)
{
	static const char *const names[] = { "merge",  "replace", "create",
					     "delete", "remove",  "none" };
	enum operation operation = OP_MERGE;

	while (operation < OP_UNKNOWN && strcmp(names[operation], name) != 0)
		operation++;
	return operation;
}

/* Gives the last fault the path and the element of this step. Always returns false. */
static bool locate(const struct step *step, const char *element, const char *detail)
{
	Braid__NetconfFault *fault = faults_last(step->edit->faults);
	char *parent = step->parent ? lyd_path(step->parent, LYD_PATH_STD, NULL, 0) : NULL;
	char *path = darr_strdup(step->path ?: parent ?: "");

	if (step->schema && !step->path && step->parent &&
	    step->schema->module == step->parent->schema->module)
		text_add(&path, "/%s", step->schema->name);
	else if (step->schema && !step->path)
		text_add(&path, "/%s:%s", step->schema->module->name, step->schema->name);
	fault->path = message_text(path);
	fault->element = message_text(element ?: LYD_NAME(step->element));
	fault->detail = message_text(detail ?: "");
	darr_free(path);
	free(parent);
	return false;
}

#define fail(step, tag, ...)                                                                       \
	(fault_add((step)->edit->faults, tag, __VA_ARGS__), locate(step, NULL, NULL))

static bool find_schema(struct step *step)
{
	const char *namespace = xml_namespace(step->element), *name = LYD_NAME(step->element);
	const struct lys_module *module;

	module = ly_ctx_get_module_implemented_ns(step->edit->context, namespace);
	if (!module || !strcmp(namespace, NC_NS_BASE)) {
		fault_add(step->edit->faults, NC_ERR_UNKNOWN_NS,
			  "<%s> is in the namespace \"%s\", which has no configuration", name,
			  namespace);
		return locate(step, NULL, namespace);
	}
	step->schema = lys_find_child(step->parent ? step->parent->schema : NULL, module, name, 0,
				      DATA_NODES, 0);
	if (!step->schema)
		return fail(step, NC_ERR_UNKNOWN_ELEM, "%s has no <%s> here", module->name, name);
	if (!(step->schema->flags & LYS_CONFIG_W))
		return fail(step, NC_ERR_INVALID_VALUE, "<%s> is state, not configuration", name);
	if (step->schema->nodetype & LYD_NODE_TERM
		    ? lyd_child(step->element) != NULL
		    : xml_text(step->element)[strspn(xml_text(step->element), " \t\r\n")])
		return fail(step, NC_ERR_BAD_ELEM, "<%s> cannot hold %s", name,
			    lyd_child(step->element) ? "elements" : "text");
	return true;
}

static bool read_operation(const struct step *step, enum operation *operation)
{
	const struct lyd_attr *attribute;

	LY_LIST_FOR (xml_attributes(step->element), attribute) {
		const char *name = attribute->name.name;

		if (strcmp(name, "operation") != 0 ||
		    strcmp(attribute->name.module_ns ?: "", NC_NS_BASE) != 0) {
			fault_add(step->edit->faults, NC_ERR_UNKNOWN_ATTR,
				  "The only attribute is \"operation\", with a prefix for %s",
				  NC_NS_BASE);
			return locate(step, NULL, name);
		}
		*operation = edit_operation(attribute->value);
		if (*operation >= OP_NONE) {
			fault_add(step->edit->faults, NC_ERR_BAD_ATTR,
				  "The operation must be merge, replace, create, delete or remove");
			return locate(step, NULL, name);
		}
	}
	return true;
}

/*
 * Returns why FRR could not keep this value, or NULL. FRR writes every value into a line of
 * frr.conf, which it reads back as words, and it puts the keys of lists into XPaths.
 */
static const char *flaw_for_frr(const char *value, const struct lysc_node *schema)
{
	LY_DATA_TYPE type = ((const struct lysc_node_leaf *)schema)->type->basetype;
	bool has_words = type == LY_TYPE_BITS || !strcmp(schema->name, "description") ||
			 !strcmp(schema->name, "remark");
	size_t length = strlen(value);

	if (length > EDIT_TEXT_MAX)
		return "is too long for FRR";
	if (!length)
		return type == LY_TYPE_STRING ? "is empty, which frr.conf cannot hold" : NULL;
	for (const char *letter = value; *letter; letter++)
		if (iscntrl((unsigned char)*letter))
			return "has a line break or another control character";
	if (!has_words && strchr(value, ' '))
		return "is one word in frr.conf, so it can have no space";
	if (*value == ' ' || value[length - 1] == ' ' || strstr(value, "  "))
		return "has a space at an end or two in a row, which frr.conf would lose";
	if ((lysc_is_key(schema) || schema->nodetype == LYS_LEAFLIST) && strpbrk(value, "'\""))
		return "names an entry, so it can have no quote";
	return NULL;
}

static char *read_value(const struct step *step, const struct lyd_node *element,
			const struct lysc_node *schema)
{
	struct faults *faults = step->edit->faults, unsaid = {};
	bool secret = tree_is_secret(schema);
	char *value = xml_value(element, xml_text(element), schema, secret ? &unsaid : faults);
	const char *flaw = value ? flaw_for_frr(value, schema) : NULL;

	if (flaw || faults_any(&unsaid))
		fault_add(faults, NC_ERR_INVALID_VALUE, "<%s> %s", schema->name,
			  flaw ?: "is not valid for its type");
	faults_clear(&unsaid);
	if (value && !flaw)
		return value;
	locate(step, schema->name, NULL);
	darr_free(value);
	return NULL;
}

static bool read_keys(const struct step *step, char ***keys)
{
	for (const struct lysc_node *key = lysc_node_child(step->schema); lysc_is_key(key);
	     key = key->next) {
		const struct lyd_node *element = xml_child(step->element, key->name);
		char *value = element ? read_value(step, element, key) : NULL;

		if (!element) {
			fault_add(step->edit->faults, NC_ERR_MISSING_ELEM,
				  "<%s> needs its key <%s>", step->schema->name, key->name);
			locate(step, key->name, NULL);
		}
		if (!value)
			return false;
		darr_push(*keys, value);
	}
	return true;
}

/* libyang makes a node only within a parent, so the new node is made in a copy of its parent. */
static bool make_fresh(struct step *step)
{
	const struct lysc_node *schema = step->schema;
	bool term = schema->nodetype & LYD_NODE_TERM;
	char **keys = NULL, *value = term ? read_value(step, step->element, schema) : NULL;
	bool good = term ? value != NULL : read_keys(step, &keys);
	struct lyd_node *holder = NULL;
	LY_ERR error = LY_SUCCESS;

	if (good && step->parent)
		error = lyd_dup_single(step->parent, NULL, LYD_DUP_WITH_PARENTS, &holder);
	if (good && !error && term)
		error = lyd_new_term(holder, schema->module, schema->name, value, 0, &step->fresh);
	else if (good && !error && keys)
		error = lyd_new_list3(holder, schema->module, schema->name, (const char **)keys,
				      NULL, 0, &step->fresh);
	else if (good && !error)
		error = lyd_new_inner(holder, schema->module, schema->name, 0, &step->fresh);
	if (step->fresh) {
		step->path = lyd_path(step->fresh, LYD_PATH_STD, NULL, 0);
		lyd_unlink_tree(step->fresh);
	}
	lyd_free_all(holder);
	darr_free_free(keys);
	darr_free(value);

	if (error)
		return fail(step, NC_ERR_INVALID_VALUE, "libyang cannot make this node");
	if (step->path && strlen(step->path) > EDIT_TEXT_MAX)
		return fail(step, NC_ERR_INVALID_VALUE, "The path is too long for FRR");
	return good;
}

static struct lyd_node *children(const struct edit *edit, const struct lyd_node *parent)
{
	return parent ? lyd_child(parent) : edit->tree;
}

static struct lyd_node *find_existing(const struct step *step)
{
	struct lyd_node *siblings = children(step->edit, step->parent), *found = NULL;

	if (siblings && step->schema->nodetype & (LYS_LIST | LYS_LEAFLIST))
		lyd_find_sibling_first(siblings, step->fresh, &found);
	else if (siblings)
		lyd_find_sibling_val(siblings, step->schema, NULL, 0, &found);
	return found;
}

static bool in_other_cases(const struct lysc_node *a, const struct lysc_node *b)
{
	for (; a->parent && a->parent->nodetype & (LYS_CASE | LYS_CHOICE); a = a->parent)
		for (const struct lysc_node *other = b; other->parent; other = other->parent)
			if (a->parent->nodetype == LYS_CHOICE && other->parent == a->parent &&
			    other != a)
				return true;
	return false;
}

/* A node of one case displaces those of the others, unless the request names both. */
static bool take_over_choice(const struct step *step, const struct lyd_node *winner)
{
	struct lyd_node *first = children(step->edit, step->parent), *node, *next;

	if (!step->schema->parent || step->schema->parent->nodetype != LYS_CASE)
		return true;
	LY_LIST_FOR (first, node)
		if (node->priv && in_other_cases(winner->schema, node->schema))
			return fail(step, NC_ERR_BAD_ELEM, "<%s> and <%s> exclude each other",
				    LYD_NAME(node), LYD_NAME(winner));
	for (node = first; node; node = next) {
		next = node->next;
		if (in_other_cases(winner->schema, node->schema))
			tree_remove(&step->edit->tree, node);
	}
	return true;
}

static void remove_unnamed(struct edit *edit, struct lyd_node *first)
{
	for (struct lyd_node *node = first, *next; node; node = next) {
		next = node->next;
		if (node->priv || lysc_is_key(node->schema) ||
		    (tree_is_secret(node->schema) && node->schema->nodetype & LYD_NODE_TERM))
			continue;
		if (lysc_is_np_cont(node->schema))
			remove_unnamed(edit, lyd_child(node));
		if (!lysc_is_np_cont(node->schema) || !lyd_child(node))
			tree_remove(&edit->tree, node);
	}
}

static bool edit_children(struct edit *edit, const struct lyd_node *element,
			  struct lyd_node *parent, enum operation operation);

/* A container without presence is there only as long as it holds something. */
static bool put(struct step *step, struct lyd_node *node, enum operation operation)
{
	struct edit *edit = step->edit;
	bool good = true;

	if (node && step->schema->nodetype == LYS_LEAF && operation != OP_NONE) {
		tree_remove(&edit->tree, node);
		node = NULL;
	}
	if (!node) {
		node = step->fresh;
		step->fresh = NULL;
		if (step->parent)
			lyd_insert_child(step->parent, node);
		else
			lyd_insert_sibling(edit->tree, node, &edit->tree);
	}
	if (step->schema->nodetype & LYD_NODE_INNER)
		good = edit_children(edit, step->element, node, operation);
	if (lysc_is_np_cont(step->schema) && !lyd_child(node)) {
		tree_remove(&edit->tree, node);
		return good;
	}
	if (!take_over_choice(step, node)) {
		tree_remove(&edit->tree, node);
		return false;
	}
	node->priv = &named;
	return good;
}

static bool perform(struct step *step, enum operation operation)
{
	bool removing = operation == OP_DELETE || operation == OP_REMOVE;
	bool is_entry = step->schema->nodetype & (LYS_LIST | LYS_LEAFLIST);
	const char *name = step->schema->name;
	struct lyd_node *node;

	if ((is_entry || !removing) && !make_fresh(step)) {
		/* A replacement that goes on after this fault must not remove the old value. */
		if (!is_entry && (node = find_existing(step)))
			node->priv = &named;
		return false;
	}
	node = find_existing(step);
	if (node && operation == OP_CREATE) {
		node->priv = &named;
		return fail(step, NC_ERR_DATA_EXISTS, "This <%s> exists already", name);
	}
	if (!node &&
	    (operation == OP_DELETE || (operation == OP_NONE && !lysc_is_np_cont(step->schema))))
		return fail(step, NC_ERR_DATA_MISSING, "There is no such <%s>", name);
	if (!removing)
		return put(step, node, operation == OP_CREATE ? OP_MERGE : operation);
	if (node)
		tree_remove(&step->edit->tree, node);
	return true;
}

/* A list's key was read with its entry, and cannot be changed or deleted by itself. */
static bool check_key(const struct step *step, enum operation operation)
{
	if (xml_child(lyd_parent(step->element), step->schema->name) != step->element)
		return fail(step, NC_ERR_BAD_ELEM, "The key <%s> is repeated", step->schema->name);
	if (operation == OP_DELETE || operation == OP_REMOVE)
		return fail(step, NC_ERR_BAD_ELEM, "A key cannot be removed from its entry");
	return true;
}

static bool edit_children(struct edit *edit, const struct lyd_node *element,
			  struct lyd_node *parent, enum operation operation)
{
	const struct lyd_node *child;

	LY_LIST_FOR (lyd_child(element), child) {
		struct step step = { edit, child, parent };
		enum operation own = operation;
		bool good =
			find_schema(&step) && read_operation(&step, &own) &&
			(lysc_is_key(step.schema) ? check_key(&step, own) : perform(&step, own));

		lyd_free_tree(step.fresh);
		free(step.path);
		if (!good && !edit->continue_on_error)
			return false;
	}
	if (operation == OP_REPLACE)
		remove_unnamed(edit, children(edit, parent));
	return true;
}

void edit_apply(struct edit *edit, const struct lyd_node *config, enum operation by_default)
{
	const char *text = xml_text(config);

	if (text[strspn(text, " \t\r\n")])
		fault_add(edit->faults, NC_ERR_INVALID_VALUE, "<config> must hold XML, not text");
	else
		edit_children(edit, config, NULL, by_default);
}
