// SPDX-License-Identifier: GPL-2.0-or-later
#include "modules/bgpd/configure.h"

DEFINE_HOOK(bgpd_hide_settings, (bool hide), (hide));

static int (*write_everything)(struct vty *vty);

void bgpd_command(struct bgp *bgp, enum node_type node, const char *format, ...)
{
	/* A vty of this type writes to a stream, and needs nothing else. */
	struct vty vty = { .type = VTY_SHELL, .node = node, .qobj_index = QOBJ_ID(bgp) };
	char answer[REASON_SIZE] = "", *line;
	va_list arguments;
	vector words;

	va_start(arguments, format);
	line = darr_vsprintf(format, arguments);
	va_end(arguments);
	words = cmd_make_strvec(line);
	vty.of = fmemopen(answer, sizeof(answer) - 1, "w");
	if (!vty.of)
		memory_oom(0, "a command");
	if (cmd_execute_command_strict(words, &vty, NULL) != CMD_SUCCESS)
		zlog_warn("braid: \"%s\" failed in %s: %.*s", line, bgp->name_pretty,
			  (int)strcspn(answer, "\n"), answer);
	fclose(vty.of);
	cmd_free_strvec(words);
	darr_free(line);
}

static int write_operators_settings(struct vty *vty)
{
	int result;

	hook_call(bgpd_hide_settings, true);
	result = write_everything(vty);
	hook_call(bgpd_hide_settings, false);
	return result;
}

static void start(void)
{
	struct cmd_node *node = vector_slot(cmdvec, BGP_NODE);

	write_everything = node->config_write;
	node->config_write = write_operators_settings;
}

static void finish(void)
{
	((struct cmd_node *)vector_slot(cmdvec, BGP_NODE))->config_write = write_everything;
}

BGPD_PART(start, finish);
