// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Reads one line against the commands of one block. It walks FRR's graph of those commands a word
 * at a time, so it knows at each word what may stand there: that lets it convert what has one
 * meaning, and say of the rest what was expected.
 */
#ifndef BRAID_MODULES_LOGIC_SPELLING_H
#define BRAID_MODULES_LOGIC_SPELLING_H

#include "common/base.h"

#include "lib/command_match.h"

/* The texts are dynamic strings, or NULL. Exactly one of command and cause is set. */
struct spelling {
	char *command; /* the line as FRR's parser takes it, with its keywords in full */
	char *cause;   /* why the line is no command, and what is allowed */
	char *guess;   /* the command that it becomes when its keywords are corrected */
	char *stem;    /* its leading keywords, corrected: "match source" */
	bool known;    /* its first keyword is one of the block's, as typed */
};

/* The line must have a word. The caller frees the result with spelling_free(). */
struct spelling spelling_read(struct graph *commands, const char *line);
void spelling_free(struct spelling *spelling);

/* Whether spelling_read() would find a command in the line. This is quicker when it would not. */
bool spelling_is_command(struct graph *commands, const char *line);

/* Whether a line is one of these commands just as it stands. */
bool spelling_is_exact(struct graph *commands, const char *line);

/* Whether a command or stem, which may be NULL, begins with these whole words. */
bool words_begin(const char *text, const char *words);

#endif
