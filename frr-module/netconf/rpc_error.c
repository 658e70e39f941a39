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

struct lyd_node *rpc_error(const Braid__NetconfFault *fault)
{
	struct lyd_node *error = make_error(fault);

	if (!error)
		memory_oom(0, "an rpc-error");
	if (*fault->app_tag)
		nc_err_set_app_tag(error, fault->app_tag);
	if (*fault->path)
		nc_err_set_path(error, fault->path);
	nc_err_set_msg(error, fault->message, "en");
	return error;
}
