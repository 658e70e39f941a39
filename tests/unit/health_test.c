// SPDX-License-Identifier: GPL-2.0-or-later
/* How fast, how gently and at what cost a verdict is reached, against a simulated line. */

#include "line_model.h"
#include "unit.h"

static const struct checks usual = { .pings = 1, .dns = 1 };

static bool is_degraded(const struct health *health)
{
	return health->state == HEALTH_DEGRADED;
}

static bool has_given_up_tcp(const struct health *health)
{
	return health->tcp_given_up;
}

static struct health_config metered(void)
{
	struct health_config config = health_defaults();

	config.thrifty_interval = MINUTE;
	return config;
}

START_TEST(a_new_gateway_needs_three_passed_rounds)
{
	struct office *office = office_new(1, health_defaults(), usual, 10 * MSEC);

	office_run_until(office, line_is_up, MINUTE);
	ck_assert_uint_eq(office->lines->probes[GROUP_TARGETS], 3);
	ck_assert_uint_eq(office->lines->probes[GROUP_DNS], 3);
	office_free(office);
}

START_TEST(silent_loss_is_met_in_three_steps)
{
	struct office *office;
	usec_t rtt = (usec_t[]){ 0, 20 * MSEC, 100 * MSEC }[_i % 3], suspect, down;

	seed_random(_i);
	office = office_at_work(2, _i % 2 ? metered() : health_defaults(),
				(struct checks){ .pings = 1 + _i % 2, .dns = 1 }, rtt);
	office->users.call_packets = 500;
	office_run(office, random_between(5 * SEC, 6 * SEC));
	office->lines->fault = FAULT_CUT;

	suspect = office_run_until(office, line_is_avoided, MINUTE);
	ck_assert_int_le(suspect, _i % 2 ? 300 * MSEC : 250 * MSEC);
	ck_assert(line_is_up(&office->lines->health) && !health_is_dead(&office->lines->health));
	down = suspect + office_run_until(office, line_is_down, MINUTE);
	ck_assert_int_le(down, 600 * MSEC + 3 * rtt);
	ck_assert(health_is_dead(&office->lines->health));
	ck_assert_int_ge(office_run_until(office, has_given_up_tcp, MINUTE), 10 * SEC);
	ck_assert_int_le(office->now - office->lines->health.dead_since, 10 * SEC + EVIDENCE_SLOT);
	office_free(office);
}

START_TEST(a_short_detect_time_is_kept)
{
	struct health_config config = health_defaults();
	struct office *office;

	seed_random(_i);
	config.detect = 120 * MSEC;
	office = office_at_work(1, config, usual, 0);
	office->users.call_packets = 1000;
	office_run(office, random_between(SEC, 3 * SEC));
	office->lines->fault = FAULT_CUT;
	ck_assert_int_le(office_run_until(office, line_is_down, MINUTE), config.detect + TICK);
	office_free(office);
}

START_TEST(a_pause_shorter_than_the_grace_spares_tcp)
{
	struct office *office;

	seed_random(_i);
	office = office_at_work(2, health_defaults(), usual, random_between(MSEC, 600 * MSEC));
	office->users.download_packets = 100;
	office_run(office, 2 * SEC);
	office->lines->fault = FAULT_CUT;
	office_run(office, random_between(SEC, 9 * SEC));
	ck_assert(!office->lines->health.tcp_given_up);
	office->lines->fault = FAULT_NONE;
	ck_assert_int_eq(office_run_until(office, has_given_up_tcp, MINUTE), MINUTE);
	ck_assert(line_is_up(&office->lines->health));
	office_free(office);
}

START_TEST(idle_failures_are_found_within_three_seconds)
{
	struct office *office;

	seed_random(_i);
	office = office_at_work(2, health_defaults(), usual, random_between(MSEC, 100 * MSEC));
	office->lines->fault = _i % 2 ? FAULT_CUT : FAULT_DNS;
	ck_assert_int_le(office_run_until(office, line_is_down, MINUTE), 3 * SEC);
	office_run(office, 20 * SEC);
	ck_assert_int_eq(health_is_dead(&office->lines->health), _i % 2);
	office_free(office);
}

