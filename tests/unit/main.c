// SPDX-License-Identifier: GPL-2.0-or-later
#include "unit.h"

static Suite *suite;

void unit_add(const char *name, void (*add)(TCase *tests))
{
	TCase *tests = tcase_create(name);

	suite = suite ?: suite_create("braid");
	tcase_set_timeout(tests, 120);
	add(tests);
	suite_add_tcase(suite, tests);
}

int main(void)
{
	SRunner *runner = srunner_create(suite);
	int failed;

	srunner_run_all(runner, CK_ENV);
	failed = srunner_ntests_failed(runner);
	srunner_free(runner);
	return failed != 0;
}
