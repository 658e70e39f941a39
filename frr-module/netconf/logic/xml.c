// SPDX-License-Identifier: GPL-2.0-or-later
#include "netconf/logic/xml.h"

#include <libyang/plugins_types.h>

#include "netconf/logic/guard.h"

static struct ly_ctx *plain;

/* libyang quotes the input around a mistake, which could be a key. */
static void add_syntax_fault(struct faults *faults)
{
	const struct ly_err_item *error = ly_err_first(plain);
	const char *text = error ? error->msg : "It must have one root element.";
	const char *first = strchrnul(text, '"'), *last = strrchr(text, '"');

	fault_add(faults, NC_ERR_MALFORMED_MSG, "Line %" PRIu64 " is not well-formed XML: %.*s%s%s",
		  error && error->line ? error->line : 1, (int)(first - text), text,
		  last ? "..." : "", last && last != first ? last + 1 : "");
}

static struct lyd_node *parse(const char *text, const struct root_tag *root, const char *rest,
			      size_t rest_size)
{
	const char *namespace = root->has_default_namespace ? "" : " xmlns=\"" NC_NS_BASE "\"";
	char *whole = NULL;
	struct lyd_node *tree = NULL;

	if (!plain && ly_ctx_new(NULL, LY_CTX_NO_YANGLIBRARY | LY_CTX_DISABLE_SEARCHDIRS, &plain))
		memory_oom(0, "a libyang context");
	ly_err_clean(plain, NULL);

	darr_ensure_cap(whole, root->end + strlen(namespace) + rest_size + 1);
	*(char *)mempcpy(stpcpy(mempcpy(whole, text, root->end), namespace), rest, rest_size) =
		'\0';
	if (lyd_parse_data_mem(plain, whole, LYD_XML, LYD_PARSE_ONLY | LYD_PARSE_OPAQ, 0, &tree) ||
	    !tree || tree->next || tree->schema) {
		lyd_free_all(tree);
		tree = NULL;
	}
	darr_free(whole);
	return tree;
}

struct lyd_node *xml_parse(const char *text, size_t size, struct faults *faults)
{
	struct lyd_node *tree;
	struct root_tag root;

	if (!guard_check(text, size, faults))
		return NULL;
	if (!guard_root(text, size, &root)) {
		fault_add(faults, NC_ERR_MALFORMED_MSG, "The message has no XML element");
		return NULL;
	}
	tree = parse(text, &root, text + root.end, size - root.end);
	if (!tree)
		add_syntax_fault(faults);
	return tree;
}

struct lyd_node *xml_parse_root(const char *text, size_t size)
{
	struct root_tag root;

	return guard_root(text, size, &root) ? parse(text, &root, "/>", 2) : NULL;
}

void xml_finish(void)
{
	ly_ctx_destroy(plain);
	plain = NULL;
}

/* Returns NULL for an element of the few models that libyang builds into every context. */
static const struct lyd_node_opaq *opaque(const struct lyd_node *element)
{
	return element->schema ? NULL : (const struct lyd_node_opaq *)element;
}

const char *xml_namespace(const struct lyd_node *element)
{
	return element->schema ? element->schema->module->ns : opaque(element)->name.module_ns ?: "";
}

const char *xml_text(const struct lyd_node *element)
{
	return lyd_get_value(element) ?: "";
}

const struct lyd_attr *xml_attributes(const struct lyd_node *element)
{
	return element->schema ? NULL : opaque(element)->attr;
}

const struct lyd_attr *xml_attribute(const struct lyd_node *element, const char *name)
{
	const struct lyd_attr *attribute = xml_attributes(element);

	while (attribute && strcmp(attribute->name.name, name) != 0)
		attribute = attribute->next;
	return attribute;
}

struct lyd_node *xml_child(const struct lyd_node *parent, const char *name)
{
	struct lyd_node *child = lyd_child(parent);

	while (child && strcmp(LYD_NAME(child), name) != 0)
		child = child->next;
	return child;
}

