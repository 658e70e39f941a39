// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Takes each line that is typed or pasted within "router braid", or given with -c. It sends mgmtd
 * the line in the spelling that FRR's parser takes, or says what is wrong with it. It also tells
 * mgmtd when a block is entered and left: modules/mgmtd/visit.h says why.
 */

#include "modules/blocks.h"

#include "vtysh/vtysh.h"

#include "modules/vtysh/module.h"

#define REFUSED_COMMAND "XBRAID_refused"

/* libfrr exports this hook, but declares it only in lib/command.c. */
DECLARE_HOOK(cmd_execute, (struct vty * terminal, const char *line, char **replacement),
	     (terminal, line, replacement));

static struct {
	bool busy;	     /* The line at hand is this file's own. */
	bool failed;	     /* The last line was refused. */
	size_t indent;	     /* of the last header */
	size_t margin;	     /* the indentation of "router braid" */
	enum node_type held; /* the block whose changes mgmtd holds back, or 0 */
	char **unsettled;    /* the stems of its refused lines, until each is typed again */

	/* After a refused header, the lines that follow are not for the block that is open. */
	const struct grammar *unopened;
	bool skipped_any;
} typing;

static bool send_line(const char *line)
{
	return vtysh_execute_no_pager(line) == CMD_SUCCESS;
}

static bool refuse(const char *cause, const char *guess)
{
	vty_out(vty, "%% %s%s", cause, strchr(".?", cause[strlen(cause) - 1]) ? "" : ".");
	if (guess)
		vty_out(vty, " Did you mean \"%s\"?", guess);
	vty_out(vty, "\n");
	return false;
}

static const struct grammar *open_block(void)
{
	struct block *block = block_of_node(vty->node);

	return block ? &block->grammar : NULL;
}

/* Ends the holding back. Returns whether the changes are applied. */
static bool release(void)
{
	const char *keyword = open_block()->keyword;
	bool applied = false;
	char **stem;

	if (darr_len(typing.unsettled)) {
		send_line(VISIT_COMMAND " discard");
		vty_out(vty,
			"%% The \"%s\" block is left as it was: its \"%s\" line was refused.\n",
			keyword, typing.unsettled[0]);
	} else {
		applied = send_line(VISIT_COMMAND " commit");
		if (!applied)
			vty_out(vty, "%% The \"%s\" block is left as it was.\n", keyword);
	}
	darr_foreach_p (typing.unsettled, stem)
		darr_free(*stem);
	darr_free(typing.unsettled);
	typing.held = 0;
	return applied;
}

/* Leaves blocks until this one is open; with NULL, all. Returns false if changes were lost. */
static bool leave_to(const struct grammar *block)
{
	bool kept = true;

	for (const struct grammar *open; (open = open_block()) && open != block;) {
		if (mgmtd_is_connected() && open->parent)
			send_line(VISIT_COMMAND " review");
		if (vty->node == typing.held)
			kept &= release();
		send_line("exit");
		if (open_block() == open)
			return false;
	}
	return kept;
}

/* Notes whether the latest line of a kind, such as "match source", was refused. */
static void settle(const char *stem, bool taken)
{
	for (int i = darr_lasti(typing.unsettled); i >= 0; i--) {
		if (words_begin(stem, typing.unsettled[i])) {
			darr_free(typing.unsettled[i]);
			darr_remove(typing.unsettled, i);
		}
	}
	if (!taken && stem && typing.held) {
		char *kind = darr_strdup(stem), *second = strchr(kind, ' ');

		/* A further keyword is a value, as "tcp" is, and the correction may have another.
		 */
		if (second && words_begin(kind, "match"))
			second = strchr(second + 1, ' ');
		if (second)
			*second = '\0';
		*darr_append(typing.unsettled) = kind;
	}
}

static bool enter(const struct statement *statement, const char *line)
{
	const struct spelling *header = &statement->spelling;
	bool holds = !typing.held && mgmtd_is_connected() &&
		     grammar_takes(statement->opens, "match dscp 0");
	bool entered;

	if (!header->command)
		entered = refuse(header->cause, header->guess);
	else
		entered =
			(!holds || send_line(VISIT_COMMAND " hold")) && send_line(header->command);

	if (holds && entered)
		typing.held = vty->node;
	else if (holds && header->command)
		send_line(VISIT_COMMAND " discard");
	typing.unopened = entered ? NULL : statement->opens;
	typing.skipped_any = false;
	typing.indent = line_indent(line);
	return entered;
}

static bool take_statement(const struct statement *statement, const char *line)
{
	const struct spelling *spelling = &statement->spelling;
	bool kept = true, taken;

	if (spelling->command || statement->opens)
		kept = leave_to(statement->block);
	if (statement->opens)
		return enter(statement, line) && kept;
	taken = spelling->command ? send_line(spelling->command)
				  : refuse(spelling->cause, spelling->guess);
	if (statement->block == open_block())
		settle(spelling->stem, taken);
	return taken && kept;
}

