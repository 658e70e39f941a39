// SPDX-License-Identifier: GPL-2.0-or-later
/* The verdict on a gateway, against a simulated link. */

#include "unit.h"

#include "gateway/logic/health.h"

struct flight {
	enum group_id group;
	unsigned int index;
	usec_t sent, ends;
	bool answered;
};

struct link {
	struct health health;
	usec_t now, next_sample;
	struct flight *flights;

	usec_t rtt, jitter;
	double loss;
	bool cut, dns_dead, targets_dead;
	uint64_t sends; /* bytes of users' traffic in each sample */
	bool one_way;

	unsigned int probes[GROUPS], entered[HEALTH_DOWN + 1];
};

static struct link new_link(struct health_config config, unsigned int targets, usec_t rtt)
{
	struct link link = { .health.config = config, .now = SEC, .rtt = rtt };

	link.next_sample = link.now + random_between(0, health_sample_interval(&config));
	health_set_checks(&link.health, (unsigned int[]){ targets, 1, 1 },
			  (unsigned int[]){ 1, 1, 1 }, false, link.now);
	health_set_usable(&link.health, true, link.now);
	return link;
}

static void launch(struct link *link, enum group_id group, unsigned int index)
{
	struct flight flight = { group, index, link->now };
	usec_t lifetime = group_probe_lifetime(&link->health.groups[group]);
	usec_t rtt = link->rtt + random_between(0, link->jitter);
	bool lost = link->cut || chance(link->loss) || (group == GROUP_DNS && link->dns_dead) ||
		    (group == GROUP_TARGETS && link->targets_dead);

	flight.answered = group == GROUP_ECHO || (!lost && rtt < lifetime);
	flight.ends = link->now + (group == GROUP_ECHO ? MSEC : flight.answered ? rtt : lifetime);
	darr_push(link->flights, flight);
	link->probes[group]++;
}

static void step(struct link *link)
{
	enum health_state before = link->health.state;
	uint32_t probes[GROUPS];

	for (unsigned int i = darr_len(link->flights); i-- > 0;) {
		struct flight flight = link->flights[i];

		if (flight.ends > link->now)
			continue;
		darr_remove(link->flights, i);
		if (flight.answered)
			health_answer(&link->health, flight.group, flight.index, flight.sent,
				      link->now);
		else
			health_miss(&link->health, flight.group, flight.index, flight.sent, NULL);
	}
	if (link->now >= link->next_sample) {
		health_traffic(&link->health, link->sends,
			       link->cut || link->one_way ? 0 : link->sends, link->now);
		link->next_sample += health_sample_interval(&link->health.config);
	}
	health_poll(&link->health, link->now, probes);
	for (enum group_id group = 0; group < GROUPS; group++)
		for (unsigned int index = 0; index < CHECKS_MAX; index++)
			if (probes[group] >> index & 1)
				launch(link, group, index);
	link->entered[link->health.state] += link->health.state != before;
}

/* Runs until the state is reached, or for the limit. Returns the time that it took. */
static usec_t run_until(struct link *link, int state, usec_t limit)
{
	usec_t began = link->now;
	const struct flight *flight;

	for (step(link); (int)link->health.state != state && link->now < began + limit;
	     step(link)) {
		usec_t next =
			MIN(MIN(health_next(&link->health), link->next_sample), began + limit);

		darr_foreach_p (link->flights, flight)
			next = MIN(next, flight->ends);
		link->now = MAX(next, link->now);
	}
	return link->now - began;
}

static void run_for(struct link *link, usec_t time)
{
	run_until(link, -1, time);
}

static struct link working_link(struct health_config config, unsigned int targets, usec_t rtt)
{
	struct link link = new_link(config, targets, rtt);

	run_for(&link, 10 * SEC + random_between(0, SEC));
	ck_assert_int_eq(link.health.state, HEALTH_UP);
	return link;
}