/* Returns the canonical value as a dynamic string, or NULL and an error. */
static char *canonical_form(const struct lysc_node_leaf *leaf, const char *text,
			    LY_VALUE_FORMAT format, void *prefixes, struct ly_err_item **error)
{
	const struct ly_ctx *context = leaf->module->ctx;
	const struct lyplg_type *plugin = leaf->type->plugin;
	struct lyd_value value;
	char *canonical;
	LY_ERR status = plugin->store(context, leaf->type, text, strlen(text), 0, format, prefixes,
				      LYD_HINT_DATA, &leaf->node, &value, NULL, error);

	/* A reference is incomplete until the whole tree is validated. */
	if (status != LY_SUCCESS && status != LY_EINCOMPLETE)
		return NULL;
	canonical = darr_strdup(lyd_value_get_canonical(context, &value));
	plugin->free(context, &value);
	return canonical;
}

/*
 * ncclient drops the declaration of a prefix whose namespace an outer element has. So an identity
 * may also have its module's own prefix, or its name, undeclared.
 */
static char *guess_identity(const struct lysc_node_leaf *leaf, const char *text)
{
	char *prefix = darr_sprintf("%.*s", (int)strcspn(text, ":"), text), *canonical = NULL;
	const struct lys_module *module;
	uint32_t next = 0;

	while (!canonical && (module = ly_ctx_get_module_iter(leaf->module->ctx, &next)))
		if (!strcmp(prefix, module->prefix) || !strcmp(prefix, module->name)) {
			char *named = darr_sprintf("%s%s", module->name, text + strlen(prefix));
			struct ly_err_item *ignored = NULL;

			canonical = canonical_form(leaf, named, LY_VALUE_JSON, NULL, &ignored);
			ly_err_free(ignored);
			darr_free(named);
		}
	darr_free(prefix);
	return canonical;
}

char *xml_value(const struct lyd_node *element, const char *text, const struct lysc_node *schema,
		struct faults *faults)
{
	const struct lysc_node_leaf *leaf = (const struct lysc_node_leaf *)schema;
	struct ly_err_item *error = NULL;
	char *canonical;

	if (element->schema)
		return darr_strdup(text);
	canonical =
		canonical_form(leaf, text, LY_VALUE_XML, opaque(element)->val_prefix_data, &error);
	if (!canonical && leaf->type->basetype == LY_TYPE_IDENT)
		canonical = guess_identity(leaf, text);
	if (!canonical)
		fault_add(faults, NC_ERR_INVALID_VALUE, "%s", error ? error->msg : "Invalid value")
			->app_tag = message_text(error && error->apptag ? error->apptag : "");
	ly_err_free(error);
	return canonical;
}

static size_t name_length(const char *text)
{
	size_t length = 0;

	if (isalpha((unsigned char)*text) || *text == '_')
		while (text[length] &&
		       (isalnum((unsigned char)text[length]) || strchr("_-.", text[length])))
			length++;
	return length;
}

char *xml_xpath(const struct ly_ctx *context, const struct lyd_attr *attribute)
{
	char *xpath = darr_strdup(""), quote = '\0';

	for (const char *text = attribute->value; *text;) {
		size_t length = quote ? 0 : name_length(text);
		const struct lys_module *module = NULL;

		if (length && text[length] == ':' && text[length + 1] != ':' &&
		    attribute->val_prefix_data)
			module = lyplg_type_identity_module(context, NULL, text, length,
							    LY_VALUE_XML,
							    attribute->val_prefix_data);
		if (*text == quote)
			quote = '\0';
		else if (!quote && (*text == '\'' || *text == '"'))
			quote = *text;
		length = length ?: 1;
		if (module)
			text_add(&xpath, "%s", module->name);
		else
			text_add(&xpath, "%.*s", (int)length, text);
		text += length;
	}
	return xpath;
}

char *xml_print(const struct lyd_node *tree)
{
	char *printed = NULL, *text;

	if (tree &&
	    lyd_print_mem(&printed, tree, LYD_XML, LYD_PRINT_SHRINK | LYD_PRINT_WITHSIBLINGS))
		memory_oom(0, "XML");
	text = darr_strdup(printed ?: "");
	free(printed);
	return text;
}
