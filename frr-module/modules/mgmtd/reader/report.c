// SPDX-License-Identifier: GPL-2.0-or-later
#include "modules/mgmtd/reader/report.h"

#include "modules/blocks.h"
#include "modules/mgmtd/rules.h"

#define MOST_FOR_BRAIDD 50
#define LONGEST_ECHO	100

/* The line as it was typed, but safe to print and to send as the argument of a command. */
static char *echo(const char *text, int longest)
{
	char *copy = darr_sprintf("%.*s", longest, text + strspn(text, " \t"));

	for (size_t end = strlen(copy); end && strchr(" \t\r", copy[end - 1]); end--)
		copy[end - 1] = '\0';
	for (char *at = copy; *at; at++)
		if (*at == '\t')
			*at = ' ';
		else if (*at < ' ' || *at > '~' || *at == '|')
			*at = '?';
	return copy;
}

/* A fault that an editor does not show explains a line better than the grammar can. */
static char *invisible_fault(const char *text)
{
	for (const char *at = text; *at; at++) {
		if (*at == '\r' && at[strspn(at, "\r")])
			return darr_sprintf("Column %td is a carriage return without a line feed",
					    at - text + 1);
		if (*at & 0x80)
			return darr_sprintf("Column %td is %s", at - text + 1,
					    strncmp(at, "\xc2\xa0", 2) != 0 ? "not ASCII"
									    : "a no-break space");
	}
	return NULL;
}

static void end_sentence(char **text)
{
	if (!strchr(".?", (*text)[strlen(*text) - 1]))
		text_add(text, ".");
}

static char *cause_of(const struct line *line)
{
	const struct spelling *spelling = &line->spelling;
	char *text =
		words_begin(spelling->stem, "description") ? NULL : invisible_fault(line->text);

	if (!text)
		text_add(&text, "%s", spelling->cause);
	end_sentence(&text);
	if (spelling->guess && !strstr(line->text, spelling->guess))
		text_add(&text, " Did you mean \"%.*s\"?", LONGEST_ECHO, spelling->guess);
	return text;
}

static void add_cost(char **text, const struct load *load, const struct line *line)
{
	const struct section *section = &load->outline.sections[line->section];
	const struct part *part = &load->parts[load->parts[line->section].leader];

	if (!section->kind)
		text_add(text, " The line is left out.");
	else if (!section->kind->parent)
		text_add(text, " The line is read as \"router braid\".");
	else if (part->header)
		text_add(text, " The block \"%.*s\" %s.", LONGEST_ECHO, part->header,
			 part->effect ?: "is left out");
	else
		text_add(text, " The %s block at line %zu %s.", section->kind->keyword,
			 section->first + 1, part->effect ?: "is left out");
}

static size_t number_of(const struct load *load, const struct line *line)
{
	return line - load->outline.lines + 1;
}

size_t report_faults(const struct load *load, bool boot)
{
	const struct line *line;
	size_t count = 0;

	darr_foreach_p (load->outline.lines, line) {
		char *cause, *typed;

		if (!line->spelling.cause)
			continue;
		cause = cause_of(line);
		typed = echo(line->text, LONGEST_ECHO);
		if (boot)
			add_cost(&cause, load, line);
		for (char *at = cause; *at; at++)
			if ((unsigned char)*at < ' ')
				*at = '?';
		fprintf(stderr, "line %zu: %% %s\n    %s\n", number_of(load, line), cause, typed);
		darr_free(cause);
		darr_free(typed);
		count++;
	}
	return count;
}

void report_warnings(const struct load *load)
{
	const struct line *line;

	darr_foreach_p (load->outline.lines, line)
		if (line->warning)
			fprintf(stderr, "line %zu: Warning: %s.\n", number_of(load, line),
				line->warning);

	for (int i = 0; i < (int)darr_len(load->parts); i++) {
		const struct section *section = &load->outline.sections[i];
		const struct part *part = &load->parts[i];
		const struct block_rules *rules;
		const struct lyd_node *block;
		char *warning;

		if (!part->xpath || part->faulty || part->leader != i)
			continue;
		rules = rules_of(block_of_grammar(section->kind)->node.node);
		block = yang_dnode_get(load->result->dnode, part->xpath);
		warning = block && rules->review ? rules->review(block) : NULL;
		if (warning)
			fprintf(stderr, "line %zu: Warning: %s\n", section->first + 1, warning);
		darr_free(warning);
	}
}

void report_to_braidd(const struct load *load)
{
	const struct line *line;
	size_t count = 0;

	darr_foreach_p (load->outline.lines, line) {
		char *cause, *typed, *safe;

		if (!line->spelling.cause || count++ >= MOST_FOR_BRAIDD)
			continue;
		cause = cause_of(line);
		add_cost(&cause, load, line);
		safe = echo(cause, 900);
		typed = echo(line->text, LONGEST_ECHO);
		printf(FAULT_COMMAND " line %zu, \"%s\": %s\n", number_of(load, line), typed, safe);
		darr_free(cause);
		darr_free(typed);
		darr_free(safe);
	}
}
