// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/counters.h"

#include <sys/timex.h>

#include "forward/kernel/offload.h"
#include "gateway/checker.h"
#include "gateway/events.h"
#include "gateway/leases.h"
#include "gateway/logic/pace.h"
#include "gateway/usage_store.h"

/* At 100 Mbit/s, 1.25 MB pass in this time. */
#define METERED_INTERVAL (100 * MSEC)
#define IDLE_INTERVAL	 (250 * MSEC)
#define SLOW_TICK	 SEC
#define CLOCK_STEP	 5 /* seconds */

/* A reading takes longer the more gateways there are, so it is put off by this much for each. */
#define READ_GAP_EACH (1500 * MSEC / 1000)

/* Lease files are looked at every so many slow ticks. */
#define LEASE_TICKS 3

/* Counts are written after each hundredth of a quota, and otherwise this seldom. */
#define SAVE_PART  100
#define SAVE_SOON  SEC
#define SAVE_LATER HOUR

/* As an epoch: the first reading is only the starting point. */
#define EPOCH_ANY UINT64_MAX

static struct event *t_read;
static usec_t last_slow_tick;
static time_t last_wall;

struct quota_config counters_test_budget(const struct gateway *gateway)
{
	struct quota_config budget = { gateway->config.test_budget, QUOTA_MONTHLY, 1 };

	for (enum quota_direction direction = QUOTA_DIRECTIONS; direction-- > 0;)
		if (gateway->config.quotas[direction].period == QUOTA_MONTHLY)
			budget.reset_day = gateway->config.quotas[direction].reset_day;
	return budget;
}

static void review_levels(struct gateway *gateway)
{
	bool was_over = gateway_is_over_quota(gateway);

	/* Only the routers next to a gateway know the site's total. */
	if (gateway->imported)
		return;
	for (enum quota_direction direction = 0; direction < QUOTA_DIRECTIONS; direction++) {
		const struct quota_config *quota = &gateway->config.quotas[direction];
		enum quota_level level =
			quota_level(quota, gateway_used(gateway, direction), time(NULL));

		if (level == gateway->levels[direction])
			continue;
		gateway->levels[direction] = level;
		usage_store_save_within(0);
		if (quota->limit)
			event_quota(gateway, direction);
	}
	if (was_over != gateway_is_over_quota(gateway))
		each_path (gateway, path)
			if (path->health.config.fall)
				checker_update(path, false);
}

static void save_in_time(const struct gateway *gateway, uint64_t limit)
{
	if (gateway->account->unsaved < limit / SAVE_PART)
		usage_store_save_within(SAVE_LATER);
	else /* past the limit, a last resort would have the file written without end */
		usage_store_save_within(gateway_is_over_quota(gateway) ? MINUTE : SAVE_SOON);
}

static void charge(struct gateway *gateway, uint64_t sent, uint64_t received)
{
	const uint64_t bytes[QUOTA_DIRECTIONS] = { sent + received, received, sent };
	struct account *account = gateway->account;

	account->unsaved += sent + received;
	for (enum quota_direction direction = 0; direction < QUOTA_DIRECTIONS; direction++) {
		uint64_t limit = gateway->config.quotas[direction].limit;

		if (!limit || !bytes[direction])
			continue;
		usage_add(&account->usage[direction], bytes[direction]);
		save_in_time(gateway, limit);
	}
	review_levels(gateway);
}

static uint64_t since(uint64_t now, uint64_t before)
{
	return now >= before ? now - before : now;
}

static struct traffic_counts counts_of(const struct traffic *traffic, const struct path *path)
{
	const uint64_t *bytes = traffic->bytes[path->gateway->id][path->family];
	const uint64_t *packets = traffic->packets[path->gateway->id][path->family];

