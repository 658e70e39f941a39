// SPDX-License-Identifier: GPL-2.0-or-later
/* How lines are understood, and which block each is given to. */

#include "unit.h"

#include "modules/logic/near.h"
#include "spelling_grammar.h"

static void assert_read(const struct grammar *block, const char *typed, const char *command)
{
	struct spelling spelling;

	sample_grammar();
	spelling = spelling_read(block->commands, typed);
	ck_assert_pstr_eq(spelling.command, command);
	ck_assert(!spelling.cause != !command);
	spelling_free(&spelling);
}

START_TEST(a_time_is_the_same_in_every_unit)
{
	static const struct {
		const char *name;
		int milliseconds;
	} units[] = {
		{ "", 1 }, { "ms", 1 }, { "S", 1000 }, { "min", 60000 }, { "hours", 3600000 }
	};
	char typed[64], command[64];
	int64_t tenths, unit;

	seed_random(_i);
	tenths = random_between(1, 270);
	unit = random_between(0, array_size(units) - 1);
	snprintf(typed, sizeof(typed), "wait %d%c%d%s%s", (int)tenths / 10, chance(0.5) ? '.' : ',',
		 (int)tenths % 10, chance(0.5) ? " " : "", units[unit].name);
	tenths *= units[unit].milliseconds;
	snprintf(command, sizeof(command), "wait %d", (int)(tenths / 10));
	assert_read(&sample_gateway, typed, tenths % 10 ? NULL : command);
}
END_TEST

START_TEST(what_has_two_meanings_is_refused)
{
	assert_read(&sample_gateway, "speed 2.5Gb/s", "speed 2500");
	assert_read(&sample_gateway, "speed 300 MBit", "speed 300");
	assert_read(&sample_gateway, "speed 300 MB", NULL);
	assert_read(&sample_gateway, "speed 300MBps", NULL);
	assert_read(&sample_gateway, "speed 1,000", NULL);
	assert_read(&sample_gateway, "speed -1", NULL);
	assert_read(&sample_gateway, "speed 1e3", NULL);
	assert_read(&sample_gateway, "quota d 1.5tib daily", "quota download 1.5 TiB daily");
	assert_read(&sample_gateway, "quota 30 Gbit daily", NULL);
	assert_read(&sample_gateway, "quota", NULL);
}
END_TEST

START_TEST(classes_take_names_ranges_and_masks)
{
	assert_read(&sample_policy, "match dscp af11", "match dscp 10");
	assert_read(&sample_policy, "match dscp CS6", "match dscp 48");
	assert_read(&sample_policy, "match dscp 0x2e", "match dscp 46");
	assert_read(&sample_policy, "match dscp 0xb8", NULL);
	assert_read(&sample_policy, "match dscp af44", NULL);
	assert_read(&sample_policy, "match port 1:65535", "match port 1 to 65535");
	assert_read(&sample_policy, "match port 1-65536", NULL);
	assert_read(&sample_policy, "match source 10.0.0.0/255.255.252.0",
		    "match source 10.0.0.0/22");
	assert_read(&sample_policy, "match source 10.0.0.0 0.0.0.255", NULL);
	assert_read(&sample_policy, "match source 10.0.0.1 10.0.0.2", NULL);
	assert_read(&sample_policy, "match source 10.0.0", NULL);
}
END_TEST

START_TEST(near_words)
{
	ck_assert(near_is("fiber", "fibre") && near_is("LTE", "lte") && near_is("let", "lte"));
	ck_assert(!near_is("dsl", "lte") && !near_is("cable", "fibre") && !near_is("a", "b"));
}
END_TEST

/* Each line of a file begins with its section's letter, in upper case if it is faulty. */
static const char *const files[] = {
	/* A missing "exit", with and without indentation. */
	"arouter braid\nb gateway x\nb  wait 1\n.interface eth0\n. description LAN\n",
	"arouter braid\nbgateway x\nbinterface eth1\n.interface eth0\n.description LAN\n",
	"arouter braid\nbgateway x\n.interface eth0\n.ip address 10.0.0.1/8\n",
	"arouter braid\nb gateway x\nbinterface eth1\nb  wait 1\n. exit\nc failback\n",
	/* Headers that are mistyped, misplaced or lost. */
	"arouter braid\nb gateway x\nC gatway y\nc  interface eth2\n. exit\nd policy p\n",
	"arouter braid\nb gateway x\nB  gateway 10.0.0.1\nb  wait 1\n",
	"arouter braid\nbgateway x\nBgateway 10.0.0.1\ncgateway y\n",
	"arouter braid\nb gateway x\n. exit\nC  interface eth2\nc  wait 1\n. exit\nd failback\n",
	"Arouter briad\nb gateway x\n",
	/* An "exit" too early, and a line of FRR's in the middle. */
	"arouter braid\nb policy p\nb  use x\n.  exit\nB  match dscp 1\n. exit\nc failback\n",
	"arouter braid\nb gateway x\n. exit\n. exit\nc gateway y\n. exit\n.exit\n.ip route\n",
	"arouter braid\nb gateway x\nB  ip route\nb  wait 1\n. exit\n.exit\n",
};

START_TEST(a_fault_stays_in_its_block)
{
	char *text = darr_strdup(""), *expected = NULL, *found = NULL;
	struct outline outline;
	struct line *line;

	for (const char *at = files[_i]; *at; at = strchr(at, '\n') + 1) {
		text_add(&expected, "%c", *at);
		text_add(&text, "%.*s", (int)strcspn(at, "\n"), at + 1);
	}
	outline = sample_outline(text);
	darr_foreach_p (outline.lines, line)
		text_add(&found, "%c",
			 line->section == NO_SECTION
				 ? '.'
				 : (line->spelling.cause ? 'A' : 'a') + line->section);
	ck_assert_str_eq(found, expected);
	outline_free(&outline);
	darr_free(text);
	darr_free(expected);
	darr_free(found);
}
END_TEST

TESTS(spelling)
{
	tcase_add_loop_test(tests, a_time_is_the_same_in_every_unit, 0, 100);
	tcase_add_test(tests, what_has_two_meanings_is_refused);
	tcase_add_test(tests, classes_take_names_ranges_and_masks);
	tcase_add_test(tests, near_words);
	tcase_add_loop_test(tests, a_fault_stays_in_its_block, 0, array_size(files));
}
