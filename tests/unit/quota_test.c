// SPDX-License-Identifier: GPL-2.0-or-later
#include "unit.h"

#include "gateway/logic/quota.h"

#define DAY ((time_t)86400)

/* Central Europe, with its daylight saving time. */
static void set_zone(void)
{
	setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3", 1);
	tzset();
}

static time_t at(const char *text)
{
	struct tm date = { .tm_isdst = -1 };

	strptime(text, "%Y-%m-%d %H:%M", &date);
	return mktime(&date);
}

static const struct {
	enum quota_period period;
	unsigned int day;
	const char *now, *start, *end;
} periods[] = {
	{ QUOTA_MONTHLY, 17, "2027-01-16 23:59", "2026-12-17", "2027-01-17" },
	{ QUOTA_MONTHLY, 17, "2027-01-17 00:00", "2027-01-17", "2027-02-17" },
	{ QUOTA_MONTHLY, 31, "2027-02-27 12:00", "2027-01-31", "2027-02-28" },
	{ QUOTA_MONTHLY, 31, "2027-03-01 12:00", "2027-02-28", "2027-03-31" },
	{ QUOTA_MONTHLY, 30, "2028-02-28 12:00", "2028-01-30", "2028-02-29" },
	{ QUOTA_WEEKLY, 1, "2027-01-03 12:00", "2026-12-28", "2027-01-04" },
	{ QUOTA_WEEKLY, 7, "2027-01-03 12:00", "2027-01-03", "2027-01-10" },
	{ QUOTA_DAILY, 1, "2027-03-28 12:00", "2027-03-28", "2027-03-29" },
};

START_TEST(periods_follow_the_calendar)
{
	struct quota_config quota = { 1, periods[_i].period, periods[_i].day };

	ck_assert_int_eq(quota_period_start(&quota, at(periods[_i].now)), at(periods[_i].start));
	ck_assert_int_eq(quota_period_end(&quota, at(periods[_i].now)), at(periods[_i].end));
}

START_TEST(periods_leave_no_gaps)
{
	struct quota_config quota = { 1, _i % 3 };
	time_t now, start, end;

	seed_random(_i);
	quota.reset_day = random_between(1, quota.period == QUOTA_WEEKLY ? 7 : 31);
	for (int i = 0; i < 100; i++) {
		now = at("2027-01-01") + random_between(0, 4000 * DAY);
		start = quota_period_start(&quota, now);
		end = quota_period_end(&quota, now);
		ck_assert(start <= now && now < end && end - start <= 31 * DAY + 3600);
		ck_assert_int_eq(quota_period_start(&quota, end), end);
		ck_assert_int_eq(quota_period_end(&quota, start - 1), start);
	}
}

static struct quota_config monthly = { 30000, QUOTA_MONTHLY, 1, false, 80 };

static uint64_t tick(struct usage *usage, const char *now, bool stepped, uint64_t then_add)
{
	usage_tick(usage, &monthly, (struct wall_clock){ at(now), stepped });
	usage_add(usage, then_add);
	return usage_bytes(usage);
}

START_TEST(the_count_resets_when_the_period_ends)
{
	struct usage usage = {};

	ck_assert_uint_eq(tick(&usage, "2027-01-10", true, 100), 100);
	ck_assert_uint_eq(tick(&usage, "2027-01-31 23:59", false, 1), 101);
	ck_assert_uint_eq(tick(&usage, "2027-02-01", false, 7), 7);
	ck_assert_uint_eq(tick(&usage, "2027-05-20", true, 0), 0);
}

START_TEST(a_clock_that_is_not_set_resets_nothing)
{
	struct usage usage = {};

	tick(&usage, "2027-01-10", true, 100);
	ck_assert_uint_eq(tick(&usage, "1970-01-31", true, 10), 110);
	ck_assert_uint_eq(tick(&usage, "1970-02-01", false, 10), 120);
	ck_assert_uint_eq(tick(&usage, _i ? "2027-02-03" : "2027-01-11", true, 0), _i ? 20 : 120);
}

START_TEST(a_count_comes_back_with_the_clock)
{
	struct usage usage = {};

	tick(&usage, "2027-01-10", true, 100);
	ck_assert_uint_eq(tick(&usage, _i ? "2036-06-06" : "2027-02-10", true, 5), 5);
	ck_assert_uint_eq(tick(&usage, "2027-01-10", true, 1), 106);
	ck_assert_uint_eq(tick(&usage, "2027-01-31 23:59", false, 0), 106);
	ck_assert_uint_eq(tick(&usage, "2027-02-01", false, 0), 0);
}