	return (struct traffic_counts){
		.sent_bytes = bytes[COUNT_SENT],
		.received_bytes =
			bytes[COUNT_REPLIES] + bytes[COUNT_TCP_REPLIES] + bytes[COUNT_NEAR_REPLIES],
		.sent = packets[COUNT_SENT],
		.tcp_replies = packets[COUNT_TCP_REPLIES],
		.other_replies = packets[COUNT_REPLIES],
		.near_replies = packets[COUNT_NEAR_REPLIES],
		.opened = packets[COUNT_OPENED],
		.tcp_answers = packets[COUNT_TCP_ANSWERS],
		.other_answers = packets[COUNT_OTHER_ANSWERS],
		.near_answers = packets[COUNT_NEAR_ANSWERS],
	};
}

static void feed_health(struct path *path, const struct traffic_counts *counts, bool comparable,
			usec_t now)
{
	struct health *health = &path->health;
	usec_t interval = pace_sample_interval(health, now);
	struct traffic_counts sample = *counts;

	/* Someone may have reset the counters. */
	if (!comparable || counts->sent < path->counted.sent ||
	    counts->received_bytes < path->counted.received_bytes ||
	    counts->opened < path->counted.opened)
		path->counted = *counts;

	/* Another gateway may be why readings come this often. */
	if (now - health->evidence.sampled < interval - interval / 8)
		return;
	traffic_counts_add(&sample, &path->counted, -1);
	path->counted = *counts;
	sample.sent += path->vigilant;
	if (health_traffic(health, &sample, now))
		checker_poll(path);
}

/* Offloaded packets are load, and a reason to probe, but whatever sent them may be near by. */
static void add_offloaded(struct traffic_counts *counts, const struct offloaded *offloaded)
{
	counts->sent += offloaded->sent_packets;
	counts->sent_bytes += offloaded->sent_bytes;
	counts->received_bytes += offloaded->received_bytes;
}

static void take_reading(struct gateway *gateway, const struct traffic *traffic,
			 const struct offloaded *offloaded, usec_t now)
{
	struct account *account = gateway->account;
	uint64_t sent = 0, received = 0, new_sent, new_received;
	bool metered = gateway_is_metered(&gateway->config);

	add_offloaded(&gateway->offloaded, offloaded);
	each_path (gateway, path) {
		const uint64_t *bytes = traffic->bytes[gateway->id][path->family];
		struct traffic_counts counts = counts_of(traffic, path);

		sent += counts.sent_bytes + bytes[COUNT_OTHER_SENT];
		received += counts.received_bytes + bytes[COUNT_OTHER_RECEIVED];
		if (path == gateway_main_path(gateway))
			traffic_counts_add(&counts, &gateway->offloaded, 1);
		feed_health(path, &counts,
			    gateway->epoch == traffic->epoch && path->health.evidence.sampled, now);
	}

	if (gateway->epoch != traffic->epoch) {
		account->counter_sent = gateway->epoch == EPOCH_ANY ? sent : 0;
		account->counter_received = gateway->epoch == EPOCH_ANY ? received : 0;
	}
	new_sent = since(sent, account->counter_sent) + offloaded->sent_bytes;
	new_received = since(received, account->counter_received) + offloaded->received_bytes;
	gateway->sent.bytes += new_sent;
	gateway->received.bytes += new_received;

	gateway->epoch = traffic->epoch;
	account->counter_sent = sent;
	account->counter_received = received;
	if (account->epoch != (metered ? traffic->epoch : 0)) {
		account->epoch = metered ? traffic->epoch : 0;
		usage_store_save_within(0);
	}
	if (metered && (new_sent || new_received))
		charge(gateway, new_sent, new_received);
}

void counters_adopt(struct gateway *gateway)
{
	gateway->epoch = gateway->account->epoch ?: EPOCH_ANY;
}

void counters_read(void)
{
	static struct traffic traffic;
	struct offloaded offloaded[EXITS_MAX + 1];

	if (!darr_len(gateways))
		return;
	/* The counters of a new gateway must be there, and those of its id's last owner gone. */
	forward_apply_pending();
	if (!nft_read_traffic(&traffic))
		return;
	offload_read(forward_applied_plan(), &traffic, offloaded);
	each_gateway (gateway)
		take_reading(gateway, &traffic, &offloaded[gateway->id], clock_now());
}

