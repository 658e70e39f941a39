// SPDX-License-Identifier: GPL-2.0-or-later
#include "unit.h"

#include "lib/plist.h"
#include "lib/plist_int.h"

#include "backup/logic/persist.h"

/*
 * The tests use a chain of networks. services[n] is the backup service of AS n + 1, which is a
 * customer of the next.
 */
#define SERVICES 3

static struct service services[SERVICES];
static double loss;
static usec_t now;

struct flight {
	unsigned int from;
	bool asks;
	uint8_t *bytes;
};

static struct flight *flights;

static struct ipaddr address_of_service(unsigned int n)
{
	return address_from_bytes(IPV4, (uint8_t[]){ 192, 0, 2, n + 1 });
}

static void send_ask(struct service *service, const struct backup_peer *provider,
		     Braid__Backup__Ask *ask)
{
	struct ipaddr from = address_of_service(service - services);

	ask->from = message_address(&from);
	darr_push(flights, ((struct flight){ service - services, true, message_pack(ask) }));
}

static void send_answer(struct service *service, const struct backup_peer *client,
			Braid__Backup__Answer *answer)
{
	darr_push(flights, ((struct flight){ service - services, false, message_pack(answer) }));
}

static void deliver(const struct flight *flight)
{
	struct ipaddr from = address_of_service(flight->from);
	void *message = protobuf_c_message_unpack(flight->asks ? &braid__backup__ask__descriptor
							       : &braid__backup__answer__descriptor,
						  NULL, darr_len(flight->bytes), flight->bytes);

	if (flight->asks)
		ck_assert(service_take_ask(&services[flight->from + 1], flight->from + 1, &from,
					   message, now));
	else
		ck_assert(service_take_answer(&services[flight->from - 1], flight->from + 1, &from,
					      message, now));
	message_free(message);
}

static void run_for(usec_t span)
{
	for (usec_t end = now + span; now < end; now += 100 * MSEC) {
		struct flight *flight;

		for (unsigned int n = 0; n < SERVICES; n++)
			ck_assert_int_gt(service_poll(&services[n], now), now);
		darr_foreach_p (flights, flight) {
			if (!chance(loss))
				deliver(flight);
			darr_free(flight->bytes);
		}
		darr_free(flights);
	}
}

static struct range numbered(unsigned int k)
{
	struct ipaddr address = address_from_bytes(IPV4, (uint8_t[]){ 10, k >> 8, k, 0 });
	struct prefix prefix = address_prefix(&address, 24);

	return range_of(&prefix);
}

/* Configures services[n], with its own requests for the numbered ranges from first up to end. */
static void configure(unsigned int n, unsigned int first, unsigned int end, unsigned int limit)
{
	struct backup_config config = { "side", .lease = 10 * MINUTE };

	for (unsigned int k = first; k < end; k++)
		darr_push(config.own, numbered(k));
	if (n + 1 < SERVICES)
		darr_push(config.providers,
			  ((struct provider_config){ address_of_service(n + 1), n + 2 }));
	if (n)
		darr_push(config.customers,
			  ((struct customer_config){ n, .request_limit = limit }));
	services[n].ask = send_ask;
	services[n].answer = send_answer;
	service_configure(&services[n], &config, now);
	service_set_view(&services[n], n + 1, 1790, now);
}

static void start(unsigned int count, unsigned int limit)
{
	now = HOUR;
	for (unsigned int n = 0; n < SERVICES; n++)
		configure(n, 0, n ? 0 : count, limit);
	run_for(SEC);
}

static void approve_all(void)
{
	for (unsigned int n = 1; n < SERVICES; n++) {
		admission_decide(&services[n], n, NULL, REQUEST_GRANTED, "yes");
		run_for(SEC);
	}
}

static void restart(unsigned int n, unsigned int count, time_t clock_error)
{
	Braid__Backup__SavedRib *saved = service_save(&services[n], now, 2000000000);

	service_free(&services[n]);
	services[n] = (struct service){};
	service_restore(&services[n], saved, now, 2000000000 + clock_error);
	message_free(saved);
	configure(n, 0, n ? 0 : count, REQUESTS_MAX);
}

/* How many ranges the service's session to its provider, or to its customer, would carry. */
static size_t granted(unsigned int n, bool customer)
{
	Braid__Backup__RibSettings *settings = service_settings(&services[n], 1);
	size_t count = 0;

	for (size_t i = 0; i < settings->n_sessions; i++)
		count += settings->sessions[i]->customer == customer
				 ? settings->sessions[i]->n_ranges
				 : 0;
	message_free(settings);
	return count;
}

