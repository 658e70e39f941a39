// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The two properties of a verdict, over random checks, delays and mixes of traffic: a line that
 * carries nothing is never up for long, and one that works is never down.
 */

#include "line_model.h"
#include "unit.h"

static double some(double least, double most)
{
	return chance(0.5) ? 0 : least + (most - least) * (double)random_between(0, 1000) / 1000;
}

static struct users any_users(void)
{
	return (struct users){ .tcp_flows = some(1, 50),
			       .udp_flows = some(1, 50),
			       .queries = some(1, 20),
			       .call_packets = some(5, 200),
			       .download_packets = some(50, 500),
			       .one_way_packets = some(1, 50) };
}

static struct checks any_checks(void)
{
	struct checks checks = { .pings = random_between(0, 3),
				 .tcp = chance(0.3),
				 .http = chance(0.3),
				 .dns = random_between(0, 2) };

	checks.pings += !checks.pings && !checks.tcp && !checks.http;
	return checks;
}

/* Some lines are metered, and so probed seldom. */
static struct office *any_office(unsigned int least_lines, struct checks checks, usec_t longest_rtt)
{
	struct office *office =
		office_new(random_between(least_lines, LINES_MAX), health_defaults(), checks, 0);

	for (struct line *line = office->lines; line < office->lines + office->count; line++) {
		line->rtt = random_between(MSEC, longest_rtt);
		line->jitter = random_between(0, line->rtt / 4);
		if (line != office->lines && chance(0.5))
			line->health.config.thrifty_interval = MINUTE;
	}
	office->users = any_users();
	office_run(office, 15 * SEC + random_between(0, SEC));
	ck_assert(line_is_up(&office->lines->health));
	return office;
}

static void assert_never_down(const struct office *office, unsigned int first)
{
	for (unsigned int i = first; i < office->count; i++)
		ck_assert_msg(!office->lines[i].entered[HEALTH_DOWN], "line %u went down", i);
}

/* Each fault is given checks that can see it at all. */
static struct checks checks_that_see(enum fault fault)
{
	struct checks checks = any_checks();

	if (fault == FAULT_PORTAL) {
		checks.tcp = 0;
		checks.pings += !checks.pings && !checks.http;
	} else if (fault == FAULT_TCP) {
		checks.tcp = 1;
		checks.pings = 0;
	} else if (fault == FAULT_QUORUM) {
		checks.pings = checks.quorum = 2;
	}
	return checks;
}

START_TEST(a_line_that_carries_nothing_is_soon_off_and_stays_off)
{
	enum fault fault = FAULT_CUT + _i % (FAULT_QUORUM - FAULT_CUT + 1);
	struct office *office;
	struct line *line;
	usec_t avoided, time_up;

	seed_random(_i);
	office = any_office(1, checks_that_see(fault), 100 * MSEC);
	line = office->lines;

	/* A call that only still receives looks like one that works, until a new flow fails. */
	if (fault == FAULT_UPSTREAM_BEYOND)
		office->users.udp_flows += 5;
	line->fault = fault;
	time_up = line->time_up;
	avoided = office_run_until(office, line_is_avoided, MINUTE);
	ck_assert_int_le(avoided, 3 * SEC);
	ck_assert_int_le(avoided + office_run_until(office, line_is_down, MINUTE), 8 * SEC);
	office_run(office, 90 * SEC);
	ck_assert_int_le(line->time_up - time_up, 5 * SEC);
	ck_assert(line->health.tcp_given_up);
	assert_never_down(office, 1);

	line->fault = FAULT_NONE;
	ck_assert_int_le(office_run_until(office, line_is_up, MINUTE), 5 * SEC);
	office_free(office);
}

START_TEST(a_line_without_targets_is_judged_by_its_flows)
{
	enum fault fault = FAULT_CUT + _i % (FAULT_TRANSIT - FAULT_CUT + 1);
	struct office *office;
	usec_t time_up;

	seed_random(_i);
	office = any_office(2, (struct checks){ .dns = chance(0.5) }, 100 * MSEC);
	office->users.tcp_flows += 10;
	office_run(office, 2 * SEC);
	office->lines->fault = fault;
	time_up = office->lines->time_up;
	ck_assert_int_le(office_run_until(office, line_is_down, MINUTE), 5 * SEC);
	office_run(office, 5 * MINUTE);
	ck_assert_int_le(office->lines->time_up - time_up, 15 * SEC);
	assert_never_down(office, 1);

	office->lines->fault = FAULT_NONE;
	office_run(office, 4 * MINUTE);
	ck_assert(line_is_up(&office->lines->health));
	office_free(office);
}