START_TEST(a_new_gateway_needs_three_passed_rounds)
{
	struct link link = new_link(health_defaults(), 1, 10 * MSEC);

	run_until(&link, HEALTH_UP, MINUTE);
	ck_assert_uint_eq(link.probes[GROUP_TARGETS], 3);
	ck_assert_uint_eq(link.probes[GROUP_DNS], 3);
	darr_free(link.flights);
}

START_TEST(silent_loss_under_traffic_is_found_within_the_detect_time)
{
	struct health_config config = health_defaults();
	struct link link;

	seed_random(_i);
	config.detect = _i % 2 ? 120 * MSEC : config.detect;
	link = working_link(config, _i / 2 % 3, 0);
	link.sends = 500;
	run_for(&link, random_between(SEC, 3 * SEC));
	link.cut = true;
	ck_assert_int_le(run_until(&link, HEALTH_DOWN, MINUTE), config.detect);
	run_for(&link, config.detect);
	ck_assert(health_is_dead(&link.health));
	darr_free(link.flights);
}

START_TEST(idle_failures_are_found_within_ten_seconds)
{
	struct link link;

	seed_random(_i);
	link = working_link(health_defaults(), 1, random_between(MSEC, 600 * MSEC));
	link.cut = _i % 2;
	link.dns_dead = true;
	ck_assert_int_le(run_until(&link, HEALTH_DOWN, MINUTE), 10 * SEC);
	run_for(&link, 10 * SEC);
	ck_assert_int_eq(health_is_dead(&link.health), link.cut);
	darr_free(link.flights);
}

START_TEST(light_loss_and_any_delay_are_no_failure)
{
	struct link link;

	seed_random(_i);
	link = working_link(health_defaults(), _i % 2, random_between(MSEC, 900 * MSEC));
	link.jitter = link.rtt / 2;
	link.loss = 0.04;
	link.sends = _i % 3 ? 500 : 0;
	link.one_way = _i % 3 == 2;
	run_for(&link, HOUR);
	ck_assert_uint_eq(link.entered[HEALTH_DOWN], 0);
	darr_free(link.flights);
}

START_TEST(heavy_loss_degrades_and_does_not_fail)
{
	struct link link;

	seed_random(_i);
	link = working_link(health_defaults(), 1, 20 * MSEC);
	run_for(&link, random_between(0, 5 * MINUTE));
	link.loss = _i % 2 ? 0.15 : 0.28;
	ck_assert_int_lt(run_until(&link, HEALTH_DEGRADED, HOUR), 3 * MINUTE);
	ck_assert_int_eq(link.health.flaw, FLAW_LOSS);
	run_for(&link, 10 * MINUTE);
	ck_assert_uint_eq(link.entered[HEALTH_DEGRADED], 1);
	ck_assert_uint_eq(link.entered[HEALTH_DOWN], 0);
	link.loss = 0;
	ck_assert_int_lt(run_until(&link, HEALTH_UP, HOUR), MINUTE);
	darr_free(link.flights);
}

START_TEST(a_queue_that_fills_at_once_is_no_failure)
{
	struct health_config config = health_defaults();
	struct link link;

	seed_random(_i);
	config.up_kbps = _i % 2 ? 2000 : 0;
	link = working_link(config, 1, 5 * MSEC);
	link.one_way = true;
	link.sends = 250000; /* 20 Mbit/s */
	link.rtt = random_between(100 * MSEC, 2 * SEC);
	link.loss = 0.5;
	run_for(&link, MINUTE);
	ck_assert_uint_eq(link.entered[HEALTH_DOWN], 0);
	link.cut = true;
	ck_assert_int_lt(run_until(&link, HEALTH_DOWN, HOUR), 30 * SEC);
	darr_free(link.flights);
}

