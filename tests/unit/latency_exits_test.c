// SPDX-License-Identifier: GPL-2.0-or-later
#include "unit.h"

#include "latency/exits/logic/packet.h"
#include "latency/exits/logic/trial.h"
#include "lib/checksum.h"

#define TICK  (20 * MSEC)
#define EXITS 3

/* The way to the target by one exit. */
static struct way {
	usec_t rtt;
	double jitter, loss;
	uint8_t routers;      /* that answer, when the target does not */
	const char *last_hop; /* the last of them */
} ways[EXITS];

static const struct trial_settings settings = { 5, 10000, 1 };
static enum method answers_to; /* the first method that the target answers */
static struct trial trial;
static struct attempt *flying;
static unsigned int probes;
static usec_t now;

static void begin(int seed, usec_t first, usec_t second, usec_t third)
{
	struct candidate exits[EXITS] = {};

	seed_random(seed);
	darr_free(flying);
	darr_free(trial.exits);
	ways[0] = (struct way){ first * MSEC };
	ways[1] = (struct way){ second * MSEC };
	ways[2] = (struct way){ third * MSEC };
	answers_to = METHOD_ECHO;
	now = HOUR;
	trial = (struct trial){ prefix_of("192.0.2.0/24"), .next_target = address_of("192.0.2.9") };
	for (int i = 0; i < EXITS; i++)
		exits[i] = (struct candidate){ address_of("10.0.0.1"), .ifindex = i };
	trial_set_exits(&trial, exits, EXITS, now);
}

static void finish(void)
{
	darr_free(flying);
	darr_free(trial.exits);
}

static void launch(struct attempt attempt)
{
	const struct way *way = &ways[attempt.ifindex];
	usec_t spread = (usec_t)((double)way->rtt * way->jitter);

	attempt.rtt = way->rtt + random_between(-spread, spread);
	attempt.expired = attempt.ttl <= way->routers;
	if (attempt.expired)
		attempt.sender =
			address_of(attempt.ttl == way->routers ? way->last_hop : "10.9.9.9");
	attempt.answered =
		attempt.rtt < attempt.lifetime && !chance(way->loss) &&
		(attempt.expired || (trial.method >= answers_to && trial.method <= METHOD_TCP));
	attempt.expired &= attempt.answered;
	darr_push(flying, attempt);
	probes++;
}

/* Returns how often the exit changed. */
static int run(usec_t duration)
{
	struct attempt attempt;
	int moves = 0;

	for (usec_t end = now + duration; now < end; now += TICK) {
		for (unsigned int i = darr_len(flying); i-- > 0;) {
			attempt = flying[i];
			if (now <
			    attempt.sent + (attempt.answered ? attempt.rtt : attempt.lifetime))
				continue;
			darr_remove(flying, i);
			trial_add(&trial, &settings, now, &attempt);
			moves += trial_choose(&trial, &settings, now) != MOVE_NONE;
		}
		for (unsigned int i = 0; i < darr_len(trial.exits); i++)
			while (trial_next(&trial, i, now, &attempt))
				launch(attempt);
	}
	return moves;
}

START_TEST(the_fastest_is_chosen_once_and_cheaply)
{
	begin(0, 90, 60, 20);
	ck_assert_int_eq(run(SEC), 1);
	ck_assert_uint_eq(trial.chosen, 2);
	probes = 0;
	ck_assert_int_eq(run(100 * SEC), 0);
	ck_assert_uint_le(probes, 100 + 2 * 10);

	begin(0, 100, 97, 98);
	ck_assert_int_eq(run(MINUTE), 0);
	finish();
}
END_TEST

START_TEST(jitter_and_light_loss_seldom_move_it)
{
	int moves = 0;

	for (int seed = 0; seed < 20; seed++) {
		begin(seed, 100, 100, 100);
		for (int i = 0; i < EXITS; i++) {
			ways[i].jitter = 0.1;
			ways[i].loss = 0.01;
		}
		run(2 * MINUTE);
		moves += run(10 * MINUTE);
	}
	ck_assert_int_le(moves, 20);
	finish();
}
END_TEST

START_TEST(a_black_hole_is_left_within_three_seconds)
{
	begin(_i, 250, 30 + 5 * (usec_t)_i, 300);
	run(30 * SEC + _i * 170 * MSEC);
	ck_assert_uint_eq(trial.chosen, 1);
	ways[0].loss = ways[1].loss = 1;
	run(2800 * MSEC);
	ck_assert_uint_eq(trial.chosen, 2);
	ways[1].loss = 0;
	run(MINUTE);
	ck_assert_uint_eq(trial.chosen, 1);
	finish();
}
END_TEST