START_TEST(a_line_that_works_is_never_down)
{
	struct office *office;

	seed_random(_i);
	office = any_office(1, _i % 5 ? any_checks() : (struct checks){ .dns = chance(0.5) },
			    _i % 2 ? 700 * MSEC : 50 * MSEC);
	office->users.dead_flows = some(0.1, 0.3);
	office->lines->loss = some(0.01, 0.04);
	office->lines->gap = chance(0.5) ? 200 * MSEC : 0;
	office->lines->gap_every = 15 * SEC;
	office->starved = _i % 7 == 0;
	office_run(office, 5 * MINUTE);
	assert_never_down(office, 0);
	ck_assert_uint_eq(office->lines->entered[HEALTH_DEGRADED], 0);
	office_free(office);
}

START_TEST(targets_that_fall_silent_everywhere_are_no_lines_fault)
{
	struct checks checks;
	struct office *office;

	seed_random(_i);
	checks = any_checks();
	checks.dns = 1;
	office = any_office(2, checks, 300 * MSEC);
	office->targets_silent = true;
	office_run(office, 3 * MINUTE);
	assert_never_down(office, 0);
	ck_assert(!line_is_avoided(&office->lines->health));

	/* The line is still watched, and the targets' return takes no line down. */
	if (_i % 2) {
		office->lines->fault = _i % 4 == 1 ? FAULT_CUT : FAULT_TRANSIT;
		office->users.udp_flows += 10;
		ck_assert_int_le(office_run_until(office, line_is_down, MINUTE), 6 * SEC);
	} else {
		office->targets_silent = false;
		office_run(office, 2 * MINUTE);
	}
	assert_never_down(office, _i % 2);
	office_free(office);
}

START_TEST(lines_that_die_together_do_not_excuse_each_other)
{
	struct office *office;

	seed_random(_i);
	office = any_office(2, any_checks(), 100 * MSEC);
	office->users.udp_flows += _i % 2 ? 10 : 0;
	for (unsigned int i = 0; i < office->count; i++)
		office->lines[i].fault = _i % 2 ? FAULT_TRANSIT : FAULT_CUT;
	office_run(office, 25 * SEC);
	for (unsigned int i = 0; i < office->count; i++)
		ck_assert_msg(line_is_down(&office->lines[i].health), "line %u is not down", i);
	office_free(office);
}

START_TEST(a_line_that_filters_ping_is_proved_by_its_flows)
{
	struct office *office;

	seed_random(_i);
	office = any_office(1, (struct checks){ .pings = 2, .dns = chance(0.5) }, 100 * MSEC);

	/* Between sparse flows, one-way traffic and lost pings cannot be told from a dead line. */
	office->users.tcp_flows += office->users.one_way_packets ? 50 : 10;
	office_run(office, 2 * SEC);
	office->lines->fault = FAULT_PING_FILTERED;
	office_run(office, 2 * MINUTE);
	assert_never_down(office, 0);

	office->lines->fault = FAULT_CUT + _i % (FAULT_TRANSIT - FAULT_CUT + 1);
	ck_assert_int_le(office_run_until(office, line_is_down, MINUTE), 5 * SEC);
	office_free(office);
}

START_TEST(the_routers_own_troubles_are_no_lines_fault)
{
	struct office *office;

	seed_random(_i);
	office = any_office(1, any_checks(), 300 * MSEC);
	office->no_descriptors = _i % 2;
	office->table_full_since = _i % 2 ? 0 : office->now;
	office_run(office, MINUTE);
	office->no_descriptors = false;
	office->table_full_since = 0;
	office_run(office, MINUTE);
	assert_never_down(office, 0);
	ck_assert_uint_eq(office->lines->entered[HEALTH_DEGRADED], 0);
	office_free(office);
}

TESTS(verdict)
{
	tcase_add_loop_test(tests, a_line_that_carries_nothing_is_soon_off_and_stays_off, 0, 270);
	tcase_add_loop_test(tests, a_line_without_targets_is_judged_by_its_flows, 0, 42);
	tcase_add_loop_test(tests, a_line_that_works_is_never_down, 0, 70);
	tcase_add_loop_test(tests, targets_that_fall_silent_everywhere_are_no_lines_fault, 0, 60);
	tcase_add_loop_test(tests, lines_that_die_together_do_not_excuse_each_other, 0, 40);
	tcase_add_loop_test(tests, a_line_that_filters_ping_is_proved_by_its_flows, 0, 42);
	tcase_add_loop_test(tests, the_routers_own_troubles_are_no_lines_fault, 0, 40);
}
