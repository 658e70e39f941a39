// SPDX-License-Identifier: GPL-2.0-or-later
#include "unit.h"

int main(void)
{
	static const struct {
		const char *name;
		void (*add)(TCase *tests);
	} parts[] = {
		{ "health", add_health_tests }, { "plan", add_plan_tests },
		{ "quota", add_quota_tests },	{ "record", add_record_tests },
		{ "share", add_share_tests },	{ "uplink", add_uplink_tests },
		{ "mesh", add_mesh_tests }, { "wire", add_wire_tests },
	};
	Suite *suite = suite_create("braid");
	SRunner *runner = srunner_create(suite);
	int failed;

	for (size_t i = 0; i < array_size(parts); i++) {
		TCase *tests = tcase_create(parts[i].name);

		tcase_set_timeout(tests, 120);
		parts[i].add(tests);
		suite_add_tcase(suite, tests);
	}
	srunner_run_all(runner, CK_ENV);
	failed = srunner_ntests_failed(runner);
	srunner_free(runner);
	return failed != 0;
}