START_TEST(heavy_loss_outweighs_delay)
{
	begin(_i, 60, 20, 90);
	run(2 * MINUTE);
	ways[1].loss = 0.2;
	run(MINUTE);
	ck_assert_uint_eq(trial.chosen, 0);
	finish();
}
END_TEST

START_TEST(a_target_that_dies_is_replaced)
{
	begin(0, 60, 20, 90);
	run(10 * SEC);
	trial.next_target = address_of("192.0.2.77");
	answers_to = METHOD_TCP;
	run(30 * SEC);
	ck_assert_printed("%pIA", &trial.target, "192.0.2.77");
	ck_assert(trial.method == METHOD_TCP && trial.chosen == 1);
	answers_to = METHOD_NONE;
	run(30 * SEC);
	ck_assert(trial.method == METHOD_NONE && trial.chosen == 0);
	finish();
}
END_TEST

/* The second exit is a black hole, and its last router is near. */
START_TEST(only_the_same_last_hop_is_compared)
{
	begin(0, 90, 5, 40);
	answers_to = METHOD_NONE;
	for (int i = 0; i < EXITS; i++) {
		ways[i].routers = 3 + i;
		ways[i].last_hop = i == 1 ? "10.2.2.2" : "10.7.7.7";
	}
	ck_assert_int_eq(run(MINUTE), 1);
	ck_assert(trial.method == METHOD_LAST_HOP && trial.chosen == 2);
	ways[2].last_hop = "10.3.3.3";
	run(30 * SEC);
	ck_assert_uint_eq(trial.chosen, 0);
	finish();
}
END_TEST

START_TEST(unicast_is_followed_until_something_is_chosen)
{
	struct candidate swapped[2];

	begin(0, 90, 60, 20);
	swapped[0] = trial.exits[1];
	swapped[1] = trial.exits[0];
	trial_set_exits(&trial, swapped, 2, now);
	ck_assert_uint_eq(trial.chosen, 0);
	ck_assert_int_eq(run(MINUTE), 0);
	finish();
}
END_TEST

START_TEST(limits_are_kept)
{
	begin(0, 90, 60, 20);
	trial.exits[2].full = true;
	run(MINUTE);
	ck_assert_uint_eq(trial.chosen, 1);
	trial.exits[1].overloaded = trial.exits[1].full = true;
	ck_assert_int_eq(run(MINUTE), 1);
	ck_assert_uint_eq(trial.chosen, 0);
	finish();
}
END_TEST

START_TEST(an_expiry_names_its_question)
{
	struct question question = { address_of(_i ? "2001:db8::1" : "10.0.0.1"),
				     address_of(_i ? "2001:db8:a::9" : "192.0.2.9"), 0xabcd1234,
				     .dscp = 46, .ttl = 3 };
	struct ipaddr router = address_of(_i ? "2001:db8::7" : "10.7.7.7");
	uint8_t bytes[28 + QUESTION_SIZE_MAX] = { 0x45 };
	size_t start = _i ? 0 : 20, size = question_encode(&question, bytes + start + 8);
	struct answer answer;

	ck_assert(_i || !in_cksum(bytes + 48, 8));
	bytes[start] = _i ? 3 : 11;
	size += start + 8;
	ck_assert(answer_decode(&router, false, bytes, size, &answer));
	ck_assert(answer.expired && answer.cookie == question.cookie);
	ck_assert(address_same(&answer.target, &question.target));
	while (size--)
		ck_assert(!answer_decode(&router, false, bytes, size, &answer));
}
END_TEST

TESTS(latency_exits)
{
	tcase_add_test(tests, the_fastest_is_chosen_once_and_cheaply);
	tcase_add_test(tests, jitter_and_light_loss_seldom_move_it);
	tcase_add_loop_test(tests, a_black_hole_is_left_within_three_seconds, 0, 30);
	tcase_add_loop_test(tests, heavy_loss_outweighs_delay, 0, 20);
	tcase_add_test(tests, a_target_that_dies_is_replaced);
	tcase_add_test(tests, only_the_same_last_hop_is_compared);
	tcase_add_test(tests, unicast_is_followed_until_something_is_chosen);
	tcase_add_test(tests, limits_are_kept);
	tcase_add_loop_test(tests, an_expiry_names_its_question, 0, 2);
}