START_TEST(heavy_loss_degrades_soon_and_does_not_fail)
{
	unsigned int late = 0;

	for (int seed = 0; seed < 20; seed++) {
		struct office *office;

		seed_random(seed);
		office = office_at_work(1, _i ? metered() : health_defaults(), usual, 20 * MSEC);
		office->users.call_packets = 50;
		office_run(office, random_between(5 * SEC, MINUTE));
		office->lines->loss = _i ? 0.4 : 0.2;
		late += office_run_until(office, is_degraded, HOUR) > (_i ? 10 : 5) * SEC;
		office_run(office, MINUTE);
		ck_assert_uint_eq(office->lines->entered[HEALTH_DEGRADED], 1);
		ck_assert_uint_eq(office->lines->entered[HEALTH_UP], 1);
		ck_assert_uint_eq(office->lines->entered[HEALTH_DOWN], 0);
		office->lines->loss = 0;
		ck_assert_int_lt(office_run_until(office, line_is_up, HOUR),
				 _i ? 4 * MINUTE : 20 * SEC);
		office_free(office);
	}
	ck_assert_uint_le(late, 3);
}

START_TEST(a_line_that_loses_most_packets_does_not_come_back)
{
	struct office *office;

	seed_random(_i);
	office = office_at_work(2, health_defaults(), usual, 5 * MSEC);
	office->users.call_packets = 50;
	office->lines->loss = _i % 2 ? 0.6 : 0.8;
	office_run(office, 3 * MINUTE);
	ck_assert_uint_eq(office->lines->entered[HEALTH_UP], 1);
	ck_assert(line_is_avoided(&office->lines->health));
	office_free(office);
}

START_TEST(a_queue_that_fills_at_once_is_no_failure)
{
	struct health_config config = health_defaults();
	struct office *office;

	seed_random(_i);
	config.up_kbps = _i % 2 ? 2000 : 0;
	office = office_at_work(1, config, usual, 5 * MSEC);
	office->users = (struct users){ .one_way_packets = 2000, .packet_size = 1250 };
	office->lines->rtt = random_between(100 * MSEC, 2 * SEC);
	office->lines->loss = 0.5;
	office_run(office, MINUTE);
	ck_assert_uint_eq(office->lines->entered[HEALTH_DOWN], 0);
	office->lines->fault = FAULT_CUT;
	ck_assert_int_lt(office_run_until(office, line_is_down, HOUR), 30 * SEC);
	office_free(office);
}

START_TEST(an_open_call_excuses_targets_but_not_dns)
{
	struct office *office = office_at_work(2, health_defaults(), usual, MSEC);

	office->users.call_packets = 50;
	office->lines->fault = _i ? FAULT_DNS : FAULT_PING_FILTERED;
	office_run(office, MINUTE);
	ck_assert_uint_eq(office->lines->entered[HEALTH_DOWN], _i);
	ck_assert(!health_is_dead(&office->lines->health));
	office_free(office);
}

START_TEST(a_last_resort_that_carries_flows_is_up_again)
{
	struct office *office =
		office_at_work(2, health_defaults(), (struct checks){ .pings = 2 }, MSEC);

	office->targets_silent = true;
	office_run(office, 20 * SEC);
	ck_assert(line_is_down(&office->lines[0].health) && line_is_down(&office->lines[1].health));
	office->users.tcp_flows = 5;
	ck_assert_int_le(office_run_until(office, line_is_up, MINUTE), 3 * SEC);
	office_free(office);
}

START_TEST(flows_that_fail_by_every_line_are_not_held_against_one)
{
	struct office *office =
		office_at_work(2, health_defaults(), (struct checks){ .dns = 1 }, MSEC);

	office->users.dead_flows = 20;
	office_run(office, 10 * SEC);
	ck_assert(line_is_up(&office->lines[0].health) && line_is_up(&office->lines[1].health));
	ck_assert(!office->lines->health.tcp_given_up);
	office_free(office);
}