START_TEST(replies_excuse_targets_but_not_dns)
{
	struct link link = working_link(health_defaults(), 1, MSEC);

	link.sends = 500;
	link.targets_dead = true;
	run_for(&link, MINUTE);
	ck_assert_uint_eq(link.entered[HEALTH_DOWN], 0);
	link.dns_dead = true;
	run_for(&link, 10 * SEC);
	ck_assert_int_eq(link.health.state, HEALTH_DOWN);
	ck_assert(!health_is_dead(&link.health));
	darr_free(link.flights);
}

START_TEST(one_unanswered_packet_is_not_judged_in_haste)
{
	struct link link = working_link(health_defaults(), 0, MSEC);

	link.cut = true;
	health_traffic(&link.health, 60, 0, link.now);
	run_for(&link, 700 * MSEC);
	link.cut = false;
	run_for(&link, MINUTE);
	ck_assert_uint_eq(link.entered[HEALTH_DOWN], 0);
	darr_free(link.flights);
}

START_TEST(each_failure_holds_it_down_longer_until_it_is_forgiven)
{
	static const int holds[] = { 0, 5, 10, 20, 40, 80, 160, 300, 300, 0 };
	struct link link = working_link(health_defaults(), 1, MSEC);

	for (size_t i = 0; i < array_size(holds); i++) {
		if (i && !holds[i])
			run_for(&link, 6 * MINUTE);
		link.cut = true;
		run_until(&link, HEALTH_DOWN, MINUTE);
		link.cut = false;
		run_until(&link, HEALTH_UP, HOUR);
		ck_assert_int_eq(link.now - link.health.working_changed, holds[i] * SEC);
	}
	darr_free(link.flights);
}

START_TEST(a_link_that_flaps_every_twenty_seconds_returns_only_a_few_times)
{
	struct link link = working_link(health_defaults(), 1, MSEC);

	link.sends = 500;
	for (int i = 0; i < 360; i++) {
		link.cut = !link.cut;
		run_for(&link, _i ? 20 * SEC : 10 * SEC);
	}
	ck_assert_uint_le(link.entered[HEALTH_UP], 4);
	darr_free(link.flights);
}

START_TEST(an_idle_metered_link_keeps_its_pace_up_or_down)
{
	struct health_config config = health_defaults();
	struct link link;

	config.thrifty_interval = MINUTE;
	link = working_link(config, 1, MSEC);
	link.cut = _i;
	run_for(&link, 24 * HOUR);
	ck_assert_uint_le(link.probes[GROUP_DNS], 24 * 60 + 40);
	ck_assert_uint_ge(link.probes[GROUP_DNS], 24 * 60 - 1);

	/* Under traffic, a metered gateway's failure is found as fast as any other's. */
	link.cut = true;
	link.sends = 500;
	ck_assert_int_le(run_until(&link, HEALTH_DOWN, MINUTE), 700 * MSEC);
	darr_free(link.flights);
}

TESTS(health)
{
	tcase_add_test(tests, a_new_gateway_needs_three_passed_rounds);
	tcase_add_loop_test(tests, silent_loss_under_traffic_is_found_within_the_detect_time, 0,
			    60);
	tcase_add_loop_test(tests, idle_failures_are_found_within_ten_seconds, 0, 30);
	tcase_add_loop_test(tests, light_loss_and_any_delay_are_no_failure, 0, 24);
	tcase_add_loop_test(tests, heavy_loss_degrades_and_does_not_fail, 0, 20);
	tcase_add_loop_test(tests, a_queue_that_fills_at_once_is_no_failure, 0, 20);
	tcase_add_test(tests, replies_excuse_targets_but_not_dns);
	tcase_add_test(tests, one_unanswered_packet_is_not_judged_in_haste);
	tcase_add_test(tests, each_failure_holds_it_down_longer_until_it_is_forgiven);
	tcase_add_loop_test(tests, a_link_that_flaps_every_twenty_seconds_returns_only_a_few_times,
			    0, 2);
	tcase_add_loop_test(tests, an_idle_metered_link_keeps_its_pace_up_or_down, 0, 2);
}
