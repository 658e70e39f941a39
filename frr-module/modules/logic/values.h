// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Turns a value, as people type it, into what a token of FRR's command grammar takes. A command
 * gets this from how it is declared:
 *
 *   - a number whose help text begins with a unit ("Seconds", "Mbit/s") takes any unit of that
 * kind;
 *   - AMOUNT UNIT is a volume of data;
 *   - a range named $dscp takes the code points' names, and one named $first_port takes "80-90";
 *   - a choice of an IPv4 and an IPv6 prefix takes a host's address, and a netmask.
 */
#ifndef BRAID_MODULES_LOGIC_VALUES_H
#define BRAID_MODULES_LOGIC_VALUES_H

#include "common/base.h"

#include "lib/command_match.h"

struct value {
	int taken;	/* how many typed words it stands for; 0 if the word needs no change */
	char text[128]; /* their replacement, which may be several words */
	char fault[REASON_SIZE]; /* if not empty, why the word is no value for these tokens */
};

/* tokens is a dynamic array of those that may come next. next is the word after, or NULL. */
struct value value_read(struct cmd_token *const *tokens, const char *word, const char *next);

/* Adds to a dynamic string what a token takes, such as "a number from 1 to 16". */
void value_describe(const struct cmd_token *token, char **text);

#endif
