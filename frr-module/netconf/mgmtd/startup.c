// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The startup datastore is frr.conf. To read it, its lines are run against a private tree, but
 * only those whose commands do nothing but edit a tree.
 */

#include "netconf/mgmtd/datastore.h"

#include <fcntl.h>
#include <sys/stat.h>

#include "lib/buffer.h"
#include "lib/command.h"
#include "lib/command_match.h"
#include "lib/libfrr.h"

#include "modules/blocks.h"
#include "netconf/logic/xml.h"

extern struct frr_daemon_info *mgmt_daemon_info;

static char *file_name(const char *suffix)
{
	const char *space = mgmt_daemon_info->pathspace;

	return darr_sprintf("%s%s%sfrr.conf%s", frr_sysconfdir, space ?: "", space ? "/" : "",
			    suffix);
}

/* As when FRR loads a file, a line may belong to a block further out. */
static bool edits_tree(enum node_type node, vector words)
{
	for (;; node = node_parent(node)) {
		struct cmd_node *block = vector_slot(cmdvec, node);
		const struct cmd_element *command = NULL;
		struct list *arguments = NULL;
		enum matcher_rv match;

		cmd_finalize_node(block);
		match = command_match(block->cmdgraph, words, &arguments, &command);
		if (arguments)
			list_delete(&arguments);
		if (match == MATCHER_OK)
			return command->attr & (CMD_ATTR_YANG | CMD_ATTR_NOSH);
		if (node <= CONFIG_NODE)
			return false;
	}
}

static bool next_line(struct vty *vty, FILE *file)
{
	if (!fgets(vty->buf, VTY_BUFSIZ, file))
		return false;
	blocks_respell(vty);
	return true;
}

static void run_lines(struct vty *vty, FILE *file)
{
	/* The indentation of the last line, if that was another daemon's. */
	size_t foreign = SIZE_MAX;

	while (next_line(vty, file)) {
		size_t indentation = strspn(vty->buf, " \t");
		vector words = cmd_make_strvec(vty->buf);
		const char *first = words && vector_active(words) ? vector_slot(words, 0) : NULL;
		bool leaves = first && (!strncmp(first, "exit", 4) || !strcmp(first, "quit") ||
					!strcmp(first, "end"));

		if (!first || indentation > foreign) {
			/* The line is a comment, or is within that daemon's block. */
		} else if (leaves) {
			if (indentation != foreign && vty->node != CONFIG_NODE)
				cmd_exit(vty);
			foreign = SIZE_MAX;
		} else if (strcmp(first, "do") != 0 && edits_tree(vty->node, words)) {
			command_config_read_one_line(vty, NULL, 0, false);
			foreign = SIZE_MAX;
		} else {
			foreign = indentation;
		}
		cmd_free_strvec(words);
	}
}

char *startup_read(struct faults *faults)
{
	char *name = file_name(""), *xml = NULL;
	FILE *file = fopen(name, "re");
	struct vty *vty;

	if (!file) {
		fault_add(faults, NC_ERR_OP_FAILED, "Cannot read %s: %m", name);
		darr_free(name);
		return NULL;
	}
	vty = vty_new();
	vty->type = VTY_FILE;
	vty->node = CONFIG_NODE;
	vty->config = vty->private_config = true;
	vty->candidate_config = nb_config_new(NULL);
	/* A candidate that seems older than running is replaced by it. */
	vty->candidate_config->version = UINT32_MAX;
	run_lines(vty, file);
	xml = xml_print(vty->candidate_config ? vty->candidate_config->dnode : NULL);

	buffer_reset(vty->obuf);
	vty_close(vty);
	fclose(file);
	darr_free(name);
	return xml;
}

void startup_erase(struct faults *faults)
{
	char *name = file_name(""), *backup = file_name(".sav");
	struct stat status;
	int fd = -1;

	if ((!stat(name, &status) && status.st_size && rename(name, backup)) ||
	    (fd = open(name, O_WRONLY | O_CREAT | O_CLOEXEC, CONFIGFILE_MASK)) < 0)
		fault_add(faults, NC_ERR_OP_FAILED, "Cannot replace %s: %m", name);
	else
		zlog_notice("NETCONF: the saved configuration is deleted; %s has the last one",
			    backup);
	if (fd >= 0)
		close(fd);
	darr_free(name);
	darr_free(backup);
}
