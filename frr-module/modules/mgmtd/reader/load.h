// SPDX-License-Identifier: GPL-2.0-or-later
/* Finds out how much of an outline can be loaded, by trying it on a copy of the configuration. */
#ifndef BRAID_MODULES_MGMTD_READER_LOAD_H
#define BRAID_MODULES_MGMTD_READER_LOAD_H

#include "common/cli.h"
#include "modules/logic/outline.h"

#include "lib/northbound.h"

enum form { FORM_OUT, FORM_WHOLE, FORM_STAND_IN };

/* What becomes of one of the outline's sections. The texts are dynamic strings. */
struct part {
	/*
	 * The first section of the same block. A file may enter a block twice, and half a block may
	 * mean more than the whole, so only the leader's form counts.
	 */
	int leader;
	enum form form;
	bool faulty;
	char *header;	    /* as it was meant; NULL for a single line, or if it is lost */
	char *xpath;	    /* of the block, once it has been entered */
	char **stand_in;    /* a dynamic array of lines */
	const char *effect; /* what the stand-in does to the traffic, or NULL */
};

struct load {
	struct outline outline;
	struct part *parts;	  /* one for each section */
	const struct load *base;  /* the running configuration, to which the file adds; or NULL */
	struct nb_config *result; /* valid, whatever the faults */
};

/*
 * Reads the outline's lines, which the caller has set, and loads all that it can. Afterwards each
 * fault has a line whose spelling gives the cause.
 */
void load_all(struct load *load);
void load_free(struct load *load);

/* trial.c: runs the sections in their present forms. */

struct step {
	const char *text;
	struct line *line; /* NULL for an "exit", and for the lines of a stand-in */
	int depth;
};

/* Returns the commands as a dynamic array, without faulty lines and without the line skipped. */
struct step *trial_steps(const struct load *load, const struct line *skipped);

/* Runs the commands, and gives each line that its command refuses a cause. */
void trial_vet(struct load *load);

/*
 * Runs the commands and validates the outcome. Returns the first objection, as a dynamic string;
 * or NULL, after making the outcome the load's result.
 */
char *trial_run(struct load *load, const struct line *skipped);

/* Makes a line faulty. Takes over the cause, which is a dynamic string. */
void trial_refuse(struct line *line, char *cause);

/* Returns braid's block as "show running-config" prints it, for free(). */
char *trial_print(const struct nb_config *config);

#endif
