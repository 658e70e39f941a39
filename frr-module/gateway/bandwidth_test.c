// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/bandwidth_test.h"

#include <math.h>

#include "gateway/checker.h"
#include "gateway/events.h"
#include "gateway/usage_store.h"
#include "gateway/counters.h"
#include "gateway/words.h"
#include "probe/bandwidth.h"

#define REVIEW_INTERVAL (5 * SEC)
#define FIRST_TEST	(30 * SEC)   /* after start, so that the other gateways are up */
#define DRAIN_TIME	(300 * MSEC) /* for the routes to change, and for a queue to empty */
#define RETRY_MAX	HOUR

/* Two results this far apart make a link count as variable, until two agree again. */
#define UNSTEADY	  0.2
#define UNSTEADY_SPEED_UP 8

#define BUDGET_MIN 1000000

static struct {
	struct gateway *gateway;
	struct bandwidth_test *test;
	bool upload;
	double down_kbps, up_kbps;
} running;

static struct event *t_review, *t_step;

static uint64_t budget_left(const struct gateway *gateway)
{
	uint64_t budget = gateway->config.test_budget;

	return budget - MIN(budget, usage_bytes(&gateway->account->usage[USAGE_TESTS]));
}

static bool has_stand_in(const struct path *path, unsigned int worst_tier)
{
	each_gateway (other)
		if (other != path->gateway && other->config.tier <= worst_tier &&
		    other->paths[path->family].status.rank <= RANK_DEGRADED)
			return true;
	return false;
}

/* A scheduled test must not send new flows to a later tier, which may be metered. */
static const char *obstacle(struct gateway *gateway, bool requested)
{
	const struct gateway_config *config = &gateway->config;

	if (!config->download_url[0] && !config->upload_url[0])
		return "it has no bandwidth-test URL";
	if (gateway->paths[IPV4].remote_status.valid)
		return "another router of the mesh scans it";
	if (!gateway_main_path(gateway)->health.working)
		return "it is not up";
	if (gateway_is_metered(config) && !config->test_budget)
		return "it is metered, and has no bandwidth-test budget";
	each_path (gateway, path)
		if (rank_works(path->status.rank) &&
		    !has_stand_in(path, requested ? UINT_MAX : config->tier))
			return "it is the last working gateway";
	if (config->test_budget && budget_left(gateway) < BUDGET_MIN && gateway != running.gateway)
		return "its bandwidth-test budget for this month is used up";
	return NULL;
}

static usec_t interval_of(const struct gateway *gateway)
{
	usec_t interval = gateway->config.test_interval * SEC;

	if (gateway->account->unsteady && !gateway->config.variable)
		return MAX(interval / UNSTEADY_SPEED_UP, MIN(interval, HOUR));
	return interval;
}

static usec_t next_test(const struct gateway *gateway)
{
	usec_t age = (time(NULL) - gateway->account->measured_at) * SEC;

	if (!gateway->config.test_interval)
		return USEC_NEVER;
	return MAX(gateway->next_test, age < 0 ? 0 : clock_now() + interval_of(gateway) - age);
}

static void stop_transfer(void)
{
	if (!running.test)
		return;
	if (running.gateway->config.test_budget) {
		usage_add(&running.gateway->account->usage[USAGE_TESTS],
			  bandwidth_bytes(running.test));
		usage_store_save_within(0);
	}
	bandwidth_cancel(running.test);
	running.test = NULL;
}

static void set_under_test(struct gateway *gateway, bool under_test)
{
	gateway->under_test = under_test;
	each_path (gateway, path)
		checker_update(path, false);
	forward_changed();
}

static void record(struct account *account, double *kept, double measured)
{
	if (!measured)
		return;
	account->unsteady |= *kept && fabs(measured - *kept) > *kept * UNSTEADY;
	*kept = MAX(measured, 1.0);
}

