// SPDX-License-Identifier: GPL-2.0-or-later
/* Seeded random numbers, for property tests and simulations. */
#ifndef BRAID_TESTS_UNIT_DICE_H
#define BRAID_TESTS_UNIT_DICE_H

#include "common/base.h"

/* Restarts the sequence. The same seed gives the same numbers on every machine. */
void seed_random(uint64_t seed);

/* The next 64 bits of the sequence. */
uint64_t next_random(void);

/* A number from first to last, both included. */
int64_t random_between(int64_t first, int64_t last);

/* True with this probability, from 0 to 1. */
bool chance(double probability);

#endif
