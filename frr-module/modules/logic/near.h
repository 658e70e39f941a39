// SPDX-License-Identifier: GPL-2.0-or-later
/* Finds the word that a mistyped one was meant to be. */
#ifndef BRAID_MODULES_LOGIC_NEAR_H
#define BRAID_MODULES_LOGIC_NEAR_H

#include "common/base.h"

/* A search starts with only typed set. */
struct near {
	const char *typed;
	const char *best; /* the nearest word so far, or NULL if none is near */
	unsigned int distance;
};

/*
 * Makes word the best one if it is near the typed word, and nearer than those offered before.
 * Near is one letter added, lost, changed or swapped, or two in a word of five or more. Case is
 * ignored. The search keeps the pointer.
 */
void near_offer(struct near *search, const char *word);

/* Whether typed is word, or near it. */
bool near_is(const char *typed, const char *word);

#endif