static void conclude(const char *error)
{
	struct gateway *gateway = running.gateway;
	struct account *account = gateway->account;

	if (error) {
		snprintf(gateway->test_outcome, REASON_SIZE, "failed: %s", error);
		gateway->next_test = clock_now() + MIN(interval_of(gateway), RETRY_MAX);
	} else {
		account->unsteady = false;
		record(account, &account->down_kbps, running.down_kbps);
		record(account, &account->up_kbps, running.up_kbps);
		account->measured_at = time(NULL);
		usage_store_save_within(0);
		gateway->next_test = clock_now() + MINUTE;
		snprintf(gateway->test_outcome, REASON_SIZE, "measured %s down, %s up",
			 running.down_kbps ? say_rate(running.down_kbps).text : "nothing",
			 running.up_kbps ? say_rate(running.up_kbps).text : "nothing");
	}
	bandwidth_test_forget(gateway);
	gateway->test_requested = false;
	set_under_test(gateway, false);
	event_bandwidth_test(gateway, !error);
	bandwidth_test_review();
}

static uint64_t other_bytes(void *arg, bool upload)
{
	uint64_t bytes = 0;

	counters_read();
	each_path (running.gateway, path)
		bytes += upload ? path->counted.sent_bytes : path->counted.received_bytes;
	return bytes;
}

static void start_transfer(struct event *event);

static void on_measured(const char *error, double kbps, void *arg)
{
	if (error) {
		conclude(error);
		return;
	}
	*(running.upload ? &running.up_kbps : &running.down_kbps) = kbps;
	if (running.upload || !running.gateway->config.upload_url[0]) {
		conclude(NULL);
		return;
	}
	stop_transfer();
	running.upload = true;
	timer_at(clock_now() + DRAIN_TIME, start_transfer, NULL, &t_step);
}

static void start_transfer(struct event *event)
{
	struct gateway *gateway = running.gateway;
	const struct gateway_config *config = &gateway->config;
	const char *url = running.upload ? config->upload_url : config->download_url;
	struct ipaddr host = url_address(url);
	struct path *path = address_is_set(&host) ? &gateway->paths[address_family(&host)]
						  : gateway_main_path(gateway);
	struct bandwidth_request request = {
		.path = checker_probe_path(path),
		.url = url,
		.upload = running.upload,
		.other_bytes = other_bytes,
		.done = on_measured,
	};

	/* The rest allows for the other direction, and for what is in flight at the limit. */
	if (config->test_budget)
		request.byte_limit = MAX(budget_left(gateway) / 3, 1U);
	running.test = bandwidth_start(&request);
}

static void start_test(struct gateway *gateway)
{
	running = (typeof(running)){ gateway, .upload = !gateway->config.download_url[0] };
	zlog_info("gateway %s: measuring bandwidth", gateway->config.name);
	set_under_test(gateway, true);
	timer_at(clock_now() + DRAIN_TIME, start_transfer, NULL, &t_step);
}

static bool is_testing_elsewhere(void)
{
	each_gateway (gateway)
		if (gateway->paths[IPV4].remote_status.testing)
			return true;
	return false;
}

static void on_review(struct event *event)
{
	usec_t now = clock_now();
	const char *why;
	bool any = false;

	if (running.gateway && (why = obstacle(running.gateway, true))) {
		conclude(why);
		return;
	}
	each_gateway (gateway) {
		bool due;

		gateway->next_test = gateway->next_test ?: now + FIRST_TEST;
		any |= gateway->config.download_url[0] || gateway->config.upload_url[0];
		due = gateway->test_requested || now >= next_test(gateway);
		if (!due || running.gateway || is_testing_elsewhere())
			continue;
		why = obstacle(gateway, gateway->test_requested);
		if (!why)
			start_test(gateway);
		else if (gateway->test_requested)
			snprintf(gateway->test_outcome, REASON_SIZE, "not run: %s", why);
		gateway->test_requested &= !why;
	}
	if (any)
		timer_at(now + (running.gateway ? DRAIN_TIME : REVIEW_INTERVAL), on_review, NULL,
			 &t_review);
}

void bandwidth_test_review(void)
{
	timer_at(clock_now(), on_review, NULL, &t_review);
}

const char *bandwidth_test_request(struct gateway *gateway)
{
	const char *why = obstacle(gateway, true);

	if (!why) {
		gateway->test_requested = true;
		bandwidth_test_review();
	}
	return why;
}

void bandwidth_test_forget(struct gateway *gateway)
{
	if (gateway != running.gateway)
		return;
	stop_transfer();
	event_cancel(&t_step);
	running.gateway = NULL;
}

void bandwidth_test_finish(void)
{
	event_cancel(&t_review);
}
