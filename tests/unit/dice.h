// SPDX-License-Identifier: GPL-2.0-or-later
/* Seeded random numbers, for property tests and simulations. */
#ifndef BRAID_TESTS_UNIT_DICE_H
#define BRAID_TESTS_UNIT_DICE_H

#include "common/base.h"

void seed_random(uint64_t seed);
uint64_t next_random(void);

/* From first to last, both included. */
int64_t random_between(int64_t first, int64_t last);
bool chance(double probability);

#endif
