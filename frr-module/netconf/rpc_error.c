// SPDX-License-Identifier: GPL-2.0-or-later
#include "netconf/server.h"

static struct lyd_node *make_error(const Braid__NetconfFault *fault)
{
	NC_ERR_TYPE layer = *fault->path ? NC_ERR_TYPE_APP : NC_ERR_TYPE_PROT;
	const struct ly_ctx *context = server.context;
	NC_ERR tag = fault->tag;

	switch (tag) {
	case NC_ERR_MISSING_ATTR:
	case NC_ERR_BAD_ATTR:
	case NC_ERR_UNKNOWN_ATTR:
		return nc_err(context, tag, strcmp(fault->element, "rpc") ? layer : NC_ERR_TYPE_RPC,
			      fault->detail, fault->element);
	case NC_ERR_MISSING_ELEM:
	case NC_ERR_BAD_ELEM:
	case NC_ERR_UNKNOWN_ELEM:
		return nc_err(context, tag, layer, fault->element);
	case NC_ERR_UNKNOWN_NS:
		return nc_err(context, tag, NC_ERR_TYPE_APP, fault->element, fault->detail);
	case NC_ERR_LOCK_DENIED:
		return nc_err(context, tag, fault->holder);
	case NC_ERR_DATA_EXISTS:
	case NC_ERR_DATA_MISSING:
	case NC_ERR_MALFORMED_MSG:
		return nc_err(context, tag);
	case NC_ERR_TOO_BIG:
		return nc_err(context, tag, NC_ERR_TYPE_RPC);
	case NC_ERR_OP_FAILED:
		return nc_err(context, tag, NC_ERR_TYPE_APP);
	default:
		return nc_err(context, tag, layer);
	}
}

/*
 * An element has the declarations for the prefixes in its text only if libyang has parsed it. So
 * one is parsed whose text is just the prefixes, and gives its declarations away.
 */
static void declare_prefixes(struct lyd_node *element, const struct ly_set *modules)
{
	char *xml = darr_strdup("<path xmlns=\"" NC_NS_BASE "\""), *text = darr_strdup("");
	struct lyd_node *donor = NULL;

	for (uint32_t i = 0; i < modules->count; i++) {
		const struct lys_module *module = modules->objs[i];

		text_add(&xml, " xmlns:%s=\"%s\"", module->name, module->ns);
		text_add(&text, "%s:x ", module->name);
	}
	text_add(&xml, ">%s</path>", text);
	if (!lyd_parse_data_mem(server.context, xml, LYD_XML, LYD_PARSE_ONLY | LYD_PARSE_OPAQ, 0,
				&donor)) {
		struct lyd_node_opaq *from = (void *)donor, *to = (void *)element;
		void *declarations = to->val_prefix_data;

		to->val_prefix_data = from->val_prefix_data;
		from->val_prefix_data = declarations;
	}
	lyd_free_all(donor);
	darr_free(text);
	darr_free(xml);
}

struct lyd_node *rpc_error(const Braid__NetconfFault *fault)
{
	struct lyd_node *error = make_error(fault);

	if (!error)
		memory_oom(0, "an rpc-error");
	if (*fault->app_tag)
		nc_err_set_app_tag(error, fault->app_tag);
	if (*fault->path) {
		struct ly_set modules = {};
		char *xpath = fault_xpath(server.context, fault->path, &modules);

		if (!nc_err_set_path(error, xpath))
			declare_prefixes(xml_child(error, "error-path"), &modules);
		ly_set_erase(&modules, NULL);
		darr_free(xpath);
	}
	nc_err_set_msg(error, fault->message, "en");
	return error;
}
