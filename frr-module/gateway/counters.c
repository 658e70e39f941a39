// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/counters.h"

#include <sys/timex.h>

#include "gateway/checker.h"
#include "gateway/events.h"
#include "gateway/usage_store.h"

/* At 100 Mbit/s, 1.25 MB pass in this time. */
#define METERED_INTERVAL (100 * MSEC)
#define SLOW_TICK	 SEC
#define CLOCK_STEP	 5 /* seconds */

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

static void feed_health(struct path *path, const uint64_t bytes[COUNTERS], bool comparable,
			usec_t now)
{
	struct health *health = &path->health;
	usec_t interval = health_sample_interval(&health->config);
	bool active;

	if (comparable) {
		path->unreported_sent += since(bytes[COUNT_SENT], path->counted[COUNT_SENT]);
		path->unreported_replies +=
			since(bytes[COUNT_REPLIES], path->counted[COUNT_REPLIES]);
	}
	memcpy(path->counted, bytes, sizeof(path->counted));

	/* Another gateway may be why readings come this often. */
	if (now - health->sampled < interval - interval / 8)
		return;
	path->unreported_sent += path->vigilant;
	active = path->unreported_sent || path->unreported_replies;
	health_traffic(health, path->unreported_sent, path->unreported_replies, now);
	path->unreported_sent = path->unreported_replies = 0;
	if (active)
		checker_poll(path);
}

static void take_reading(struct gateway *gateway, const struct traffic *traffic, usec_t now)
{
	struct account *account = gateway->account;
	uint64_t sent = 0, received = 0, new_sent, new_received;
	bool metered = gateway_is_metered(&gateway->config);

	each_path (gateway, path) {
		const uint64_t *bytes = traffic->bytes[gateway->id][path->family];

		sent += bytes[COUNT_SENT] + bytes[COUNT_OTHER_SENT];
		received += bytes[COUNT_REPLIES] + bytes[COUNT_OTHER_RECEIVED];
		feed_health(path, bytes, gateway->epoch == traffic->epoch && path->health.sampled,
			    now);
	}

	if (gateway->epoch != traffic->epoch) {
		account->counter_sent = gateway->epoch == EPOCH_ANY ? sent : 0;
		account->counter_received = gateway->epoch == EPOCH_ANY ? received : 0;
	}
	new_sent = since(sent, account->counter_sent);
	new_received = since(received, account->counter_received);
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

	if (!darr_len(gateways))
		return;
	/* The counters of a new gateway must be there, and those of its id's last owner gone. */
	forward_apply_pending();
	if (nft_read_traffic(&traffic))
		each_gateway (gateway)
			take_reading(gateway, &traffic, clock_now());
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

static void on_timer(struct event *event);

static void arm_timer(usec_t now)
{
	usec_t interval = SLOW_TICK;

	each_gateway (gateway) {
		interval = MIN(interval, health_sample_interval(&gateway->config.health));
		if (gateway_is_metered(&gateway->config))
			interval = MIN(interval, METERED_INTERVAL);
	}
	timer_at(darr_len(gateways) ? now + interval : USEC_NEVER, on_timer, NULL, &t_read);
}

static void on_timer(struct event *event)
{
	usec_t now = clock_now();

	if (now - last_slow_tick >= SLOW_TICK)
		slow_tick(now);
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
