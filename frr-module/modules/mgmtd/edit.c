// SPDX-License-Identifier: GPL-2.0-or-later
#include "modules/mgmtd/edit.h"

#include <math.h>

#include "modules/blocks.h"
#include "modules/mgmtd/visit.h"

DEFINE_HOOK(edit_install, (), ());

const struct frr_yang_module_info edit_model = {
	.name = "frr-braid",
	.ignore_cfg_cbs = true,
	.nodes = { {} },
};

void edit_install_commands(void)
{
	for (struct block *block = blocks; block; block = block->next)
		install_node(&block->node);
	hook_call(edit_install);
}

void edit_queue(struct vty *vty, const char *xpath, const char *value)
{
	nb_cli_enqueue_change(vty, xpath, value ? NB_OP_MODIFY : NB_OP_DESTROY, value);
}

static void add_range(char **text, const struct lysc_range *range, int decimals)
{
	double scale = pow(10, decimals);

	text_add(text, "expected a %snumber", decimals ? "" : "whole ");
	for (size_t i = 0; range && i < LY_ARRAY_COUNT(range->parts); i++)
		text_add(text, "%s from %.10g to %.10g", i ? ", or" : "",
			 (double)range->parts[i].min_64 / scale,
			 (double)range->parts[i].max_64 / scale);
	if (decimals)
		text_add(text, ", with at most %d decimals", decimals);
}

/* Adds what a type takes. For a number, libyang's own message says only that it is wrong. */
static void add_rule(char **text, const struct lysc_type *type)
{
	const struct ly_err_item *error = ly_err_last(ly_native_ctx);
	const struct lysc_type_dec *decimal;
	struct lysc_pattern **patterns;

	/* In braid's model, the last type of a union is the one that people mistype. */
	if (type->basetype == LY_TYPE_UNION) {
		struct lysc_type **types = ((const struct lysc_type_union *)type)->types;

		type = types[LY_ARRAY_COUNT(types) - 1];
		patterns = type->basetype == LY_TYPE_STRING
				   ? ((const struct lysc_type_str *)type)->patterns
				   : NULL;
		if (patterns && patterns[0]->emsg) {
			text_add(text, "%s", patterns[0]->emsg);
			return;
		}
	}
	decimal = (const struct lysc_type_dec *)type;
	if (type->basetype == LY_TYPE_DEC64 && decimal->range && decimal->range->emsg)
		text_add(text, "%s, with at most %d decimals", decimal->range->emsg,
			 decimal->fraction_digits);
	else if (type->basetype == LY_TYPE_DEC64)
		add_range(text, decimal->range, decimal->fraction_digits);
	else if (type->basetype >= LY_TYPE_UINT8 && type->basetype <= LY_TYPE_UINT64)
		add_range(text, ((const struct lysc_type_num *)type)->range, 0);
	else
		text_add(text, "%s", error ? error->msg : "the model refuses it");
}

char *edit_objection(const char *schema_path, const char *value)
{
	const struct lysc_node *schema = lys_find_path(ly_native_ctx, NULL, schema_path, 0);
	uint32_t quiet = LY_LOSTORE_LAST, *before = ly_temp_log_options(&quiet);
	LY_ERR error =
		lyd_value_validate(ly_native_ctx, schema, value, strlen(value), NULL, NULL, NULL);
	char *objection = NULL;

	ly_temp_log_options(before);
	if (error && error != LY_EINCOMPLETE) {
		text_add(&objection, "Invalid %s \"%.80s\": ", schema->name, value);
		add_rule(&objection, ((const struct lysc_node_leaf *)schema)->type);
	}
	ly_err_clean(ly_native_ctx, NULL);
	return objection;
}

bool edit_check(struct vty *vty, const char *schema_path, const char *value)
{
	char *objection = edit_objection(schema_path, value);

	if (!objection)
		return true;
	cli_refuse(vty, "%s", objection);
	darr_free(objection);
	return false;
}

char *edit_validate(struct lyd_node **tree)
{
	uint32_t quiet = LY_LOSTORE_LAST, *before = ly_temp_log_options(&quiet);
	char *objection = NULL;

	if (*tree &&
	    lyd_validate_all(tree, NULL, LYD_VALIDATE_NO_STATE | LYD_VALIDATE_PRESENT, NULL))
		objection = darr_strdup(ly_err_last(ly_native_ctx) ? ly_err_last(ly_native_ctx)->msg
								   : "The model refuses this");
	ly_temp_log_options(before);
	ly_err_clean(ly_native_ctx, NULL);
	return objection;
}

const struct lyd_node *edit_current(struct vty *vty)
{
	const struct nb_config *config = visit_draft(vty) ?: vty->candidate_config;

	return config->dnode ? yang_dnode_get(config->dnode, VTY_CURR_XPATH) : NULL;
}

