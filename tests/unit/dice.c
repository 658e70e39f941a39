// SPDX-License-Identifier: GPL-2.0-or-later
#include "dice.h"

static uint64_t state;

void seed_random(uint64_t seed)
{
	state = seed;
}

/* SplitMix64. */
uint64_t next_random(void)
{
	uint64_t value = state += 0x9e3779b97f4a7c15;

	value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9;
	value = (value ^ value >> 27) * 0x94d049bb133111eb;
	return value ^ value >> 31;
}

int64_t random_between(int64_t first, int64_t last)
{
	return first + (int64_t)(next_random() % (uint64_t)(last - first + 1));
}

bool chance(double probability)
{
	return (double)(next_random() >> 11) / (double)(1ULL << 53) < probability;
}
