// SPDX-License-Identifier: GPL-2.0-or-later
#include "modules/logic/outline.h"

/* FRR reads a longer line as two. */
#define LONGEST_LINE 4000

/* How many lines are looked at, to tell what a doubtful one means. */
#define LOOKAHEAD 200

struct reader {
	struct outline *outline;
	const struct grammar *router;
	size_t at;
	int open;
	int closed; /* the section that the last line ended, if that may have been too early */
};

static struct section *section_at(const struct reader *reader, int index)
{
	return &reader->outline->sections[index];
}

static size_t header_indent(const struct reader *reader, int index)
{
	const struct section *section = section_at(reader, index);
	size_t indent = line_indent(reader->outline->lines[section->first].text);

	/* A header that is missing would have stood to the left of the block's lines. */
	return section->has_header || !indent ? indent : indent - 1;
}

static size_t router_indent(const struct reader *reader)
{
	int index = reader->open;

	while (section_at(reader, index)->parent != NO_SECTION)
		index = section_at(reader, index)->parent;
	return header_indent(reader, index);
}

static struct line *line_here(const struct reader *reader)
{
	return &reader->outline->lines[reader->at];
}

static void begin_section(struct reader *reader, const struct grammar *kind, bool has_header)
{
	*darr_append(reader->outline->sections) =
		(struct section){ kind, reader->open, reader->at, has_header };
	line_here(reader)->section = darr_lasti(reader->outline->sections);
	if (kind)
		reader->open = line_here(reader)->section;
}

/* Returns the next line with a command, from *index on; NULL at the end or at "router braid". */
static const struct line *look_ahead(const struct reader *reader, size_t *index, int *budget)
{
	while (++*index < darr_len(reader->outline->lines) && *budget > 0) {
		const struct line *line = &reader->outline->lines[*index];

		if (line_is_blank(line->text))
			continue;
		--*budget;
		return line_as_router(line->text) == ROUTER_OTHER ? line : NULL;
	}
	return NULL;
}

static bool any_block_takes(const struct reader *reader, const char *text)
{
	for (const struct grammar *kind = reader->router; kind; kind = kind->next)
		if (grammar_takes(kind, text))
			return true;
	return false;
}

enum sequel {
	SEQUEL_BRAID,	  /* More of braid's lines follow. */
	SEQUEL_INTERFACE, /* The next lines are those of FRR's "interface" block. */
	SEQUEL_OTHER,
};

static enum sequel sequel_of(const struct reader *reader)
{
	size_t index = reader->at, margin = router_indent(reader);
	bool adjacent = true, outdented = line_indent(line_here(reader)->text) <= margin;
	const struct line *line;
	int budget = LOOKAHEAD;

	while ((line = look_ahead(reader, &index, &budget))) {
		bool braids = any_block_takes(reader, line->text);

		/* Another daemon's block may have commands like braid's, but not their headers. */
		if (braids && line->frr == FRR_NOTHING &&
		    (!outdented || grammar_takes(reader->router, line->text) ||
		     (adjacent &&
		      grammar_takes(section_at(reader, reader->open)->kind, line->text))))
			return SEQUEL_BRAID;
		if (line_is_exit(line->text) && !outdented && line_indent(line->text) <= margin)
			return SEQUEL_BRAID;
		if (line_is_exit(line->text) || line->frr == FRR_TOP_LEVEL)
			adjacent = false;
		if (!braids && !line_is_exit(line->text))
			return adjacent && line->frr == FRR_IN_INTERFACE ? SEQUEL_INTERFACE
									 : SEQUEL_OTHER;
	}
	return SEQUEL_OTHER;
}

static bool has_line(const struct reader *reader, const char *stem)
{
	for (size_t i = section_at(reader, reader->open)->first; i < reader->at; i++)
		if (reader->outline->lines[i].section == reader->open &&
		    words_begin(reader->outline->lines[i].spelling.command, stem))
			return true;
	return false;
}

/* Decides on a line that is valid at FRR's top level, and so ends braid's block if it is FRR's. */
static bool is_frrs(const struct reader *reader, const struct statement *statement)
{
	size_t margin = router_indent(reader);
	bool indented = line_indent(line_here(reader)->text) > margin;

	if (!statement->spelling.command)
		return !indented || sequel_of(reader) != SEQUEL_BRAID;

	/* Both take it: it is "interface", after an "exit" that may be missing. */
	if (indented)
		return false;
	switch (sequel_of(reader)) {
	case SEQUEL_BRAID:
		return false;
	case SEQUEL_INTERFACE:
		return true;
	case SEQUEL_OTHER:
		break;
	}
	return header_indent(reader, reader->open) > margin ||
	       (!strcmp(statement->block->keyword, "gateway") && has_line(reader, "interface"));
}

static enum reach reach_of(const struct reader *reader)
{
	size_t indent = line_indent(line_here(reader)->text);
	size_t header = header_indent(reader, reader->open);

	if (indent > header)
		return REACH_STAY;
	return header > router_indent(reader) ? REACH_LEAVE : REACH_UNKNOWN;
}

/* Returns the kind of block, among those in the open one, that takes most of the next lines. */
static const struct grammar *kind_of_orphans(const struct reader *reader)
{
	const struct grammar *open = section_at(reader, reader->open)->kind, *best = NULL;
	int most = 0;

	for (const struct grammar *kind = reader->router; kind; kind = kind->next) {
		const struct line *line;
		size_t index = reader->at;
		int budget = LOOKAHEAD, count;

		if (kind->parent != open)
			continue;
		count = grammar_takes(kind, line_here(reader)->text);
		while ((line = look_ahead(reader, &index, &budget)) && !line_is_exit(line->text) &&
		       !grammar_takes(open, line->text))
			count += grammar_takes(kind, line->text);
		if (count > most) {
			most = count;
			best = kind;
		}
	}
	return best;
}

