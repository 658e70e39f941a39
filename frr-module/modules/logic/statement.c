// SPDX-License-Identifier: GPL-2.0-or-later
#include "modules/logic/statement.h"

#include "modules/logic/near.h"

#define SPACES " \t\r\n\v\f"

size_t line_indent(const char *line)
{
	size_t column = 0;

	for (; *line == ' ' || *line == '\t'; line++)
		column = *line == ' ' ? column + 1 : (column / 8 + 1) * 8;
	return column;
}

bool line_is_blank(const char *line)
{
	return strchr("!#", line[strspn(line, SPACES)]);
}

bool line_is(const char *line, const char *word)
{
	line += strspn(line, SPACES);
	return strcspn(line, SPACES) == strlen(word) && !strncasecmp(line, word, strlen(word)) &&
	       line_is_blank(line + strlen(word));
}

bool line_is_exit(const char *line)
{
	return line_is(line, "exit") || line_is(line, "exi") || line_is(line, "quit");
}

static bool abbreviates(const char *word, const char *keyword, size_t least)
{
	return strlen(word) >= least && !strncasecmp(word, keyword, strlen(word));
}

enum router_line line_as_router(const char *line)
{
	char first[16], second[16];
	int end = 0;
	bool no;

	line += strspn(line, SPACES);
	no = !strncmp(line, "no", 2) && line[2] && strchr(SPACES, line[2]);
	line += no ? 2 : 0;
	if (!no && line_is(line, "router"))
		return ROUTER_MISTYPED;
	if (sscanf(line, "%15s %15s%n", first, second, &end) != 2)
		return ROUTER_OTHER;
	if (abbreviates(first, "router", 2) && abbreviates(second, "braid", 2) &&
	    line_is_blank(line + end))
		return no ? ROUTER_REMOVED : ROUTER_BRAID;
	return !no && near_is(first, "router") && near_is(second, "braid") ? ROUTER_MISTYPED
									   : ROUTER_OTHER;
}

bool grammar_takes(const struct grammar *block, const char *line)
{
	return spelling_is_command(block->commands, line);
}

static const struct grammar *first_kind(const struct grammar *block)
{
	while (block->parent)
		block = block->parent;
	return block;
}

static struct statement read_in(const struct grammar *block, const char *line)
{
	struct statement statement = { spelling_read(block->commands, line), block };
	const char *words = statement.spelling.command ?: statement.spelling.stem;

	for (const struct grammar *kind = first_kind(block); kind; kind = kind->next)
		if (kind->parent == block && words_begin(words, kind->keyword))
			statement.opens = kind;
	return statement;
}

/* How well a block has understood a line. */
static int fit(const struct spelling *spelling)
{
	return spelling->command ? 4 : spelling->known ? 3 : spelling->guess ? 2 : !!spelling->stem;
}

/* In other systems "gateway 192.0.2.1" sets a next hop. Here it would begin another gateway. */
static bool refuse_address_as_name(struct statement *here, const struct statement *outer)
{
	const char *name = strchr(outer->spelling.command ?: "", ' ');
	char *meant = darr_sprintf("address%s", name ?: "");
	bool mistaken = outer->opens == here->block && grammar_takes(here->block, meant);

	if (mistaken) {
		spelling_free(&here->spelling);
		here->spelling = (struct spelling){
			.cause = darr_sprintf("This would begin another %s, named%s",
					      here->block->keyword, name),
			.guess = darr_strdup(meant),
			.stem = darr_strdup("address"),
		};
	}
	darr_free(meant);
	return mistaken;
}

static bool is_within(const struct grammar *block, const struct grammar *outer)
{
	while (block && block != outer)
		block = block->parent;
	return block;
}

/* Names the block that a stray line is a command of. */
static void find_home(struct statement *statement, const char *line)
{
	struct spelling *spelling = &statement->spelling;

	for (const struct grammar *kind = first_kind(statement->block); kind; kind = kind->next) {
		if (!grammar_takes(kind, line))
			continue;
		darr_free(spelling->cause);
		spelling->cause = darr_sprintf(
			"This line belongs in \"%s\", not in \"%s\"%s",
			kind->parent ? kind->keyword : "router braid",
			statement->block->parent ? statement->block->keyword : "router braid",
			is_within(statement->block, kind) ? "; is an \"exit\" missing?" : "");
		return;
	}
}

struct statement statement_read(const struct grammar *open, const char *line, enum reach reach)
{
	struct statement best = read_in(open, line);

	for (const struct grammar *block = open->parent; block; block = block->parent) {
		struct statement outer;

		if (best.spelling.command || (best.spelling.known && reach != REACH_LEAVE))
			break;
		outer = read_in(block, line);
		if (reach != REACH_LEAVE && refuse_address_as_name(&best, &outer)) {
			spelling_free(&outer.spelling);
			return best;
		}
		if (reach != REACH_STAY && fit(&outer.spelling) > fit(&best.spelling)) {
			spelling_free(&best.spelling);
			best = outer;
		} else {
			spelling_free(&outer.spelling);
		}
	}
	if (fit(&best.spelling) < 2)
		find_home(&best, line);
	return best;
}
