// SPDX-License-Identifier: GPL-2.0-or-later
#include "unit.h"

#include "latency/logic/meter.h"

#define INTERVAL (200 * MSEC)

static struct meter_settings settings;
static struct meter meter;
static usec_t now;

static void begin(int seed)
{
	seed_random(seed);
	settings = (struct meter_settings){ .window = 10 * MINUTE, .threshold = 3 };
	now = HOUR;
	meter_init(&meter);
}

/* Feeds the meter random round trips from low to high. Returns how often the metric changed. */
static int feed(usec_t duration, usec_t low, usec_t high)
{
	int changes = 0;

	for (usec_t end = now + duration; now < end; now += INTERVAL)
		changes += meter_add(&meter, &settings, now, random_between(low, high));
	return changes;
}

/* The same, but each probe is lost with this probability. */
static int feed_lossy(usec_t duration, usec_t low, usec_t high, double loss)
{
	int changes = 0;

	for (usec_t end = now + duration; now < end; now += INTERVAL)
		changes += meter_add(&meter, &settings, now,
				     chance(loss) ? METER_LOST : random_between(low, high));
	return changes;
}

START_TEST(the_metric_is_half_the_least_round_trip)
{
	begin(0);
	feed(INTERVAL, 900 * MSEC, 900 * MSEC);
	feed(INTERVAL, 6 * MSEC, 6 * MSEC);
	ck_assert_uint_eq(meter.metric, METRIC_UNKNOWN);
	feed(INTERVAL, 7 * MSEC, 7 * MSEC);
	ck_assert_uint_eq(meter.metric, 3000);
	ck_assert_int_eq(feed(SEC, 5900, 5900), 0);
	ck_assert_int_eq(feed(INTERVAL, 4 * MSEC, 4 * MSEC), 1);
	ck_assert_uint_eq(meter.metric, 2000);
}
END_TEST

START_TEST(a_longer_link_counts_within_two_seconds)
{
	usec_t rtt;

	begin(_i);
	rtt = random_between(1, 400) * MSEC;
	feed(MINUTE, rtt, rtt + MSEC);
	feed(2 * SEC, rtt + 50 * MSEC, rtt + 51 * MSEC);
	ck_assert_uint_ge(meter.metric, (rtt + 50 * MSEC) / 2);
}
END_TEST

START_TEST(jitter_and_short_queues_leave_it_alone)
{
	begin(_i);
	feed(MINUTE, 90 * MSEC, 110 * MSEC);
	ck_assert_int_le(feed(5 * MINUTE, 90 * MSEC, 110 * MSEC), 1);
	ck_assert_int_eq(feed(2 * SEC, 100 * MSEC, 400 * MSEC), 0);
	ck_assert_uint_lt(meter.metric, 47000);
}
END_TEST

START_TEST(the_window_forgets)
{
	begin(0);
	feed(MINUTE, 10 * MSEC, 10 * MSEC);
	feed(11 * MINUTE, 10500, 10500);
	ck_assert_uint_eq(meter.metric, 5250);
}
END_TEST

/* Our traffic keeps a queue of 40 ms full while this link looks better than one of 30 ms. */
START_TEST(a_queue_of_our_own_traffic_stops_moving_it)
{
	int late_moves = 0;

	begin(0);
	feed(MINUTE, 10 * MSEC, 10 * MSEC);
	for (usec_t time = 0; time < 10 * MINUTE; time += INTERVAL) {
		usec_t rtt = meter.metric < 15000 ? 50 * MSEC : 10 * MSEC;
		int moved = feed(INTERVAL, rtt, rtt);

		late_moves += time > 3 * MINUTE && moved && meter.metric > 15000;
	}
	ck_assert_int_le(late_moves, 1);
}
END_TEST

START_TEST(silence_and_its_end)
{
	begin(0);
	feed(SEC, 6 * MSEC, 6 * MSEC);
	ck_assert_int_eq(feed((METER_SILENT_AFTER - 1) * INTERVAL, METER_LOST, METER_LOST), 0);
	ck_assert_int_eq(feed(MINUTE, METER_LOST, METER_LOST), 1);
	ck_assert(meter.silent && meter.metric == METRIC_UNKNOWN);
	feed(SEC, 20 * MSEC, 20 * MSEC);
	ck_assert(!meter.silent && meter.metric == 10000);
}
END_TEST