START_TEST(one_unanswered_packet_is_not_judged_in_haste)
{
	struct office *office = office_at_work(1, health_defaults(), usual, MSEC);

	office->lines->fault = FAULT_CUT;
	office->lines->counts = (struct traffic_counts){ .sent_bytes = 60, .sent = 1 };
	office_run(office, 900 * MSEC);
	office->lines->fault = FAULT_NONE;
	office_run(office, MINUTE);
	ck_assert_uint_eq(office->lines->entered[HEALTH_DOWN], 0);
	office_free(office);
}

START_TEST(each_failure_holds_it_down_longer_until_it_is_forgiven)
{
	static const int holds[] = { 0, 5, 10, 20, 40, 80, 160, 300, 300, 0 };
	struct office *office = office_at_work(1, health_defaults(), usual, MSEC);

	for (size_t i = 0; i < array_size(holds); i++) {
		if (i && !holds[i])
			office_run(office, 6 * MINUTE);
		office->lines->fault = FAULT_CUT;
		office_run_until(office, line_is_down, MINUTE);
		office->lines->fault = FAULT_NONE;
		office_run_until(office, line_is_up, HOUR);
		ck_assert_int_eq(office->now - office->lines->health.working_changed,
				 holds[i] * SEC);
	}
	office_free(office);
}

START_TEST(a_link_that_flaps_every_twenty_seconds_returns_only_a_few_times)
{
	struct office *office = office_at_work(1, health_defaults(), usual, MSEC);

	office->users.call_packets = 50;
	for (int i = 0; i < 100; i++) {
		office->lines->fault = i % 2 ? FAULT_NONE : FAULT_CUT;
		office_run(office, _i ? 20 * SEC : 10 * SEC);
	}
	ck_assert_uint_le(office->lines->entered[HEALTH_UP], 4);
	office_free(office);
}

START_TEST(an_idle_metered_link_keeps_its_pace_whatever_ails_it)
{
	struct office *office = office_at_work(2, metered(), usual, _i == 3 ? 600 * MSEC : MSEC);
	const unsigned int *probes = office->lines->probes;

	office->lines->fault = _i == 1 ? FAULT_CUT : FAULT_NONE;
	office->targets_silent = _i == 2;
	office_run(office, 3 * HOUR);
	ck_assert_uint_le(probes[GROUP_DNS], 3 * 60 + 50);
	ck_assert_uint_le(probes[GROUP_TARGETS], 3 * 60 + 50);
	ck_assert_uint_ge(probes[GROUP_DNS], 3 * 60 - 1);
	office_free(office);
}

TESTS(health)
{
	tcase_add_test(tests, a_new_gateway_needs_three_passed_rounds);
	tcase_add_loop_test(tests, silent_loss_is_met_in_three_steps, 0, 30);
	tcase_add_loop_test(tests, a_short_detect_time_is_kept, 0, 10);
	tcase_add_loop_test(tests, a_pause_shorter_than_the_grace_spares_tcp, 0, 20);
	tcase_add_loop_test(tests, idle_failures_are_found_within_three_seconds, 0, 30);
	tcase_add_loop_test(tests, heavy_loss_degrades_soon_and_does_not_fail, 0, 2);
	tcase_add_loop_test(tests, a_line_that_loses_most_packets_does_not_come_back, 0, 20);
	tcase_add_loop_test(tests, a_queue_that_fills_at_once_is_no_failure, 0, 20);
	tcase_add_loop_test(tests, an_open_call_excuses_targets_but_not_dns, 0, 2);
	tcase_add_test(tests, a_last_resort_that_carries_flows_is_up_again);
	tcase_add_test(tests, flows_that_fail_by_every_line_are_not_held_against_one);
	tcase_add_test(tests, one_unanswered_packet_is_not_judged_in_haste);
	tcase_add_test(tests, each_failure_holds_it_down_longer_until_it_is_forgiven);
	tcase_add_loop_test(tests, a_link_that_flaps_every_twenty_seconds_returns_only_a_few_times,
			    0, 2);
	tcase_add_loop_test(tests, an_idle_metered_link_keeps_its_pace_whatever_ails_it, 0, 4);
}
