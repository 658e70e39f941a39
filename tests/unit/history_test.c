// SPDX-License-Identifier: GPL-2.0-or-later
#include "unit.h"

#include "common/message.h"
#include "common/record.h"
#include "gateway/logic/history.h"

#define START ((time_t)1798761600) /* a midnight in 2027 */
#define DAY   ((time_t)86400)

static void add_minute(struct history *history, time_t when, bool down)
{
	history_add(history, &(struct history_sample){ when, 60000, down ? 60000 : 0, 6, 120, 6,
						       0.06F, 1000000000, 9000000000 });
}

static struct history_sample total_of(const struct history *history, const char *period, time_t now)
{
	struct history_sample points[400];

	ck_assert_uint_le(history_period(period)->points, array_size(points));
	return history_points(history, history_period(period), now, points);
}

static uint8_t *everything(struct history *history)
{
	Braid__History *message = history_save(history, 0);
	uint8_t *file;

	message->serial = 1;
	file = record_encode(&message->base);
	message_free(message);
	return file;
}

START_TEST(each_period_sums_its_own_time)
{
	struct history history = {};
	time_t end = START + 40 * DAY;

	for (time_t when = START; when < end; when += 60)
		add_minute(&history, when, when % DAY < 600);
	ck_assert_uint_eq(total_of(&history, "hour", end - 1).watched_ms, 3600000);
	ck_assert_uint_eq(total_of(&history, "day", end - 1).watched_ms, DAY * 1000);
	ck_assert_uint_eq(total_of(&history, "day", end - 1).down_ms, 600000);
	ck_assert_uint_eq(total_of(&history, "week", end - 1).down_ms, 7 * 600000);
	ck_assert_uint_eq(total_of(&history, "month", end - 1).down_ms, 30 * 600000);
	ck_assert_uint_eq(total_of(&history, "year", end - 1).received, history.received);
	ck_assert_uint_eq(total_of(&history, "day", end + 2 * DAY).watched_ms, 0);
	history_free(&history);
}
END_TEST

/* Both files at their largest, and one of them twice while it is replaced, are the bound. */
START_TEST(the_fullest_history_stays_small)
{
	struct history history = {};
	char reason[REASON_SIZE] = "";
	time_t end = START + 500 * DAY;
	uint8_t *file;

	memset(reason, 'x', sizeof(reason) - 1);
	for (time_t when = START; when < end; when += when < end - 2 * DAY ? 3600 : 60)
		add_minute(&history, when, true);
	for (int i = 0; i < OUTAGES_MAX + 10; i++)
		history_extend_outage(&history, history_begin_outage(&history, IPV6, end, reason),
				      HOUR, true);
	for (uint32_t i = 1; i <= 3 * CLIENTS_MAX; i++)
		history_add_client(&history,
				   &(struct ipaddr){ IPADDR_V6, .ipaddr_v6.s6_addr32[0] = i },
				   (uint64_t)i << 30, 1ULL << 40);
	history_trim_clients(&history);
	ck_assert_uint_eq(darr_len(history.clients), CLIENTS_MAX);
	for (unsigned int i = 0; i < CLIENTS_MAX; i++)
		ck_assert_uint_gt(history.clients[i].sent >> 30, 2 * CLIENTS_MAX);
	ck_assert_uint_eq(history.outages[0].number, 11);
	ck_assert_int_ge(end - history.tiers[TIER_DAYS][0].start, 396 * DAY);

	file = everything(&history);
	ck_assert_uint_lt(darr_len(file), 3100000);
	darr_free(file);
	history_free(&history);
}
END_TEST

START_TEST(a_wrong_clock_erases_nothing)
{
	struct history history = {};

	add_minute(&history, START, true);
	add_minute(&history, 1000, false);
	add_minute(&history, START + 5000 * DAY, false);
	add_minute(&history, START + 60, false);
	ck_assert_uint_eq(total_of(&history, "day", START + 60).watched_ms, 120000);
	ck_assert_uint_eq(history.sent, 4000000000);

	history_begin_outage(&history, IPV4, START, "dated");
	history_begin_outage(&history, IPV6, 1000, "undated");
	history_shift_outages(&history, 2, START);
	ck_assert_int_eq(history.outages[0].start, START);
	ck_assert_int_eq(history.outages[1].start, START + 1000);
	history_free(&history);
}
END_TEST

START_TEST(an_outage_goes_on_only_through_a_short_absence)
{
	struct history history = {};

	history_extend_outage(&history, history_begin_outage(&history, IPV4, START, "cut"), MINUTE,
			      false);
	ck_assert_uint_eq(history_begin_outage(&history, IPV4, START + 100, "still"), 1);
	ck_assert_int_eq(history.outages[0].length, 100 * SEC);
	ck_assert_uint_eq(history_begin_outage(&history, IPV4, START + DAY, "later"), 2);
	ck_assert(history.outages[0].ended);
	history_settle_outage(&history, IPV4);
	ck_assert_uint_eq(history_begin_outage(&history, IPV4, START + DAY + 1, "again"), 3);
	history_free(&history);
}
END_TEST

static void live_a_little(struct history *history, time_t *now)
{
	struct ipaddr client = { IPADDR_V4, .ipaddr_v4.s_addr = random_between(1, 30) };

	for (int64_t i = random_between(0, 400); i > 0; i--)
		add_minute(history, *now += random_between(-60, 400), chance(0.1));
	if (chance(0.5))
		history_begin_outage(history, chance(0.5) ? IPV4 : IPV6, *now, "cut");
	history_extend_outage(history, history_next_outage(history) - 1, SEC, chance(0.5));
	if (chance(0.1))
		history_set_client_period(history, *now);
	history_add_client(history, &client, 1, 2);
}

START_TEST(the_two_files_give_the_whole_history)
{
	struct history history = {}, copy = {};
	Braid__History *whole, *recent, *stale;
	uint8_t *expected, *found;
	time_t now = START;

	seed_random(_i);
	for (int i = 0; i < 10; i++)
		live_a_little(&history, &now);
	stale = history_save(&history, 0);
	live_a_little(&history, &now);
	whole = history_save(&history, 0);
	for (int i = 0; i < 5; i++) {
		message_free(history_save(&history, whole->serial));
		live_a_little(&history, &now);
	}
	recent = history_save(&history, whole->serial);

	ck_assert(history_load(&copy, whole));
	ck_assert(!history_load(&copy, stale));
	recent->version++;
	ck_assert(!history_load(&copy, recent));
	recent->version--;
	ck_assert(history_load(&copy, recent));
	expected = everything(&history);
	found = everything(&copy);
	ck_assert_uint_eq(darr_len(found), darr_len(expected));
	ck_assert_mem_eq(found, expected, darr_len(expected));

	darr_free(expected);
	darr_free(found);
	message_free(whole);
	message_free(recent);
	message_free(stale);
	history_free(&history);
	history_free(&copy);
}
END_TEST

TESTS(history)
{
	tcase_add_test(tests, each_period_sums_its_own_time);
	tcase_add_test(tests, the_fullest_history_stays_small);
	tcase_add_test(tests, a_wrong_clock_erases_nothing);
	tcase_add_test(tests, an_outage_goes_on_only_through_a_short_absence);
	tcase_add_loop_test(tests, the_two_files_give_the_whole_history, 0, 30);
}