static void assert_all_grant(size_t count)
{
	for (unsigned int n = 0; n + 1 < SERVICES; n++) {
		ck_assert_uint_eq(granted(n, false), count);
		ck_assert_uint_eq(granted(n + 1, true), count);
	}
}

START_TEST(through_loss_and_restarts_all_end_up_with_what_the_operators_allow)
{
	bool refused[8] = {};
	size_t allowed = array_size(refused);

	seed_random(_i);
	start(array_size(refused), REQUESTS_MAX);
	assert_all_grant(0);
	approve_all();
	assert_all_grant(allowed);

	loss = 0.3;
	for (int step = 0; step < 20; step++) {
		unsigned int k = random_between(0, array_size(refused) - 1);
		struct range range = numbered(k);

		if (chance(0.5)) {
			restart(random_between(0, SERVICES - 1), array_size(refused),
				random_between(-1000000000, 0));
		} else {
			refused[k] = !refused[k];
			allowed += refused[k] ? -1 : 1;
			ck_assert(admission_decide(&services[2], 2, &range.prefix,
						   refused[k] ? REQUEST_REFUSED : REQUEST_GRANTED,
						   "so"));
		}
		run_for(random_between(1, 5000) * MSEC);
		ck_assert_uint_eq(granted(2, true), allowed);
	}
	loss = 0;
	run_for(MINUTE);
	assert_all_grant(allowed);
}
END_TEST

START_TEST(silence_ends_a_grant_after_its_lease_and_no_sooner)
{
	start(2, 2);
	approve_all();
	loss = 1;
	run_for(9 * MINUTE);
	assert_all_grant(2);
	run_for(MINUTE);
	assert_all_grant(0);
}
END_TEST

START_TEST(a_clock_that_is_years_ahead_costs_no_approval)
{
	start(2, 2);
	approve_all();
	restart(2, 2, 100000000);
	run_for(5 * MINUTE);
	assert_all_grant(2);
}
END_TEST

START_TEST(limits_hold_at_their_edge_and_spare_the_older_requests)
{
	start(REQUESTS_MAX, REQUESTS_MAX);
	approve_all();
	assert_all_grant(REQUESTS_MAX);

	configure(1, 0, 0, 3);
	run_for(SEC);
	assert_all_grant(3);
	ck_assert_str_eq(services[0].providers->requests[3].reason,
			 "it is past the limit of 3 requests");
	ck_assert_int_eq(services[0].providers->requests[2].state, REQUEST_GRANTED);
}
END_TEST

/* Asks the second service directly, as one of the first network's routers. */
static const struct request *ask_as_router(uint8_t router, unsigned int hops)
{
	struct ipaddr from = address_from_bytes(IPV4, (uint8_t[]){ 198, 51, 100, router });
	struct ipaddr to = address_of_service(1);
	struct request request = { numbered(1), .hops = hops };
	Braid__Backup__Request *message = request_message(&request);
	Braid__Backup__Ask ask = BRAID__BACKUP__ASK__INIT;

	ask.from = message_address(&from);
	ask.to = message_address(&to);
	ask.port = 1790;
	ask.requests = &message;
	ask.n_requests = 1;
	ck_assert(service_take_ask(&services[1], 1, &from, &ask, now += SEC));
	message_free(message);
	service_poll(&services[1], now);
	ck_assert(darr_len(services[1].clients));
	return darr_last(services[1].clients)->requests;
}

START_TEST(a_customer_has_4_routers_and_a_request_passes_8_networks)
{
	configure(1, 0, 0, 1);
	ck_assert_int_eq(ask_as_router(1, 7)->state, REQUEST_PENDING);
	ck_assert_str_eq(ask_as_router(1, 8)->reason, "the request has passed through 8 networks");
	for (unsigned int router = 2; router <= 5; router++) {
		ask_as_router(router, 0);
		ck_assert_uint_eq(darr_len(services[1].clients), MIN(router, 4U));
	}
	ck_assert_printed("%pIA", &services[1].clients->address, "198.51.100.2");
}
END_TEST

/* Gives the last service an ask for one range, from a router of this AS. */
static void ask_from(uint32_t as, uint8_t router, uint32_t origin)
{
	struct ipaddr from = address_from_bytes(IPV4, (uint8_t[]){ 198, 51, 100, router });
	struct ipaddr to = address_of_service(SERVICES - 1);
	Braid__Backup__Ask *ask = message_new(&braid__backup__ask__descriptor);

	ask->from = message_address(&from);
	ask->to = message_address(&to);
	ask->port = 1790;
	message_append(ask, requests,
		       request_message(&(struct request){ numbered(router), origin }));
	ck_assert(service_take_ask(&services[SERVICES - 1], as, &from, ask, now));
	message_free(ask);
}

