// SPDX-License-Identifier: GPL-2.0-or-later
/* Decides which of the open blocks a line is for, whether it is typed or read from a file. */
#ifndef BRAID_MODULES_LOGIC_STATEMENT_H
#define BRAID_MODULES_LOGIC_STATEMENT_H

#include "modules/logic/spelling.h"

/* A kind of block. All kinds are in one list, which begins with "router braid". */
struct grammar {
	char keyword[NAME_SIZE]; /* the first word of its header */
	struct graph *commands;
	const struct grammar *parent, *next;
};

/* FRR lets a line leave blocks without "exit". Its indentation says whether that was meant. */
enum reach {
	REACH_STAY,    /* It is indented within the open block. */
	REACH_UNKNOWN, /* It may leave, unless it looks like a mistake within the open block. */
	REACH_LEAVE,   /* It is indented as the open block's neighbours are. */
};

struct statement {
	struct spelling spelling;
	const struct grammar *block; /* the open block that it is for, or was meant for */
	const struct grammar *opens; /* the block that it is the header of, or was meant to be */
};

/* Reads a line, which must have a word. The caller frees the spelling. */
struct statement statement_read(const struct grammar *open, const char *line, enum reach reach);

/* Whether a block takes this line, in any of its spellings. */
bool grammar_takes(const struct grammar *block, const char *line);

/* How far a line is indented, with a tab stop at every eighth column. */
size_t line_indent(const char *line);

/* Whether a line is empty, or only a comment. */
bool line_is_blank(const char *line);

/* Whether a line is this one word, with or without a comment after it. */
bool line_is(const char *line, const char *word);

/* Whether a line leaves one block. */
bool line_is_exit(const char *line);

enum router_line { ROUTER_OTHER, ROUTER_BRAID, ROUTER_MISTYPED, ROUTER_REMOVED };

/* Tells "router braid", a near miss of it, and "no router braid" from all other lines. */
enum router_line line_as_router(const char *line);

#endif