static int apply(struct vty *vty)
{
	return visit_draft(vty) ? visit_edit(vty) : nb_cli_apply_changes(vty, NULL);
}

/* mgmtd would refuse a wrong value too, but would name neither the value nor the rule. */
int edit_commit(struct vty *vty)
{
	for (size_t i = 0; vty->xpath_index && i < vty->num_cfg_changes; i++) {
		const struct nb_cfg_change *change = &vty->cfg_changes[i];
		char path[2 * XPATH_MAXLEN];

		snprintf(path, sizeof(path), "%s%s", VTY_CURR_XPATH, change->xpath + 1);
		if (change->value && !edit_check(vty, path, change->value)) {
			vty->num_cfg_changes = 0;
			return CMD_WARNING_CONFIG_FAILED;
		}
	}
	return apply(vty);
}

int edit_leaf(struct vty *vty, const char *no, const char *xpath, const char *value)
{
	edit_queue(vty, xpath, no ? NULL : value);
	return edit_commit(vty);
}

int edit_entry(struct vty *vty, const char *no, const char *format, ...)
{
	char xpath[XPATH_MAXLEN];
	va_list args;

	va_start(args, format);
	vsnprintfrr(xpath, sizeof(xpath), format, args);
	va_end(args);
	nb_cli_enqueue_change(vty, xpath, no ? NB_OP_DESTROY : NB_OP_CREATE, NULL);
	return edit_commit(vty);
}

static bool entry_xpath(struct vty *vty, const char *list, const char *name,
			char xpath[XPATH_MAXLEN])
{
	snprintf(xpath, XPATH_MAXLEN, XPATH_BRAID "/%s/name", list);
	if (!edit_check(vty, xpath, name))
		return false;
	snprintf(xpath, XPATH_MAXLEN, XPATH_BRAID "/%s[name='%s']", list, name);
	return true;
}

int edit_enter(struct vty *vty, const char *list, const char *name, enum node_type node)
{
	char xpath[XPATH_MAXLEN];
	int status;

	if (!entry_xpath(vty, list, name, xpath))
		return CMD_WARNING_CONFIG_FAILED;
	nb_cli_enqueue_change(vty, xpath, NB_OP_CREATE, NULL);
	status = apply(vty);
	if (status == CMD_SUCCESS)
		VTY_PUSH_XPATH(node, xpath);
	return status;
}

int edit_remove(struct vty *vty, const char *list, const char *name)
{
	char xpath[XPATH_MAXLEN];

	if (!entry_xpath(vty, list, name, xpath))
		return CMD_WARNING_CONFIG_FAILED;
	nb_cli_enqueue_change(vty, xpath, NB_OP_DESTROY, NULL);
	return apply(vty);
}

/* Counts the blocks around a node. A node is a block if it has a printer for its last line. */
static int depth_of(const struct lyd_node *node)
{
	int depth = 0;

	while ((node = lyd_parent(node)))
		depth += !!((const struct nb_node *)node->schema->priv)->cbs.cli_show_end;
	return depth;
}

void show_line(struct vty *vty, const struct lyd_node *node, const char *format, ...)
{
	char line[1024];
	va_list args;

	va_start(args, format);
	vsnprintfrr(line, sizeof(line), format, args);
	va_end(args);
	vty_out(vty, "%*s%s\n", depth_of(node), "", line);
}

struct number_text show_decimal(const struct lyd_node *parent, const char *name)
{
	struct number_text number;
	size_t length = strlcpy(number.text, yang_dnode_get_string(parent, "%s", name),
				sizeof(number.text));

	if (length > 2 && !strcmp(number.text + length - 2, ".0"))
		number.text[length - 2] = '\0';
	return number;
}

void show_leaf(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	show_line(vty, node, "%s %s", node->schema->name, lyd_get_value(node));
}

void show_flag(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	show_line(vty, node, "%s%s", yang_dnode_get_bool(node, NULL) ? "" : "no ",
		  node->schema->name);
}

void show_block(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	show_line(vty, node, "%s %s", node->schema->name, yang_dnode_get_string(node, "name"));
}

void show_block_end(struct vty *vty, const struct lyd_node *node)
{
	show_line(vty, node, "exit");
}

void edit_install_printers(const struct printer *printers)
{
	for (; printers->xpath; printers++) {
		char xpath[XPATH_MAXLEN];
		struct nb_node *node;

		snprintf(xpath, sizeof(xpath), XPATH_BRAID "%s", printers->xpath);
		node = nb_node_find(xpath);
		assert(node);
		node->cbs.cli_show = printers->show;
		node->cbs.cli_show_end = printers->show_end;
	}
}
