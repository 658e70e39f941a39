// SPDX-License-Identifier: GPL-2.0-or-later
/* What the unit tests share. Property tests are loop tests, seeded by their loop index. */
#ifndef BRAID_TESTS_UNIT_UNIT_H
#define BRAID_TESTS_UNIT_UNIT_H

#include "dice.h"

#include <check.h>

/* These parse an address or a prefix of either family. The text must be valid. */
struct ipaddr address_of(const char *text);
struct prefix prefix_of(const char *text);

/* Asserts that printfrr prints the value as the expected text. */
#define ck_assert_printed(format, value, expected)                                                 \
	do {                                                                                       \
		char printed_[256];                                                                \
                                                                                                   \
		snprintfrr(printed_, sizeof(printed_), format, value);                             \
		ck_assert_str_eq(printed_, expected);                                              \
	} while (0)

/* For TESTS(). Registers a test case, and the function that adds its tests. */
void unit_add(const char *name, void (*add)(TCase *tests));

/* Begins the function that lists a file's tests. CK_RUN_CASE=name runs them alone. */
#define TESTS(name)                                                                                \
	static void add_tests(TCase *tests);                                                       \
	__attribute__((constructor)) static void announce_tests(void)                              \
	{                                                                                          \
		unit_add(#name, add_tests);                                                        \
	}                                                                                          \
	static void add_tests(TCase *tests)

#endif
