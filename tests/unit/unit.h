// SPDX-License-Identifier: GPL-2.0-or-later
/* What the unit tests share. Property tests are loop tests, seeded by their loop index. */
#ifndef BRAID_TESTS_UNIT_UNIT_H
#define BRAID_TESTS_UNIT_UNIT_H

#include "dice.h"

#include <check.h>

struct ipaddr address_of(const char *text);
struct prefix prefix_of(const char *text);

#define ck_assert_printed(format, value, expected)                                                 \
	do {                                                                                       \
		char printed_[256];                                                                \
                                                                                                   \
		snprintfrr(printed_, sizeof(printed_), format, value);                             \
		ck_assert_str_eq(printed_, expected);                                              \
	} while (0)

void add_health_tests(TCase *tests);
void add_mesh_tests(TCase *tests);
void add_plan_tests(TCase *tests);
void add_quota_tests(TCase *tests);
void add_record_tests(TCase *tests);
void add_share_tests(TCase *tests);
void add_uplink_tests(TCase *tests);
void add_wire_tests(TCase *tests);

#endif
