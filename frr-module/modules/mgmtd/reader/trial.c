// SPDX-License-Identifier: GPL-2.0-or-later
/* Runs the configuration commands on a private tree, through a terminal that prints to memory. */

#include "modules/mgmtd/reader/load.h"

#include "modules/mgmtd/edit.h"

struct terminal {
	struct vty *vty;
	char *said;
	size_t size;
};

static void terminal_open(struct terminal *terminal, const struct nb_config *start)
{
	struct vty *vty = vty_new();

	vty->type = VTY_SHELL;
	vty->of = open_memstream(&terminal->said, &terminal->size);
	assert(vty->of);
	vty->node = CONFIG_NODE;
	vty->config = vty->private_config = true;
	vty->candidate_config = start ? nb_config_dup(start) : nb_config_new(NULL);
	terminal->vty = vty;
}

/* Returns all that was printed, for free(). */
static char *terminal_close(struct terminal *terminal)
{
	fclose(terminal->vty->of);
	terminal->vty->of = NULL;
	vty_close(terminal->vty);
	return terminal->said;
}

/* Returns why the command is refused, as a dynamic string; or NULL. */
static char *execute(struct terminal *terminal, const char *command)
{
	size_t before = ftell(terminal->vty->of);
	vector words = cmd_make_strvec(command);
	const char *said;
	char *cause;
	int status = CMD_SUCCESS;

	if (!strcmp(command, "exit"))
		cmd_exit(terminal->vty);
	else
		status = cmd_execute_command_strict(words, terminal->vty, NULL);
	cmd_free_strvec(words);
	fflush(terminal->vty->of);
	said = terminal->said + before;

	/* FRR reports an edit that has failed, and then returns success. */
	if (status == CMD_SUCCESS && !strstr(said, "% Failed"))
		return NULL;
	cause = darr_strdup(said[0] ? said + strspn(said, "% ") : "The command failed");
	for (char *at = cause; (at = strchr(at, '\n'));)
		*at = at[1] ? ' ' : '\0';
	return cause;
}

static enum form form_of(const struct load *load, int section)
{
	int parent = load->outline.sections[section].parent;

	if (parent != NO_SECTION && form_of(load, parent) != FORM_WHOLE)
		return FORM_OUT;
	return load->parts[load->parts[section].leader].form;
}

struct script {
	const struct load *load;
	struct step *steps;
	int open, depth;
};

static void add(struct script *script, const char *text, struct line *line, int depth)
{
	*darr_append(script->steps) = (struct step){ text, line, depth };
}

static void leave_to(struct script *script, int section)
{
	while (script->open != section) {
		add(script, "exit", NULL, --script->depth);
		script->open = script->load->outline.sections[script->open].parent;
	}
}

static void add_stand_in(struct script *script, char *const *lines)
{
	for (size_t i = 0; i < darr_len(lines); i++)
		add(script, lines[i], NULL, script->depth + (i > 0));
	if (lines)
		add(script, "exit", NULL, script->depth);
}

struct step *trial_steps(const struct load *load, const struct line *skipped)
{
	struct script script = { load, .open = NO_SECTION };

	for (size_t i = 0; i < darr_len(load->outline.lines); i++) {
		struct line *line = &load->outline.lines[i];
		const struct section *section;
		enum form form =
			line->section == NO_SECTION ? FORM_OUT : form_of(load, line->section);

		if (form == FORM_OUT || line == skipped)
			continue;
		section = &load->outline.sections[line->section];
		if (i == section->first)
			leave_to(&script, section->parent);

		if (form == FORM_STAND_IN) {
			if (i == section->first)
				add_stand_in(&script, load->parts[line->section].stand_in);
		} else if (i == section->first && section->kind) {
			add(&script, load->parts[line->section].header, line, script.depth++);
			script.open = line->section;
		} else if (line->spelling.command) {
			leave_to(&script, section->kind ? line->section : section->parent);
			add(&script, line->spelling.command, line, script.depth);
		}
	}
	leave_to(&script, NO_SECTION);
	return script.steps;
}

void trial_refuse(struct line *line, char *cause)
{
	darr_free(line->spelling.command);
	darr_free(line->spelling.cause);
	line->spelling.cause = cause;
}

void trial_vet(struct load *load)
{
	struct step *steps = trial_steps(load, NULL);
	struct terminal terminal;

	terminal_open(&terminal, load->base ? load->base->result : NULL);
	for (size_t i = 0; i < darr_len(steps); i++) {
		struct vty *vty = terminal.vty;
		struct line *line = steps[i].line;
		int outer = vty->xpath_index, depth = steps[i].depth;
		char *cause = execute(&terminal, steps[i].text);
		struct part *part;

		if (!line) {
			darr_free(cause);
			continue;
		}
		part = &load->parts[line->section];
		if (vty->xpath_index > outer)
			part->xpath = darr_strdup(VTY_CURR_XPATH);
		if (!cause)
			continue;

		/* The lines of a block whose header is refused cannot be run, nor can its "exit".
		 */
		if (steps[i].text == part->header)
			for (i++; steps[i].depth > depth; i++)
				;
		trial_refuse(line, cause);
	}
	free(terminal_close(&terminal));
	darr_free(steps);
}

char *trial_run(struct load *load, const struct line *skipped)
{
	struct step *steps = trial_steps(load, skipped);
	struct terminal terminal;
	char *objection = NULL;

	terminal_open(&terminal, load->base ? load->base->result : NULL);
	for (size_t i = 0; i < darr_len(steps) && !objection; i++)
		objection = execute(&terminal, steps[i].text);
	if (!objection)
		objection = edit_validate(&terminal.vty->candidate_config->dnode);
	if (!objection)
		nb_config_replace(load->result, terminal.vty->candidate_config, true);
	free(terminal_close(&terminal));
	darr_free(steps);
	return objection;
}

char *trial_print(const struct nb_config *config)
{
	const struct lyd_node *braid = yang_dnode_get(config->dnode, XPATH_BRAID);
	struct terminal terminal;

	terminal_open(&terminal, NULL);
	if (braid)
		nb_cli_show_dnode_cmds(terminal.vty, braid, false);
	return terminal_close(&terminal);
}
