// SPDX-License-Identifier: GPL-2.0-or-later
#include "netconf/xml.h"

#include <libyang/plugins_types.h>

#include "netconf/guard.h"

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
	*(char *)mempcpy(stpcpy(mempcpy(whole, text, root->end), namespace), rest, rest_size) = '\0';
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

/* Even that context has a few models, whose elements are not opaque. */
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

char *xml_value(const struct lyd_node *element, const char *text, const struct lysc_node *schema,
		struct faults *faults)
{
	const struct lysc_type *type = ((const struct lysc_node_leaf *)schema)->type;
	const struct ly_ctx *context = schema->module->ctx;
	struct ly_err_item *error = NULL;
	struct lyd_value value;
	char *canonical = NULL;
	LY_ERR status;

	if (element->schema)
		return darr_strdup(text);
	status = type->plugin->store(context, type, text, strlen(text), 0, LY_VALUE_XML,
				     opaque(element)->val_prefix_data, LYD_HINT_DATA, schema, &value,
				     NULL, &error);
	/* A reference is incomplete until the whole tree is validated. */
	if (status == LY_SUCCESS || status == LY_EINCOMPLETE) {
		canonical = darr_strdup(lyd_value_get_canonical(context, &value));
		type->plugin->free(context, &value);
	} else {
		fault_add(faults, NC_ERR_INVALID_VALUE, "%s", error ? error->msg : "Invalid value")
			->app_tag = message_text(error && error->apptag ? error->apptag : "");
	}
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
			module = lyplg_type_identity_module(context, NULL, text, length, LY_VALUE_XML,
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

	if (tree && lyd_print_mem(&printed, tree, LYD_XML, LYD_PRINT_SHRINK | LYD_PRINT_WITHSIBLINGS))
		memory_oom(0, "XML");
	text = darr_strdup(printed ?: "");
	free(printed);
	return text;
}