static bool take_exit(const char *line, bool after_refused_header)
{
	/* In pasted text, this is the end of the block that was never entered. */
	if (after_refused_header && (typing.skipped_any || line_indent(line)))
		return true;
	return leave_to(open_block()->parent);
}

/* Whoever saves from within a block expects the lines typed there to be saved. */
static void apply_before_saving(const char *line)
{
	enum node_type held = typing.held;
	char verb[8];

	if (!held || sscanf(line, " do %7s", verb) != 1 || strlen(verb) < 2 ||
	    (strncmp(verb, "write", strlen(verb)) != 0 && strncmp(verb, "copy", strlen(verb)) != 0))
		return;
	typing.busy = true;
	if (leave_to(&block_of_node(held)->grammar)) {
		release();
		typing.held = send_line(VISIT_COMMAND " hold") ? held : 0;
	}
	typing.busy = false;
}

enum outcome { OUTCOME_DONE, OUTCOME_REFUSED, OUTCOME_FRRS };

static enum outcome take_line(const char *line)
{
	const struct grammar *unopened = typing.unopened;
	bool outdented = typing.indent > typing.margin && line_indent(line) <= typing.margin;
	struct statement statement;
	enum outcome outcome;

	typing.unopened = NULL;
	if (line_is_exit(line))
		return take_exit(line, unopened) ? OUTCOME_DONE : OUTCOME_REFUSED;
	if (line_is(line, "end")) {
		bool kept = leave_to(NULL);

		return send_line("end") && kept ? OUTCOME_DONE : OUTCOME_REFUSED;
	}

	statement = statement_read(
		open_block(), line,
		typing.indent && line_indent(line) == typing.indent ? REACH_LEAVE : REACH_UNKNOWN);
	if (unopened && !(statement.opens && statement.spelling.command) && !outdented &&
	    (line_indent(line) > typing.indent || grammar_takes(unopened, line))) {
		typing.unopened = unopened;
		typing.skipped_any = true;
		vty_out(vty, "%% Ignored, because the \"%s\" line before it was refused.\n",
			unopened->keyword);
		outcome = OUTCOME_REFUSED;
	} else if ((!statement.spelling.command || outdented) && node_takes(CONFIG_NODE, line)) {
		outcome = leave_to(NULL) ? OUTCOME_FRRS : OUTCOME_REFUSED;
	} else {
		outcome = take_statement(&statement, line) ? OUTCOME_DONE : OUTCOME_REFUSED;
	}
	spelling_free(&statement.spelling);
	return outcome;
}

static int on_line(struct vty *terminal, const char *line, char **replacement)
{
	const char *first = line + strspn(line, " \t");
	enum outcome outcome;

	if (typing.busy || terminal != vty || *replacement || line_is_blank(line))
		return 0;
	if (line_as_router(line) == ROUTER_BRAID)
		typing.margin = line_indent(line);
	if (!open_block())
		typing.indent = 0;
	apply_before_saving(line);
	if (!open_block() || words_begin(first, "do") || strstr(line, "| "))
		return 0;

	blocks_grammar();
	typing.busy = true;
	outcome = take_line(line);
	typing.busy = false;
	typing.failed = outcome == OUTCOME_REFUSED;

	/* The hook cannot give a status, so it leaves vtysh a line that has the right one. */
	if (outcome != OUTCOME_FRRS)
		*replacement = XSTRDUP(MTYPE_TMP, typing.failed ? REFUSED_COMMAND : "");
	return 0;
}

/* "vtysh -c" and piped input need not end in "exit", and their last block counts all the same. */
static void on_end(void)
{
	typing.busy = true;
	if (open_block() && !typing.failed && !leave_to(NULL)) {
		fflush(NULL);
		_exit(1);
	}
}

static int refused(const struct cmd_element *self, struct vty *terminal, int argc,
		   struct cmd_token *argv[])
{
	return CMD_WARNING_CONFIG_FAILED;
}

void typing_install(void)
{
	static const struct cmd_element visit_cmd = { VISIT_SYNTAX, VISIT_HELP, VTYSH_MGMTD,
						      CMD_ATTR_HIDDEN, .name = "visit" };
	static const struct cmd_element refused_cmd = { REFUSED_COMMAND, "For vtysh\n", 0,
							CMD_ATTR_HIDDEN, refused,	"refused" };

	for (struct block *block = blocks; block; block = block->next) {
		_install_element(block->node.node, &visit_cmd);
		_install_element(block->node.node, &refused_cmd);
	}
	_install_element(CONFIG_NODE, &refused_cmd);
	_install_element(ENABLE_NODE, &refused_cmd);
	hook_register(cmd_execute, on_line);
	atexit(on_end);
}
