// SPDX-License-Identifier: GPL-2.0-or-later
/* get and get-config. Filters are applied here: mgmtd would apply one to the keys as well. */

#include "netconf/server.h"

#include "common/model.h"
#include "netconf/logic/filter.h"
#include "netconf/logic/tree.h"

Braid__NetconfStore store_of(const struct call *call, const char *parameter)
{
	const struct lyd_node *choice = model_child(call->input, parameter);

	return model_child(choice, "running")	  ? RUNNING
	       : model_child(choice, "candidate") ? CANDIDATE
						  : STARTUP;
}

static bool read_config(struct call *call, Braid__NetconfStore store, struct lyd_node **tree)
{
	const char *mode = model_text(call->input, "with-defaults") ?: "explicit";
	Braid__NetconfReply *reply;
	bool good;

	if (!strcmp(mode, "report-all-tagged"))
		return refuse(&call->faults, NC_ERR_INVALID_VALUE,
			      "with-defaults must be explicit, report-all or trim");
	if (!filter_check(server.context, call->content, &call->faults))
		return false;
	reply = link_ask(A_REQUEST(READ, .store = store), &call->faults);
	good = reply && tree_parse(server.context, reply->config, tree, &call->faults);
	message_free(reply);

	if (good && !strcmp(mode, "report-all")) {
		call->defaults = NC_WD_ALL;
		lyd_new_implicit_all(tree, server.context, LYD_IMPLICIT_NO_STATE, NULL);
	} else if (!strcmp(mode, "trim")) {
		call->defaults = NC_WD_TRIM;
	}
	return good;
}

static bool has_state(const struct lysc_node *schema)
{
	const struct lysc_node *child;

	LY_LIST_FOR (lysc_node_child(schema), child)
		if (has_state(child))
			return true;
	return schema->flags & LYS_CONFIG_R;
}

static void add_state(struct call *call, const struct lysc_node *top, struct lyd_node **tree)
{
	char *xpath = darr_sprintf("/%s:%s", top->module->name, top->name);
	char *xml = link_get_state(xpath, &call->faults);
	struct lyd_node *state;

	if (xml && tree_parse(server.context, xml, &state, &call->faults) && state &&
	    lyd_merge_siblings(tree, state, LYD_MERGE_DESTRUCT))
		faults_from_libyang(&call->faults, server.context);
	darr_free(xml);
	darr_free(xpath);
}

/* Only the trees that the filter concerns are fetched: zebra's has every route. */
static void add_daemons_state(struct call *call, struct lyd_node **tree)
{
	const struct lys_module *module;
	const struct lysc_node *top;
	uint32_t next = 0;

	while ((module = ly_ctx_get_module_iter(server.context, &next))) {
		if (!module->implemented || library_owns(module))
			continue;
		LY_LIST_FOR (module->compiled->data, top)
			if (has_state(top) && filter_concerns(call->content, top))
				add_state(call, top, tree);
	}
}

static void answer(struct call *call, struct lyd_node *tree)
{
	if (faults_any(&call->faults) || !filter_apply(call->content, &tree, &call->faults)) {
		lyd_free_all(tree);
		return;
	}
	if (lyd_dup_single(call->input, NULL, 0, &call->output) ||
	    lyd_new_any(call->output, NULL, "data", tree, LYD_ANYDATA_DATATREE,
			LYD_NEW_ANY_USE_VALUE | LYD_NEW_VAL_OUTPUT, NULL))
		memory_oom(0, "a reply");
}

void op_get(struct call *call)
{
	struct lyd_node *tree = NULL;

	if (read_config(call, RUNNING, &tree)) {
		add_daemons_state(call, &tree);
		library_add_state(call, &tree);
	}
	answer(call, tree);
}

void op_get_config(struct call *call)
{
	struct lyd_node *tree = NULL;

	read_config(call, store_of(call, "source"), &tree);
	answer(call, tree);
}
