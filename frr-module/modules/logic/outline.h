// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Finds braid's lines in frr.conf, and the block that each is in. FRR goes by the commands alone,
 * so after one wrong or missing line it gives the next ones to another block. The outline also
 * goes by indentation and by the lines that follow, which keeps a fault within its own block.
 */
#ifndef BRAID_MODULES_LOGIC_OUTLINE_H
#define BRAID_MODULES_LOGIC_OUTLINE_H

#include "modules/logic/statement.h"

/* What FRR's own grammar makes of a line. vtysh sends this letter before each. */
enum frr_meaning {
	FRR_NOTHING = '-',
	FRR_TOP_LEVEL = 'T',
	FRR_IN_INTERFACE = 'I',
	FRR_RUNNING = 'R', /* The line is of the running configuration, not of the file. */
};

#define NO_SECTION (-1)

struct line {
	/* The caller sets these two. The text is a dynamic string. */
	char *text;
	enum frr_meaning frr;

	bool is_braids; /* also an "exit" or a comment within braid's block */
	int section;	/* NO_SECTION for those, and for FRR's lines */
	struct spelling spelling;
	const char *warning;
};

/* What is loaded or left out as one: a block without the blocks in it, or one line outside any. */
struct section {
	const struct grammar *kind; /* NULL for one line */
	int parent;
	size_t first; /* the index of its first line */
	bool has_header;
};

/* Both are dynamic arrays, in the order of the file. */
struct outline {
	struct line *lines;
	struct section *sections;
};

/* Fills in the sections, and the rest of each line. A faulty line has a cause in its spelling. */
void outline_read(struct outline *outline, const struct grammar *router);

/* Frees everything, the lines' texts too. */
void outline_free(struct outline *outline);

#endif