static void update_rate(struct traffic_rate *meter, usec_t span)
{
	meter->kbps = (double)(meter->bytes - meter->bytes_at_mark) * 8 * MSEC / (double)span;
	meter->bytes_at_mark = meter->bytes;
}

static void tick_calendar(struct gateway *gateway, struct wall_clock clock)
{
	for (unsigned int i = 0; i <= USAGE_TESTS; i++) {
		struct quota_config quota = i == USAGE_TESTS ? counters_test_budget(gateway)
							     : gateway->config.quotas[i];
		struct usage *usage = &gateway->account->usage[i];
		time_t start = usage->current.start;

		if (quota.limit)
			usage_tick(usage, &quota, clock);
		else
			usage->seen = 0;
		if (usage->current.start != start)
			usage_store_save_within(0);
	}
	review_levels(gateway);
}

static void slow_tick(usec_t now)
{
	usec_t span = now - last_slow_tick;
	struct wall_clock clock = { time(NULL) };

	clock.stepped = llabs(clock.now - last_wall - span / SEC) > CLOCK_STEP;
	clock.synchronised = adjtimex(&(struct timex){}) != TIME_ERROR;
	last_wall = clock.now;
	each_gateway (gateway) {
		tick_calendar(gateway, clock);
		if (span >= SLOW_TICK) {
			update_rate(&gateway->sent, span);
			update_rate(&gateway->received, span);
		}
	}
	last_slow_tick = now;
}

static void watch_leases(void)
{
	static unsigned int ticks;

	if (++ticks % LEASE_TICKS)
		return;
	each_gateway (gateway)
		each_path (gateway, path)
			if (leases_read(path))
				checker_update(path, false);
}

static void on_timer(struct event *event);

static void arm_timer(usec_t now)
{
	usec_t interval = IDLE_INTERVAL;

	each_gateway (gateway) {
		each_path (gateway, path)
			if (path->health.usable)
				interval = MIN(interval, pace_sample_interval(&path->health, now));
		if (gateway_is_metered(&gateway->config))
			interval = MIN(interval, METERED_INTERVAL);
	}
	interval = MAX(interval, darr_len(gateways) * READ_GAP_EACH);
	timer_at(darr_len(gateways) ? now + interval : USEC_NEVER, on_timer, NULL, &t_read);
}

static void on_timer(struct event *event)
{
	usec_t now = clock_now();

	if (now - last_slow_tick >= SLOW_TICK) {
		slow_tick(now);
		watch_leases();
	}
	counters_read();
	arm_timer(now);
}

void counters_configure(void)
{
	slow_tick(clock_now());
	arm_timer(clock_now());
}

bool counters_set_usage(struct gateway *gateway, enum quota_direction direction, uint64_t bytes)
{
	struct usage *usage = &gateway->account->usage[direction];

	if (!gateway->config.quotas[direction].limit || gateway->imported)
		return false;
	counters_read();
	if (!gateway->shared)
		usage_set(usage, bytes);
	remote_usage_correct(&gateway->account->remote_usage[direction],
			     usage->seen ?: usage->current.start, usage_bytes(usage), bytes);
	usage_store_save_within(0);
	review_levels(gateway);
	return true;
}

void counters_add_report(struct gateway *gateway, enum quota_direction direction,
			 struct remote_usage_row row)
{
	struct account *account = gateway->account;
	uint64_t limit = gateway->config.quotas[direction].limit, growth = 0;

	if (limit && row.stream != account->stream)
		growth = remote_usage_merge(&account->remote_usage[direction], row);
	if (!growth)
		return;
	gateway->others_used_at = clock_now();
	account->unsaved += growth;
	save_in_time(gateway, limit);
	review_levels(gateway);
}

void counters_finish(void)
{
	counters_read();
	event_cancel(&t_read);
}
