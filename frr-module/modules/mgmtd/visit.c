// SPDX-License-Identifier: GPL-2.0-or-later
#include "modules/mgmtd/visit.h"

#include "lib/mgmt_msg_native.h"

#include "modules/blocks.h"
#include "modules/mgmtd/edit.h"
#include "modules/mgmtd/rules.h"

struct draft {
	const struct vty *vty;
	struct nb_config *config; /* only braid's part of the tree */
};

static struct draft *drafts;

static struct draft *find(const struct vty *vty)
{
	struct draft *draft;

	darr_foreach_p (drafts, draft)
		if (draft->vty == vty)
			return draft;
	return NULL;
}

struct nb_config *visit_draft(const struct vty *vty)
{
	return find(vty) ? find(vty)->config : NULL;
}

static const struct lyd_node *running(const char *xpath)
{
	return running_config->dnode ? yang_dnode_get(running_config->dnode, xpath) : NULL;
}

/* Also runs when the session leaves "router braid", as it does when it is closed. */
static int discard(struct vty *vty)
{
	struct draft *draft = find(vty);

	if (draft) {
		nb_config_free(draft->config);
		*draft = darr_pop(drafts);
	}
	if (!darr_len(drafts))
		darr_free(drafts);
	return 1;
}

static int hold(struct vty *vty)
{
	struct lyd_node *copy = NULL;

	discard(vty);
	if (!running(XPATH_BRAID) || lyd_dup_single(running(XPATH_BRAID), NULL,
						    LYD_DUP_RECURSIVE | LYD_DUP_WITH_FLAGS, &copy))
		return cli_refuse(vty, "Another session has deleted \"router braid\"");
	*darr_append(drafts) = (struct draft){ vty, nb_config_new(copy) };
	return CMD_SUCCESS;
}

int visit_edit(struct vty *vty)
{
	struct nb_config *draft = visit_draft(vty), *edited = nb_config_dup(draft);
	const struct block_rules *rules = rules_of(vty->node);
	char said[BUFSIZ] = "", *objection;
	bool failed = false;

	nb_candidate_edit_config_changes(edited, vty->cfg_changes, vty->num_cfg_changes,
					 VTY_CURR_XPATH, false, said, sizeof(said), &failed);
	objection = failed ? darr_strdup(said) : edit_validate(&edited->dnode);
	if (!objection) {
		nb_config_replace(draft, edited, false);
		return CMD_SUCCESS;
	}
	if (rules->advise)
		rules->advise(vty->buf, draft->dnode, &objection);
	cli_refuse(vty, "%s", objection);
	darr_free(objection);
	nb_config_free(edited);
	return CMD_WARNING_CONFIG_FAILED;
}

static char *as_xml(const struct lyd_node *block)
{
	char *xml = NULL;

	if (block)
		lyd_print_mem(&xml, block, LYD_XML, LYD_PRINT_SHRINK | LYD_PRINT_WD_TRIM);
	return xml;
}

static int commit(struct vty *vty)
{
	char *before = as_xml(running(VTY_CURR_XPATH));
	char *after = visit_draft(vty) ? as_xml(edit_current(vty)) : NULL;
	int failed = 0;

	if (after && (!before || strcmp(before, after) != 0))
		failed = vty_mgmt_send_edit_req(vty, MGMT_MSG_DATASTORE_RUNNING, LYD_XML,
						EDIT_FLAG_IMPLICIT_LOCK | EDIT_FLAG_IMPLICIT_COMMIT,
						NB_OP_REPLACE, VTY_CURR_XPATH, after);
	free(before);
	free(after);
	discard(vty);
	return failed ? CMD_WARNING_CONFIG_FAILED : CMD_SUCCESS;
}

static void review(struct vty *vty)
{
	const struct block_rules *rules = rules_of(vty->node);
	char *warning =
		rules->review && edit_current(vty) ? rules->review(edit_current(vty)) : NULL;

	if (warning)
		vty_out(vty, "Warning: %s\n", warning);
	darr_free(warning);
}

DEFUN_ATTR(visit_step, visit_step_cmd, VISIT_SYNTAX, VISIT_HELP,
	   CMD_ATTR_HIDDEN | CMD_ATTR_NOSH | CMD_ATTR_YANG)
{
	const char *step = argv[1]->text;

	if (!strcmp(step, "hold"))
		return hold(vty);
	if (!strcmp(step, "commit"))
		return commit(vty);
	if (!strcmp(step, "discard"))
		discard(vty);
	else
		review(vty);
	return CMD_SUCCESS;
}

DEFUN_HIDDEN(print_running, print_running_cmd, RUNNING_COMMAND, "For vtysh\n")
{
	if (running(XPATH_BRAID))
		nb_cli_show_dnode_cmds(vty, running(XPATH_BRAID), false);
	return CMD_SUCCESS;
}

void visit_install(void)
{
	block_of_node(BRAID_NODE)->node.node_exit = discard;
	for (struct block *block = blocks; block; block = block->next)
		_install_element(block->node.node, &visit_step_cmd);
	install_element(VIEW_NODE, &print_running_cmd);
}