START_TEST(an_as_has_64_routers_whose_own_requests_are_no_loop)
{
	struct service *top = &services[SERVICES - 1];

	start(0, REQUESTS_MAX);
	darr_push(top->config.customers,
		  ((struct customer_config){ SERVICES, .request_limit = REQUESTS_MAX }));
	for (int router = 0; router <= OWN_ROUTERS_MAX; router++)
		ask_from(SERVICES, router, 0);
	ask_from(SERVICES - 1, 200, SERVICES);
	admission_decide(top, SERVICES, NULL, REQUEST_GRANTED, "yes");
	admission_decide(top, SERVICES - 1, NULL, REQUEST_GRANTED, "yes");
	service_poll(top, now);
	ck_assert_uint_eq(granted(SERVICES - 1, true), OWN_ROUTERS_MAX);
	ck_assert_str_eq(darr_last(top->clients)->requests->reason,
			 "the request has gone round in a loop");
}
END_TEST

START_TEST(a_reason_from_outside_is_only_text)
{
	struct request request = { numbered(1), .reason = "a\nb\033[2J\xc3" };
	Braid__Backup__Request *message = request_message(&request);

	ck_assert(request_read(&request, message));
	ck_assert_str_eq(request.reason, "a?b?[2J?");
	message->range->longest = 33;
	ck_assert(!request_read(&request, message));
	message_free(message);
}
END_TEST

/* A range within 0.0.0.0/0 that is no longer than 5 bits. */
static struct range small_range(void)
{
	struct ipaddr address = address_from_bytes(IPV4, (uint8_t[4]){ next_random() });
	unsigned int length = random_between(0, 4);

	return (struct range){ address_prefix(&address, length), random_between(length, 5) };
}

static bool list_permits(const struct prefix_list *list, const struct prefix *prefix)
{
	for (const struct prefix_list_entry *entry = list->head; entry; entry = entry->next) {
		bool exact = !entry->ge && !entry->le;

		if (prefix_match(&entry->prefix, prefix) && prefix->prefixlen >= entry->ge &&
		    (exact ? prefix->prefixlen == entry->prefix.prefixlen
			   : prefix->prefixlen <= (entry->le ?: 32)))
			return entry->type == PREFIX_PERMIT;
	}
	return false;
}

START_TEST(a_range_is_permitted_only_if_each_prefix_in_it_is)
{
	unsigned int permitted = 0;

	seed_random(_i);
	for (int round = 0; round < 2000; round++) {
		struct prefix_list_entry entries[3] = {};
		struct prefix_list list = { .head = entries };
		struct range *ranges = NULL;

		for (size_t i = 0; i < array_size(entries); i++) {
			struct range range = small_range();

			entries[i].prefix = range.prefix;
			entries[i].le = chance(0.7) ? (int)range.longest : 0;
			entries[i].ge = chance(0.2) ? (int)random_between(range.prefix.prefixlen,
									  range.longest)
						    : 0;
			entries[i].type = chance(0.6) ? PREFIX_PERMIT : PREFIX_DENY;
			entries[i].next = i + 1 < array_size(entries) ? &entries[i + 1] : NULL;
		}
		darr_push(ranges, small_range());
		for (unsigned int n = 0; n < 6 * 32 && range_is_permitted(ranges, &list); n++) {
			struct ipaddr address =
				address_from_bytes(IPV4, (uint8_t[4]){ n % 32 << 3 });
			struct prefix prefix = address_prefix(&address, n / 32);

			ck_assert(!ranges_hold(ranges, &prefix) || list_permits(&list, &prefix));
			permitted += !n;
		}
		darr_free(ranges);
	}
	ck_assert_uint_gt(permitted, 100);
}
END_TEST

TESTS(backup)
{
	tcase_add_loop_test(
		tests, through_loss_and_restarts_all_end_up_with_what_the_operators_allow, 0, 30);
	tcase_add_test(tests, silence_ends_a_grant_after_its_lease_and_no_sooner);
	tcase_add_test(tests, a_clock_that_is_years_ahead_costs_no_approval);
	tcase_add_test(tests, limits_hold_at_their_edge_and_spare_the_older_requests);
	tcase_add_test(tests, a_customer_has_4_routers_and_a_request_passes_8_networks);
	tcase_add_test(tests, an_as_has_64_routers_whose_own_requests_are_no_loop);
	tcase_add_test(tests, a_reason_from_outside_is_only_text);
	tcase_add_loop_test(tests, a_range_is_permitted_only_if_each_prefix_in_it_is, 0, 3);
}