/* Takes a line that no open block knows as part of a block that was ended early, or not begun. */
static bool adopt(struct reader *reader, struct statement *statement)
{
	struct line *line = line_here(reader);
	const struct grammar *kind;
	struct spelling there;

	if (reader->closed != NO_SECTION &&
	    grammar_takes(section_at(reader, reader->closed)->kind, line->text)) {
		reader->open = line->section = reader->closed;
		kind = section_at(reader, reader->open)->kind;
	} else if ((kind = kind_of_orphans(reader))) {
		begin_section(reader, kind, !grammar_takes(kind, line->text));
	} else {
		return false;
	}

	/* The line stays faulty, and what it says in that block is kept as the guess. */
	there = spelling_read(kind->commands, line->text);
	darr_free(statement->spelling.guess);
	darr_free(statement->spelling.stem);
	if (there.command) {
		statement->spelling.guess = darr_strdup(there.command);
		statement->spelling.stem = darr_strdup(there.stem ?: "");
	}
	spelling_free(&there);
	return true;
}

/* Gives the line its section. The block that it is for is the open one. */
static void place(struct reader *reader, struct statement *statement)
{
	const struct spelling *spelling = &statement->spelling;
	bool recognised = spelling->command || spelling->known;

	line_here(reader)->section = reader->open;
	if (statement->opens && (recognised || spelling->guess))
		begin_section(reader, statement->opens, true);
	else if ((recognised || !adopt(reader, statement)) && statement->block == reader->router)
		begin_section(reader, NULL, false);
}

static void read_command(struct reader *reader)
{
	struct line *line = line_here(reader);
	struct statement statement = statement_read(section_at(reader, reader->open)->kind,
						    line->text, reach_of(reader));

	if (line->frr == FRR_TOP_LEVEL && is_frrs(reader, &statement)) {
		spelling_free(&statement.spelling);
		reader->open = NO_SECTION;
		line->is_braids = false;
		return;
	}
	if (strlen(line->text) > LONGEST_LINE) {
		darr_free(statement.spelling.command);
		darr_free(statement.spelling.cause);
		statement.spelling.cause =
			darr_sprintf("A line has at most %d characters", LONGEST_LINE);
	}

	while (section_at(reader, reader->open)->kind != statement.block)
		reader->open = section_at(reader, reader->open)->parent;
	place(reader, &statement);
	line->spelling = statement.spelling;
}

static void read_exit(struct reader *reader)
{
	const struct section *section = section_at(reader, reader->open);
	size_t header = header_indent(reader, reader->open);
	bool lined_up =
		line_indent(line_here(reader)->text) == header && header > router_indent(reader);

	reader->closed = lined_up ? NO_SECTION : reader->open;
	reader->open = section->parent;
}

static void read_router(struct reader *reader, enum router_line what)
{
	struct spelling *spelling = &line_here(reader)->spelling;

	reader->open = NO_SECTION;
	begin_section(reader, what == ROUTER_REMOVED ? NULL : reader->router, true);
	if (what == ROUTER_MISTYPED) {
		spelling->cause = darr_strdup("There is no such command");
		spelling->guess = darr_strdup("router braid");
	} else {
		spelling->command =
			darr_strdup(what == ROUTER_REMOVED ? "no router braid" : "router braid");
	}
}

/* Whether the line is braid's although its block has just ended, by one "exit" too many. */
static bool resume(struct reader *reader)
{
	struct line *line = line_here(reader);

	if (reader->closed == NO_SECTION ||
	    section_at(reader, reader->closed)->parent != NO_SECTION)
		return false;
	if (!line_is_exit(line->text) &&
	    (line->frr == FRR_TOP_LEVEL || !any_block_takes(reader, line->text)))
		return false;
	line->warning = "An \"exit\" has already ended \"router braid\"";
	reader->open = reader->closed;
	reader->closed = NO_SECTION;
	return true;
}

/* Whether a near miss of "router braid" is borne out by the line after it. */
static bool heads_braid(const struct reader *reader)
{
	size_t index = reader->at;
	int budget = 1;
	const struct line *next = look_ahead(reader, &index, &budget);

	return line_here(reader)->frr != FRR_TOP_LEVEL && next &&
	       grammar_takes(reader->router, next->text);
}

static void read_line(struct reader *reader)
{
	struct line *line = line_here(reader);
	enum router_line router = line_as_router(line->text);

	line->section = NO_SECTION;
	line->is_braids = reader->open != NO_SECTION;
	if (line_is_blank(line->text) || line_is(line->text, "end"))
		return;

	if (router == ROUTER_MISTYPED ? heads_braid(reader) : router != ROUTER_OTHER) {
		line->is_braids = true;
		read_router(reader, router);
	} else if (line->is_braids || resume(reader)) {
		line->is_braids = true;
		if (line_is_exit(line->text)) {
			read_exit(reader);
			return;
		}
		read_command(reader);
	}
	reader->closed = NO_SECTION;
}

void outline_read(struct outline *outline, const struct grammar *router)
{
	struct reader reader = { outline, router, .open = NO_SECTION, .closed = NO_SECTION };

	for (; reader.at < darr_len(outline->lines); reader.at++)
		read_line(&reader);
}

void outline_free(struct outline *outline)
{
	struct line *line;

	darr_foreach_p (outline->lines, line) {
		darr_free(line->text);
		spelling_free(&line->spelling);
	}
	darr_free(outline->lines);
	darr_free(outline->sections);
}
