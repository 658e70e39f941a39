// SPDX-License-Identifier: GPL-2.0-or-later
/* Turns braidd's answer into Prometheus's text format. */
#ifndef BRAID_MONITOR_LOGIC_METRICS_H
#define BRAID_MONITOR_LOGIC_METRICS_H

#include <json-c/json.h>
#include <stdio.h>

/* The topics that the metrics are drawn from. */
#define METRICS_TOPICS "state counts policies check"

enum reading {
	READ_NUMBER, /* the member, times the scale; a boolean is 0 or 1, and a time is Unix's */
	READ_IS,     /* 1 if the member is one of the words */
	READ_STATES, /* a series for each word, labelled by the key: 1 if the member is that word */
	READ_PRESENT, /* 1 if there is such a member */
	READ_LENGTH,  /* the items of an array */
	READ_TALLY,   /* a series for each word: the items at the path whose member is that word */
};

/*
 * The path leads from the answer to the objects that have the member "key". Its steps have slashes
 * between them:
 *
 *   NAME                      that member
 *   NAME LABEL=MEMBER ...     each item of that array, with these labels; the member # is its index
 *   NAME LABEL                each member of that object, labelled by its key; it needs no "key"
 *   family                    the members ipv4 and ipv6, labelled as "family"
 *
 * For READ_TALLY, the last step names the array.
 */
struct metric {
	const char *name; /* without "braid_". It is a counter if it ends with "_total" */
	const char *help;
	const char *path, *key;
	double scale; /* 0 stands for 1 */
	enum reading reading;
	const char *words; /* with spaces between */
};

/* The last has no name. */
extern const struct metric metric_table[];

/* Writes all metrics. The answer may be any JSON at all, or NULL if braidd is away. */
void metrics_write(FILE *out, struct json_object *answer);

#endif
