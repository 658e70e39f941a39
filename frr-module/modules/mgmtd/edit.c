// SPDX-License-Identifier: GPL-2.0-or-later
#include "modules/mgmtd/edit.h"

void edit_queue(struct vty *vty, const char *xpath, const char *value)
{
	nb_cli_enqueue_change(vty, xpath, value ? NB_OP_MODIFY : NB_OP_DESTROY, value);
}

bool edit_check(struct vty *vty, const char *schema_path, const char *value)
{
	const struct lysc_node *schema = lys_find_path(ly_native_ctx, NULL, schema_path, 0);
	uint32_t quiet = LY_LOSTORE_LAST, *before = ly_temp_log_options(&quiet);
	LY_ERR error =
		lyd_value_validate(ly_native_ctx, schema, value, strlen(value), NULL, NULL, NULL);
	bool valid = !error || error == LY_EINCOMPLETE;

	ly_temp_log_options(before);
	if (!valid)
		cli_refuse(vty, "Invalid %s \"%.80s\": %s", schema->name, value,
			   ly_err_last(ly_native_ctx) ? ly_err_last(ly_native_ctx)->msg : "");
	ly_err_clean(ly_native_ctx, NULL);
	return valid;
}

/* Refusing here spares the rest of a file, which mgmtd would refuse whole at its end. */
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
	return nb_cli_apply_changes(vty, NULL);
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
	status = nb_cli_apply_changes(vty, NULL);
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
	return nb_cli_apply_changes(vty, NULL);
}

/* The blocks are the top container and those of its children that have an end. */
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
