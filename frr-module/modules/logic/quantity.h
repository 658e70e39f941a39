// SPDX-License-Identifier: GPL-2.0-or-later
/* Numbers with units, as people write them: "150ms", "1 Gbit", "30gb", "0,5 %". */
#ifndef BRAID_MODULES_LOGIC_QUANTITY_H
#define BRAID_MODULES_LOGIC_QUANTITY_H

#include "common/base.h"

enum dimension { DIMENSION_TIME, DIMENSION_RATE, DIMENSION_VOLUME, DIMENSION_PERCENT };

struct unit {
	enum dimension dimension;
	double size;	       /* in microseconds, bit/s, bytes or percent */
	const char *name;      /* as the configuration and the help texts have it */
	const char *spellings; /* the others that are taken, between spaces */
};

struct quantity {
	double number;
	const struct unit *unit; /* NULL for a bare number */
};

/* The unit whose name a help text begins with, as "Seconds after the failure" does; or NULL. */
const struct unit *unit_of_help(const char *help);

/* The units that a dimension takes, as a phrase for an error message. */
const char *units_allowed(enum dimension dimension);

/*
 * Reads a number that is not negative. Its unit may follow in the same word, or be the next word,
 * which may be NULL. Returns how many words it took, or 0 if they are no such quantity.
 */
int quantity_read(struct quantity *quantity, enum dimension dimension, const char *word,
		  const char *next);

#endif