START_TEST(loss_and_jitter_are_weighed_in)
{
	begin(0);
	settings.loss_penalty = 1000;
	for (int i = 0; i < 800; i++) {
		feed(9 * INTERVAL, 10 * MSEC, 10 * MSEC);
		feed(INTERVAL, METER_LOST, METER_LOST);
	}
	ck_assert_double_eq_tol(meter.metric, 5000 + 10 * 1000, 900);

	begin(0);
	settings.jitter_weight = 200;
	for (int i = 0; i < 2000; i++) {
		feed(INTERVAL, 10 * MSEC, 10 * MSEC);
		feed(INTERVAL, 14 * MSEC, 14 * MSEC);
	}
	ck_assert_double_eq_tol(meter.metric, 5000 + 2 * 2000, 300);
}
END_TEST

START_TEST(a_noisy_rise_counts_within_four_seconds)
{
	usec_t low = _i % 2 ? 70 * MSEC : 40 * MSEC, high = _i % 2 ? 130 * MSEC : 400 * MSEC;

	begin(_i);
	feed(MINUTE, 16 * MSEC, 17 * MSEC);
	feed(4 * SEC, low, high);
	ck_assert_uint_ge(meter.metric, MAX(low, 60 * MSEC) / 2);
	feed(MINUTE, low, high);
	ck_assert_int_le(feed(10 * MINUTE, low, high), 1);
	feed(20 * SEC, 16 * MSEC, 17 * MSEC);
	ck_assert_uint_lt(meter.metric, 9000);
}
END_TEST

START_TEST(heavy_loss_counts_soon_and_ends)
{
	begin(_i);
	settings.loss_penalty = 10000;
	feed(MINUTE, 16 * MSEC, 16 * MSEC);
	feed_lossy(20 * SEC, 16 * MSEC, 16 * MSEC, 0.2);
	ck_assert_uint_gt(meter.metric, 50000);
	feed_lossy(5 * MINUTE, 16 * MSEC, 16 * MSEC, 0.2);
	feed(22 * MINUTE, 16 * MSEC, 16 * MSEC);
	ck_assert_uint_eq(meter.metric, 8000);
}
END_TEST

START_TEST(a_short_outage_is_soon_forgiven)
{
	begin(0);
	settings.loss_penalty = 10000;
	feed(MINUTE, 16 * MSEC, 16 * MSEC);
	feed(_i * INTERVAL, METER_LOST, METER_LOST);
	feed(2 * MINUTE, 16 * MSEC, 16 * MSEC);
	ck_assert_uint_eq(meter.metric, 8000);
}
END_TEST

START_TEST(a_steady_link_changes_once_in_ten_minutes_at_most)
{
	usec_t rtt;

	begin(_i);
	rtt = random_between(2, 300) * MSEC;
	settings.loss_penalty = 10000;
	settings.jitter_weight = 100;
	feed_lossy(2 * MINUTE, rtt * 9 / 10, rtt * 11 / 10, 0.01);
	for (int i = 0; i < 3; i++)
		ck_assert_int_le(feed_lossy(10 * MINUTE, rtt * 9 / 10, rtt * 11 / 10, 0.01), 1);
	ck_assert_double_eq_tol(meter.loss.level, 0.011, 0.008);
}
END_TEST

START_TEST(jitter_or_loss_alone_ignores_delay)
{
	begin(0);
	settings.basis = BASIS_JITTER;
	for (int i = 0; i < 100; i++) {
		feed(INTERVAL, 300 * MSEC, 300 * MSEC);
		feed(INTERVAL, 304 * MSEC, 304 * MSEC);
	}
	ck_assert_uint_eq(meter.metric, 2000);

	begin(0);
	settings.basis = BASIS_LOSS;
	feed(MINUTE, 300 * MSEC, 330 * MSEC);
	ck_assert_uint_eq(meter.metric, 0);
	feed_lossy(MINUTE, 300 * MSEC, 330 * MSEC, 0.2);
	ck_assert_uint_gt(meter.metric, 50000);
}
END_TEST

TESTS(latency_meter)
{
	tcase_add_test(tests, the_metric_is_half_the_least_round_trip);
	tcase_add_loop_test(tests, a_longer_link_counts_within_two_seconds, 0, 30);
	tcase_add_loop_test(tests, jitter_and_short_queues_leave_it_alone, 0, 30);
	tcase_add_test(tests, the_window_forgets);
	tcase_add_test(tests, a_queue_of_our_own_traffic_stops_moving_it);
	tcase_add_test(tests, silence_and_its_end);
	tcase_add_test(tests, loss_and_jitter_are_weighed_in);
	tcase_add_loop_test(tests, a_noisy_rise_counts_within_four_seconds, 0, 30);
	tcase_add_loop_test(tests, heavy_loss_counts_soon_and_ends, 0, 30);
	tcase_add_loop_test(tests, a_short_outage_is_soon_forgiven, 1, 12);
	tcase_add_loop_test(tests, a_steady_link_changes_once_in_ten_minutes_at_most, 0, 30);
	tcase_add_test(tests, jitter_or_loss_alone_ignores_delay);
}
