// SPDX-License-Identifier: GPL-2.0-or-later
/* The daemons' own RPCs and notifications. */

#include "netconf/server.h"

#include "common/model.h"
#include "netconf/logic/filter.h"
#include "netconf/logic/tree.h"

static bool subscribed;
static struct lyd_node *filter;

static struct lyd_node *parse(const char *text, LYD_FORMAT format, enum lyd_type type)
{
	struct lyd_node *tree = NULL;
	struct ly_in *in = NULL;

	if (!ly_in_new_memory(text, &in))
		lyd_parse_op(server.context, NULL, in, format, type, &tree, NULL);
	ly_in_free(in, false);
	tree_remove_secrets(&tree);
	return tree;
}

void op_forward(struct call *call)
{
	char *xpath = lyd_path(call->input, LYD_PATH_STD, NULL, 0), *input = xml_print(call->input);
	char *output = link_call(xpath, input, &call->faults);

	if (output && *output && !(call->output = parse(output, LYD_XML, LYD_TYPE_REPLY_YANG)))
		faults_from_libyang(&call->faults, server.context);
	darr_free(output);
	darr_free(input);
	free(xpath);
}

void op_create_subscription(struct call *call)
{
	if (subscribed) {
		fault_add(&call->faults, NC_ERR_IN_USE, "This session has a subscription already");
	} else if (strcmp(model_text(call->input, "stream"), "NETCONF") != 0) {
		fault_add(&call->faults, NC_ERR_INVALID_VALUE, "The only stream is NETCONF");
	} else if (model_child(call->input, "startTime") || model_child(call->input, "stopTime")) {
		fault_add(&call->faults, NC_ERR_OP_FAILED, "Past notifications are not kept");
	} else if (filter_check(server.context, call->content, &call->faults)) {
		subscribed = true;
		filter = call->content;
		call->content = NULL;
	}
}

/* A filter decides whether a notification is sent, but does not cut it. */
static bool is_wanted(const char *json)
{
	struct lyd_node *selected = parse(json, LYD_JSON, LYD_TYPE_NOTIF_YANG);
	struct faults ignored = {};
	bool wanted = filter_apply(filter, &selected, &ignored) && selected;

	faults_clear(&ignored);
	lyd_free_all(selected);
	return wanted;
}

void notifications_deliver(void)
{
	char *json;

	while ((json = link_next_notification())) {
		if (subscribed && is_wanted(json)) {
			struct lyd_node *notification = parse(json, LYD_JSON, LYD_TYPE_NOTIF_YANG);

			session_notify(notification);
			lyd_free_all(notification);
		}
		ly_err_clean(server.context, NULL);
		darr_free(json);
	}
}

void notifications_finish(void)
{
	lyd_free_all(filter);
}