START_TEST(a_count_survives_any_jumps_and_the_way_back)
{
	struct usage usage = {};
	uint64_t used = 10000;

	seed_random(_i);
	tick(&usage, "2026-11-10", true, 30000);
	tick(&usage, "2027-01-10", true, used);
	for (int jumps = 0; jumps < 40; jumps++) {
		time_t wrong = at("2027-02-10") + random_between(0, 1 + 50 * jumps) * DAY;

		usage_tick(&usage, &monthly, (struct wall_clock){ wrong, true });
		usage_add(&usage, 1);
		used++;
		if (chance(0.3))
			ck_assert_uint_eq(tick(&usage, "2027-01-11", true, 0), used);
	}
	ck_assert_uint_eq(tick(&usage, "2027-01-31 23:59", true, 0), used);
	ck_assert_uint_eq(tick(&usage, "2027-02-01", false, 0), 0);
}

START_TEST(a_stale_clock_at_boot_loses_nothing)
{
	struct usage usage = {};

	tick(&usage, "2027-01-31", true, 100);
	tick(&usage, "2027-02-01", false, 50);
	ck_assert_uint_ge(tick(&usage, _i ? "2027-01-20" : "2026-03-03", true, 1), 51);
	ck_assert_uint_eq(tick(&usage, "2027-02-09", true, 0), 51);
}

START_TEST(a_synchronised_clock_mends_a_period_in_the_future)
{
	struct usage usage = {};

	tick(&usage, "2036-01-01", true, 100);
	usage_tick(&usage, &monthly, (struct wall_clock){ at("2027-01-10"), true, true });
	ck_assert_uint_eq(usage_bytes(&usage), 100);
	ck_assert_uint_eq(tick(&usage, "2027-02-10", true, 0), 0);
}

START_TEST(a_new_billing_day_keeps_the_count)
{
	struct usage usage = {};

	tick(&usage, "2027-01-10", true, 100);
	monthly.reset_day = 5;
	ck_assert_uint_eq(tick(&usage, "2027-01-10", false, 0), 100);
	ck_assert_uint_eq(tick(&usage, "2027-02-05", false, 0), 0);
	monthly.reset_day = 1;
}

START_TEST(levels_and_spreading)
{
	struct quota_config spread = monthly;
	time_t now = at("2027-04-03 23:00");

	ck_assert_int_eq(quota_level(&monthly, 23999, now), QUOTA_FINE);
	ck_assert_int_eq(quota_level(&monthly, 24000, now), QUOTA_WARNING);
	ck_assert_int_eq(quota_level(&monthly, 30000, now), QUOTA_EXHAUSTED);
	spread.spread = true;
	ck_assert_uint_eq(quota_allowance(&spread, now), 3000);
	ck_assert_int_eq(quota_level(&spread, 3000, now), QUOTA_EXHAUSTED);
	ck_assert_uint_eq(quota_allowance(&spread, at("2027-03-31 01:00")), 30000);
	spread.limit = 100000000000000000;
	ck_assert_uint_eq(quota_allowance(&spread, at("2027-03-31 01:00")), spread.limit);
}

TESTS(quota)
{
	tcase_add_checked_fixture(tests, set_zone, NULL);
	tcase_add_loop_test(tests, periods_follow_the_calendar, 0, array_size(periods));
	tcase_add_loop_test(tests, periods_leave_no_gaps, 0, 30);
	tcase_add_test(tests, the_count_resets_when_the_period_ends);
	tcase_add_loop_test(tests, a_clock_that_is_not_set_resets_nothing, 0, 2);
	tcase_add_loop_test(tests, a_count_comes_back_with_the_clock, 0, 2);
	tcase_add_loop_test(tests, a_count_survives_any_jumps_and_the_way_back, 0, 10);
	tcase_add_loop_test(tests, a_stale_clock_at_boot_loses_nothing, 0, 2);
	tcase_add_test(tests, a_synchronised_clock_mends_a_period_in_the_future);
	tcase_add_test(tests, a_new_billing_day_keeps_the_count);
	tcase_add_test(tests, levels_and_spreading);
}
